//! The bit-parallel NFA: one bit for each state, and a few word operations for each byte.
//!
//! Every transition into a state has that state's label. So a step first finds all successors of the
//! active states, whatever the byte, and then keeps those whose label has the byte:
//!
//! ```text
//! active = (follow(active) | floating) & labels[class of the byte]
//! ```
//!
//! `floating` holds the states with which a match can begin anywhere. States are numbered in the
//! order of the pattern's text, so most transitions are [linear](super::linear), and `follow` takes
//! them for all states at once.
//!
//! # Example
//!
//! `ab+c?d` has four states. With `a` as the lowest bit, written last, its masks are:
//!
//! ```text
//!             dcba
//! looping     0010   b follows itself
//! shifted     1110   b, c and d each follow the state before
//! spreading   0010   b also leads past optional states,
//! passable    0100   of which c is one
//! ```
//!
//! When `b` is active, the loop gives 0010 and the shift 0100. Adding that shifted bit to `passable`
//! makes a carry run through the optional state: 0100 + 0100 = 1000. The bits that the sum has
//! changed, 1100, are `c` and `d`. So `follow(0010)` is 1110, and a scan of `abbd` goes:
//!
//! ```text
//! byte   follow | floating   label   active
//! a      0001                0001    0001
//! b      0011                0010    0010
//! b      1111                0010    0010
//! d      1111                1000    1000    d accepts, so a match ends at 4
//! ```
//!
//! The other transitions, such as the one from `b` back to `a` in `x(ab)+y`, are *jumps*. They are
//! looked up for each active state that has some. A long repeat such as `.{500}` is one state with a
//! [counter](super::counter), and where all active states are loops, the scan is
//! [accelerated](super::accel).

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
