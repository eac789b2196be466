//! Which of the constructs that need stand-ins Hyperscan's prefilter mode takes.
//!
//! It takes some text that PCRE2 refuses, such as a lookbehind of any length. A prefilter that
//! stays within its syntax is therefore accepted, and any other only if PCRE2 accepts it.

use super::{Groups, Target};
use crate::base::byte_set::ByteSet;

/// `text` is what has been read of the construct, and `rest` follows it. `known` has all groups.
pub fn takes<'a>(text: &'a [u8], rest: &[u8], known: Option<&Groups<'a>>) -> bool {
    let is_lookaround = |text: &[u8]| {
        [&b"(?="[..], b"(?!", b"(?<=", b"(?<!"].iter().any(|opener| text.starts_with(opener))
    };
    match text {
        b"(?>" | br"\X" | b"(?(DEFINE)" => true,
        b"(?" => is_lookaround(rest),
        [b'(', b'?', b'(', condition @ .., b')'] => {
            target(condition).zip(known).is_some_and(|(target, groups)| groups.has(target))
        }
        [b'(', b'?', b'P', b'=', name @ .., _] | [b'\\', b'k', _, name @ .., _] => is_name(name),
        [b'\\', b'g', group @ ..] => !group.iter().any(|byte| b"<'+".contains(byte)),
        [b'\\', b'1'..=b'9', ..] => true,
        _ => is_lookaround(text),
    }
}

/// The group that a condition asks for, if it has a plain number or a name.
fn target(condition: &[u8]) -> Option<Target<'_>> {
    match condition {
        [b'1'..=b'9', ..] => str::from_utf8(condition).ok()?.parse().ok().map(Target::Number),
        [b'R', ..] => None,
        [b'<', name @ .., b'>'] | [b'\'', name @ .., b'\''] | name => {
            is_name(name).then_some(Target::Name(name))
        }
    }
}

fn is_name(text: &[u8]) -> bool {
    text.first().is_some_and(|first| !first.is_ascii_digit())
        && text.iter().all(|&byte| ByteSet::WORD.contains(byte))
}
