//! What the targets share: how bytes become patterns, and scanning.

pub mod oracle;

use dragnet::{Database, Flags, Match, Pattern, Scratch};
use std::ops::ControlFlow;

/// A match as (end, id, start).
pub type Span = (u64, u32, u64);

/// Reads `regex/options`, as in `tests/corpus`. Every line is some pattern.
pub fn pattern(id: u32, line: &[u8]) -> Pattern<'_> {
    let slash = line.iter().rposition(|&byte| byte == b'/').unwrap_or(line.len());
    let (text, options) = line.split_at(slash);
    options.iter().fold(Pattern::regex(id, text), |mut pattern, letter| {
        let flag = |flag| pattern.flags(pattern.flags | flag);
        match letter {
            b'i' => flag(Flags::CASELESS),
            b's' => flag(Flags::DOT_ALL),
            b'm' => flag(Flags::MULTI_LINE),
            b'x' => flag(Flags::EXTENDED),
            b'H' => flag(Flags::SINGLE_MATCH),
            b'V' => flag(Flags::ALLOW_EMPTY),
            b'8' => flag(Flags::UTF8),
            b'W' => flag(Flags::UNICODE_PROPERTIES),
            b'L' => flag(Flags::START_OF_MATCH),
            b'P' => flag(Flags::PREFILTER),
            b'C' => flag(Flags::COMBINATION),
            b'Q' => flag(Flags::QUIET),
            b'>' => pattern.min_offset(2 * pattern.min_offset + 3),
            b'<' => pattern.max_offset(pattern.max_offset.min(3000) / 4),
            b'+' => pattern.min_length(pattern.min_length + 2),
            b'e' => pattern.edit_distance(1),
            b'h' => pattern.hamming_distance(1),
            _ => {
                pattern.is_literal |= *letter == b'"';
                pattern
            }
        }
    })
}

/// A callback that keeps the matches, and checks their order.
pub fn keep(spans: &mut Vec<Span>) -> impl FnMut(Match) -> ControlFlow<()> {
    |found| {
        assert!(spans.last().is_none_or(|last| last.0 <= found.end), "{found:?} comes late");
        spans.push((found.end, found.id, found.start));
        ControlFlow::Continue(())
    }
}

/// The sorted matches in a block; `None` if a confirmation has reached its limit.
pub fn scan(database: &Database, scratch: &mut Scratch, data: &[u8]) -> Option<Vec<Span>> {
    let mut spans = Vec::new();
    if let Err(error) = database.scan(scratch, data, keep(&mut spans)) {
        assert!(!database.unconfirmed(scratch).is_empty(), "{error}");
        return None;
    }
    spans.sort_unstable();
    assert!(spans.iter().all(|span| span.2 <= span.0 && span.0 <= data.len() as u64));
    assert!(spans.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1)), "a match comes twice");
    Some(spans)
}
