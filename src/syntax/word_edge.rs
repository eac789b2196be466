//! `[[:<:]]` and `[[:>:]]`, the start and the end of a word.
//!
//! The tree has no such assertions. They equal `\b` where the item on the word's side can only
//! put a word character there, and are refused elsewhere.

use super::{Node, Result, unsupported};
use crate::base::byte_set::ByteSet;

#[derive(Clone, Copy)]
enum Side {
    First,
    Last,
}

/// Checks the items that follow a `[[:<:]]` in its branch.
pub fn check_start(following: &[Node], position: usize) -> Result<()> {
    if !has_word_byte_at(following, Side::First) {
        return Err(unsupported(position, "[[:<:]] without a word character right after it"));
    }
    Ok(())
}

/// Checks the items that precede a `[[:>:]]` in its branch.
pub fn check_end(preceding: &[Node], position: usize) -> Result<()> {
    if !has_word_byte_at(preceding, Side::Last) {
        return Err(unsupported(position, "[[:>:]] without a word character right before it"));
    }
    Ok(())
}

fn has_word_byte_at(items: &[Node], side: Side) -> bool {
    let mut sequences = vec![items];
    while let Some(items) = sequences.pop() {
        let outermost = match side {
            Side::First => items.first(),
            Side::Last => items.last(),
        };
        match outermost {
            Some(Node::Class(set)) if set.is_subset(&ByteSet::WORD) => {}
            Some(Node::Concat(items)) => sequences.push(items),
            Some(Node::Alt(branches)) => sequences.extend(branches.iter().map(Node::items)),
            Some(Node::Repeat { node, min: 1.., .. }) => sequences.push(node.items()),
            _ => return false,
        }
    }
    true
}
