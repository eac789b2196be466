//! The engines that step DFA tables: `dfa`, `d2fa` and `pararegex`.
//!
//! The patterns are grouped into minimal DFAs. A scan takes the input in *windows*; in each, a
//! [cursor](cursor) for each group follows the true path, and [`findings`] merges their matches.
//! That is all of `dfa` and `d2fa`.
//!
//! `pararegex` is after Fu, Liu and Li, "Efficient Parallelization of Regular Expression Matching
//! for Deep Inspection". It cuts a [window] into *segments*, and scans them before their first
//! states are known: [`units`] narrows down the states that a segment can be in, [`lanes`] runs the
//! segments side by side, and threads do so for the windows [`ahead`]. The cursor then only
//! reduces.
//!
//! Invariant: a cursor takes over a unit's matches only where it is in that unit's state. Whatever
//! else is guessed here can cost time, and never a match.
//!
//! # Example
//!
//! The DFA of `abcde` has the states 0 to 5, which count the bytes that have matched. Cut the input
//! into the segments `xxa` and `bcxabcde`. The first starts in the known state 0. The second must
//! start before the first has finished, so it could be in any state.
//!
//! 1. **Quick Start** looks up its first two bytes. After `bc` only two states are possible: 3, if
//!    an `a` came before, and otherwise 0.
//! 2. Each becomes a **unit**, whose *mapping* has one bit that says where it began. The units step
//!    together. When two meet they merge, and their mappings are ORed.
//! 3. The unit that is left gets a **lane**, which scans the rest and keeps its matches.
//!
//! ```text
//! bytes       b c                x                  a b c d e
//! unit        0, mapping 01  ─┬─ 0, mapping 11  ──  1 2 3 4 5, a match
//! unit        3, mapping 10  ─┘
//! ```
//!
//! 4. The **reduction** follows the true path. The first segment has ended in state 1, and `bc` leads
//!    from there to 3, which has the bit 10. The unit's mapping has that bit, so the cursor takes its
//!    match and its last state without reading those bytes again.
//!
//! **Smart Split** would have moved this cut to an `x`, after which only state 0 is possible. Where a
//! loop such as `.*` keeps units apart for good, [`quick_start`] lists only those of the likely
//! *phase*. If that guess is wrong, the cursor steps over the segment itself.

mod ahead;
mod build;
mod cursor;
mod findings;
mod lanes;
mod quick_start;
mod rows;
mod schedule;
mod trace;
mod units;
mod window;

pub use build::build;
pub use quick_start::Active;
pub use schedule::{Cutting, Effort, MOST_SEGMENTS};

use crate::base::carver::Carver;
use crate::base::image::{Image, Place, Span};
use crate::engine::full_scan::{Findings, Piece};
use bytemuck::{Pod, Zeroable};
use findings::Merger;
use quick_start::QuickStart;
use rows::{Rows, Table};
use schedule::Schedule;
use window::Window;

/// The DFAs of a database; all zeros if it has none.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Dfas {
    pub groups: Span<Group>,
    /// For each byte, the states of all groups that it can lead to. The fewer, the greater the
    /// paper's aggregation factor.
    active_after: Place<[u32; 256]>,
    pub cutting: Cutting,
    threads: u32,
    scratch_words: u32,
}

/// One DFA.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Group {
    pub table: Table,
    /// All zeros unless windows are cut.
    pub quick_start: QuickStart,
}

impl Dfas {
    /// The same tables, for an input that is cut in this way.
    pub fn with_cutting(mut self, cutting: Cutting) -> Self {
        self.cutting = cutting;
        let windows = 1 + ahead::spare_windows(&self);
        let words = findings::words(self.groups.len()) + windows * Window::words(&self);
        Self { scratch_words: words as u32, ..self }
    }

    #[inline(always)]
    pub fn exist(&self) -> bool {
        !self.groups.is_empty()
    }

    pub fn state_words(&self) -> usize {
        Carver::words::<u32>(self.groups.len())
    }

    #[inline(always)]
    pub fn scratch_words(&self) -> usize {
        self.scratch_words as usize
    }

    /// Scans a piece as far as `scan` takes the findings. Tells what cutting it has cost and saved.
    pub fn run(
        &self,
        image: Image<'_>,
        piece: Piece<'_>,
        scan: &mut dyn FnMut(&mut dyn Findings),
    ) -> Effort {
        let (tables, groups, bytes) = (self, image.get(self.groups), piece.bytes);
        match groups[0].table.is_sparse() {
            false => run(Job::<false> { image, tables, groups, bytes }, piece, scan),
            true => run(Job::<true> { image, tables, groups, bytes }, piece, scan),
        }
    }
}

/// What all threads of a full scan read.
#[derive(Clone, Copy)]
struct Job<'a, const SPARSE: bool> {
    image: Image<'a>,
    tables: &'a Dfas,
    groups: &'a [Group],
    bytes: &'a [u8],
}

impl<'a, const SPARSE: bool> Job<'a, SPARSE> {
    #[inline(always)]
    fn rows(&self, group: usize) -> Rows<'a, SPARSE> {
        Rows::new(self.image, &self.groups[group].table)
    }

    fn schedule(&self) -> Schedule<'a> {
        let active_after = self.image.at(self.tables.active_after);
        Schedule::new(self.tables.cutting, self.groups.len(), active_after, self.bytes)
    }
}

fn run<const SPARSE: bool>(
    job: Job<'_, SPARSE>,
    Piece { state, scratch, .. }: Piece<'_>,
    scan: &mut dyn FnMut(&mut dyn Findings),
) -> Effort {
    ahead::with_threads(&job, Carver(scratch), |carver, ahead| {
        let mut merger = Merger::new(job, state, carver, ahead);
        scan(&mut merger);
        merger.schedule.effort
    })
}
