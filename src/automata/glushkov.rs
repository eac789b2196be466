//! Glushkov's construction: one state for each class in the tree, and no empty transitions.
//!
//! A state stands for one place in the pattern, and is entered by reading a byte of that place's
//! class. The construction works up the tree. For each subtree it knows a [`Fragment`]: the states
//! with which a match of it can begin (`first`) and end (`last`), and whether it can be empty.
//! Joining two subtrees adds a transition from each last state of one to each first state of the
//! other, and a loop does the same from a subtree to itself.
//!
//! # Example
//!
//! `a(b|cd)+e` has five classes, and so five states, which are named here by their letters.
//!
//! ```text
//! subtree      first   last   transitions that it adds
//! cd           c       d      c→d
//! b|cd         b c     b d
//! (b|cd)+      b c     b d    b→b  b→c  d→b  d→c
//! a(b|cd)+     a       b d    a→b  a→c
//! a(b|cd)+e    a       e      b→e  d→e
//! ```
//!
//! The first states of the whole are the NFA's starts, and its last states accept. With `*` in place
//! of `+` the group could be empty, so `a` would stay among the last states, and `a→e` be added.
//!
//! # Repeats and assertions
//!
//! A bounded repeat is unrolled. `x\d{2,4}` has a chain of four digits, and `x` leads to the first,
//! the second and the third of them. A class that repeats more than `longest_unrolled` times is
//! instead one state with a counter.
//!
//! Assertions do not become states. They become conditions on the transitions that cross them: in
//! `a\b.`, the transition from `a` to the dot holds only at a word boundary.
//! [`assertions`](super::assertions) then turns those conditions into plain states and transitions.

use super::characters::is_character;
use super::condition::{Condition, Next};
use super::nfa::{Bounds, State, StateId};
use crate::base::byte_set::ByteSet;
use crate::syntax::{Look, Node, UNBOUNDED, copies};
use crate::{PatternError, PatternErrorKind};
use smallvec::{SmallVec, smallvec};

/// The most states of one pattern, after repeats of groups are unrolled.
pub const MAX_STATES: usize = 1 << 20;
/// The most transitions of one pattern. They can grow as the square of the states.
pub const MAX_EDGES: usize = 1 << 23;

/// States, each with the condition under which it is entered or left.
pub type Border = SmallVec<[(StateId, Condition); 2]>;

/// A part of the pattern, by its first and last states.
pub struct Fragment {
    pub first: Border,
    pub last: Border,
    /// Where it matches the empty string.
    pub empty: Condition,
}

pub struct Graph {
    pub states: Vec<State>,
    pub edges: Vec<(StateId, StateId, Condition)>,
    pub whole: Fragment,
}

/// With `peel`, a counter's first and last byte are states of their own, which assertions can split.
pub fn build(node: &Node, longest_unrolled: u32, peel: bool) -> Result<Graph, PatternError> {
    let size = checked_size(std::slice::from_ref(node), longest_unrolled)?;
    let (states, edges) = (Vec::with_capacity(size), Vec::with_capacity(size + size / 2));
    let mut builder = Builder { states, edges, item: 0, longest_unrolled, peel };
    let mut whole = Fragment::empty(Condition::ALWAYS);
    for item in node.items() {
        let next = builder.node(item)?;
        builder.append(&mut whole, next)?;
        builder.item += 1;
    }
    Ok(Graph { states: builder.states, edges: builder.edges, whole })
}

/// About how many states the trees have together, if that is within the limit.
pub fn checked_size(nodes: &[Node], longest_unrolled: u32) -> Result<usize, PatternError> {
    let size =
        nodes.iter().map(|node| state_count(node, longest_unrolled)).fold(0, usize::saturating_add);
    check_limits(size, 0).map(|()| size)
}

pub fn check_limits(states: usize, edges: usize) -> Result<(), PatternError> {
    let (limit, what) = match (states > MAX_STATES, edges > MAX_EDGES) {
        (true, _) => (MAX_STATES, "states"),
        (_, true) => (MAX_EDGES, "transitions"),
        _ => return Ok(()),
    };
    Err(PatternError::new(
        PatternErrorKind::TooLarge,
        format!("the pattern needs more than {limit} {what}"),
    ))
}

/// Assertions count too, so that this bounds the work of unrolling.
fn state_count(node: &Node, longest_unrolled: u32) -> usize {
    let count = |node| state_count(node, longest_unrolled);
    match node {
        Node::Empty | Node::Look(_) | Node::Class(_) => 1,
        Node::Concat(nodes) | Node::Alt(nodes) => {
            nodes.iter().map(count).fold(0, usize::saturating_add)
        }
        Node::Repeat { node, min, max } => match (&**node, copies(*min, *max)) {
            (Node::Class(_), copies) if copies > longest_unrolled => 1,
            (node, copies) => count(node).saturating_mul(copies as usize),
        },
    }
}

impl Fragment {
    fn empty(empty: Condition) -> Self {
        Self { first: Border::new(), last: Border::new(), empty }
    }

    fn optional(self) -> Self {
        Self { empty: Condition::ALWAYS, ..self }
    }
}

fn restricted(border: &Border, by: Condition) -> impl Iterator<Item = (StateId, Condition)> {
    let border = if by == Condition::NEVER { &[] } else { border.as_slice() };
    border.iter().map(move |&(id, own)| (id, own.and(by))).filter(|end| end.1 != Condition::NEVER)
}

struct Builder {
    states: Vec<State>,
    edges: Vec<(StateId, StateId, Condition)>,
    item: u32,
    longest_unrolled: u32,
    peel: bool,
}

