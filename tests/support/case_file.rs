//! Reads the files in `tests/corpus`, whose README gives the format.

use super::Hit;
use super::rule::Rule;
use std::{fs, path::Path};

/// A set of patterns with its inputs.
#[derive(Default)]
pub struct Case {
    pub rules: Vec<Rule>,
    pub inputs: Vec<Input>,
    /// Some version of PCRE2 refuses the patterns, or reads them in another way.
    pub differs_from_pcre2: bool,
    /// A forced engine may refuse the patterns for their size.
    pub may_not_fit: bool,
}

/// One input and its matches.
pub struct Input {
    /// File and line.
    pub place: String,
    pub data: Vec<u8>,
    pub expected: Vec<Hit>,
}

/// The cases of one topic.
pub fn read(topic: &str) -> Vec<Case> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/corpus/{topic}.txt"));
    let mut cases = vec![Case::default()];
    for (number, line) in (1..).zip(fs::read_to_string(path).unwrap().lines()) {
        let place = format!("tests/corpus/{topic}.txt:{number}");
        let line = line.trim();
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        if !line.starts_with('"') && cases.last().is_some_and(|case| !case.inputs.is_empty()) {
            cases.push(Case::default());
        }
        let case = cases.last_mut().unwrap();
        read_line(case, line, &place).unwrap_or_else(|| panic!("{place} is malformed"));
    }
    assert!(cases.iter().all(|case| !case.rules.is_empty() && !case.inputs.is_empty()));
    cases
}

fn read_line(case: &mut Case, line: &str, place: &str) -> Option<()> {
    if line == "differs from PCRE2" {
        case.differs_from_pcre2 = true;
    } else if line == "may not fit an engine" {
        case.may_not_fit = true;
    } else if line.starts_with('"') {
        let (data, rest) = read_bytes(line)?;
        let expected = read_hits(rest.strip_prefix("->")?)?;
        case.inputs.push(Input { place: place.into(), data, expected });
    } else {
        case.rules.push(read_rule(line, case.rules.len() as u32 + 1)?);
    }
    Some(())
}

fn read_rule(line: &str, id: u32) -> Option<Rule> {
    let (body, tail) = line.rsplit_once('/')?;
    let mut words = tail.split(' ');
    let mut rule = match body.strip_prefix("literal ") {
        Some(strings) => Rule::literal(id, read_bytes(strings)?.0, words.next()?),
        None => Rule::regex(id, body.strip_prefix('/')?, words.next()?),
    };
    for word in words {
        match word.split_once('=')? {
            ("id", value) => rule.id = value.parse().ok()?,
            ("min", value) => rule.min_offset = value.parse().ok()?,
            ("max", value) => rule.max_offset = value.parse().ok()?,
            _ => return None,
        }
    }
    Some(rule)
}

/// Reads strings such as `"a" "b"*3`, and gives what follows them too.
fn read_bytes(mut text: &str) -> Option<(Vec<u8>, &str)> {
    let mut bytes = Vec::new();
    while let Some(inside) = text.strip_prefix('"') {
        let mut length = 0;
        while *inside.as_bytes().get(length)? != b'"' {
            length += if inside.as_bytes()[length] == b'\\' { 2 } else { 1 };
        }
        let (suffix, rest) = inside[length + 1..].split_once(' ')?;
        let count = if suffix.is_empty() { 1 } else { suffix.strip_prefix('*')?.parse().ok()? };
        bytes.extend(unescape(&inside.as_bytes()[..length]).repeat(count));
        text = rest.trim_start();
    }
    Some((bytes, text))
}

fn read_hits(text: &str) -> Option<Vec<Hit>> {
    let mut hits = Vec::new();
    for word in text.split_whitespace() {
        let (id, ends) = word.split_once(':').unwrap_or(("1", word));
        let (first, last) = ends.split_once('-').unwrap_or((ends, ends));
        let id: u32 = id.parse().ok()?;
        hits.extend((first.parse().ok()?..=last.parse().ok()?).map(|end| (end, id)));
    }
    hits.sort_unstable();
    Some(hits)
}

/// Replaces `\xHH` and C's one-letter escapes.
pub fn unescape(mut text: &[u8]) -> Vec<u8> {
    let hex = |digits: &[u8]| u8::from_str_radix(str::from_utf8(digits).ok()?, 16).ok();
    let mut bytes = Vec::new();
    loop {
        let (byte, length) = match *text {
            [] => return bytes,
            [b'\\', b'x', high, low, ..] => hex(&[high, low]).map_or((b'x', 2), |byte| (byte, 4)),
            [b'\\', letter, ..] => {
                let known = b"0aefnrtv".iter().position(|&known| known == letter);
                (known.map_or(letter, |index| b"\0\x07\x1b\x0c\n\r\t\x0b"[index]), 2)
            }
            [byte, ..] => (byte, 1),
        };
        bytes.push(byte);
        text = &text[length..];
    }
}
