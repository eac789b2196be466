//! Start of match and minimum length, against PCRE2.

use super::properties::runner;
use crate::support::generate::strategy::{Inputs, literals, regexes, trials, utf8_regexes};
use crate::support::pcre2::Oracle;
use crate::support::rule::Rule;
use crate::support::scanner::{Span, check_spans, every};
use crate::support::setting;
use dragnet::{CompileError, Engine, Flags, Options, Pattern, PatternErrorKind};
use proptest::prelude::*;
use std::cell::Cell;

fn run(cases: u32, inputs: Inputs) {
    let cases = cases * setting("DRAGNET_TEST_SCALE", 1);
    let recipes = prop_oneof![6 => regexes(), 1 => utf8_regexes(), 1 => literals(1..=12)];
    let extras =
        prop::collection::vec((prop::bool::weighted(0.8), prop_oneof![Just(0), 1..24u64]), 3);
    let late_starts = Cell::new(0);
    let result = runner(cases).run(&(trials(recipes, 1..=3, inputs), extras), |(trial, extras)| {
        let (rules, linear_rules) = (trial.rules(), trial.rules_for_oracle());
        let extend = |(id, (rule, &(has_start, min_length))): (u32, (_, &(bool, u64)))| {
            let mut pattern = Rule::pattern(rule).min_length(min_length);
            pattern.id = id;
            pattern.flags.set(Flags::START_OF_MATCH, has_start);
            pattern
        };
        let patterns: Vec<Pattern<'_>> = (0..).zip(rules.iter().zip(&extras)).map(extend).collect();
        let oracle = Oracle::new(&linear_rules);
        for data in trial.inputs() {
            let mut expected: Vec<Span> = Vec::new();
            for (pattern, starts) in patterns.iter().zip(oracle.starts(&data)) {
                let counts = |&(end, start): &(u64, u64)| {
                    (pattern.min_offset..=pattern.max_offset).contains(&end)
                        && end - start >= pattern.min_length
                };
                let most = if pattern.flags.contains(Flags::SINGLE_MATCH) { 1 } else { usize::MAX };
                let reported =
                    |start| if pattern.flags.contains(Flags::START_OF_MATCH) { start } else { 0 };
                let spans = starts.into_iter().filter(counts).take(most);
                expected.extend(spans.map(|(end, start)| (end, pattern.id, reported(start))));
            }
            expected.sort_unstable();
            late_starts.set(late_starts.get() + u32::from(expected.iter().any(|span| span.2 > 0)));
            check_spans(&patterns, &data, &[trial.cuts(&data)], &expected)
                .map_err(TestCaseError::fail)?;
        }
        Ok(())
    });
    result.unwrap_or_else(|error| panic!("{error}"));
    assert!(late_starts.get() * 4 > cases, "only {} inputs had a start to tell", late_starts.get());
}

#[test]
fn random_patterns() {
    run(300, Inputs::Short);
}

#[test]
fn random_patterns_on_long_input() {
    run(20, Inputs::Long);
}

#[test]
fn the_leftmost_of_the_alternatives_that_hold_is_reported() {
    let pattern = Pattern::regex(1, br"xxab$|xab\b|ab").flags(Flags::START_OF_MATCH);
    let data = b"xxabc xxab xxab\n";
    check_spans(&[pattern], data, &[every(1, data)], &[(4, 1, 2), (10, 1, 7), (15, 1, 11)])
        .unwrap();
}

#[test]
fn patterns_with_one_id_report_the_leftmost_start_of_all() {
    let patterns =
        [&b"a"[..], b"b+a", b"ca"].map(|text| Pattern::regex(1, text).flags(Flags::START_OF_MATCH));
    let data = b".bba.ca.a";
    check_spans(&patterns, data, &[every(1, data)], &[(4, 1, 1), (7, 1, 5), (9, 1, 8)]).unwrap();
}

#[test]
fn an_anchored_pattern_tracks_no_start() {
    let rules = [
        Rule::regex(0, r"^a\w+", "L"),
        Rule::regex(1, r"^\w+c?", "H"),
        Rule::regex(2, "^(?:ab|abc)", "L"),
    ];
    let patterns =
        [rules[0].pattern(), rules[1].pattern().min_length(3), rules[2].pattern().min_length(3)];
    for pattern in &patterns {
        assert!(!dragnet::explain::explain(pattern, &Options::default()).unwrap().tracks_start);
    }
    let expected = [(2, 0, 0), (3, 0, 0), (3, 1, 0), (3, 2, 0), (4, 0, 0)];
    assert_eq!(check_spans(&patterns, b"abcd abcd", &[vec![1, 2, 3]], &expected), Ok(()));
}

#[test]
fn a_start_is_kept_over_many_pieces() {
    let pattern = Pattern::regex(1, br"<\s*a>").flags(Flags::START_OF_MATCH);
    let data = [b"--<", &[b' '; 70_000][..], b"a>"].concat();
    check_spans(&[pattern], &data, &[every(999, &data)], &[(70_005, 1, 2)]).unwrap();
}

#[test]
fn a_dual_fa_tells_only_the_starts_of_fixed_lengths() {
    let compile = |text| {
        let pattern = Pattern::regex(1, text).flags(Flags::START_OF_MATCH);
        dragnet::compile(&[pattern], &Options::default().engine(Engine::DualFa))
    };
    assert!(compile(b"a.c").is_ok());
    assert!(
        matches!(compile(b"a.*c"), Err(CompileError::Patterns(errors)) if errors[0].kind == PatternErrorKind::Engine)
    );
}
