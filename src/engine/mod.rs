//! The engines, each with its builder and its scanner.
//!
//! The literal matcher and the anchor filters find places worth a look. They report exact
//! literals themselves, and trigger an [`Automaton`] for all else: a small DFA, a bit-parallel NFA or
//! a dual FA.

pub mod accel;
pub mod anchor;
mod automaton;
pub mod confirm;
mod counter;
pub mod dual_fa;
pub mod full_scan;
pub mod guard;
mod linear;
pub mod literal;
pub mod nfa;
pub mod small_dfa;
pub mod table;
pub mod trial;

pub use crate::report::AutomatonId;
pub use automaton::{Automaton, Halt, Lookback, Part, Program, Role, Sleep};
