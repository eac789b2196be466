//! Picks, among the patterns anchored at one end of the input, the few that are worth running.
//!
//! For each of the first bytes from that end, a table gives the set of automata that could read
//! this byte there. Their intersection is woken. Unlike a shared DFA, this builds in linear time.

#![forbid(unsafe_code)]

mod build;

pub use build::{Outline, build};

use super::AutomatonId;
use crate::bits;
use crate::image::{Image, Span};
use bytemuck::{Pod, Zeroable};

/// The bytes looked at. More spare a few wakes, and cost time for each input.
const DEPTH: usize = 6;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct AnchorFilter {
    automata: Span<AutomatonId>,
    /// For each depth and byte, its row among that depth's.
    rows: Span<[u8; 256]>,
    /// The index of each depth's first row.
    first_rows: [u32; DEPTH],
    /// Rows of one bit for each automaton.
    sets: Span<u64>,
}

impl AnchorFilter {
    pub fn is_empty(&self) -> bool {
        self.automata.is_empty()
    }

    /// Names the automata that could read these bytes, which come from the anchor inwards.
    #[inline(always)]
    pub fn select(
        &self,
        image: Image<'_>,
        bytes: impl Iterator<Item = u8>,
        mut wake: impl FnMut(AutomatonId),
    ) {
        let (automata, sets) = (image.get(self.automata), image.get(self.sets));
        let words = automata.len().div_ceil(64);
        // Row 0 has every automaton, and stands for the bytes that the input lacks.
        let mut rows = [&sets[..words]; DEPTH];
        for (depth, (byte, row_of)) in bytes.zip(&image.get(self.rows)[..DEPTH]).enumerate() {
            let row = self.first_rows[depth] as usize + usize::from(row_of[usize::from(byte)]);
            rows[depth] = &sets[row * words..][..words];
        }
        for word in 0..words {
            let possible = rows.iter().fold(u64::MAX, |all, row| all & row[word]);
            bits::ones(possible).for_each(|bit| wake(automata[word * 64 + bit]));
        }
    }
}
