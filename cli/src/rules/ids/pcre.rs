//! Reads the `pcre` option, and Snort 3's `regex`. A negated one gives no pattern.

use super::quoted::Quoted;
use crate::rules::{Kind, RulePattern, quote};
use anyhow::{Context, Result, bail};
use dragnet::Flags;

/// An IDS takes a pcre that matches the empty string, and asks only whether it matches.
const BASE_FLAGS: Flags = Flags::SINGLE_MATCH.union(Flags::ALLOW_EMPTY);

/// Modifiers that choose a buffer, a starting point or limits, of which a scan of payloads has
/// none; `G`, since greed moves no end of a match; and `E`, without which `$` only matches more.
const IGNORED_MODIFIERS: &[u8] = b"BCDEGHIKMOPQRSUVWYZ";

/// Reads `"/regex/modifiers"`, or Snort's `"m#regex#modifiers"`.
pub fn parse_pcre(value: &[u8]) -> Result<Option<RulePattern>> {
    let quoted = Quoted::parse(value)?;
    let written = quoted.text.trim_ascii();
    let ([delimiter @ b'/', body @ ..] | [b'm', delimiter, body @ ..]) = written else {
        bail!("expected /regex/modifiers, found {}", quote(written));
    };
    let end = (body.iter().rposition(|byte| byte == delimiter))
        .with_context(|| format!("the regex has no closing {}", quote(&[*delimiter])))?;

    let mut pattern = RulePattern::new(Kind::Pcre, written, &body[..end], BASE_FLAGS);
    let modifiers = &body[end + 1..];
    for modifier in modifiers {
        match modifier {
            b'i' => pattern.flags |= Flags::CASELESS,
            b's' => pattern.flags |= Flags::DOT_ALL,
            b'm' => pattern.flags |= Flags::MULTI_LINE,
            b'x' => pattern.flags |= Flags::EXTENDED,
            _ if *modifier == b'A' || IGNORED_MODIFIERS.contains(modifier) => {}
            _ => bail!("unknown modifier `{}`", modifier.escape_ascii()),
        }
    }
    if modifiers.contains(&b'A') {
        anchor(&mut pattern);
    }
    Ok((!quoted.negated).then_some(pattern))
}

/// Reads `"/regex/modifiers"` or a bare `"regex"`, with comma options.
pub fn parse_regex(value: &[u8]) -> Result<Option<RulePattern>> {
    let quoted = Quoted::parse(value)?;
    let mut pattern = match quoted.text {
        [b'/', rest @ ..] if rest.contains(&b'/') => parse_pcre(value)?,
        bare => (!quoted.negated).then(|| RulePattern::new(Kind::Pcre, bare, bare, BASE_FLAGS)),
    };
    if let Some(pattern) = &mut pattern {
        pattern.flags.extend(quoted.modifiers().map(|(name, _)| match &*name {
            "nocase" => Flags::CASELESS,
            "dotall" => Flags::DOT_ALL,
            "multiline" => Flags::MULTI_LINE,
            _ => Flags::empty(),
        }));
    }
    Ok(pattern)
}

/// Ties every alternative of the regex to the start of the input.
fn anchor(pattern: &mut RulePattern) {
    const OPEN: &[u8] = br"\A(?:";
    // The regex may end inside `\Q` or inside a comment, and either would hide the parenthesis.
    let close: &[u8] = if pattern.flags.contains(Flags::EXTENDED) { b"\\E\n)" } else { br"\E)" };
    pattern.text = [OPEN, &pattern.text, close].concat();
    pattern.added_prefix = OPEN.len();
}
