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
    /// For each depth and byte, the index of its row.
    rows: Span<[u16; 256]>,
    /// Rows of one bit for each automaton. Row 0 has all, and stands for bytes that the input lacks.
    sets: Span<u64>,
}

impl AnchorFilter {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.automata.is_empty()
    }

    /// Whether [`select`](Self::select) would name any automaton for these first bytes.
    #[inline(always)]
    pub fn selects_any(&self, image: Image<'_>, bytes: &[u8]) -> bool {
        match bytes.first_chunk::<DEPTH>() {
            _ if self.is_empty() => false,
            Some(bytes) => {
                let rows = self.rows(image, bytes.iter().copied());
                (0..self.words()).any(|word| self.possible(image, &rows, word) != 0)
            }
            None => true,
        }
    }

    /// Names the automata that could read these bytes, which come from the anchor inwards.
    #[inline(always)]
    pub fn select(
        &self,
        image: Image<'_>,
        bytes: impl Iterator<Item = u8>,
        mut wake: impl FnMut(AutomatonId),
    ) {
        let rows = self.rows(image, bytes);
        for word in 0..self.words() {
            for bit in bits::ones(self.possible(image, &rows, word)) {
                wake(*image.item(self.automata, word * 64 + bit));
            }
        }
    }

    #[inline(always)]
    fn words(&self) -> usize {
        self.automata.len().div_ceil(64)
    }

    /// Where the row of each byte starts.
    #[inline(always)]
    fn rows(&self, image: Image<'_>, mut bytes: impl Iterator<Item = u8>) -> [usize; DEPTH] {
        let mut rows = [0; DEPTH];
        for (depth, row) in rows.iter_mut().enumerate() {
            let Some(byte) = bytes.next() else { break };
            *row = usize::from(image.item(self.rows, depth)[usize::from(byte)]) * self.words();
        }
        rows
    }

    #[inline(always)]
    fn possible(&self, image: Image<'_>, rows: &[usize; DEPTH], word: usize) -> u64 {
        rows.iter().fold(u64::MAX, |all, row| all & image.item(self.sets, row + word))
    }
}
