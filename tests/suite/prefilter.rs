//! Prefilter mode: no end that PCRE2 has is missed, and not much else is reported.

use super::properties::runner;
use crate::support::pcre2::Oracle;
use crate::support::rule::Rule;
use crate::support::scanner::{Scanner, compile};
use crate::support::setting;
use dragnet::{CompileError, Engine, Mode, Options, PatternErrorKind};
use proptest::prelude::*;
use proptest::sample::select;
use std::cell::Cell;
use std::{slice, thread};

fn scanner(rule: &Rule) -> Scanner {
    Scanner::of(slice::from_ref(rule), Engine::Auto, Mode::Block).last().unwrap()
}

#[test]
fn stand_ins_are_tight() {
    let cases: &[(&str, &str, &str, &[u64])] = &[
        (r"a(?!\n)\s", "", "a\na a\t", &[4, 6]),
        (r"x(?=[0-3]y)\d+", "", "x71 x27", &[6, 7]),
        (r"\w{2}(?<!b)-", "", "ab- ba-", &[7]),
        (r"a(?!b)?\w", "", "ab", &[2]),
        (r"a(?!b(?=c))\w", "", "abd", &[2]),
        (r"(ab|cd)=\1", "", "ab=ab ab=ad cd=cd", &[5, 17]),
        (r"(a)(b\1)-\2", "", "aba-ba aba-bb", &[6]),
        (r"(\ba)x\1", "", "axa baxa", &[3]),
        (r"(\ba).(?1)", "", "axa a-a", &[7]),
        (r"(ab)(?i)\1", "", "abAB ABab", &[4]),
        (r"(ab)(?i)(?1)", "", "abAB abab", &[9]),
        (r"(k)(?i)\1!", "8", "k\u{212a}! kx!", &[5]),
        (r"(?:\2|(x)(y))+!", "", "xyy! z!", &[4]),
        (r"(?|(a)?\1-|(b))+!", "", "bb-!", &[4]),
        (r"(?J)(?:(?<n>a)|(?<n>b))\k<n>", "", "aa bb bc", &[2, 5]),
        (r"(?:\8|()()()()()()()(a))+!", "", "aa! 8!", &[3]),
        (r"a\8\12", "", "a8\n", &[3]),
        (r"<(?:x|(?R))>", "", "<<x>> <y>", &[4, 5]),
        (r"(?(DEFINE)(?<d>\d\d))-(?&d)", "", "-12 -1x", &[3]),
        (r"(a)?(?(1)b|c)d", "", "abd cd xd", &[3, 6]),
        (r"x(?(?=a)\w|b)", "", "xa xb xc", &[2, 5]),
        (r"(?>ab|c)d++", "", "abdd xd", &[3, 4]),
        (r"a\Rb", "", "a\r\nb a\nb a b", &[4, 8]),
        (r"\Ga\Kb(*PRUNE)(?C1)|c(*F)", "", "ababc", &[2]),
        (r"é\b", "8W", "é e", &[2]),
        (r"(?=a)", "", "a", &[0, 1]),
    ];
    for &(text, flags, data, ends) in cases {
        let hits = scanner(&Rule::regex(1, text, &format!("{flags}P"))).scan(data.as_bytes());
        assert_eq!(Vec::from_iter(hits.iter().map(|hit| hit.0)), ends, "{text}");
    }
}

#[test]
fn what_has_no_stand_in_is_refused() {
    use PatternErrorKind::{MatchesEmpty, Syntax, Unsupported};
    for (text, kind) in [
        (r"(a)\2", Syntax),
        (r"(a)\g{-2}", Syntax),
        (r"(a)\g{0}", Syntax),
        (r"(?<n>a)\k<m>", Syntax),
        (r"(?<n>a)\k<n", Syntax),
        (r"a\k", Syntax),
        ("(a)(?(1)b|c|d)", Syntax),
        ("a(?=b", Syntax),
        ("a(*SKIP", Syntax),
        ("a+++", Syntax),
        ("a(*ACCEPT)b", Unsupported),
        ("(*CRLF)a$", Unsupported),
        ("a*", MatchesEmpty),
    ] {
        let options = Options::default().regular_only(true);
        match dragnet::compile(&[Rule::regex(1, text, "P").pattern()], &options) {
            Err(CompileError::Patterns(errors)) => assert_eq!(errors[0].kind, kind, "{text}"),
            other => panic!("{text}: {other:?}"),
        }
    }
}

