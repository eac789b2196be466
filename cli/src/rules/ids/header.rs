//! Reads what stands before a rule's options: the action, the protocol, addresses, ports and arrow.

use super::lexer::{first_line, skip_blanks, word};

#[rustfmt::skip]
pub const ACTIONS: &[&str] = &[
    "accept", "activate", "alert", "block", "config", "drop", "dynamic", "file_id", "log", "pass",
    "react", "reject", "rejectboth", "rejectdst", "rejectsrc", "rewrite", "sblock", "sdrop",
];

/// What follows an action after a colon in Suricata's firewall rules, as in `accept:hook`.
pub const SCOPES: &[&str] = &["flow", "hook", "packet", "tx"];

pub const ARROWS: &[&str] = &["->", "<>", "=>"];

/// The action, the protocol, two addresses with their ports, and the arrow between them.
pub const FULL_LENGTH: usize = 7;

pub fn is_one_of(known: &[&str], name: &[u8]) -> bool {
    known.iter().any(|known| known.as_bytes().eq_ignore_ascii_case(name))
}

/// Takes the next part of a header, unless the options come first. A list in brackets is one part.
pub fn next_part<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let mut text = *rest;
    skip_blanks(&mut text).ok()?;
    let (mut length, mut depth) = (0, 0_usize);
    loop {
        match &text[length..] {
            // Snort 2 writes variables as `$(NAME)` too.
            [b'$', b'(', ..] => (length, depth) = (length + 1, depth + 1),
            [] | [b'(' | b';' | b'"', ..] => break,
            [byte, ..] if byte.is_ascii_whitespace() && depth == 0 => break,
            [b'[', ..] => depth += 1,
            [b']' | b')', ..] => depth = depth.saturating_sub(1),
            _ => {}
        }
        length += 1;
    }
    (length > 0).then(|| {
        *rest = &text[length..];
        &text[..length]
    })
}

/// Whether the part is an arrow, or was meant as one.
pub fn resembles_arrow(part: &[u8]) -> bool {
    part.iter().all(|byte| b"<>=-".contains(byte))
}

/// The arrow of a header, and its place. Snort 3 lets the ports be left out.
pub fn arrow<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> Option<(usize, &'a [u8])> {
    parts.into_iter().enumerate().take(5).skip(3).find(|(_, part)| resembles_arrow(part))
}

/// Whether the text's first line has a known arrow where a header has it.
pub fn has_arrow(text: &[u8]) -> bool {
    let mut line = first_line(text);
    arrow(std::iter::from_fn(|| next_part(&mut line))).is_some_and(|own| is_one_of(ARROWS, own.1))
}

/// Whether the text starts with an action that an IDS knows.
pub fn has_known_action(text: &[u8]) -> bool {
    let action = word(text);
    let after = match &text[action.len()..] {
        // `config` and `react` are options too, with other values.
        [b':', scope @ ..] if is_one_of(SCOPES, word(scope)) => &scope[word(scope).len()..],
        after => after,
    };
    is_one_of(ACTIONS, action) && matches!(after, [] | [b' ' | b'\t' | b'\n' | b'(' | b',', ..])
}

/// Whether the line starts a rule. Snort lets users name actions, so a whole header does too.
pub fn starts_rule(line: &[u8]) -> bool {
    let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    // An option's colon is at the end of its first word, or its value has punctuation.
    let is_name = |name: &[u8]| {
        name.split(|&byte| byte == b':').all(|part| !part.is_empty() && word(part) == part)
    };
    has_known_action(line) || words.by_ref().take(2).all(is_name) && has_arrow(line)
}
