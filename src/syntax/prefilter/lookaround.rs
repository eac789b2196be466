//! What becomes of a construct whose meaning depends on the items beside it.
//!
//! A lookaround that those items decide is worked into them, and loses nothing. Of any other, what
//! it says about the one byte beside it is kept.

use super::{Outline, Prefilter, Purpose, product};
use crate::base::byte_set::ByteSet;
use crate::syntax::{Look, Node, UNBOUNDED, word_edge};
use std::ops::Range;

/// The longest lookaround that is worked into its neighbours.
const MAX_LENGTH: u32 = 32;

#[derive(Clone, Copy)]
pub struct Lookaround {
    pub is_behind: bool,
    pub is_negative: bool,
}

pub enum Demand {
    /// A body that is not exact matches too much, so its opposite would match too little.
    Look { lookaround: Lookaround, body: Node, is_exact: bool },
    /// What came before never gives these bytes back, which matters only if they can come next.
    Keeps(ByteSet),
}

/// A demand at a place among the items.
pub struct Neighbour {
    /// The index of the item after the place.
    pub place: usize,
    pub demand: Demand,
    /// Its index among the stand-ins.
    pub stand_in: usize,
}

impl Neighbour {
    fn is_behind(&self) -> bool {
        matches!(self.demand, Demand::Look { lookaround, .. } if lookaround.is_behind)
    }

    /// Works it into as few of the items in `room` as decide it. Every item keeps its index.
    fn settle(&self, items: &mut [Node], room: Range<usize>, steps: &mut usize) -> Option<()> {
        let Demand::Look { lookaround, body, is_exact: true } = &self.demand else { return None };
        let (mut range, mut missing) = (self.place..self.place, Outline::of_tree(body).max);
        if missing > MAX_LENGTH {
            return None;
        }
        while missing > 0 && range != room {
            *steps = steps.checked_sub(1)?;
            let (range_after, added) = match lookaround.is_behind {
                true => (range.start - 1..range.end, range.start - 1),
                false => (range.start..range.end + 1, range.end),
            };
            range = range_after;
            missing = missing.saturating_sub(Outline::of_tree(&items[added]).min);
        }
        let items = items.get_mut(range).filter(|items| !items.is_empty())?;
        let product = product::of(items, body, *lookaround, steps)?;
        items.fill(Node::Empty);
        items[if lookaround.is_behind { items.len() - 1 } else { 0 }] = product;
        Some(())
    }

    /// After a word character, `(?!\w)` is `\b`.
    fn settle_as_boundary(&self, items: &mut [Node], first_item: usize) -> Option<()> {
        let Demand::Look { lookaround, body, is_exact: true } = &self.demand else { return None };
        let before = &mut items[first_item..self.place];
        let is_word_end = lookaround.is_negative
            && !lookaround.is_behind
            && *body == Node::Class(ByteSet::WORD)
            && word_edge::check_end(before, 0).is_ok();
        let last = before.last_mut().filter(|_| is_word_end)?;
        *last = Node::concat(vec![last.clone(), Node::Look(Look::WordBoundary)]);
        Some(())
    }

    /// For a lookbehind that opens the pattern: what reads the same bytes as a part of the match.
    fn as_prefix(&self) -> Option<Node> {
        match &self.demand {
            Demand::Look { lookaround, body, is_exact: true } if lookaround.is_behind => match body
            {
                _ if !lookaround.is_negative => Some(body.clone()),
                Node::Class(set) => {
                    Some(Node::alt(vec![Node::Look(Look::Start), Node::Class(!*set)]))
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// Narrows the item beside it, in a branch that starts at `first_item`.
    fn narrow(&self, items: &mut [Node], first_item: usize) -> Option<()> {
        let Demand::Look { lookaround, body, is_exact } = &self.demand else { return None };
        let bytes = match body {
            _ if !lookaround.is_negative => outermost_bytes(body, lookaround.is_behind)?,
            Node::Class(set) if *is_exact => !*set,
            _ => return None,
        };
        let index = self.place.checked_sub(lookaround.is_behind.into());
        let item = items.get_mut(index.filter(|&at| at >= first_item)?)?;
        match item {
            Node::Class(set) => *set = *set & bytes,
            Node::Repeat { node, min: min @ 1.., max } => {
                let set = node.as_class().filter(|set| !set.is_subset(&bytes))?;
                let rest_max = if *max == UNBOUNDED { UNBOUNDED } else { *max - 1 };
                let rest = Node::repeat(Node::Class(set), *min - 1, rest_max);
                let beside = Node::Class(set & bytes);
                let both = if lookaround.is_behind { [rest, beside] } else { [beside, rest] };
                *item = Node::concat(both.into());
            }
            _ => {}
        }
        Some(())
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

/// `Some(true)` if the items match only where none of the bytes comes next; `Some(false)` if they
/// read none of them first, but may read nothing.
fn avoid(items: &[Node], bytes: &ByteSet) -> Option<bool> {
    for item in items {
        let is_settled = match item {
            Node::Class(set) => (!set.intersects(bytes)).then_some(true)?,
            Node::Look(Look::End) => true,
            Node::Look(Look::EndOrFinalNewline | Look::LineEnd) => !bytes.contains(b'\n'),
            Node::Empty | Node::Look(_) => false,
            Node::Concat(items) => avoid(items, bytes)?,
            Node::Alt(branches) => (branches.iter())
                .try_fold(true, |all, branch| Some(avoid(branch.items(), bytes)? && all))?,
            Node::Repeat { node, min, .. } => avoid(node.items(), bytes)? && *min > 0,
        };
        if is_settled {
            return Some(true);
        }
    }
    Some(false)
}

impl Prefilter<'_> {
    /// Meets the demands of a finished branch, which starts at `first_item`. One that opens the
    /// pattern may come to start earlier.
    pub fn meet(
        &mut self,
        neighbours: &[Neighbour],
        items: &mut Vec<Node>,
        first_item: usize,
        may_start_earlier: bool,
    ) {
        if self.purpose == Purpose::Prefilter {
            for neighbour in neighbours {
                neighbour.narrow(items, first_item);
            }
            return;
        }
        // From right to left, so that no product covers a place that is still to be dealt with.
        let mut end = items.len();
        for neighbour in neighbours.iter().rev() {
            let place = neighbour.place;
            if let Demand::Keeps(bytes) = &neighbour.demand {
                if avoid(&items[place..], bytes) == Some(true) {
                    self.stand_ins.resolve(neighbour.stand_in);
                }
            } else if neighbour.is_behind() {
                end = place;
            } else {
                self.meet_one(neighbour, items, first_item, place..end);
            }
        }
        let mut prefix = None;
        for neighbour in neighbours.iter().filter(|neighbour| neighbour.is_behind()) {
            if may_start_earlier && neighbour.place == first_item && prefix.is_none() {
                prefix = neighbour.as_prefix();
                prefix.iter().for_each(|_| self.stand_ins.resolve(neighbour.stand_in));
            } else {
                self.meet_one(neighbour, items, first_item, first_item..neighbour.place);
            }
        }
        items.splice(first_item..first_item, prefix);
    }

    fn meet_one(&mut self, one: &Neighbour, items: &mut [Node], first: usize, room: Range<usize>) {
        let settled = one.settle(items, room, &mut self.product_steps);
        if settled.or_else(|| one.settle_as_boundary(items, first)).is_some() {
            self.stand_ins.resolve(one.stand_in);
        } else {
            one.narrow(items, first);
        }
    }
}
