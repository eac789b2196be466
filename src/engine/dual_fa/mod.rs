//! The dual finite automaton of Liu and Wu, "Fast Deep Packet Inspection with a Dual Finite
//! Automata", IEEE Transactions on Computers.
//!
//! The NFA states that would blow a DFA up form a *linear* automaton, the LFA, which is stepped
//! with its self and next masks. The rest are determinized into an extended DFA, the EDFA, whose
//! states can set LFA bits. An LFA state in the extern mask of a byte leads back into the EDFA, by
//! a *secondary* transition.
//!
//! Beyond the paper: the EDFA is built from the NFA, never from the full DFA; long repeats are
//! counters in the LFA; an LFA state may lead past optional ones; and several extern bits are applied one after another, each with a column
//! of its own, so there is no hash of them that could collide.

#![forbid(unsafe_code)]

mod build;
mod scan;
mod select;

pub use build::build;
pub use scan::census;
pub use select::wanted_bits;

use super::counter::Counter;
use super::linear::Linear;
use crate::base::image::{Place, Span};
use crate::engine::accel::Loops;
use crate::report::AcceptId;
use bytemuck::{Pod, Zeroable};

/// The LFA's states. More patterns then share one EDFA, and each word makes a step slower.
pub const LFA_BITS: usize = 128;

/// A set of LFA states, as it is stored: a `u128` would need more alignment than an image has.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
struct Bits([u64; 2]);

impl From<u128> for Bits {
    #[inline(always)]
    fn from(bits: u128) -> Self {
        Self([bits as u64, (bits >> 64) as u64])
    }
}

impl Bits {
    #[inline(always)]
    fn get(self) -> u128 {
        u128::from(self.0[0]) | u128::from(self.0[1]) << 64
    }
}

/// A row of the EDFA's table opens with the LFA states that follow its state, in four cells.
/// A state is known by the index of its row's first cell; 0 is the state with no NFA state active.
const SEEDS: usize = 0;
/// Then comes the start of its accept list, shifted past the two flags.
const ACCEPTS: usize = 4;
const ACCEPTS_INSIDE: u32 = 1;
const ACCEPTS_AT_END: u32 = 2;
/// Then the next state for each class, and for each secondary column.
const TRANSITIONS: usize = 5;

/// The LFA's masks for one class of bytes.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct ClassMasks {
    /// The states that it enters. Together with the linear masks these are the paper's self
    /// and next masks.
    labels: Bits,
    /// The states that it takes a secondary transition from.
    external: Bits,
}

/// What one LFA state adds on one class, apart from its linear transitions.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Secondary {
    lfa: Bits,
    /// The cell of the EDFA's row to follow; 0 for none.
    column: u64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct DualFa {
    linear: [Linear; 2],
    accepting_inside: Bits,
    accepting: Bits,
    unaccelerated: Bits,
    counted: Bits,
    edfa_states: u64,
    /// The EDFA's state before the input's first byte.
    initial: u32,
    /// Nonzero if a match can start anywhere.
    floats: u32,
    classes: Place<[u8; 256]>,
    masks: Span<ClassMasks>,
    rows: Span<u32>,
    /// Each list opens with its length.
    accept_lists: Span<u32>,
    /// For each LFA state.
    lfa_accepts: Span<AcceptId>,
    /// For each LFA state, where its indices into `secondaries` start, one for each class.
    secondary_starts: Span<u32>,
    secondary_indices: Span<u16>,
    secondaries: Span<Secondary>,
    counters: Span<Counter>,
    loops: Loops,
}
