//! All of PCRE: exact stand-ins, confirmation with PCRE2, and its limit.

use super::prefilter::irregular_regexes;
use super::properties::runner;
use crate::support::guard::Guarded;
use crate::support::pcre2::Oracle;
use crate::support::rule::{Rule, flags};
use crate::support::scanner::{Scanner, Span, collect, compile, every};
use crate::support::{Hit, setting, shared_data};
use dragnet::{CompileError, Database, Engine, Flags, Mode, Options, Pattern, PatternErrorKind};
use dragnet::{ScanError, Scratch, describe, raw};
use proptest::prelude::*;
use proptest::sample::select;
use std::cell::Cell;
use std::ops::ControlFlow;
use std::{slice, thread};

/// A pattern, its flags, an input and all its ends.
type Case = (&'static str, &'static str, &'static str, &'static [u64]);

const EXACT: &[Case] = &[
    (r"^USER(?!\n)\s.{2}", "ms", "USER\nab\nUSER ab", &[15]),
    (r"/(?!Page)(P|#50)(a|#61)ge", "", "/Page /#50age /P#61ge", &[13, 21]),
    (r"(?![a-c]{3}|\d{3})\w{3}!", "", "abc! 123! a2c!", &[14]),
    (r"(?=\w\d)\w+-", "", "a1- ab- ba1c-", &[3, 13]),
    (r"\w{3}(?<!ab)-", "", "xab- xba-", &[9]),
    (r"(?<=\?|&)id=(?!&).", "", "?id=1&id=&xid=2", &[5]),
    (r"(?<![a-z])on", "", "on son -on", &[2, 10]),
    (r"cat(?!\w)", "", "cats cat cat", &[8, 12]),
    (r"=\d{2,3}+&", "", "=12& =1234&", &[4]),
    (r"a(?>\d+)$", "", "a12\n", &[3]),
    (r"(?>ab|cd)e", "", "abe cde", &[3, 7]),
    (r#"(["'])\w+\1"#, "", r#""a" 'b" 'c'"#, &[3, 11]),
    (r"(?<x>[ab])-\k<x>", "i", "a-A a-b B-b", &[3, 11]),
    (r"(?(DEFINE)(?<n>\d{1,2}))<(?&n)\.(?&n)>", "", "<1.22> <1.333>", &[6]),
    (r"a\Rb", "", "a\r\nb a\rb a\n\nb", &[4, 8]),
    (r"(*NO_JIT)\Ga\Kb(?C7)|c(*F)", "", "ababc", &[2]),
];

const CONFIRMED: &[Case] = &[
    (r"\.com(?!\.)", "", "a.com.b.com", &[11]),
    (r"^(?=.*\d)\w", "m", "ab\nc1", &[4]),
    (r"<(?:(?!</).)*x", "", "<ax</x<x", &[3, 6, 8]),
    (r"(\w+)=\1", "", "ab=ab ab=b x=y", &[5, 10]),
    (r"(a+)\1", "", "aaaaa", &[2, 3, 4, 5]),
    (r"(é)(?i)\1", "8", "éÉ ée", &[4]),
    (r"a++", "", "aaa aa", &[3, 6]),
    (r"(?>a|ab)c", "", "abc ac", &[6]),
    (r"(?>a+?)b", "", "-aab", &[4]),
    (r"(?U)^(?>a+)b", "", "aab", &[]),
    (r"(<)?x(?(1)>|;)", "", "<x> x> x;", &[3, 9]),
    (r"\((?:[^()]|(?R))*\)", "", "(a(b)c) )(", &[5, 7]),
    (r"^((.)(?1)\2|.?)$", "m", "abba\nabca", &[4]),
    (r"a\R", "", "a\r\na\r", &[3, 5]),
    (r"^.*\R", "", "a\r", &[2]),
    (r"(\w).*?=\1.*;+\1", "", "a=b=a;;a", &[8]),
    (r"^\X", "8", "e\u{301}x", &[3]),
    (r"\bé\w", "8W", "éa aéa", &[3]),
    (r"[[:<:]]a?b", "", "ab cb b", &[2, 7]),
    (r#""[^"]*"(*SKIP)(*F)|x"#, "", r#""x" x"#, &[5]),
    (r"(*COMMIT)ab", "", "xab ab", &[3]),
    (r"a(*ACCEPT)b", "", "ac a", &[1, 4]),
    (r"(*CRLF)a$", "m", "a\na\r\n", &[3]),
    (r"(*NUL)(?x)a.#", "", "a\0a\n", &[4]),
    (r"(*NOTEMPTY)a*", "", "baa", &[2, 3]),
    (r"(*BSR_ANYCRLF)a\Rb", "", "a\x0bb a\nb", &[7]),
    (r"a(?C1)(?C'x')(?=b)", "", "ac ab", &[4]),
    (r"a{,2}(?!.x)\Q)", "", "aa) a{,2})", &[10]),
    (r"(?!a)", "", "ab", &[1, 2]),
    (r"\p{Mn}(?!x)", "8", "\u{1ac0}", &[3]),
];

fn hits(ends: &[u64]) -> Vec<Hit> {
    ends.iter().map(|&end| (end, 1)).collect()
}

pub fn database(patterns: &[Pattern<'_>], options: Options) -> Box<Database> {
    dragnet::compile(patterns, &options).unwrap().database
}

pub fn spans(database: &Database, data: &[u8]) -> Vec<Span> {
    let mut spans = Vec::new();
    let outcome = database.scan(&mut Scratch::new(database), data, |found| {
        spans.push((found.end, found.id, found.start));
        ControlFlow::Continue(())
    });
    outcome.unwrap();
    spans
}

#[test]
fn what_is_regular_runs_in_streams_too() {
    for &(text, flags, data, ends) in EXACT {
        let (rule, data) = (Rule::regex(1, text, flags), data.as_bytes());
        assert!(!describe(&rule.pattern()).unwrap().needs_confirmation, "{text}");
        for mut scanner in Scanner::all(slice::from_ref(&rule)) {
            let result = scanner.check(&mut Guarded::new(64), data, &[every(1, data)], &hits(ends));
            assert_eq!(result, Ok(()), "{text}");
        }
    }
}

#[test]
fn the_rest_is_confirmed() {
    for &(text, flags, data, ends) in CONFIRMED {
        let rule = Rule::regex(1, text, flags);
        assert!(describe(&rule.pattern()).unwrap().needs_confirmation, "{text}");
        for mut scanner in Scanner::in_mode(slice::from_ref(&rule), Mode::Block) {
            let result = scanner.check(&mut Guarded::new(64), data.as_bytes(), &[], &hits(ends));
            assert_eq!(result, Ok(()), "{text}");
        }
    }
}

#[test]
fn a_stream_refuses_confirmation_by_name_unless_prefilter_is_set() {
    for mode in [Mode::Stream, Mode::Vectored] {
        let (pattern, options) =
            (Pattern::regex(1, br"(?=a)(\w+)=\1"), Options::default().mode(mode));
        let result = dragnet::compile(&[pattern], &options);
        let Err(CompileError::Patterns(errors)) = result else { panic!("{result:?}") };
        assert_eq!((errors[0].kind, errors[0].position), (PatternErrorKind::Unsupported, Some(11)));
        assert!(errors[0].message.starts_with("a back-reference needs confirmation"));

        for &(text, letters, data, ends) in CONFIRMED {
            let pattern =
                Pattern::regex(1, text.as_bytes()).flags(flags(letters) | Flags::PREFILTER);
            let found = spans(&database(&[pattern], options), data.as_bytes());
            assert!(ends.iter().all(|&end| found.contains(&(end, 1, 0))), "{text}");
        }
    }
}

#[test]
fn mistakes_are_refused_with_their_place() {
    use PatternErrorKind::{Syntax, Unsupported};
    for (text, kind, position, words) in [
        (r"(?=a)b{3,2}", Syntax, Some(6), "below its minimum"),
        (r"(a)\2", Syntax, Some(3), "names no group"),
        (r"x(?<=a+)b", Syntax, Some(1), "lookbehind"),
        (r"a(*NOSUCH)", Syntax, Some(9), "PCRE2 refuses"),
        (r"(*UTF)a\C", Unsupported, None, r"\C"),
    ] {
        let error = describe(&Pattern::regex(1, text.as_bytes())).unwrap_err();
        assert_eq!((error.kind, error.position), (kind, position), "{text}: {error}");
        assert!(error.message.contains(words), "{text}: {error}");
    }
    let error = describe(&Pattern::regex(1, b"abc(?!d)").edit_distance(1)).unwrap_err();
    assert!(error.message.contains("distance"), "{error}");
}

#[test]
fn conditions_apply_to_confirmed_matches() {
    let (twice, data) = (Pattern::regex(1, br"(\w+)-\1"), b"a-b ab-ab c-c abc-abc");
    let found = |patterns: &[Pattern<'_>]| spans(&database(patterns, Options::default()), data);
    let with_start = twice.flags(Flags::START_OF_MATCH);
    assert_eq!(found(&[with_start]), [(9, 1, 4), (13, 1, 10), (21, 1, 14)]);
    assert_eq!(found(&[twice.min_length(5)]), [(9, 1, 0), (21, 1, 0)]);
    assert_eq!(found(&[twice.min_offset(10).max_offset(20)]), [(13, 1, 0)]);
    assert_eq!(found(&[twice.flags(Flags::SINGLE_MATCH).min_offset(10)]), [(13, 1, 0)]);
    assert_eq!(found(&[twice, twice, Pattern::regex(1, b"-c")]).len(), 3);
    let kept = Pattern::regex(1, br"(?<=-)a\Kb").flags(Flags::START_OF_MATCH);
    assert_eq!(found(&[kept]), [(9, 1, 8), (20, 1, 19)]);
    let both = Pattern::regex(3, b"1 & 2").flags(Flags::COMBINATION | Flags::SINGLE_MATCH);
    let first = Pattern::regex(2, b"^a").flags(Flags::QUIET);
    assert_eq!(found(&[twice.flags(Flags::QUIET), first, both]), [(9, 3, 0)]);
}

#[test]
fn bytes_that_are_not_utf8_match_nothing() {
    let pattern = Pattern::regex(1, "(.+)=\\1|é(?!.)".as_bytes()).flags(Flags::UTF8);
    let found = spans(&database(&[pattern], Options::default()), b"\xff=\xff\x80a=a \xc3\xa9\xc3");
    assert_eq!(found, [(7, 1, 0), (10, 1, 0)]);
}

/// With a thousand patterns each window is as narrow as can be.
#[test]
fn ends_far_from_their_start_are_found() {
    let data = [&b"<<"[..], &b"ab".repeat(3000)].concat();
    let idle = (2..1000).map(|id| Pattern::regex(id, b"z(?!y)"));
    for flags in [Flags::empty(), Flags::START_OF_MATCH] {
        let long = Pattern::regex(1, b"<.*a(?=b)").flags(flags);
        let patterns: Vec<_> = idle.clone().chain([long]).collect();
        let expected: Vec<Span> = (0..3000).map(|n| (3 + 2 * n, 1, 0)).collect();
        assert!(spans(&database(&patterns, Options::default()), &data) == expected);
    }
}

/// Plain backtracking would take the cube of the length, or its exponential.
#[test]
fn lookaround_alone_takes_linear_work() {
    let data = b"abc".repeat(20_000);
    for (text, count) in
        [("a.*b.*c(?!d)", 20_000), ("(?:a|b|c|ab|bc)+(?=d)", 0), (r"\w+\w+(?=$)", 1)]
    {
        let database = database(&[Pattern::regex(1, text.as_bytes())], Options::default());
        assert_eq!(spans(&database, &data).len(), count, "{text}");
    }
}

/// Each start of the path is compared with each place in the header, and nearly all differ at once.
#[test]
fn a_back_reference_costs_what_it_compares() {
    let pattern = Pattern::regex(1, br"(?s)^POST (\S+).+Referer: [^\r\n]+\1\r");
    let data = format!("POST /{0} HTTP/1.1\r\nReferer: http://{0}.\r\n", "p".repeat(700));
    assert_eq!(spans(&database(&[pattern], Options::default()), data.as_bytes()), []);
}

const EXPONENTIAL: &[u8] = br"^(a+)+\1(?=b)";

#[test]
fn the_limit_names_its_patterns_and_spares_the_others() {
    let costly = (10..60).rev().chain([10]).map(|id| Pattern::regex(id, EXPONENTIAL));
    let others = [Pattern::regex(1, br"(x+)-\1"), Pattern::literal(2, b"-")];
    let patterns: Vec<_> = costly.chain(others).collect();
    let database = database(&patterns, Options::default().confirmation_limit(20_000));
    let (mut scratch, mut found) = (Scratch::new(&database), Vec::new());

    let outcome =
        database.scan(&mut scratch, &[&[b'a'; 60][..], b"x-x"].concat(), collect(&mut found));
    assert_eq!(outcome, Err(ScanError::ConfirmationLimit { id: 10 }));
    assert_eq!(found, [(62, 2), (63, 1)]);
    assert_eq!(database.unconfirmed(&mut scratch), Vec::from_iter(10..60));

    found.clear();
    assert!(database.scan(&mut scratch, b"aab", collect(&mut found)).is_ok());
    assert_eq!((found.len(), database.unconfirmed(&mut scratch)), (50, &[][..]));
}

#[test]
fn the_limit_is_an_option_and_is_stored() {
    let scan = |limit| {
        let options = Options::default().confirmation_limit(limit);
        let compiled = database(&[Pattern::regex(7, EXPONENTIAL)], options);
        let loaded = Database::deserialize(compiled.serialized()).unwrap();
        loaded.scan(&mut Scratch::new(&loaded), &[b'a'; 12], |_| ControlFlow::Break(()))
    };
    assert_eq!(scan(1000), Err(ScanError::ConfirmationLimit { id: 7 }));
    assert!(scan(0).is_ok());
}

/// PCRE2's own limit counts none of these, or counts anew at each start.
#[test]
fn every_kind_of_work_is_counted() {
    let data = [b'a'; 60_000];
    for text in [
        r"(a)(?=[^b]*b\1)",
        r"(a{1,9}).*\1(?=b)",
        r"^(a|a){40}(?=b)",
        r"^(a|a)(?1){40}(?=b)",
        r"^(?=(?:a*)*b)",
        r"(*CR)(a*)*\d",
        r"^(a*)(?=.*\1b)",
        r"^(a*)(?=.*?b\1)",
    ] {
        let options = Options::default().confirmation_limit(100_000);
        let database = database(&[Pattern::regex(1, text.as_bytes())], options);
        let outcome = database.scan(&mut Scratch::new(&database), &data, |_| panic!("{text}"));
        assert_eq!(outcome, Err(ScanError::ConfirmationLimit { id: 1 }), "{text}");
    }
}

#[test]
fn a_small_stack_confirms_deep_patterns_and_long_inputs() {
    let work = || {
        let nested = "(?:x|".repeat(249) + "a" + &")+?".repeat(249) + "(?=!)";
        let data = "a".repeat(50_000) + "!";
        for (text, data) in [
            (&*nested, "a!"),
            (r"^(?:ab?){1,1500}(?=!)", "aaa!"),
            (r"^(?=((?!b).)*!)", &data),
            (r"^(a(?1)?+)!", &data[40_000..]),
        ] {
            let database = database(&[Pattern::regex(1, text.as_bytes())], Options::default());
            assert_eq!(spans(&database, data.as_bytes()).len(), 1, "{text}");
        }
    };
    thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn a_copy_of_a_database_confirms_and_a_thread_compiles_once() {
    let original = database(&[Pattern::regex(1, br"(\w+)=\1")], Options::default());
    let words = raw::database_words(&original).to_vec();
    drop(original);
    let work = move || {
        // SAFETY: the words are a whole database, and outlive it.
        let copy = unsafe { raw::database(std::ptr::NonNull::from(&words[..]).cast()) }.unwrap();
        assert_eq!((spans(copy, b"no").len(), Scratch::thread_size()), (0, 0));
        assert_eq!(spans(copy, b"a=a"), [(3, 1, 0)]);
        let size = Scratch::thread_size();
        assert_eq!(spans(copy, b"a=b bb=bb").len(), 2);
        assert!(size > 0 && Scratch::thread_size() == size);
    };
    thread::spawn(work).join().unwrap();
}

/// Short sequences, in which lookarounds and atomic items are often decided by their neighbours.
fn nearly_regular_regexes() -> impl Strategy<Value = String> {
    let items = r"a a b k . \w \w [ab] [^a] \s é a* b+ .*? \w+ [ab]{2} \w{1,3} .{2,} (?:a|bk) (?:ab)*
        (?:a|b|)+ (?:\w\w?){2} ^ $ \b (?=a) (?!a) (?!\w) (?=ab|k) (?![ab]b) (?!a?k) (?<=a) (?<!b)
        (?<=ab|k) (?<!\wa) (?=.*k) a++ \w*+ [ab]{1,2}+ (?>a+) (?>b*?) (?>a|b) (?>ab|a) \R \K
        (?:(?!ab).)* (?U)";
    let items = prop::collection::vec(select(Vec::from_iter(items.split_whitespace())), 1..5);
    let sequence = items.prop_map(|items| items.concat());
    let shapes = ["#%", "#%", "#|%", r"([ab])#\1%", r"(a|k)?#\1%", "(#)%(?1)", "(?:#)+%", "(?>#)%"];
    (select(shapes.to_vec()), sequence.clone(), sequence)
        .prop_map(|(shape, one, two)| shape.replace('#', &one).replace('%', &two))
}

#[test]
fn random_patterns_have_the_ends_and_starts_that_pcre2_has() {
    let cases = 3000 * setting("DRAGNET_TEST_SCALE", 1);
    let characters = select(Vec::from_iter("aaaaabbbbAkkK\u{212a}éÉ \r\n".chars()));
    let inputs = prop::collection::vec(prop::collection::vec(characters, 0..9), 16);
    let letters = select(vec!["", "", "", "i", "ms", "8", "8i", "8W"]);
    let regexes = prop_oneof![1 => irregular_regexes(), 2 => nearly_regular_regexes()];
    let (exact, confirmed, ends) = (Cell::new(0), Cell::new(0), Cell::new(0));
    // One has PCRE2's interpreter run, and the other leaves the pattern without an approximation.
    let trials = (regexes, letters, select(vec!["(*NO_JIT)", "(?C'')"]), inputs);
    let result = runner(cases).run(&trials, |(text, letters, prefix, inputs)| {
        let rule = Rule::regex(1, &text, &format!("{letters}V"));
        let (oracle, every_end) = (Oracle::new(slice::from_ref(&rule)), rule.pattern());
        let with = |id, more| Pattern::regex(id, &rule.text).flags(rule.flags | more);
        let other_way = Rule::regex(4, format!("{prefix}{text}"), &format!("{letters}VL"));
        let patterns = [
            every_end,
            with(2, Flags::START_OF_MATCH),
            with(3, Flags::SINGLE_MATCH),
            other_way.pattern(),
        ];
        let database = database(&patterns, Options::default());
        let is_confirmed = describe(&every_end).unwrap().needs_confirmation;
        if Options::default().regular_only(true).describe(&every_end).is_err() {
            (if is_confirmed { &confirmed } else { &exact }).update(|count| count + 1);
        }
        for input in inputs.into_iter().map(String::from_iter) {
            let expected = oracle.starts(input.as_bytes()).next().unwrap();
            let found = spans(&database, input.as_bytes());
            let of =
                |id| found.iter().filter(move |span| span.1 == id).map(|span| (span.0, span.2));
            let is_right = of(1).map(|span| span.0).eq(expected.keys().copied())
                && of(2).map(|span| span.0).eq(expected.keys().copied())
                // The oracle takes the first start that it meets for the leftmost.
                && (text.contains(r"\K") || of(2).eq(expected.clone()))
                && of(4).eq(of(2))
                && of(3).count() == expected.len().min(1)
                && of(3).all(|span| expected.contains_key(&span.0));
            prop_assert!(is_right, "{rule:?} on {input:?}: {found:?}, not {expected:?}");
            ends.update(|count| count + expected.len());
        }
        Ok(())
    });
    result.unwrap_or_else(|error| panic!("{error}"));
    let counts = [exact.get(), confirmed.get(), ends.get()];
    assert!(counts.iter().all(|&count| count > cases as usize / 20), "{counts:?}");
}

#[test]
fn real_patterns_have_the_ends_that_pcre2_has() {
    let Some(folder) = shared_data::folder("real patterns that are not regular") else { return };
    let rules = shared_data::rules(&folder.join("patterns/refused-by-hyperscan.txt"));
    let database = compile(&rules, Engine::Auto, Mode::Block);
    assert_eq!(database.pattern_count(), 355);
    let (oracle, mut scratch, mut ends) = (Oracle::new(&rules), Scratch::new(&database), 0);
    for (index, payload) in
        shared_data::payloads(&folder.join("traffic/small.pcap")).iter().enumerate()
    {
        let mut found = Vec::new();
        database.scan(&mut scratch, payload, collect(&mut found)).unwrap();
        // The oracle is slow. `benches/src/bin/confirm.rs` compares every payload.
        if index % 100 == 0 {
            found.sort_unstable();
            assert!(found == oracle.hits(payload), "payload {index}");
            ends += found.len();
        }
    }
    assert!(ends > 1000);
}
