//! What prefilter mode accepts: the syntax of PCRE2 and that of Hyperscan, and no other.

use super::properties::runner;
use crate::support::hyperscan::Hyperscan;
use crate::support::rule::Rule;
use crate::support::{pcre2, setting};
use dragnet::{Database, Options, PatternErrorKind};
use proptest::prelude::*;
use proptest::sample::select;
use std::cell::Cell;

#[test]
fn text_that_is_not_pcre_is_refused() {
    let texts = r"abc(?(1)def|ghi) abc(?(<none>)d|e) (?(DEFINE)a|b) a(?(none)b) a(?(0)b) a(?(R2)b)
        a(?(+1)b) a(?(?:x)b) a(?(?=b)*c) a(?C256) a(*LF) a(*MARK) a(*SKIP=1) a(?=\K) (a)\k<1>
        (a)(?&1) (?<=a+)\R (\p{Letter})\1";
    for text in texts.split_whitespace() {
        for options in [Options::default(), Options::default().regular_only(true)] {
            let error = options.describe(&Rule::regex(1, text, "P").pattern()).expect_err(text);
            assert!(error.kind == PatternErrorKind::Syntax && error.position.is_some(), "{text}");
        }
    }
}

#[test]
fn a_stored_database_with_such_text_still_loads() {
    let rule = Rule::regex(1, "(a)(?(1)b|c)", "P");
    let database = dragnet::compile(&[rule.pattern()], &Options::default()).unwrap().database;
    let mut bytes = database.serialized().to_vec();
    let (digit, covered) = (bytes.len() - b"1)b|c)".len() - 4, bytes.len() - 4);
    assert_eq!(std::mem::replace(&mut bytes[digit], b'2'), b'1');
    let checksum = crc32fast::hash(&bytes[..covered]);
    bytes[covered..].copy_from_slice(&checksum.to_le_bytes());
    assert_eq!(Database::deserialize(&bytes).unwrap().pattern_count(), 1);
}

/// Each text has a lookahead, so that it is not regular. None has an anchor, for Hyperscan refuses
/// one that cannot hold, which is no matter of syntax.
fn doubtful_texts() -> impl Strategy<Value = String> {
    let words = |list: &'static str| select(Vec::from_iter(list.split_whitespace()));
    let items = words(
        r"a a a b+ c{2} . (a) (a) \1 \2 \8 \g1 \g{-1} \g{+1} \g{n} \g<1> \g'n' \k<n> \k<1> \k{m}
        (?P=n) (?P=1) (?P>n) (?&n) (?&1) (?1) (?-1) (?+1) \y [\w-x] \N \R \X \K \pL \pl \p{Latin}
        \p{Letter} \p{greek} (?C) (?C9) (?C300) (?C1x) (*MARK) (*MARK:m) (*SKIP=1) (*PRUNE) (*LF)
        (*NOTEMPTY) (*LIMIT_MATCH) (?i) (?U) (?^) (?-) a++ a{3,2} * ) [",
    );
    let openers = words(
        r"( (?: (?| (?> (?= (?! (?<= (?<! (?* (?<* (*pla: (*nlb: (*sr: (?<m> (?(1) (?(2) (?(0) (?(01)
        (?(-1) (?(+1) (?(n) (?(<n>) (?('m') (?(<1>) (?(<n) (?(R) (?(R1) (?(R&n) (?(DEFINE)
        (?(VERSION>=1) (?(VERSION) (?(?=a) (?(?<!a+) (?(?:a) (?(?=a)* (?(*F) (?(?C1) (?(-)",
    );
    let part = items.prop_map(String::from).prop_recursive(2, 4, 2, move |inner| {
        (openers.clone(), prop::collection::vec(inner, 1..=2), select(vec!["", "", "", "?", "+"]))
            .prop_map(|(opener, branches, count)| format!("{opener}{}){count}", branches.join("|")))
    });
    (words(r"x (?<n>x) (?<n>x) (?<n>x)\y"), prop::collection::vec(part, 1..3))
        .prop_map(|(head, parts)| format!("{head}{}(?!z)", parts.concat()))
}

#[test]
fn what_pcre2_and_hyperscan_both_refuse_is_refused() {
    let Some(hyperscan) = Hyperscan::load("prefilter syntax") else { return };
    let cases = 4000 * setting("DRAGNET_TEST_SCALE", 1);
    let [by_pcre2, by_hyperscan, by_neither] = [0; 3].map(Cell::new);
    let result = runner(cases).run(&doubtful_texts(), |text| {
        let rule = Rule::regex(1, &text, "PV");
        let judge = match pcre2::accepts(&rule) {
            true => &by_pcre2,
            false if hyperscan.accepts_prefilter(&text) => &by_hyperscan,
            false => &by_neither,
        };
        judge.update(|count| count + 1);
        let ours = dragnet::describe(&rule.pattern());
        prop_assert_eq!(ours.is_err(), std::ptr::eq(judge, &by_neither), "{}: {:?}", text, ours);
        Ok(())
    });
    result.unwrap_or_else(|error| panic!("{error}"));
    let counts = [by_pcre2, by_hyperscan, by_neither].map(Cell::into_inner);
    assert!(counts.iter().all(|&count| count > cases / 100), "{counts:?}");
}
