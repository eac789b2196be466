//! Sets too large for the corpus files: many patterns, floods of matches, and long literals.

use crate::support::Hit;
use crate::support::guard::Guarded;
use crate::support::rule::Rule;
use crate::support::scanner::{Scanner, every};

#[track_caller]
fn check(rules: &[Rule], data: &[u8], mut expected: Vec<Hit>) {
    expected.sort_unstable();
    let (mut memory, cuttings) = (Guarded::new(data.len()), [every(13, data), every(1460, data)]);
    for mut scanner in Scanner::all(rules) {
        assert_eq!(scanner.check(&mut memory, data, &cuttings, &expected), Ok(()));
    }
}

#[test]
fn every_literal_matches_at_every_offset() {
    let rules: Vec<_> = (1..=40).map(|n| Rule::literal(n, "a".repeat(n as usize), "")).collect();
    let expected = (1..=40).flat_map(|n| (u64::from(n)..=9000).map(move |end| (end, n)));
    check(&rules, &[b'a'; 9000], expected.collect());
}

#[test]
fn every_regex_matches_at_every_offset() {
    let rules: Vec<_> = (1..=30).map(|n| Rule::regex(n, format!(r"ab?a\w{{{n},}}"), "")).collect();
    let expected = (1..=30).flat_map(|n| (u64::from(n) + 2..=9000).map(move |end| (end, n)));
    check(&rules, &[b'a'; 9000], expected.collect());
}

#[test]
fn thousands_of_patterns_end_at_one_offset() {
    let texts = ["flag", r"fl\w+g\b", "^.{4}ag", "lag$"];
    let rules: Vec<_> = (0..5000).map(|n| Rule::regex(n, texts[n as usize % 4], "")).collect();
    check(&rules, b"a flag\n", (0..5000).map(|id| (6, id)).collect());
}

#[test]
fn a_flood_under_one_id_is_reported_once_for_each_end() {
    let rules: Vec<_> = (1..=60).map(|n| Rule::regex(7, format!(r"\x00{{{n}}}"), "")).collect();
    check(&rules, &[0; 9000], (1..=9000).map(|end| (end, 7)).collect());
}

#[test]
fn thousands_of_single_match_literals_are_each_reported_once() {
    let word = |n: u32| format!("<{:05}>", n * 7919 % 100_000);
    let rules: Vec<_> = (0..2000).map(|n| Rule::literal(n, word(n), "H")).collect();
    let data = (0..2000).map(word).collect::<String>().repeat(2);
    check(&rules, data.as_bytes(), (0..2000).map(|n| (u64::from(n + 1) * 7, n)).collect());
}

#[test]
fn every_byte_value_is_a_literal() {
    let rules: Vec<_> = (0..=255u8).map(|byte| Rule::literal(byte.into(), [byte], "i")).collect();
    let data: Vec<u8> = (0..=255).collect();
    let ids = |byte: u8| (0..=255u8).filter(move |id| id.eq_ignore_ascii_case(&byte));
    let hits = |byte: u8| ids(byte).map(move |id| (u64::from(byte) + 1, u32::from(id)));
    check(&rules, &data, data.iter().copied().flat_map(hits).collect());
}

#[test]
fn every_byte_of_a_long_literal_counts() {
    for length in [65, 257, 1025, 5000] {
        let text: Vec<u8> =
            (0..).flat_map(|n: u32| format!("k{n}").into_bytes()).take(length).collect();
        let mut data = Vec::new();
        for wrong in [0, 1, length / 3, length - 33, length - 1] {
            data.extend(&text);
            let start = data.len() - length;
            data[start + wrong] = b'#';
        }
        data.extend(text.to_ascii_uppercase().iter().chain(&text));
        let (upper_end, end) = ((data.len() - length) as u64, data.len() as u64);
        let rules = [Rule::literal(1, &text, ""), Rule::literal(2, &text, "i")];
        check(&rules, &data, vec![(upper_end, 2), (end, 1), (end, 2)]);
    }
}
