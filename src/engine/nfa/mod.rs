//! The bit-parallel NFA: one bit for each state, and a few word operations for each byte.
//!
//! In the order of the pattern's text most transitions lead to the next state or to the same one,
//! which a shift and a mask do for all states at once, as in Shift-And. The rest are *jumps*,
//! looked up for each active state that has some. Long repeats are counters.

#![forbid(unsafe_code)]

mod build;
mod scan;

pub use build::{Sleep, build};

use super::counter::Counter;
use super::waiting::Waiting;
use crate::image::{Place, Span};
use crate::report::AcceptId;
use bytemuck::{Pod, Zeroable};

/// State sets up to this many words stay in registers, and have dense tables of jumps.
const MAX_FIXED_WORDS: usize = 4;

/// The state sets at the start of `Tables::sets`.
#[derive(Clone, Copy)]
enum Set {
    /// Entered from the state before.
    Shifted,
    /// Entered from themselves.
    Looping,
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
    /// Not waiting.
    Restless,
    Counted,
}

const SET_COUNT: usize = Set::Counted as usize + 1;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Tables {
    /// The words of a state set.
    words: u32,
    /// 1 if the automaton never sleeps.
    sleepless: u32,
    classes: Place<[u8; 256]>,
    /// Each `Set`; the states of each accept; the states whose label has each class.
    sets: Span<u64>,
    accepts: Span<AcceptId>,
    /// Up to `MAX_FIXED_WORDS`: for each state the index of its set in `jumps`.
    dense_jumps: Span<u8>,
    /// Beyond: where each state's pairs of word index and word start in `jumps`.
    sparse_jumps: Span<u32>,
    jumps: Span<u64>,
    counters: Span<Counter>,
    waiting: Waiting,
}
