//! The small DFA of one branch, or of a few anchored ones: a look-up for each byte, and a vector search where a state waits.
//!
//! It does an NFA's job with less to set up for each run, and a stream keeps one or two bytes of it.
//! State 0 is the one in which no match has begun.

mod build;
mod scan;

pub use build::{build, build_with_sets};

use crate::base::image::{Place, Span};
use crate::engine::accel::Accelerator;
use bytemuck::{Pod, Zeroable};

/// A match can end in the state: anywhere, or at least at the end of the input.
const ACCEPTS_INSIDE: u8 = 1;
const ACCEPTS: u8 = 1 << 1;
/// Any later match will bring a trigger.
const SLEEPS: u8 = 1 << 2;
/// It has an accelerator.
const ACCELERATED: u8 = 1 << 3;
/// Its accepts never fire again, or only at the end, so the run need not pause until they are reported.
const GOES_ON: u8 = 1 << 4;

/// What only some states have.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Details {
    accelerator: Place<Accelerator>,
    /// Its number of accepts, and then those.
    accepts: Place<u32>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct SmallDfa {
    /// The state before the input's first byte.
    initial: u16,
    /// Nonzero if a cell has two bytes.
    is_wide: u8,
    /// Nonzero if a state accepts only at the end of the input.
    watches_end: u8,
    classes: Place<[u8; 256]>,
    /// For each class, the next state of each state.
    cells: Place<u8>,
    /// The flags of each state.
    states: Span<u8>,
    details: Span<Details>,
}