impl Builder {
    fn node(&mut self, node: &Node) -> Result<Fragment, PatternError> {
        match node {
            Node::Empty => Ok(Fragment::empty(Condition::ALWAYS)),
            Node::Look(Look::AfterClass(class)) => {
                self.states.last_mut().expect("it follows a byte").character = Some(*class);
                Ok(Fragment::empty(Condition::ALWAYS))
            }
            Node::Look(look) => Ok(Fragment::empty(Condition::of(*look))),
            Node::Class(label) => Ok(self.state(*label, None)),
            Node::Concat(nodes) => {
                let mut whole = Fragment::empty(Condition::ALWAYS);
                for node in nodes {
                    let next = self.node(node)?;
                    self.append(&mut whole, next)?;
                }
                Ok(whole)
            }
            Node::Alt(nodes) => {
                let mut whole = Fragment::empty(Condition::NEVER);
                for node in nodes {
                    let branch = self.node(node)?;
                    whole.first.extend(branch.first);
                    whole.last.extend(branch.last);
                    whole.empty = whole.empty.or(branch.empty);
                }
                Ok(whole)
            }
            Node::Repeat { node, min, max } => {
                let whole = match **node {
                    Node::Class(label) => self.class_repeat(label, (*min).max(1), *max)?,
                    _ if *max != UNBOUNDED && is_character(node) => {
                        self.chain(node, (*min).max(1), *max)?
                    }
                    _ => self.group_repeat(node, (*min).max(1), *max)?,
                };
                Ok(if *min == 0 { whole.optional() } else { whole })
            }
        }
    }

    fn state(&mut self, label: ByteSet, counter: Option<Bounds>) -> Fragment {
        let border = (StateId(self.states.len() as u32), Condition::ALWAYS);
        self.states.push(State {
            label,
            accept: Next::empty(),
            counter,
            character: None,
            item: Some(self.item),
        });
        Fragment { first: smallvec![border], last: smallvec![border], empty: Condition::NEVER }
    }

    fn connect(&mut self, from: &Border, to: &Border) -> Result<(), PatternError> {
        check_limits(0, self.edges.len() + from.len() * to.len())?;
        for &(from, leaving) in from {
            self.edges.extend(restricted(to, leaving).map(|(to, both)| (from, to, both)));
        }
        Ok(())
    }

    fn append(&mut self, whole: &mut Fragment, mut next: Fragment) -> Result<(), PatternError> {
        self.connect(&whole.last, &next.first)?;
        if whole.empty != Condition::NEVER {
            whole.first.extend(restricted(&next.first, whole.empty));
        }
        if next.empty != Condition::NEVER {
            next.last.extend(restricted(&whole.last, next.empty));
        }
        (whole.last, whole.empty) = (next.last, whole.empty.and(next.empty));
        Ok(())
    }

    /// `min` is at least 1.
    fn class_repeat(
        &mut self,
        label: ByteSet,
        min: u32,
        max: u32,
    ) -> Result<Fragment, PatternError> {
        if copies(min, max) > self.longest_unrolled {
            return self.counter(label, min, max);
        }
        self.chain(&Node::Class(label), min, max)
    }

    /// The copies of a byte or a character, entered at any of the first and left after the last. Only
    /// the state before it then branches, and the active copies of `x{0,9}` are always the last few.
    fn chain(&mut self, node: &Node, min: u32, max: u32) -> Result<Fragment, PatternError> {
        let mut whole = self.node(node)?;
        for copy in 1..copies(min, max) {
            let next = self.node(node)?;
            if max != UNBOUNDED && copy <= max - min {
                whole.first.extend_from_slice(&next.first);
            }
            self.append(&mut whole, next)?;
        }
        if max == UNBOUNDED {
            self.connect(&whole.last, &whole.last)?;
        }
        Ok(whole)
    }

    fn counter(&mut self, label: ByteSet, min: u32, max: u32) -> Result<Fragment, PatternError> {
        if !self.peel {
            return Ok(self.state(label, Some(Bounds { min, max })));
        }
        let mut whole = self.state(label, None);
        let inner_max = if max == UNBOUNDED { max } else { max - 2 };
        let inner = self.state(label, Some(Bounds { min: min.max(3) - 2, max: inner_max }));
        let mut rest = if min <= 2 { inner.optional() } else { inner };
        let last = self.state(label, None);
        self.append(&mut rest, last)?;
        self.append(&mut whole, if min == 1 { rest.optional() } else { rest })?;
        Ok(whole)
    }

    /// `min` is at least 1.
    fn group_repeat(&mut self, node: &Node, min: u32, max: u32) -> Result<Fragment, PatternError> {
        let mut whole = Fragment::empty(Condition::ALWAYS);
        let (mut exits, mut empty) = (Border::new(), Condition::NEVER);
        let count = copies(min, max);
        for copy in 1..=count {
            let mut next = self.node(node)?;
            if copy == count && max == UNBOUNDED {
                self.connect(&next.last, &next.first)?;
            }
            // Copies that may always be empty can be left out at the end instead, which saves
            // transitions from each copy to all later ones.
            let may_be_left_out = next.empty == Condition::ALWAYS;
            if may_be_left_out {
                (empty, next.empty) = (Condition::ALWAYS, Condition::NEVER);
            }
            self.append(&mut whole, next)?;
            if copy >= min || may_be_left_out {
                check_limits(0, exits.len() + whole.last.len())?;
                exits.extend_from_slice(&whole.last);
                empty = empty.or(whole.empty);
            }
        }
        Ok(Fragment { first: whole.first, last: exits, empty })
    }
}
