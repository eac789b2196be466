//! From pattern trees to automata: NFAs without empty transitions, and their alphabets.

#![forbid(unsafe_code)]

mod alphabet;
mod approximate;
mod assertions;
mod condition;
mod glushkov;
mod nfa;

pub use alphabet::Alphabet;
pub use approximate::{Distance, approximate};
pub use condition::{Condition, Next};
pub use nfa::{Bounds, Nfa, StateId};
