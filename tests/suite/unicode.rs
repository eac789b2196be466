//! The two sets of Unicode tables, and prefilters, which cover both.

use crate::support::pcre2::Oracle;
use crate::support::rule::Rule;
use crate::support::scanner::collect;
use dragnet::{Database, Flags, Options, Scratch, Target};
use std::slice;

fn ends_in(database: &Database, data: &[u8]) -> Vec<u64> {
    let mut hits = Vec::new();
    database.scan(&mut Scratch::new(database), data, collect(&mut hits)).unwrap();
    hits.iter().map(|hit| hit.0).collect()
}

fn ends(rule: &Rule, is_current: bool, data: &[u8]) -> Vec<u64> {
    let options = Options::default().current_unicode(is_current);
    ends_in(&dragnet::compile(&[rule.pattern()], &options).unwrap().database, data)
}

#[test]
fn the_option_chooses_the_tables_and_is_stored() {
    // A pattern, its flags, a character, and whether Unicode 7.0 is the one under which it matches.
    for (text, flags, data, is_old) in [
        (r"\p{So}", "8", "\u{1f973}", false),
        (r"\p{Cn}", "8", "\u{1f973}", true),
        (r"\w", "8W", "\u{1c90}", false),
        (r"[^[:alpha:]]", "8W", "\u{1c90}", true),
        (r"\p{Ll}", "8", "\u{10d0}", false),
        (r"\p{Han}", "8", "\u{9fd0}", false),
        (r"\p{Common}", "8", "\u{9fd0}", true),
        (r"\G\p{So}", "8", "\u{1f973}", false),
    ] {
        for is_current in [false, true] {
            let options = Options::default().current_unicode(is_current);
            let compiled = dragnet::compile(&[Rule::regex(1, text, flags).pattern()], &options);
            let database = compiled.unwrap().database;
            let loaded = Database::deserialize(database.serialized()).unwrap();
            let expected = Vec::from_iter((is_current != is_old).then_some(data.len() as u64));
            for database in [&database, &loaded] {
                assert_eq!(ends_in(database, data.as_bytes()), expected, "{text}, {is_current}");
            }
            let target = Target::of_serialized(loaded.serialized()).unwrap();
            assert_eq!(target.current_unicode, is_current);
        }
    }
}

/// The values are Hyperscan 5.4.0's.
#[test]
fn caseless_lower_and_upper_are_all_letters() {
    for is_current in [false, true] {
        for name in ["lower", "upper"] {
            let (class, opposite) = (format!("[[:{name}:]]"), format!("[[:^{name}:]]"));
            let data = "中aA1".as_bytes();
            assert_eq!(ends(&Rule::regex(1, &class, "8Wi"), is_current, data), [3, 4, 5]);
            assert_eq!(ends(&Rule::regex(1, opposite, "8Wi"), is_current, data), [6]);
            assert_eq!(ends(&Rule::regex(1, &class, "Wi"), is_current, b"\xaa\xab"), [1]);
        }
    }
}

/// All of the first two planes but the ideographs, and a sample of the rest.
fn characters() -> Vec<u8> {
    let ranges = ['\0'..='\u{3500}', '\u{9f00}'..='\u{ac10}', '\u{f8f0}'..='\u{1ffff}'];
    String::from_iter(ranges.into_iter().flatten().chain(('\u{20000}'..=char::MAX).step_by(97)))
        .into_bytes()
}

#[test]
fn a_prefilter_covers_both_sets_of_tables_and_pcre2() {
    let (characters, bytes) = (characters(), Vec::from_iter(0..=255));
    let classes = r"\w \W \d \S \p{So} \P{So} \p{Lu} [^\p{Ll}] \p{Greek} \P{Han} \p{Common} \p{Xwd}
        [^\W\d] [[:lower:]] [[:^upper:]] [[:cntrl:]] [[:xdigit:]] [[:punct:]] [[:^graph:]] \xe9
        [\xc0-\xc5] (?!\p{So}). (?!\w).";
    for class in classes.split_whitespace() {
        for flags in ["8W", "8Wi", "Wi"] {
            let data = if flags.contains('8') { &characters } else { &bytes };
            let rule = Rule::regex(1, class, flags);
            let prefilter = Rule { flags: rule.flags | Flags::PREFILTER, ..rule.clone() };
            let covered = ends(&prefilter, false, data);
            let of_pcre2 = Oracle::new(slice::from_ref(&rule)).hits(data);
            let of_pcre2 = of_pcre2.iter().map(|hit| hit.0).collect();
            for wanted in [of_pcre2, ends(&rule, false, data), ends(&rule, true, data)] {
                let missed = wanted.iter().find(|end| covered.binary_search(end).is_err());
                assert_eq!(missed, None, "{rule:?}");
            }
        }
    }
}

#[test]
fn a_prefilter_covers_little_else() {
    for is_current in [false, true] {
        let twice = Rule::regex(1, r"(\p{So})\1", "8P");
        assert_eq!(ends(&twice, is_current, "🥳🥳 中中 éé".as_bytes()), [8]);
        let spaced = Rule::regex(1, "(a)\u{2028}\\1", "8xP");
        assert_eq!(ends(&spaced, is_current, "aa a\u{2028}a a-a".as_bytes()), [2, 8]);
    }
}
