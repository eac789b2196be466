//! Runs the units of a window side by side on one thread.
//!
//! A step waits for the load of the one before it. Lanes do not wait for each other, so the
//! processor overlaps their loads. They run without a branch, and leave their states in a
//! [`Trace`], from which the matches are picked afterwards. While matches are rare they leave no
//! trace, and run a stretch again if it turns out to have one.

#![forbid(unsafe_code)]

use super::rows::{Rows, State, Watch};
use super::schedule::{Effort, MOST_PIECES};
use super::trace::{STRETCH, Trace, prefetch};
use super::units::{CHECKPOINTS, MOST_LANES_PER_PIECE, Piece, Unit};
use crate::engine::full_scan::Found;
use smallvec::SmallVec;

/// Their states and addresses fit the registers of x86-64. Eight measured no faster.
pub const LANES: usize = 4;

/// After a match, so many stretches in a row must have none before the lanes stop tracing.
const PATIENCE: usize = 8;
/// The first stretch is always traced. All later checkpoints lie at the end of one.
const FIRST_STRETCH: usize = CHECKPOINTS[2] as usize;
const _: () = assert!(CHECKPOINTS[3] as usize == STRETCH);

struct Lane<'a> {
    bytes: &'a [u8],
    found: &'a mut [Found],
    /// The matches so far, with those that have had no room.
    count: usize,
    unit: &'a mut Unit,
    is_over: bool,
}

impl Lane<'_> {
    /// Moves the unit past a stretch whose matches have all been kept, and else ends the lane.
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

/// Runs each unit to about the end of its piece, or until its share of `found` is full. The cursor
/// does what is left.
pub fn run<const SPARSE: bool>(
    rows: Rows<'_, SPARSE>,
    window: &[u8],
    (pieces, mut found): (&mut [Piece], &mut [Found]),
    trace: &mut Trace,
    effort: &mut Effort,
) {
    let mut lanes: SmallVec<[Lane<'_>; MOST_PIECES * MOST_LANES_PER_PIECE]> = SmallVec::new();
    let (all_room, piece_room) = (found.len(), found.len() / pieces.len());
    for piece in pieces {
        let (start, bytes) = (piece.merged, &window[piece.merged as usize..piece.end as usize]);
        let room = piece_room / piece.units_mut().len();
        for unit in piece.units_mut() {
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
    let (mut patience, mut steps) = (1, 0);
    while at < end && !lanes.iter().all(|lane| lane.is_over) {
        let len = (end - at).min(if at == 0 { FIRST_STRETCH } else { STRETCH - at % STRETCH });
        bytes.iter().for_each(|bytes| prefetch(&bytes[at + len..]));
        let stretches = bytes.map(|bytes| &bytes[at..at + len]);
        if patience == 0 {
            steps += N * len;
            let is_quiet = step::<N, SPARSE, false>(rows, &mut states, stretches, trace);
            patience = if is_quiet { 0 } else { PATIENCE };
        }
        if patience > 0 {
            steps += N * len;
            step::<N, SPARSE, true>(rows, &mut states, stretches, trace);
            patience = if keep_matches(rows, lanes, trace, len) { PATIENCE } else { patience - 1 };
        }
        for (lane, states) in lanes.iter_mut().zip(&trace.states) {
            lane.commit(at, &states[..len], rows.dead);
        }
        at += len;
    }
    steps
}

/// Tells whether any state of the trace stops.
#[inline(always)]
fn keep_matches<const SPARSE: bool>(
    rows: Rows<'_, SPARSE>,
    lanes: &mut [Lane<'_>],
    trace: &mut Trace,
    len: usize,
) -> bool {
    let running = lanes.iter().enumerate().filter(|(_, lane)| !lane.is_over);
    let stops = trace.stops(running.map(|(index, _)| index), len);
    for (index, offset, state) in stops.iter() {
        let lane = &mut lanes[index];
        for &accept in rows.accepts(state).iter().rev() {
            if let Some(room) = lane.found.get_mut(lane.count) {
                *room = Found { end: lane.unit.end + offset + 1, accept };
            }
            lane.count += 1;
        }
    }
    stops.iter().next().is_some()
}

/// Steps the lanes over the same even number of bytes. Without `TRACES` only the last states go
/// into the trace, and if any state stops it returns false and changes nothing.
#[inline(never)]
fn step<const N: usize, const SPARSE: bool, const TRACES: bool>(
    rows: Rows<'_, SPARSE>,
    states: &mut [State; N],
    bytes: [&[u8]; N],
    trace: &mut Trace,
) -> bool {
    let turns = (bytes[0].len() / 2).min(STRETCH / 2);
    let pairs: [&[[u8; 2]]; N] = std::array::from_fn(|lane| &bytes[lane].as_chunks().0[..turns]);
    let (mut current, mut watch) = (*states, Watch::default());
    #[expect(clippy::needless_range_loop, reason = "it indexes each lane's pairs")]
    for turn in 0..turns {
        for (lane, state) in current.iter_mut().enumerate() {
            // The loop is bound by its loads, so it takes two bytes with one.
            let pair = u16::from_le_bytes(pairs[lane][turn]);
            let between = rows.step(*state, pair as u8);
            *state = rows.step(between, (pair >> 8) as u8);
            if TRACES {
                trace.states[lane][2 * turn] = between;
                trace.states[lane][2 * turn + 1] = *state;
            } else {
                watch.see(between);
                watch.see(*state);
            }
        }
    }
    if watch.has_seen_a_stop() {
        return false;
    }
    *states = current;
    trace.states.iter_mut().zip(current).for_each(|(trace, last)| trace[2 * turns - 1] = last);
    true
}
