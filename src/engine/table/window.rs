//! A part of the input, with what its segments have found. Its size is fixed, whatever matches.

#![forbid(unsafe_code)]

use super::lanes;
use super::rows::State;
use super::schedule::{Cut, Effort, MOST_SEGMENTS};
use super::trace::Trace;
use super::units::Segment;
use super::{Dfas, Job};
use crate::base::carver::Carver;
use crate::engine::full_scan::Found;
use std::ops::Range;

pub struct Window<'a> {
    pub range: Range<usize>,
    /// For each group; 0 if the window is left to the plain loop.
    segment_count: usize,
    /// For each group an earlier state of the true path: if `is_exact`, the one at the start.
    hints: &'a mut [State],
    is_exact: bool,
    /// Group by group.
    segments: &'a mut [Segment],
    found: &'a mut [Found],
    found_per_group: usize,
    /// One, if there are segments.
    traces: &'a mut [Trace],
    pub effort: Effort,
}

/// The numbers of hints, segments, matches and traces that a window holds.
fn counts(tables: &Dfas) -> [usize; 4] {
    let groups = if tables.cutting.segments > 1 { tables.groups.len() } else { 0 };
    let segments = groups * tables.cutting.segments as usize;
    [groups, segments, segments * tables.cutting.room as usize, groups.min(1)]
}

impl<'a> Window<'a> {
    pub fn words(tables: &Dfas) -> usize {
        let [hints, segments, found, traces] = counts(tables);
        Carver::words::<State>(hints)
            + Carver::words::<Segment>(segments)
            + Carver::words::<Found>(found)
            + Carver::words::<Trace>(traces)
    }

    /// An empty window at the start of the input.
    #[inline]
    pub fn new(tables: &Dfas, carver: &mut Carver<'a>) -> Self {
        let [hints, segments, found, traces] = counts(tables);
        Self {
            range: 0..0,
            segment_count: 0,
            hints: carver.take(hints),
            is_exact: false,
            segments: carver.take(segments),
            found: carver.take(found),
            found_per_group: found / hints.max(1),
            traces: carver.take(traces),
            effort: Effort::default(),
        }
    }

    /// Moves it to another part of the input. It must then get its hints, and be scanned.
    #[inline]
    pub fn place(&mut self, Cut { range, segments }: Cut) {
        (self.range, self.segment_count, self.effort) = (range, segments, Effort::default());
    }

    #[inline]
    pub fn hint(&mut self, hints: impl Iterator<Item = State>, is_exact: bool) {
        self.hints.iter_mut().zip(hints).for_each(|(own, hint)| *own = hint);
        self.is_exact = is_exact;
    }

    pub fn scan<const SPARSE: bool>(&mut self, job: &Job<'_, SPARSE>) {
        if self.segment_count == 0 {
            return;
        }
        let (bytes, count) = (&job.bytes[self.range.clone()], self.segment_count);
        let (active_after, len) = (job.image.at(job.tables.active_after), bytes.len() / count);
        let mut cuts = [0; MOST_SEGMENTS + 1];
        for (index, cut) in cuts[..count].iter_mut().enumerate().skip(1) {
            *cut = job.tables.cutting.split(active_after, bytes, index * len, len);
        }
        cuts[count] = bytes.len();

        for (group, &hint) in self.hints.iter().enumerate() {
            let segments = &mut self.segments[group * count..][..count];
            for (segment, cut) in segments.iter_mut().zip(cuts.windows(2)) {
                if self.is_exact && cut[0] == 0 || hint == job.rows(group).dead {
                    segment.open_at(cut[0]..cut[1], hint);
                } else {
                    self.effort.unit_steps += segment.open(job, group, bytes, cut[0]..cut[1], hint);
                    self.effort.segments += 1;
                }
            }
            let found = &mut self.found[group * self.found_per_group..][..self.found_per_group];
            lanes::run(
                job.rows(group),
                bytes,
                segments,
                found,
                &mut self.traces[0],
                &mut self.effort,
            );
        }
    }

    #[inline(always)]
    pub fn segments(&self, group: usize) -> &[Segment] {
        &self.segments[group * self.segment_count..][..self.segment_count]
    }

    #[inline(always)]
    pub fn found(&self, group: usize) -> &[Found] {
        &self.found[group * self.found_per_group..]
    }
}
