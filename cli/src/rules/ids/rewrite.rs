//! Writes into a regex the pcre modifiers for which the library has no flag.

use crate::rules::{RulePattern, contains};
use dragnet::Flags;

/// `A`: ties every alternative to the start of the input.
pub fn anchor(pattern: &mut RulePattern) {
    // The added group would pair with stray parentheses, and hide or move their error.
    let step = |depth: usize, (token, _): (&[u8], _)| match token {
        b")" => depth.checked_sub(1),
        [b'(', ..] if !token.ends_with(b")") => Some(depth + 1),
        _ => Some(depth),
    };
    if tokens(&pattern.text, pattern.flags).try_fold(0, step) != Some(0) {
        return;
    }
    // The regex may end inside `\Q` or inside a comment, and either would hide the parenthesis.
    let close: &[u8] = if pattern.flags.contains(Flags::EXTENDED) { b"\\E\n)" } else { br"\E)" };
    // A regex that calls itself is anchored only in the outermost call.
    let calls = [&b"(?R)"[..], b"(?0)", br"\g<0>", br"\g'0'"];
    let recurses = calls.iter().any(|call| contains(&pattern.text, call));
    let open: &[u8] = if recurses { br"(?(R)|\A)(?:" } else { br"\A(?:" };
    pattern.insert(pattern.text.len(), close);
    pattern.insert(after_settings(&pattern.text), open);
}

/// `G`: makes repeats lazy unless they are marked so. It matters only where PCRE does not backtrack,
/// which takes a group that starts with `(?` or `(*`, or a possessive repeat of a group.
pub fn invert_greed(pattern: &mut RulePattern) {
    let signs = [&b"(?"[..], b"(*", b"++", b"*+", b"?+", b"}+", br"\g"];
    if signs.iter().any(|sign| contains(&pattern.text, sign)) {
        pattern.insert(after_settings(&pattern.text), b"(?U)");
    }
}

/// `E`: keeps `$` from matching before a final newline. In multi-line mode it has no effect.
pub fn dollar_at_end_only(pattern: &mut RulePattern) {
    let mut text = Vec::new();
    for (token, modes) in tokens(&pattern.text, pattern.flags) {
        if token == b"$" && !modes.contains(Flags::MULTI_LINE) {
            pattern.insertions.push((text.len() + 1, 1));
            text.extend(br"\z");
        } else {
            text.extend(token);
        }
    }
    pattern.text = text;
}

/// Cuts a regex into parts, each with the flags that hold after it. An escape, a class, a comment,
/// a verb and a setting of options are one part each.
fn tokens(mut rest: &[u8], mut modes: Flags) -> impl Iterator<Item = (&[u8], Flags)> {
    let mut outer = Vec::new();
    std::iter::from_fn(move || {
        let length = match rest {
            [] => return None,
            [b'\\', b'Q', ..] => through(rest, br"\E"),
            [b'\\', b'c', _, ..] => 3,
            [b'\\', _, ..] => 2,
            [b'[', ..] => class_length(rest),
            [b'(', b'?', b'#', ..] | [b'(', b'*', b'A'..=b'Z' | b':', ..] => through(rest, b")"),
            [b'#', ..] if modes.contains(Flags::EXTENDED) => through(rest, b"\n"),
            [b'(', after @ ..] => {
                let (inner, length, is_group) = opening(after, modes);
                outer.extend(is_group.then_some(modes));
                modes = inner;
                1 + length
            }
            [b')', ..] => {
                modes = outer.pop().unwrap_or(modes);
                1
            }
            _ => 1,
        };
        let token;
        (token, rest) = rest.split_at(length);
        Some((token, modes))
    })
}

/// Reads what follows a parenthesis: the modes after it, the length of their letters, and whether a
/// group is now open, as it is not after `(?m)`.
fn opening(text: &[u8], modes: Flags) -> (Flags, usize, bool) {
    let (mut inner, mut sets) = (modes, true);
    for (at, letter) in text.strip_prefix(b"?").unwrap_or_default().iter().enumerate() {
        match letter {
            b':' | b')' => return (inner, at + 2, *letter == b':'),
            b'm' => inner.set(Flags::MULTI_LINE, sets),
            b'x' => inner.set(Flags::EXTENDED, sets),
            b'^' => inner -= Flags::MULTI_LINE | Flags::EXTENDED,
            b'-' => sets = false,
            b'i' | b's' | b'n' | b'J' | b'U' => {}
            _ => break,
        }
    }
    (modes, 0, true)
}

fn class_length(class: &[u8]) -> usize {
    // A bracket right at the start is a member.
    let mut at = if class.starts_with(b"[^") { 2 } else { 1 };
    at += usize::from(class.get(at) == Some(&b']'));
    loop {
        at += match &class[at..] {
            [] => return at,
            [b']', ..] => return at + 1,
            rest @ [b'\\', b'Q', ..] => through(rest, br"\E"),
            [b'\\', _, ..] => 2,
            [b'[', b':', name @ ..] => {
                let is_letter = |byte: &&u8| byte.is_ascii_lowercase() || **byte == b'^';
                let length = name.iter().take_while(is_letter).count();
                if name[length..].starts_with(b":]") { length + 4 } else { 1 }
            }
            _ => 1,
        };
    }
}

/// The length up to the end of the first `closer`, or else of all.
fn through(text: &[u8], closer: &[u8]) -> usize {
    let found = text.windows(closer.len()).position(|window| window == closer);
    found.map_or(text.len(), |at| at + closer.len())
}

/// The length of the settings, such as `(*UTF)`, that PCRE takes only at the very start.
fn after_settings(regex: &[u8]) -> usize {
    const STARTS: [&[u8]; 9] =
        [b"UTF", b"UCP", b"NO", b"LIMIT_", b"CR", b"LF", b"ANY", b"NUL", b"BSR_"];
    let mut at = 0;
    while let Some(name) = regex[at..].strip_prefix(b"(*")
        && STARTS.iter().any(|start| name.starts_with(start))
    {
        at += through(&regex[at..], b")");
    }
    at
}
