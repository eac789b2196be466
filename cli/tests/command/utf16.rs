//! Inputs in UTF-16.

use crate::{
    samples::gzip,
    sandbox::{Run, Sandbox},
};

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn scan(rules: &str, options: &str, input: &[u8]) -> Run {
    let sandbox = Sandbox::with(&[("r", rules.as_bytes()), ("f", input)]);
    sandbox.run(&format!("scan -q --json {options}-r r f")).exits(0)
}

#[test]
fn it_gives_the_matches_of_the_same_text_in_utf8() {
    // The period is odd, so the borders of reads fall inside pairs of surrogates too.
    let (rules, text) = ("^Köln\n🐎\n", "Köln 🐎".repeat(20_000));
    let expected = scan(rules, "", text.as_bytes()).out;
    assert_eq!(expected.lines().count(), 20_001);
    let marked = format!("\u{feff}{text}");
    let little = utf16(&marked, u16::to_le_bytes);
    for file in [gzip(&little), little, utf16(&marked, u16::to_be_bytes)] {
        let run = scan(rules, "", &file);
        assert!(run.out == expected && run.err.is_empty(), "{}", run.err);
    }
}

#[test]
fn a_flaw_gets_a_warning_and_costs_only_itself() {
    for file in [&b"\xff\xfe\x00\xd8a\0b\0"[..], b"\xff\xfea\0b\0c"] {
        assert_eq!(scan("ab", "", file).says("f: some of it is not UTF-16").objects().len(), 1);
    }
}

#[test]
fn what_is_scanned_as_bytes_gets_a_warning() {
    let binary = scan("ab", "", b"\xff\xfe\x01\0\0\0\0\0\0\0ab").says("UTF-16 that is not valid");
    assert_eq!(binary.fields(&["end"]), ["12"]);
    scan("ab", "", &utf16("some more text", u16::to_le_bytes)).says("without a byte-order mark");
}

#[test]
fn a_pattern_for_its_bytes_needs_the_raw_file() {
    let (rules, file) = (r"a\x00b\x00", b"\xff\xfea\0b\0");
    assert_eq!(scan(rules, "", file).says("need --raw").out, "");
    assert_eq!(scan(rules, "--raw ", file).fields(&["end"]), ["6"]);
}
