//! The engines, each with its builder and its scanner.
//!
//! The literal matcher and the anchor filters find places worth a look. They report exact
//! literals themselves, and trigger an [`Automaton`] for all else: a small DFA, a lazy DFA, a
//! bit-parallel NFA or a dual FA.

pub mod accel;
pub mod anchor;
mod automaton;
pub mod confirm;
mod counter;
pub mod dual_fa;
pub mod full_scan;
pub mod guard;
pub mod lazy_dfa;
mod linear;
pub mod literal;
mod lookback;
pub mod nfa;
pub mod small_dfa;
mod spec;
pub mod table;
pub mod trial;

pub use crate::report::AutomatonId;
pub use automaton::{Automaton, Halt, Part, Program, Role, Sleep};
pub use lookback::{Lookback, Stage};
pub use spec::{Share, Spec};
