//! Runs the units of a window side by side on one thread.
//!
//! A step waits for the load of the one before it. Lanes do not wait for each other, so the
//! processor overlaps their loads. They run without a branch, and leave their states in a
//! [`Trace`], from which the matches are picked afterwards. While matches are rare they leave no
//! trace, and run the same bytes again if those turn out to have one.

#![forbid(unsafe_code)]

use super::rows::{Rows, State};
use super::schedule::{Effort, MOST_SEGMENTS};
use super::trace::{TRACE_LEN, Trace, prefetch};
use super::units::{CHECKPOINTS, MOST_LANES_PER_SEGMENT, Segment, Unit};
use crate::engine::full_scan::Found;
use smallvec::SmallVec;

/// Their states and addresses fit the registers of x86-64. Eight measured no faster.
pub const LANES: usize = 4;

/// After a match, so many traces in a row must have none before the lanes stop tracing.
const QUIET_TRACES: usize = 8;
/// The first bytes are always traced. All later checkpoints lie at the end of a trace.
const FIRST_TRACE_LEN: usize = CHECKPOINTS[2] as usize;
const _: () = assert!(CHECKPOINTS[3] as usize == TRACE_LEN);

struct Lane<'a> {
    bytes: &'a [u8],
    found: &'a mut [Found],
    /// The matches so far, with those that have had no room.
    count: usize,
    unit: &'a mut Unit,
    is_over: bool,
}

impl Lane<'_> {
    /// Moves the unit past a trace whose matches have all been kept, and else ends the lane.
    #[inline(always)]
    fn commit(&mut self, at: usize, states: &[State], dead: State) {
        self.is_over |= self.count > self.found.len();
        if self.is_over {
            return;
        }
        for (kept, &distance) in self.unit.checkpoints.iter_mut().zip(&CHECKPOINTS) {
            *kept = *states.get((distance as usize).wrapping_sub(at + 1)).unwrap_or(kept);
        }
        self.unit.end += states.len() as u32;
        self.unit.state = states[states.len() - 1];
        self.unit.found[1] = self.unit.found[0] + self.count as u32;
        self.is_over = self.unit.state == dead;
    }
}

/// Runs each unit to about the end of its segment, or until its share of `found` is full. The
/// cursor does what is left.
pub fn run<const SPARSE: bool>(
    rows: Rows<'_, SPARSE>,
    window: &[u8],
    segments: &mut [Segment],
    mut found: &mut [Found],
    trace: &mut Trace,
    effort: &mut Effort,
) {
    let mut lanes: SmallVec<[Lane<'_>; MOST_SEGMENTS * MOST_LANES_PER_SEGMENT]> = SmallVec::new();
    let (all_room, segment_room) = (found.len(), found.len() / segments.len());
    for segment in segments {
        let (start, bytes) =
            (segment.merged, &window[segment.merged as usize..segment.end as usize]);
        let room = segment_room / segment.units_mut().len();
        for unit in segment.units_mut() {
            unit.found = [(all_room - found.len()) as u32; 2];
            (unit.end, unit.checkpoints[0]) = (start, unit.state);
            let found = found.split_off_mut(..room).expect("the shares add up");
            lanes.push(Lane { bytes, found, count: 0, is_over: unit.state == rows.dead, unit });
        }
    }
    for batch in lanes.chunks_mut(LANES) {
        effort.lane_bytes += match batch.len() {
            ..=2 => run_batch::<2, SPARSE>(rows, batch, trace),
            _ => run_batch::<LANES, SPARSE>(rows, batch, trace),
        };
    }
}

/// Where there are fewer than `N` lanes, the last runs more than once. Returns all steps.
fn run_batch<const N: usize, const SPARSE: bool>(
    rows: Rows<'_, SPARSE>,
    lanes: &mut [Lane<'_>],
    trace: &mut Trace,
) -> usize {
    let lane = |index: usize| &lanes[index.min(lanes.len() - 1)];
    let bytes: [_; N] = std::array::from_fn(|index| lane(index).bytes);
    let mut states: [_; N] = std::array::from_fn(|index| lane(index).unit.state);
    let (end, mut at) = (bytes.iter().map(|bytes| bytes.len() & !1).min().unwrap_or(0), 0);
    let (mut traces_left, mut steps) = (1, 0);
    while at < end && !lanes.iter().all(|lane| lane.is_over) {
        let len =
            (end - at).min(if at == 0 { FIRST_TRACE_LEN } else { TRACE_LEN - at % TRACE_LEN });
        bytes.iter().for_each(|bytes| prefetch(&bytes[at + len..]));
        let next = bytes.map(|bytes| &bytes[at..at + len]);
        if traces_left == 0 {
            steps += N * len;
            let is_quiet = rows.run_lanes::<N, false>(&mut states, next, trace);
            traces_left = if is_quiet { 0 } else { QUIET_TRACES };
        }
        if traces_left > 0 {
            steps += N * len;
            rows.run_lanes::<N, true>(&mut states, next, trace);
            traces_left =
                if keep_matches(rows, lanes, trace, len) { QUIET_TRACES } else { traces_left - 1 };
        }
        for (lane, states) in lanes.iter_mut().zip(&trace.states) {
            lane.commit(at, &states[..len], rows.dead);
        }
        at += len;
    }
    steps
}

/// Tells whether any state of the trace is special.
#[inline(always)]
fn keep_matches<const SPARSE: bool>(
    rows: Rows<'_, SPARSE>,
    lanes: &mut [Lane<'_>],
    trace: &mut Trace,
    len: usize,
) -> bool {
    let running = lanes.iter().enumerate().filter(|(_, lane)| !lane.is_over);
    let specials = trace.specials(running.map(|(index, _)| index), len);
    for (index, offset, state) in specials.iter() {
        let lane = &mut lanes[index];
        for &accept in rows.accepts(state).iter().rev() {
            if let Some(room) = lane.found.get_mut(lane.count) {
                *room = Found { end: lane.unit.end + offset + 1, accept };
            }
            lane.count += 1;
        }
    }
    specials.iter().next().is_some()
}
