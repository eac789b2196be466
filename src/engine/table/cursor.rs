//! Follows one DFA's true path through a window. It takes over the matches of each unit that turns
//! out to be on the path, and steps over all other bytes itself.

#![forbid(unsafe_code)]

use super::Job;
use super::rows::State;
use super::window::Window;
use crate::engine::full_scan::Found;
use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Cursor {
    /// The state at `position`.
    pub state: State,
    position: u32,
    /// Up to here there is no unit to ask.
    limit: u32,
    segment: u32,
    /// The matches before `position` that it has taken over, and not yet given.
    found: [u32; 2],
    /// How many of the accepts of `state` it has yet to give.
    pending: u32,
}

impl Cursor {
    /// At the start of a window.
    #[inline]
    pub fn new(state: State) -> Self {
        Self { state, ..Self::zeroed() }
    }

    /// The matches that it has taken over, and gives next.
    #[inline(always)]
    pub fn ready<'a>(&self, group: usize, window: &'a Window<'_>) -> &'a [Found] {
        &window.found(group)[self.found[0] as usize..self.found[1] as usize]
    }

    #[inline(always)]
    pub fn skip(&mut self, count: usize) {
        self.found[0] += count as u32;
    }

    /// The next match. After `None` it is at the end of the window.
    #[inline(always)]
    pub fn next<const SPARSE: bool>(
        &mut self,
        job: &Job<'_, SPARSE>,
        group: usize,
        window: &mut Window<'_>,
    ) -> Option<Found> {
        loop {
            if self.found[0] < self.found[1] {
                self.found[0] += 1;
                return Some(window.found(group)[self.found[0] as usize - 1]);
            }
            let (rows, bytes) = (job.rows(group), &job.bytes[window.range.clone()]);
            if self.pending > 0 {
                self.pending -= 1;
                let accept = rows.accepts(self.state)[self.pending as usize];
                return Some(Found { end: self.position, accept });
            } else if self.state == rows.dead || self.position as usize == bytes.len() {
                return None;
            } else if self.position == self.limit {
                self.reduce(job, group, window);
                continue;
            }
            let ahead = &bytes[self.position as usize..self.limit as usize];
            self.position += rows.run(&mut self.state, ahead) as u32;
            if self.state.is_special()
                && let [others @ .., accept] = rows.accepts(self.state)
            {
                self.pending = others.len() as u32;
                return Some(Found { end: self.position, accept: *accept });
            }
        }
    }

    /// Takes over a unit if one is on the path here, and sets the next limit.
    #[inline(never)]
    fn reduce<const SPARSE: bool>(
        &mut self,
        job: &Job<'_, SPARSE>,
        group: usize,
        window: &mut Window<'_>,
    ) {
        let (segments, bytes) = (window.segments(group), &job.bytes[window.range.clone()]);
        let Some(mut segment) = segments.get(self.segment as usize) else {
            self.limit = bytes.len() as u32;
            return;
        };
        if segment.end == self.position {
            self.segment += 1;
            segment = &segments[self.segment as usize];
        }
        let Some(unit) = segment.unit_for(job, group, bytes, self.position, self.state) else {
            self.limit = segment.checkpoint_after(self.position);
            return;
        };
        let [first, end] = unit.found;
        let found = &window.found(group)[first as usize..end as usize];
        let given = found.iter().take_while(|found| found.end <= self.position).count();
        let adopted = unit.end - self.position;
        self.found = [first + given as u32, end];
        (self.state, self.position, self.limit) = (unit.state, unit.end, segment.end);
        window.effort.adopted_bytes += adopted as usize;
    }
}
