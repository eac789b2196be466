//! The size of an NFA, and a forecast of it from the tree, in time linear in the tree.

use super::glushkov::{MAX_EDGES, MAX_STATES};
use crate::syntax::{Node, UNBOUNDED, copies};

/// Repeats of a class up to this long are unrolled into states; longer ones are counters. A counter
/// is slower than a few more bits, but bits crowd other patterns out of a dual FA.
pub const LONGEST_UNROLLED: u32 = 40;

#[derive(Clone, Copy)]
pub struct Size {
    pub states: usize,
    pub transitions: usize,
}

impl Size {
    /// About that of the tree's NFA; `None` if that has too many states to be built at all.
    pub fn forecast(node: &Node) -> Option<Self> {
        let Shape { states, transitions, .. } = Shape::of(node);
        let transitions = transitions.min(MAX_EDGES as f64) as usize;
        (states <= MAX_STATES as f64).then_some(Self { states: states as usize, transitions })
    }
}

/// The counts of a fragment in Glushkov's construction. As floats they cannot overflow.
#[derive(Clone, Copy, Default)]
struct Shape {
    states: f64,
    transitions: f64,
    first: f64,
    last: f64,
    may_be_empty: bool,
}

impl Shape {
    fn of(node: &Node) -> Self {
        let empty = Self { may_be_empty: true, ..Self::default() };
        match node {
            Node::Empty | Node::Look(_) => empty,
            Node::Class(_) => Self { states: 1.0, first: 1.0, last: 1.0, ..Self::default() },
            Node::Concat(items) => items.iter().map(Self::of).fold(empty, Self::then),
            Node::Alt(branches) => branches.iter().map(Self::of).fold(Self::default(), Self::or),
            Node::Repeat { node, min, max } => {
                let is_counter = node.as_class().is_some() && copies(*min, *max) > LONGEST_UNROLLED;
                let count = if is_counter { 1.0 } else { copies(*min, *max).into() };
                let (one, joints) = (Self::of(node), count - f64::from(*max != UNBOUNDED));
                Self {
                    states: one.states * count,
                    transitions: one.transitions * count + one.last * one.first * joints,
                    first: one.first,
                    last: one.last * (1.0 + count - f64::from(*min).clamp(1.0, count)),
                    may_be_empty: one.may_be_empty || *min == 0,
                }
            }
        }
    }

    fn then(self, next: Self) -> Self {
        Self {
            states: self.states + next.states,
            transitions: self.transitions + next.transitions + self.last * next.first,
            first: self.first + if self.may_be_empty { next.first } else { 0.0 },
            last: next.last + if next.may_be_empty { self.last } else { 0.0 },
            may_be_empty: self.may_be_empty && next.may_be_empty,
        }
    }

    fn or(self, other: Self) -> Self {
        Self {
            states: self.states + other.states,
            transitions: self.transitions + other.transitions,
            first: self.first + other.first,
            last: self.last + other.last,
            may_be_empty: self.may_be_empty || other.may_be_empty,
        }
    }
}
