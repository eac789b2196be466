//! What is kept of a lookaround: what it says about the one byte beside it.
//!
//! That narrows the class which reads this byte, so `(?!\n)\s` loses nothing.

use crate::byte_set::ByteSet;
use crate::syntax::{Node, UNBOUNDED};

#[derive(Clone, Copy)]
pub struct Lookaround {
    pub is_behind: bool,
    pub is_negative: bool,
}

/// The bytes that may stand right before or after a place among the items.
pub struct Neighbour {
    /// The index of the item after the place.
    pub place: usize,
    is_behind: bool,
    bytes: ByteSet,
}

impl Lookaround {
    /// A body that is not exact matches too much, so its opposite would match too little.
    pub fn neighbour(self, place: usize, body: &Node, is_exact: bool) -> Option<Neighbour> {
        let bytes = match body {
            _ if !self.is_negative => outermost_bytes(body, self.is_behind)?,
            Node::Class(set) if is_exact => !*set,
            _ => return None,
        };
        Some(Neighbour { place, is_behind: self.is_behind, bytes })
    }
}

/// The bytes with which every match starts, or ends, if that is plain to see.
fn outermost_bytes(node: &Node, at_end: bool) -> Option<ByteSet> {
    match node {
        Node::Class(set) => Some(*set),
        Node::Concat(items) => {
            outermost_bytes(if at_end { items.last() } else { items.first() }?, at_end)
        }
        Node::Alt(branches) => (branches.iter())
            .try_fold(ByteSet::EMPTY, |all, branch| Some(all | outermost_bytes(branch, at_end)?)),
        Node::Repeat { node, min: 1.., .. } => outermost_bytes(node, at_end),
        _ => None,
    }
}

impl Neighbour {
    /// Narrows an item of the finished branch, which starts at `first_item`.
    pub fn narrow(&self, items: &mut [Node], first_item: usize) {
        let index = self.place.checked_sub(self.is_behind.into()).filter(|&at| at >= first_item);
        let Some(item) = index.and_then(|index| items.get_mut(index)) else { return };
        match item {
            Node::Class(set) => *set = *set & self.bytes,
            Node::Repeat { node, min: min @ 1.., max } => {
                let Node::Class(set) = **node else { return };
                if set.is_subset(&self.bytes) {
                    return;
                }
                let rest_max = if *max == UNBOUNDED { UNBOUNDED } else { *max - 1 };
                let rest = Node::repeat(Node::Class(set), *min - 1, rest_max);
                let beside = Node::Class(set & self.bytes);
                *item = Node::concat(
                    if self.is_behind { [rest, beside] } else { [beside, rest] }.into(),
                );
            }
            _ => {}
        }
    }
}