#[test]
fn references_do_not_multiply_the_size() {
    let doubling: String = (1..60).map(|group| format!(r"(\g{{{group}}}-\g{{{group}}})")).collect();
    let texts = [
        format!("(ab|cd){doubling}"),
        format!("({}){}", "ab|cd".repeat(20), r"\1".repeat(2000)),
        r"x((ab|cd)\2{60000}){60000}".into(),
        "x(|ab|".repeat(249) + r"(?1)\249" + &"c?)+".repeat(249),
    ];
    let sizes = move || {
        texts.map(|text| compile(&[Rule::regex(1, text, "P")], Engine::Nfa, Mode::Block).size())
    };
    let sizes = thread::Builder::new().stack_size(256 << 10).spawn(sizes).unwrap().join().unwrap();
    assert!(sizes.iter().all(|&size| size < 8 << 20), "{sizes:?}");
}

/// Texts with at least two groups, so that every reference is valid.
pub fn irregular_regexes() -> impl Strategy<Value = String> {
    let atoms =
        r"a a b b k A é . [ab] [^a] \w \s \R \X \1 \1 \2 \g{1} \k<n> (?P=n) (?i:\1) (?i:\2)";
    let assertions = r"\b \B ^ $ \G (?<=a) (?<!b) (?<=[ab]k) (?<!\w) (?<=a|k) (?!a) (?=\w) (?!b)?";
    let words = |list: &'static str| select(Vec::from_iter(list.split(' '))).prop_map(String::from);
    let counts = || select(vec!["", "", "", "", "?", "*", "+", "{2}", "{1,2}+", "*+", "??"]);
    let leaf = prop_oneof![
        6 => (words(atoms), counts()).prop_map(|(atom, count)| atom + count),
        2 => words(assertions),
        // A call follows a character, or it could recurse without end.
        1 => words(r"(?:a(?1))? (?:b(?2))? (?:k\g<n>)?"),
    ];
    let part = leaf.prop_recursive(3, 8, 3, move |inner| {
        let openers = words("( (?: (?> (?= (?! (?i: (?| (?(1) (?(<n>) (?(?=a) (?(?!b) (?(?<=a)");
        let branches = prop::collection::vec(inner.clone(), 1..=2);
        prop_oneof![
            prop::collection::vec(inner, 2..=3).prop_map(|items| items.concat()),
            (openers, branches, counts()).prop_map(|(opener, branches, count)| format!(
                "{opener}{}){count}",
                branches.join("|")
            )),
        ]
    });
    (part.clone(), part.clone(), part, select(vec!["", "?"]))
        .prop_map(|(one, two, tail, count)| format!("(?<n>{one})({two}){count}{tail}"))
}

#[test]
fn random_patterns_report_every_end_that_pcre2_has() {
    let cases = 2000 * setting("DRAGNET_TEST_SCALE", 1);
    let characters = select(Vec::from_iter("aaaabbbAkK\u{212a}éÉ \r\n".chars()));
    let inputs = prop::collection::vec(prop::collection::vec(characters, 0..7), 24);
    let flags = select(vec!["P", "P", "Pi", "Pms", "P8", "P8i", "P8W"]);
    let (expected_ends, reported_ends, offsets) = (Cell::new(0), Cell::new(0), Cell::new(0));
    let trials = (irregular_regexes(), flags, inputs);
    let result = runner(cases).run(&trials, |(text, flags, inputs)| {
        let rule = Rule::regex(1, text, &format!("{flags}V"));
        let (oracle, mut scanner) = (Oracle::new(slice::from_ref(&rule)), scanner(&rule));
        for input in inputs.into_iter().map(String::from_iter) {
            let (expected, reported) =
                (oracle.hits(input.as_bytes()), scanner.scan(input.as_bytes()));
            let missed = expected.iter().find(|hit| !reported.contains(hit));
            prop_assert!(missed.is_none(), "{rule:?} on {input:?} misses {missed:?}");
            expected_ends.set(expected_ends.get() + expected.len());
            reported_ends.set(reported_ends.get() + reported.len());
            offsets.set(offsets.get() + input.len() + 1);
        }
        Ok(())
    });
    result.unwrap_or_else(|error| panic!("{error}"));
    // A superset proves little if there is nothing to find, or if it is everything.
    assert!(expected_ends.get() * 20 > offsets.get(), "{expected_ends:?} of {offsets:?}");
    assert!(reported_ends.get() * 2 < offsets.get(), "{reported_ends:?} of {offsets:?}");
}
