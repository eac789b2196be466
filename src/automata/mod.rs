//! From pattern trees to automata: NFAs without empty transitions, and their alphabets.

#![forbid(unsafe_code)]

mod alphabet;
mod approximate;
mod assertions;
mod characters;
mod condition;
pub mod dfa;
mod glushkov;
mod nfa;
mod prefixes;
pub mod simulation;
mod size;
pub mod state_set;
pub mod subset;

pub use alphabet::Alphabet;
pub use approximate::{Distance, approximate};
pub use characters::{CharClass, CharNode, compacted};
pub use condition::{Condition, Next};
pub use nfa::{Bounds, Nfa, State, StateId};
pub use size::{LONGEST_UNROLLED, Size};
