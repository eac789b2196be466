//! A stretch of the input, with what its pieces have found. Its size is fixed, whatever matches.

#![forbid(unsafe_code)]

use super::lanes;
use super::rows::State;
use super::schedule::{Effort, MOST_PIECES};
use super::trace::Trace;
use super::units::Piece;
use super::{Dfas, Job, take, words_for};
use crate::engine::full_scan::Found;
use std::ops::Range;

pub struct Window<'a> {
    pub range: Range<usize>,
    /// For each group; 0 if the window is left to the plain loop.
    piece_count: usize,
    /// For each group an earlier state of the true path: if `is_exact`, the one at the start.
    hints: &'a mut [State],
    is_exact: bool,
    /// Group by group.
    pieces: &'a mut [Piece],
    found: &'a mut [Found],
    found_per_group: usize,
    /// One, if there are pieces.
    traces: &'a mut [Trace],
    pub effort: Effort,
}

/// The numbers of hints, pieces, matches and traces that a window holds.
fn counts(tables: &Dfas) -> [usize; 4] {
    let groups = if tables.cutting.pieces > 1 { tables.groups.len() } else { 0 };
    let pieces = groups * tables.cutting.pieces as usize;
    [groups, pieces, pieces * tables.cutting.room as usize, groups.min(1)]
}

impl<'a> Window<'a> {
    pub fn words(tables: &Dfas) -> usize {
        let [hints, pieces, found, traces] = counts(tables);
        words_for::<State>(hints)
            + words_for::<Piece>(pieces)
            + words_for::<Found>(found)
            + words_for::<Trace>(traces)
    }

    /// An empty window at the start of the input.
    #[inline]
    pub fn new(tables: &Dfas, scratch: &mut &'a mut [u64]) -> Self {
        let [hints, pieces, found, traces] = counts(tables);
        Self {
            range: 0..0,
            piece_count: 0,
            hints: take(scratch, hints),
            is_exact: false,
            pieces: take(scratch, pieces),
            found: take(scratch, found),
            found_per_group: found / hints.max(1),
            traces: take(scratch, traces),
            effort: Effort::default(),
        }
    }

    /// Moves it to another stretch, which [`Self::scan`] must then scan.
    #[inline]
    pub fn place(
        &mut self,
        (range, piece_count): (Range<usize>, usize),
        hints: impl Iterator<Item = State>,
        is_exact: bool,
    ) {
        (self.range, self.piece_count, self.is_exact) = (range, piece_count, is_exact);
        self.hints.iter_mut().zip(hints).for_each(|(own, hint)| *own = hint);
        self.effort = Effort::default();
    }

    pub fn scan<const SPARSE: bool>(&mut self, job: &Job<'_, SPARSE>) {
        if self.piece_count == 0 {
            return;
        }
        let (bytes, count) = (&job.bytes[self.range.clone()], self.piece_count);
        let (active_after, len) = (job.image.at(job.tables.active_after), bytes.len() / count);
        let mut cuts = [0; MOST_PIECES + 1];
        for (index, cut) in cuts[..count].iter_mut().enumerate().skip(1) {
            *cut = job.tables.cutting.split(active_after, bytes, index * len, len);
        }
        cuts[count] = bytes.len();

        for (group, &hint) in self.hints.iter().enumerate() {
            let pieces = &mut self.pieces[group * count..][..count];
            for (piece, cut) in pieces.iter_mut().zip(cuts.windows(2)) {
                if self.is_exact && cut[0] == 0 || hint == job.rows(group).dead {
                    piece.open_at(cut[0]..cut[1], hint);
                } else {
                    self.effort.unit_steps += piece.open((job, group), bytes, cut[0]..cut[1], hint);
                    self.effort.pieces += 1;
                }
            }
            let found = &mut self.found[group * self.found_per_group..][..self.found_per_group];
            lanes::run(
                job.rows(group),
                bytes,
                (pieces, found),
                &mut self.traces[0],
                &mut self.effort,
            );
        }
    }

    #[inline(always)]
    pub fn pieces(&self, group: usize) -> &[Piece] {
        &self.pieces[group * self.piece_count..][..self.piece_count]
    }

    #[inline(always)]
    pub fn found(&self, group: usize) -> &[Found] {
        &self.found[group * self.found_per_group..]
    }
}
