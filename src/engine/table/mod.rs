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
