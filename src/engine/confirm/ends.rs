//! The ends that searches have found ahead of the scan.
//!
//! They are kept for a *range* of offsets. Where there are more beyond it, their starts are
//! searched again once the scan gets there. A single-match pattern keeps just one.

#![forbid(unsafe_code)]

use super::{Confirmation, Traits};
use bytemuck::{Pod, Zeroable};

/// An offset that no block has.
pub const NOWHERE: u64 = u64::MAX;

/// What is known of one confirmation's ends in a block.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct EndRange {
    /// The first offset, and the one after the last.
    first: u64,
    limit: u64,
    /// The greatest end in it, plus 1.
    after_ends: u64,
    /// The start of a single match.
    start: u64,
    /// Nonzero if there are ends beyond it.
    has_overflowed: u64,
}

pub struct Ends<'a> {
    pub spec: &'a Confirmation,
    pub range: &'a mut EndRange,
    /// A bit for each offset; or, if starts are reported, a word with the start plus 1.
    pub words: &'a mut [u64],
}

impl Ends<'_> {
    /// Empties the range, and moves it to an offset of a block.
    pub fn open_at(&mut self, first: usize, block_length: usize) {
        let per_word = if self.spec.has(Traits::REPORTS_START) { 1 } else { 64 };
        let mut offsets = block_length + 1 - first;
        if !self.spec.has(Traits::SINGLE_MATCH) {
            offsets = offsets.min(self.words.len() * per_word);
            self.words[..offsets.div_ceil(per_word)].fill(0);
        }
        let (first, limit) = (first as u64, (first + offsets) as u64);
        *self.range = EndRange { first, limit, ..EndRange::zeroed() };
    }

    /// The offset after the last one that it has room for.
    pub fn limit(&self) -> usize {
        self.range.limit as usize
    }

    pub fn has_overflowed(&self) -> bool {
        self.range.has_overflowed != 0
    }

    pub fn has_enough(&self) -> bool {
        self.spec.has(Traits::SINGLE_MATCH) && self.range.after_ends != 0
    }

    pub fn has_any_after(&self, end: usize) -> bool {
        self.range.after_ends > end as u64 + 1
    }

    /// Takes a match, if it meets the pattern's conditions.
    pub fn add(&mut self, start: usize, end: usize) {
        let (start, end, spec) = (start.min(end) as u64, end as u64, self.spec);
        let least = spec.min_end.max(self.range.first);
        if !(least..=spec.max_end).contains(&end) || end - start < spec.min_length {
            return;
        } else if end >= self.range.limit {
            self.range.has_overflowed = 1;
            return;
        }
        self.range.after_ends = self.range.after_ends.max(end + 1);
        let index = (end - self.range.first) as usize;
        if self.spec.has(Traits::SINGLE_MATCH) {
            self.range.start = start;
        } else if self.spec.has(Traits::REPORTS_START) {
            self.words[index] = self.words[index].wrapping_sub(1).min(start) + 1;
        } else {
            self.words[index / 64] |= 1 << (index % 64);
        }
    }

    /// The start to report, if a match ends at this offset of the range.
    pub fn start_of(&self, end: usize) -> Option<u64> {
        let index = end - self.range.first as usize;
        if self.spec.has(Traits::SINGLE_MATCH) {
            let start = if self.spec.has(Traits::REPORTS_START) { self.range.start } else { 0 };
            (self.range.after_ends == end as u64 + 1).then_some(start)
        } else if self.spec.has(Traits::REPORTS_START) {
            self.words[index].checked_sub(1)
        } else {
            (self.words[index / 64] >> (index % 64) & 1 != 0).then_some(0)
        }
    }
}
