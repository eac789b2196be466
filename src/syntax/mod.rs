//! PCRE's dialect, read into a pattern tree.

mod tree;

pub use tree::{Look, Node, UNBOUNDED};

use crate::{Pattern, PatternError};

/// Reads a pattern's text under its flags.
pub fn parse(pattern: &Pattern<'_>) -> Result<Node, PatternError> {
    todo!("{pattern:?}")
}
