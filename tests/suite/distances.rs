//! Edit and Hamming distance, against a table of distances between all substrings and all words.

use super::properties::runner;
use crate::support::scanner::{Span, check_spans, every};
use crate::support::setting;
use dragnet::{CompileError, Flags, Options, Pattern, PatternErrorKind};
use proptest::prelude::*;

fn edit_distance(one: &[u8], other: &[u8]) -> usize {
    let mut row: Vec<usize> = (0..=other.len()).collect();
    for (i, a) in one.iter().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], i + 1);
        for (j, b) in other.iter().enumerate() {
            let best = (diagonal + usize::from(a != b)).min(row[j] + 1).min(row[j + 1] + 1);
            diagonal = std::mem::replace(&mut row[j + 1], best);
        }
    }
    row[other.len()]
}

fn hamming_distance(one: &[u8], other: &[u8]) -> usize {
    if one.len() == other.len() {
        one.iter().zip(other).filter(|(a, b)| a != b).count()
    } else {
        usize::MAX
    }
}

#[test]
fn random_patterns() {
    let parts = ("[abc]{1,3}", "[abc]{1,3}", "[abc]{1,2}", "[abc]{2}");
    let trial = (parts, "[a-d]{0,14}", 1..=2u32, any::<[bool; 4]>());
    let result = runner(400 * setting("DRAGNET_TEST_SCALE", 1)).run(
        &trial,
        |(parts, data, errors, choices)| {
            let ((one, other, looped, last), data) = (parts, data.as_bytes());
            let [edits, at_start, at_end, has_start] = choices;
            let anchor = |is_on, text| if is_on { text } else { "" };
            let text = format!(
                "{}({one}|{other})({looped})*{last}{}",
                anchor(at_start, "^"),
                anchor(at_end, "$")
            );
            let mut pattern = Pattern::regex(1, text.as_bytes());
            pattern.flags.set(Flags::START_OF_MATCH, has_start);
            let pattern = if edits {
                pattern.edit_distance(errors)
            } else {
                pattern.hamming_distance(errors)
            };
            let distance = if edits { edit_distance } else { hamming_distance };
            let word = |first: &String, rounds| format!("{first}{}{last}", looped.repeat(rounds));
            let words: Vec<String> = (0..=data.len())
                .flat_map(|rounds| [word(&one, rounds), word(&other, rounds)])
                .collect();
            let span = |end: usize| {
                let is_near = |&start: &usize| {
                    words
                        .iter()
                        .any(|word| distance(word.as_bytes(), &data[start..end]) <= errors as usize)
                };
                let start = (0..if at_start { 1 } else { end }).find(is_near)?;
                (!at_end || end == data.len()).then_some((
                    end as u64,
                    1,
                    if has_start { start as u64 } else { 0 },
                ))
            };
            let expected: Vec<Span> = (0..=data.len()).filter_map(span).collect();
            check_spans(&[pattern], data, &[every(1, data), every(5, data)], &expected)
                .map_err(TestCaseError::fail)
        },
    );
    result.unwrap_or_else(|error| panic!("{error}"));
}

#[test]
fn what_has_no_meaning_or_no_end_is_refused() {
    let regex = |text| Pattern::regex(1, text);
    for (pattern, kind) in [
        (regex(b"ab").edit_distance(2), PatternErrorKind::MatchesEmpty),
        (regex(br"abc\b").hamming_distance(1), PatternErrorKind::Unsupported),
        (regex(b"abc").edit_distance(1).hamming_distance(1), PatternErrorKind::Options),
        (regex(b"abc").edit_distance(1).flags(Flags::UTF8), PatternErrorKind::Options),
        (regex(b"abc").hamming_distance(u32::MAX), PatternErrorKind::TooLarge),
        (regex(b"a{700}").edit_distance(600), PatternErrorKind::TooLarge),
    ] {
        match dragnet::compile(&[pattern], &Options::default()) {
            Err(CompileError::Patterns(errors)) => assert_eq!(errors[0].kind, kind, "{pattern:?}"),
            other => panic!("{pattern:?} gave {other:?}"),
        }
    }
}
