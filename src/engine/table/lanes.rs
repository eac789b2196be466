//! Runs the units of a window side by side on one thread.
//!
//! A step waits for the load of the one before it. Lanes do not wait for each other, so the
//! processor overlaps their loads.

use super::rows::{Rows, State};
use super::schedule::{Effort, MOST_PIECES};
use super::units::{CHECKPOINTS, MOST_LANES_PER_PIECE, Piece, Unit};
use bytemuck::{Pod, Zeroable};
use smallvec::SmallVec;

/// The bytes of one lane's turn. They share the loop's overhead and one test for matches.
const TURN: usize = 4;

/// A state that stops, and the position after the byte that led to it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Found {
    pub end: u32,
    pub state: State,
}

struct Lane<'a> {
    bytes: &'a [u8],
    state: State,
    /// The position of its bytes in the window.
    start: u32,
    found: &'a mut [Found],
    count: usize,
    unit: &'a mut Unit,
}

impl Lane<'_> {
    #[inline(always)]
    fn keep(&mut self, at: usize, states: [State; TURN]) {
        let room = &mut self.found[self.count..][..TURN];
        let mut kept = 0;
        for (end, state) in (self.start + at as u32 + 1..).zip(states) {
            room[kept] = Found { end, state };
            kept += usize::from(state.stops());
        }
        self.count += kept;
    }

    #[inline(always)]
    fn is_over(&self, dead: State) -> bool {
        self.found.len() - self.count < TURN || self.state == dead
    }
}

/// Runs each unit to the end of its piece, or until its share of `found` is full. The cursor does
/// what is left.
pub fn run<const SPARSE: bool>(
    rows: Rows<'_, SPARSE>,
    window: &[u8],
    pieces: &mut [Piece],
    mut found: &mut [Found],
    effort: &mut Effort,
) {
    let mut lanes: SmallVec<[Lane<'_>; MOST_PIECES * MOST_LANES_PER_PIECE]> = SmallVec::new();
    let (all_room, piece_room) = (found.len(), found.len() / pieces.len());
    for piece in pieces {
        let (start, bytes) = (piece.merged, &window[piece.merged as usize..piece.end as usize]);
        let room = piece_room / piece.units_mut().len();
        for unit in piece.units_mut() {
            unit.found[0] = (all_room - found.len()) as u32;
            let found = found.split_off_mut(..room).expect("the shares add up");
            lanes.push(Lane { bytes, state: unit.state, start, found, count: 0, unit });
        }
    }

    let (mut at, mut checkpoint) = (0, 0);
    loop {
        if CHECKPOINTS.get(checkpoint) == Some(&(at as u32)) {
            lanes.iter_mut().for_each(|lane| lane.unit.checkpoints[checkpoint] = lane.state);
            checkpoint += 1;
        }
        let mut until = CHECKPOINTS.get(checkpoint).map_or(usize::MAX, |&it| it as usize);
        for index in (0..lanes.len()).rev() {
            let lane = &mut lanes[index];
            if lane.bytes.len() - at >= TURN && !lane.is_over(rows.dead) {
                until = until.min(lane.bytes.len() / TURN * TURN);
                continue;
            }
            (lane.unit.end, lane.unit.state) = (lane.start + at as u32, lane.state);
            lane.unit.found[1] = lane.unit.found[0] + lane.count as u32;
            effort.lane_bytes += at;
            effort.found += lane.count;
            lanes.swap_remove(index);
        }
        if lanes.is_empty() {
            return;
        }
        // SAFETY: both are multiples of a turn, and `until` is within every lane's bytes.
        at = unsafe { take_turns(rows, &mut lanes, at, until) };
    }
}

/// Steps all lanes from `at` to `until`, or until one is over. Returns how far they are.
///
/// # Safety
/// `until - at` is a multiple of [`TURN`], and each lane has `until` bytes.
#[inline(never)]
unsafe fn take_turns<const SPARSE: bool>(
    rows: Rows<'_, SPARSE>,
    lanes: &mut [Lane<'_>],
    mut at: usize,
    mut until: usize,
) -> usize {
    while at < until {
        for lane in &mut *lanes {
            debug_assert!(at + TURN <= lane.bytes.len());
            // SAFETY: by the contract. This loop is bound by its number of loads.
            let bytes = unsafe { lane.bytes.get_unchecked(at..at + TURN) };
            let first = rows.step(lane.state, bytes[0]);
            let second = rows.step(first, bytes[1]);
            let third = rows.step(second, bytes[2]);
            lane.state = rows.step(third, bytes[3]);
            let states = [first, second, third, lane.state];
            if State::any_stops(states) {
                std::hint::cold_path();
                lane.keep(at, states);
                until = if lane.is_over(rows.dead) { at } else { until };
            }
        }
        at += TURN;
    }
    at
}
