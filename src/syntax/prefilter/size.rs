//! Keeps stand-ins small: a tree too large to copy or to unroll gives way to a looser one.

use crate::base::byte_set::ByteSet;
use crate::syntax::{MAX_REPEAT, Node, UNBOUNDED, copies};

/// The most leaves of an unrolled repeat. More is tighter, and costs states.
const MAX_UNROLLED: usize = 1 << 12;

/// The leaves once repeats of groups are unrolled, unless they are more than `limit`.
pub fn leaves(nodes: &[Node], limit: usize) -> Option<usize> {
    nodes.iter().try_fold(0, |sum, node| {
        let more = match node {
            Node::Concat(nodes) | Node::Alt(nodes) => leaves(nodes, limit - sum)?,
            Node::Repeat { node, min, max } if !matches!(**node, Node::Class(_)) => {
                leaves(node.items(), limit - sum)?.saturating_mul(copies(*min, *max) as usize)
            }
            _ => 1,
        };
        (more <= limit - sum).then(|| sum + more)
    })
}

/// The counts of a repeat that includes this one and unrolls to a modest size.
pub fn bounded_repeat(node: &Node, min: u32, max: u32) -> (u32, u32) {
    if copies(min, max) <= 1 || matches!(node, Node::Class(_) | Node::Empty) {
        return (min, max);
    }
    let affordable = leaves(node.items(), MAX_UNROLLED).map_or(1, |size| MAX_UNROLLED / size);
    if copies(min, max) as usize <= affordable {
        (min, max)
    } else {
        (min.min(affordable as u32), UNBOUNDED)
    }
}

/// The bytes and the lengths of what a tree matches.
#[derive(Clone, Copy)]
pub struct Outline {
    pub bytes: ByteSet,
    pub min: u32,
    pub max: u32,
}

impl Outline {
    pub const ANYTHING: Self = Self { bytes: ByteSet::ALL, min: 0, max: UNBOUNDED };
    const EMPTY_STRING: Self = Self { bytes: ByteSet::EMPTY, min: 0, max: 0 };

    /// Of a sequence. Each node takes one from the budget; without any, all is possible.
    pub fn of(nodes: &[Node], budget: &mut usize) -> Self {
        let mut all = Self::EMPTY_STRING;
        for node in nodes {
            let Some(left) = budget.checked_sub(1) else { return Self::ANYTHING };
            *budget = left;
            let next = match node {
                Node::Empty | Node::Look(_) => Self::EMPTY_STRING,
                Node::Class(bytes) => Self { bytes: *bytes, min: 1, max: 1 },
                Node::Concat(nodes) => Self::of(nodes, budget),
                Node::Alt(branches) => (branches.iter())
                    .map(|branch| Self::of(branch.items(), budget))
                    .reduce(Self::or)
                    .unwrap_or(Self::EMPTY_STRING),
                Node::Repeat { node, min, max } => {
                    let once = Self::of(node.items(), budget);
                    let (min, max) = (once.min.saturating_mul(*min), once.max.saturating_mul(*max));
                    Self { min, max, ..once }
                }
            };
            all.bytes |= next.bytes;
            all.min = all.min.saturating_add(next.min);
            all.max = all.max.saturating_add(next.max);
        }
        all
    }

    /// Of a sequence, or looser if that is large.
    pub fn of_items(nodes: &[Node]) -> Self {
        let mut budget = MAX_UNROLLED;
        Self::of(nodes, &mut budget)
    }

    pub fn of_tree(node: &Node) -> Self {
        Self::of_items(node.items())
    }

    pub fn has_one_length(&self) -> bool {
        self.min == self.max && self.max != UNBOUNDED
    }

    pub fn or(self, other: Self) -> Self {
        let (min, max) = (self.min.min(other.min), self.max.max(other.max));
        Self { bytes: self.bytes | other.bytes, min, max }
    }

    /// A repeat of the UTF-8 characters that are made of its bytes.
    pub fn characters(self) -> Node {
        /// Greater counts are not kept, for each round takes states.
        const MOST_ROUNDS: u32 = 4;
        const LEADS: [(u8, u8); 4] = [(0, 0x7f), (0xc2, 0xdf), (0xe0, 0xef), (0xf0, 0xf4)];
        let of = |(low, high)| self.bytes & ByteSet::range(low, high);
        let lengths = || (1..=4).zip(LEADS.map(of)).filter(|(_, lead)| !lead.is_empty());
        let (Some((shortest, _)), Some((longest @ 2.., _))) = (lengths().next(), lengths().last())
        else {
            return self.node();
        };
        let character = |(length, lead): (u32, ByteSet)| {
            let tail = (1..length).map(|_| of((0x80, 0xbf)));
            Node::concat([lead].into_iter().chain(tail).map(Node::Class).collect())
        };
        let max = Some(self.max / shortest).filter(|&max| max <= MOST_ROUNDS).unwrap_or(UNBOUNDED);
        let min = self.min.div_ceil(longest).min(MOST_ROUNDS).min(max);
        Node::repeat(Node::alt(lengths().map(character).collect()), min, max)
    }

    /// One repeat of one class.
    pub fn node(self) -> Node {
        let max = if self.max > MAX_REPEAT { UNBOUNDED } else { self.max };
        Node::repeat(Node::Class(self.bytes), self.min.min(MAX_REPEAT), max)
    }
}
