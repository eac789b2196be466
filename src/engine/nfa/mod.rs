//! The bit-parallel NFA: one bit for each state, and a few word operations for each byte.
//!
//! Most transitions are [linear](super::linear). The rest are *jumps*, looked up for each active
//! state that has some. Long repeats are counters.

#![forbid(unsafe_code)]

mod build;
mod scan;
mod states;

pub use build::build;
pub(super) use build::tables;

use super::counter::Counter;
use super::linear::Linear;
use crate::base::image::{Place, Span};
use crate::engine::accel::Loops;
use crate::report::AcceptId;
use bytemuck::{Pod, Zeroable};

/// State sets up to this many words stay in registers. In longer ones only the words with an active
/// state are stepped.
const MAX_FIXED_WORDS: usize = 4;
pub(super) const SMALL_STATES: usize = 64 * MAX_FIXED_WORDS;

/// The state sets at the start of `BitNfa::sets`.
#[derive(Clone, Copy)]
enum Set {
    /// Left by a jump.
    Jumping,
    /// Entered by any byte.
    Floating,
    /// Entered by the input's first byte.
    Initial,
    /// Ending a match anywhere.
    AcceptingInside,
    /// Ending a match anywhere, or at the end of the input.
    Accepting,
    /// Keeping the automaton awake.
    Committed,
    /// Not loops.
    Unaccelerated,
    Counted,
}

const SET_COUNT: usize = Set::Counted as usize + 1;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct BitNfa {
    /// The words of a state set.
    words: u32,
    /// 1 if the automaton never sleeps.
    always_on: u32,
    classes: Place<[u8; 256]>,
    linear: Span<Linear>,
    /// Each `Set`; the states of each accept; the states whose label has each class.
    sets: Span<u64>,
    accepts: Span<AcceptId>,
    /// Up to `MAX_FIXED_WORDS`: for each state the index of its set in `jumps`.
    dense_jumps: Span<u8>,
    /// Beyond: where the pairs of word index and word start in `jumps`, for each state and then for
    /// the floating and the initial states.
    sparse_jumps: Span<u32>,
    jumps: Span<u64>,
    counters: Span<Counter>,
    loops: Loops,
}
