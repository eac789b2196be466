//! Decides where windows end and how they are cut: by Smart Split, and only while cutting pays.
//!
//! Costs are counted in bytes of the plain loop. A full scan starts with a small *credit*, gains
//! what its segments save, and loses what they cost. Without credit it runs the plain loop, and
//! earns the next attempt slowly. So traffic on which every guess fails costs a few percent.

#![forbid(unsafe_code)]

use bytemuck::{Pod, Zeroable};
use std::ops::{AddAssign, Range};

/// The most segments of one window.
pub const MOST_SEGMENTS: usize = 16;

/// The lanes that run in the time of one.
const FREE_LANES: usize = 2;
/// The cost of opening and reducing a segment, and of one step in merging.
const SEGMENT_COST: usize = 48;
const UNIT_STEP_COST: usize = 1;
/// Lanes cost one more for so many bytes, so that two that never help run out of credit.
const BYTES_PER_OVERHEAD: usize = 16;
/// The first credit is one for so many bytes of the input, and the plain loop earns one for so
/// many.
const BYTES_PER_FIRST_CREDIT: usize = 16;
const BYTES_PER_CREDIT: usize = 64;
/// Smart Split looks at no more than this part of a segment.
const BYTES_PER_MARGIN: usize = 16;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Cutting {
    /// The most bytes of a window.
    pub window: u32,
    /// The most segments of a window; 1 if it is never cut.
    pub segments: u32,
    /// How far Smart Split may move a cut back.
    pub margin: u32,
    /// The matches that a segment has room for.
    pub room: u32,
    /// Nonzero to cut whatever it costs.
    pub is_forced: u32,
}

/// What segments have cost and saved, summed over the groups.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    /// The segments whose first state was not known.
    pub segments: usize,
    /// The steps that units have taken while they merged.
    pub unit_steps: usize,
    /// The steps that lanes have taken.
    pub lane_bytes: usize,
    /// The bytes that cursors have not had to step over.
    pub adopted_bytes: usize,
}

impl AddAssign for Effort {
    fn add_assign(&mut self, other: Self) {
        self.segments += other.segments;
        self.unit_steps += other.unit_steps;
        self.lane_bytes += other.lane_bytes;
        self.adopted_bytes += other.adopted_bytes;
    }
}

/// The bytes of a window, and its number of segments. With none it is left to the plain loop.
pub struct Cut {
    pub range: Range<usize>,
    pub segments: usize,
}

pub struct Schedule<'a> {
    cutting: Cutting,
    groups: usize,
    active_after: &'a [u32; 256],
    bytes: &'a [u8],
    /// Where the next window starts.
    next: usize,
    credit: isize,
    pub effort: Effort,
}

impl<'a> Schedule<'a> {
    pub fn new(
        cutting: Cutting,
        groups: usize,
        active_after: &'a [u32; 256],
        bytes: &'a [u8],
    ) -> Self {
        let credit = (bytes.len() / BYTES_PER_FIRST_CREDIT).min(cutting.window as usize) as isize;
        Self { cutting, groups, active_after, bytes, next: 0, credit, effort: Effort::default() }
    }

    /// The next window, where its first state is known.
    #[inline]
    pub fn next(&mut self) -> Option<Cut> {
        let range = (self.next < self.bytes.len()).then(|| self.take())?;
        // At worst only the first segment is of use.
        let stake = |segments: usize| {
            (range.len() / FREE_LANES).saturating_sub(range.len() / segments)
                + (segments - 1) * SEGMENT_COST
        };
        let is_affordable = |&segments: &usize| self.can_afford(stake(segments));
        let choices =
            [self.most_segments(range.len()), FREE_LANES.min(self.most_segments(range.len()))];
        let segments = choices.into_iter().filter(|&segments| segments > 1).find(is_affordable);
        if segments.is_none() {
            self.credit += (range.len() / BYTES_PER_CREDIT) as isize;
        }
        Some(Cut { range, segments: segments.unwrap_or(0) })
    }

    /// The next window, if it is worth scanning before its first state is known.
    pub fn next_ahead(&mut self) -> Option<Cut> {
        let range = (self.next < self.bytes.len() && self.can_afford(0)).then(|| self.take())?;
        Some(Cut { segments: self.most_segments(range.len()), range })
    }

    fn can_afford(&self, cost: usize) -> bool {
        self.credit >= cost as isize || self.cutting.is_forced != 0
    }

    fn most_segments(&self, len: usize) -> usize {
        /// A shorter segment saves less than it costs, and one of two bytes holds Quick Start's.
        const SHORTEST: [usize; 2] = [128, 2];
        let shortest = SHORTEST[usize::from(self.cutting.is_forced != 0)];
        (len / shortest).min(self.cutting.segments as usize)
    }

    fn take(&mut self) -> Range<usize> {
        let (start, window) = (self.next, self.cutting.window as usize);
        self.next = match self.bytes.len() - start {
            rest if rest <= window => self.bytes.len(),
            _ => self.cutting.split(self.active_after, self.bytes, start + window, window),
        };
        start..self.next
    }

    /// Takes the account of a window that the cursors have passed.
    #[inline]
    pub fn settle(&mut self, window: Effort) {
        let Effort { segments, unit_steps, lane_bytes, adopted_bytes } = window;
        let cost = segments * SEGMENT_COST
            + unit_steps * UNIT_STEP_COST
            + lane_bytes / FREE_LANES
            + lane_bytes / BYTES_PER_OVERHEAD;
        self.credit += (adopted_bytes as isize - cost as isize) / self.groups as isize;
        self.effort += window;
    }
}

impl Cutting {
    /// Smart Split: moves a cut that ends `len` bytes back to the byte with the fewest active
    /// states.
    pub fn split(&self, active_after: &[u32; 256], bytes: &[u8], at: usize, len: usize) -> usize {
        let margin = (self.margin as usize).min(len / BYTES_PER_MARGIN);
        let active = |&cut: &usize| active_after[usize::from(bytes[cut])];
        (at - margin..at + 1).rev().min_by_key(active).unwrap_or(at)
    }
}
