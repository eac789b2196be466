//! Bytes that have come before their turn: IP fragments, or TCP segments after a hole.
//!
//! No two pieces overlap. Of two copies of a byte, the one that came first is kept.

use std::collections::BTreeMap;

/// What a piece takes besides its bytes, so that tiny ones count against a limit too.
const PIECE_BYTES: usize = 128;

pub struct Held<Tag> {
    pieces: BTreeMap<u64, (Box<[u8]>, Tag)>,
    bytes: usize,
}

impl<Tag> Default for Held<Tag> {
    fn default() -> Self {
        Self { pieces: BTreeMap::new(), bytes: 0 }
    }
}

impl<Tag: Copy> Held<Tag> {
    /// Keeps those of the bytes that it does not have yet.
    pub fn insert(&mut self, offset: u64, data: &[u8], tag: Tag) {
        let (mut at, end) = (offset, offset + data.len() as u64);
        while at < end {
            let covered_to = self.pieces.range(..=at).next_back().map_or(0, end_of);
            if covered_to > at {
                at = covered_to;
                continue;
            }
            let until = self.pieces.range(at..end).next().map_or(end, |(&next, _)| next);
            let part = &data[(at - offset) as usize..(until - offset) as usize];
            self.bytes += part.len();
            self.pieces.insert(at, (part.into(), tag));
            at = until;
        }
    }

    /// Takes out the piece with the least offset.
    pub fn pop_first(&mut self) -> Option<(u64, Box<[u8]>, Tag)> {
        let (offset, (bytes, tag)) = self.pieces.pop_first()?;
        self.bytes -= bytes.len();
        Some((offset, bytes, tag))
    }

    /// The offset of the first byte.
    pub fn start(&self) -> Option<u64> {
        self.pieces.keys().next().copied()
    }

    /// The offset after the last byte, or 0.
    pub fn end(&self) -> u64 {
        self.pieces.last_key_value().map_or(0, end_of)
    }

    pub fn pieces(&self) -> usize {
        self.pieces.len()
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn memory(&self) -> usize {
        self.bytes + PIECE_BYTES * self.pieces.len()
    }
}

fn end_of<Tag>((offset, (bytes, _)): (&u64, &(Box<[u8]>, Tag))) -> u64 {
    offset + bytes.len() as u64
}
