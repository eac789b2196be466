//! Reads the `pcre` option, and Snort 3's `regex`.

use super::{
    lexer::lower_case,
    quoted::Quoted,
    rewrite,
    transform::{self, Transform},
};
use crate::rules::{
    Kind, RulePattern, quote,
    source::{Result, flaw},
    split_once,
};
use dragnet::Flags;

/// An IDS takes a pcre that matches the empty string, and asks only whether it matches.
const BASE_FLAGS: Flags = Flags::SINGLE_MATCH.union(Flags::ALLOW_EMPTY);

/// Modifiers that choose a buffer, a starting point or limits, of which a scan of payloads has none.
const IGNORED_MODIFIERS: &[u8] = b"BCDHIKMOPQRSUVWYZ";

/// Reads `"/regex/modifiers"`, or Snort's `"m#regex#modifiers"`.
pub fn parse_pcre(quoted: &Quoted<'_>) -> Result<RulePattern> {
    let written = quoted.text.trim_ascii();
    let (delimiter, body) = match without_variables(written) {
        [b'm', delimiter, body @ ..] if body.contains(delimiter) => (*delimiter, body),
        // Suricata passes over what stands before the first slash.
        text => split_once(text, b'/').map(|(_, body)| (b'/', body)).ok_or_else(|| {
            flaw(written, format!("expected /regex/modifiers, found {}", quote(written)))
        })?,
    };
    let end = body.iter().rposition(|&byte| byte == delimiter).ok_or_else(|| {
        flaw(&body[body.len()..], format!("the regex has no closing {}", quote(&[delimiter])))
    })?;

    let mut pattern = RulePattern::new(Kind::Pcre, written, &body[..end], BASE_FLAGS);
    // Snort 3 drops the line breaks of a string.
    pattern.text.retain(|&byte| byte != b'\n');
    // For Suricata, a stray quote ends them.
    let modifiers = split_once(&body[end + 1..], b'"').map_or(&body[end + 1..], |own| own.0);
    for (at, modifier) in modifiers.iter().enumerate() {
        match modifier {
            b'i' => pattern.flags |= Flags::CASELESS,
            b's' => pattern.flags |= Flags::DOT_ALL,
            b'm' => pattern.flags |= Flags::MULTI_LINE,
            b'x' => pattern.flags |= Flags::EXTENDED,
            b'A' | b'E' | b'G' => {}
            _ if IGNORED_MODIFIERS.contains(modifier) => {}
            _ => {
                let cause = format!("unknown modifier `{}`", modifier.escape_ascii());
                return Err(flaw(&modifiers[at..], cause));
            }
        }
    }
    if modifiers.contains(&b'W') {
        transform::apply(Transform::of_buffer("http_host").as_slice(), &mut pattern);
    }
    if modifiers.contains(&b'E') {
        rewrite::dollar_at_end_only(&mut pattern);
    }
    if modifiers.contains(&b'G') {
        rewrite::invert_greed(&mut pattern);
    }
    if modifiers.contains(&b'A') {
        rewrite::anchor(&mut pattern);
    }
    Ok(pattern)
}

/// Reads `"/regex/modifiers"` or a bare `"regex"`, with comma options.
pub fn parse_regex(quoted: &Quoted<'_>) -> Result<RulePattern> {
    let mut pattern = match quoted.text {
        [b'/', rest @ ..] if rest.contains(&b'/') => parse_pcre(quoted)?,
        bare => RulePattern::new(Kind::Pcre, bare, bare, BASE_FLAGS),
    };
    pattern.flags.extend(quoted.modifiers().map(|(name, _)| match &*lower_case(name) {
        "nocase" => Flags::CASELESS,
        "dotall" => Flags::DOT_ALL,
        "multiline" => Flags::MULTI_LINE,
        _ => Flags::empty(),
    }));
    Ok(pattern)
}

/// Cuts off the variables in which Suricata stores groups, as in `/(.+)/R, flow:a/b, pkt:c`.
fn without_variables(written: &[u8]) -> &[u8] {
    let starts_variables = |&comma: &usize| {
        let is_modifier = |byte: &&u8| byte.is_ascii_alphabetic() || **byte == b' ';
        let names = written[comma + 1..].trim_ascii_start();
        [&b"flow:"[..], b"pkt:", b"alert:"].iter().any(|kind| names.starts_with(kind))
            && written[1..comma].iter().rev().find(|byte| !is_modifier(byte)) == Some(&b'/')
            && !names.ends_with(b"/")
    };
    let mut commas = (1..written.len()).filter(|&at| matches!(written[at], b',' | b' '));
    commas.find(starts_variables).map_or(written, |comma| written[..comma].trim_ascii_end())
}
