//! Middle state units: the paths through a segment whose first state is not known yet.
//!
//! A unit's *mapping* tells from which first states it comes. The paper gives it a bit for each
//! state of the DFA; here it has one for each state that Quick Start has listed, which is one word.

#![forbid(unsafe_code)]

use super::Job;
use super::rows::State;
use bytemuck::{Pod, Zeroable};
use smallvec::SmallVec;
use std::ops::Range;

/// The units that get a lane each if they do not merge. More would be no faster than the plain
/// loop.
pub const MOST_LANES_PER_SEGMENT: usize = 2;
/// Merging may take this many steps, and one more for so many bytes of the segment.
const LEAST_STEPS: usize = 16;
const BYTES_PER_STEP: usize = 64;

/// The distances from the start of a lane at which its state is kept. A path that no mapping
/// covers joins the unit at the first of them where both agree.
pub const CHECKPOINTS: [u32; 6] = [0, 16, 64, 256, 1024, 4096];

/// A unit that has outlived the merging. Positions count from the start of the window.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Unit {
    /// It lacks the states whose paths have a match before the lane.
    mapping: u64,
    pub checkpoints: [State; CHECKPOINTS.len()],
    /// Where its lane has stopped, and in which state.
    pub end: u32,
    pub state: State,
    /// Its matches, among those of the group.
    pub found: [u32; 2],
}

/// A segment of a window, as one group has scanned it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Segment {
    start: u32,
    /// Where the merging ends and the lanes start.
    pub merged: u32,
    pub end: u32,
    unit_count: u32,
    /// The states of Quick Start that the bits of the mappings stand for.
    listed: [u32; 2],
    units: [Unit; MOST_LANES_PER_SEGMENT],
}

impl Segment {
    /// Its first state is known.
    pub fn open_at(&mut self, range: Range<usize>, state: State) {
        self.set(&range, range.start, 0..0, &[(state, 0)]);
    }

    /// Merges the units that are in the phase of `hint`, an earlier state of the true path. The
    /// segment has two bytes at least. Returns the steps taken.
    pub fn open<const SPARSE: bool>(
        &mut self,
        job: &Job<'_, SPARSE>,
        group: usize,
        window: &[u8],
        range: Range<usize>,
        hint: State,
    ) -> usize {
        let (rows, quick_start) = (job.rows(group), &job.groups[group].quick_start);
        let first_bytes = &window[range.start..][..quick_start.bytes as usize];
        let mut likeliest = first_bytes.iter().fold(hint, |state, &byte| rows.step(state, byte));
        let mut listed = quick_start.find(job.image, &rows, first_bytes, rows.phase(likeliest));
        if listed.len() > u64::BITS as usize {
            listed.end = listed.start;
        }
        let states = quick_start.states(job.image)[listed.clone()].iter().enumerate();
        let mut units: SmallVec<[(State, u64); u64::BITS as usize]> =
            states.map(|(bit, &state)| (state, 1 << bit)).collect();

        let most_steps = LEAST_STEPS + range.len() / BYTES_PER_STEP;
        let (mut position, mut steps) = (range.start + first_bytes.len(), 0);
        while units.len() > 1 && position < range.end && steps + units.len() <= most_steps {
            let byte = window[position];
            (position, steps) = (position + 1, steps + units.len());
            likeliest = rows.step(likeliest, byte);
            for (state, mapping) in &mut units {
                *state = rows.step(*state, byte);
                *mapping = if state.is_special() { 0 } else { *mapping };
            }
            units.sort_unstable_by_key(|unit| unit.0);
            units.dedup_by(|later, kept| {
                kept.1 |= if later.0 == kept.0 { later.1 } else { 0 };
                later.0 == kept.0
            });
        }
        if units.len() > MOST_LANES_PER_SEGMENT {
            units.retain(|unit| unit.0 == likeliest);
        } else if units.is_empty() {
            units.push((likeliest, 0));
        }
        self.set(&range, position, listed, &units);
        steps
    }

    fn set(
        &mut self,
        range: &Range<usize>,
        merged: usize,
        listed: Range<usize>,
        units: &[(State, u64)],
    ) {
        (self.start, self.merged, self.end) = (range.start as u32, merged as u32, range.end as u32);
        self.listed = [listed.start as u32, listed.end as u32];
        self.unit_count = units.len() as u32;
        for (unit, &(state, mapping)) in self.units.iter_mut().zip(units) {
            (unit.mapping, unit.state) = (mapping, state);
        }
    }

    fn units(&self) -> &[Unit] {
        &self.units[..self.unit_count as usize]
    }

    pub fn units_mut(&mut self) -> &mut [Unit] {
        &mut self.units[..self.unit_count as usize]
    }

    /// The reduction: the unit that the true path follows from a position on, if that can be told.
    pub fn unit_for<const SPARSE: bool>(
        &self,
        job: &Job<'_, SPARSE>,
        group: usize,
        window: &[u8],
        position: u32,
        mut state: State,
    ) -> Option<&Unit> {
        if let Some(distance) = position.checked_sub(self.merged) {
            let index = CHECKPOINTS.iter().position(|&checkpoint| checkpoint == distance)?;
            let agrees = |unit: &&Unit| position <= unit.end && unit.checkpoints[index] == state;
            return self.units().iter().find(agrees);
        } else if position != self.start {
            return None;
        }
        let (rows, quick_start) = (job.rows(group), &job.groups[group].quick_start);
        for &byte in &window[position as usize..][..quick_start.bytes as usize] {
            state = Some(rows.step(state, byte)).filter(|state| !state.is_special())?;
        }
        let [first, end] = self.listed.map(|index| index as usize);
        let bit = quick_start.states(job.image)[first..end].binary_search(&state).ok()?;
        self.units().iter().find(|unit| unit.mapping >> bit & 1 != 0)
    }

    /// The next position at which [`Self::unit_for`] may know more, or the end.
    pub fn checkpoint_after(&self, position: u32) -> u32 {
        let mut checkpoints = CHECKPOINTS.iter().map(|distance| self.merged + distance);
        checkpoints
            .find(|&checkpoint| checkpoint > position)
            .map_or(self.end, |it| it.min(self.end))
    }
}
