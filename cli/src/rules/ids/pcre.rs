//! Reads the `pcre` option, and Snort 3's `regex`.

use super::{quoted::Quoted, rewrite};
use crate::rules::{
    Kind, RulePattern, quote,
    source::{Result, flaw},
};
use dragnet::Flags;

/// An IDS takes a pcre that matches the empty string, and asks only whether it matches.
const BASE_FLAGS: Flags = Flags::SINGLE_MATCH.union(Flags::ALLOW_EMPTY);

/// Modifiers that choose a buffer, a starting point or limits, of which a scan of payloads has none.
const IGNORED_MODIFIERS: &[u8] = b"BCDHIKMOPQRSUVWYZ";

/// Reads `"/regex/modifiers"`, or Snort's `"m#regex#modifiers"`.
pub fn parse_pcre(quoted: &Quoted<'_>) -> Result<RulePattern> {
    let written = quoted.text.trim_ascii();
    let ([delimiter @ b'/', body @ ..] | [b'm', delimiter, body @ ..]) = without_variables(written)
    else {
        return Err(flaw(written, format!("expected /regex/modifiers, found {}", quote(written))));
    };
    let end = body.iter().rposition(|byte| byte == delimiter).ok_or_else(|| {
        flaw(&body[body.len()..], format!("the regex has no closing {}", quote(&[*delimiter])))
    })?;

    let mut pattern = RulePattern::new(Kind::Pcre, written, &body[..end], BASE_FLAGS);
    let modifiers = &body[end + 1..];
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
    pattern.flags.extend(quoted.modifiers().map(|(name, _)| match &*name {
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
    let mut commas = (1..written.len()).filter(|&at| written[at] == b',');
    commas.find(starts_variables).map_or(written, |comma| written[..comma].trim_ascii_end())
}
