//! Prefilter mode: regular stand-ins for what is not regular.
//!
//! Each stand-in matches whatever its construct can match, so the tree has every end that PCRE
//! has. A reference needs its group, which may come later or hold references itself. So a pattern
//! with references is read several times, each time with the groups of the reading before.

mod groups;
mod lookaround;
mod size;
mod spelling;

pub use groups::{Groups, Reference};
pub use lookaround::{Lookaround, Neighbour};
pub use size::bounded_repeat;
pub use spelling::{Irregular, Role};

/// The first reading knows no group. Each further one resolves a level of references or recursion.
pub const READINGS: usize = 3;

/// What one reading of a pattern knows and learns.
#[derive(Default)]
pub struct Prefilter<'a> {
    /// All groups, from the reading before.
    pub known: Option<Groups<'a>>,
    /// The groups that this reading has closed.
    pub found: Groups<'a>,
    pub has_references: bool,
    /// The stand-ins so far. Where it does not grow, the tree is exact.
    pub stand_ins: usize,
}
