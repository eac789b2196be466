//! PCRE's dialect, read into a pattern tree.
//!
//! The parser makes one pass over the text and keeps open groups on a stack of its own. Work and
//! memory are bounded by the limits below. `docs/syntax.md` describes the dialect.

#![forbid(unsafe_code)]

mod bracket;
mod char_set;
mod escape;
mod group;
mod logic;
mod named_class;
mod parser;
mod prefilter;
mod reader;
#[cfg(test)]
mod tests;
mod tree;
mod unicode;
mod unicode_7;
mod utf8;
mod word_edge;

pub use logic::{Term, parse_combination};
pub use tree::{Look, Node, UNBOUNDED, copies};

use crate::{Flags, Pattern, PatternError, PatternErrorKind};
use parser::Parser;
use prefilter::Prefilter;
use reader::Reader;

/// The most bytes in a pattern's text.
pub const MAX_PATTERN_LENGTH: usize = 1 << 20;

/// The most groups that may be open at once. Each adds at most four levels to the tree.
pub const MAX_NESTING: usize = 250;

/// The most leaves and repeats in a tree. Reading a Unicode table counts too, one for each entry.
pub const MAX_TREE_NODES: usize = 1 << 21;

/// The greatest count in `{n,m}`.
pub const MAX_REPEAT: u32 = 65_535;

type Result<T> = std::result::Result<T, PatternError>;

/// Reads a pattern's text under its flags.
pub fn parse(pattern: &Pattern<'_>) -> Result<Node> {
    if pattern.text.len() > MAX_PATTERN_LENGTH {
        let message = format!("the pattern is longer than {MAX_PATTERN_LENGTH} bytes");
        return Err(PatternError::new(PatternErrorKind::TooLarge, message));
    }
    let reader = Reader::new(pattern)?;
    let is_utf8 = reader.utf8;
    let node = if pattern.is_literal {
        Parser::new(reader, None).literal()
    } else if pattern.flags.contains(Flags::PREFILTER) {
        approximate(&reader)
    } else {
        Parser::new(reader, None).regex()
    }?;
    Ok(if is_utf8 { utf8::keep_empty_matches_between_characters(node) } else { node })
}

fn approximate(reader: &Reader<'_>) -> Result<Node> {
    let (mut known, mut readings) = (None, 0);
    loop {
        let mut prefilter = Prefilter { known, ..Prefilter::default() };
        let node = Parser::new(reader.clone(), Some(&mut prefilter)).regex()?;
        readings += 1;
        if !prefilter.has_references || readings == prefilter::READINGS {
            return Ok(node);
        }
        prefilter.found.add(0, None, node.items());
        known = Some(prefilter.found);
    }
}

/// Whether a pattern that parses does so only by the grace of [`Flags::PREFILTER`].
pub fn needs_prefilter(pattern: &Pattern<'_>) -> bool {
    pattern.flags.contains(Flags::PREFILTER)
        && parse(&pattern.flags(pattern.flags - Flags::PREFILTER)).is_err()
}

/// The text at this position is not valid PCRE.
#[cold]
fn invalid(position: usize, message: impl Into<String>) -> PatternError {
    PatternError::new(PatternErrorKind::Syntax, message).at(position)
}

/// The construct at this position is PCRE's, but no tree expresses it.
#[cold]
fn unsupported(position: usize, construct: &str) -> PatternError {
    let message = format!("{construct} is not supported");
    PatternError::new(PatternErrorKind::Unsupported, message).at(position)
}

/// A limit is reached at this position.
#[cold]
fn too_large(position: usize, message: String) -> PatternError {
    PatternError::new(PatternErrorKind::TooLarge, message).at(position)
}
