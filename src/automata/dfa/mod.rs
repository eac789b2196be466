//! Minimal DFAs over alphabet classes, and their compression by default transitions.
//!
//! Each [`Member`] is determinized and minimized alone. DFAs are then joined by the product
//! construction, which keeps them minimal and costs one look-up for each cell of the result.

mod defaults;
mod group;
mod minimize;
mod product;
mod simulation;
mod subset;
#[cfg(test)]
mod tests;

pub use defaults::Defaults;
pub use group::{Group, Grouping, group};

use super::{Nfa, StateId};
use rustc_hash::FxHashMap;

/// What a DFA is built from: an NFA without counters, and what its states report.
pub trait Member {
    fn nfa(&self) -> &Nfa;
    fn accept(&self, state: StateId) -> Option<u32>;
}

/// How large a DFA may get. A construction stops as soon as it passes either bound.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// The most states.
    pub states: usize,
    /// The most states times classes.
    pub cells: usize,
}

impl Budget {
    fn most_states(self, class_count: usize) -> usize {
        self.states.min(self.cells / class_count)
    }
}

/// A complete DFA that searches: it has a transition for every byte, and goes on after a match.
///
/// States are numbered breadth first. State 0 is the one before the input, and has no accepts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dfa {
    /// The class of each byte.
    pub classes: [u8; 256],
    /// The cells of a row.
    pub class_count: usize,
    /// The next state, at `state * class_count + class`.
    pub next: Vec<u32>,
    /// For each state, its index into `accept_lists`.
    pub list_of: Vec<u32>,
    /// Distinct and each sorted. The first is empty.
    pub accept_lists: Vec<Vec<u32>>,
}

impl Dfa {
    /// The minimal DFA of one member; `None` if it does not fit before it is minimized.
    pub fn of(member: &impl Member, budget: Budget) -> Option<Self> {
        subset::determinize(member, budget).map(|dfa| dfa.minimized())
    }

    /// At least 1.
    pub fn state_count(&self) -> usize {
        self.list_of.len()
    }

    /// In breadth-first order.
    pub fn states(&self) -> std::ops::Range<u32> {
        0..self.state_count() as u32
    }

    /// The next state for each class.
    #[inline]
    pub fn row(&self, state: u32) -> &[u32] {
        &self.next[state as usize * self.class_count..][..self.class_count]
    }

    /// The next state for a byte.
    #[inline]
    pub fn step(&self, state: u32, byte: u8) -> u32 {
        self.row(state)[usize::from(self.classes[usize::from(byte)])]
    }

    /// What fires when the state is entered, in ascending order.
    #[inline]
    pub fn accepts(&self, state: u32) -> &[u32] {
        &self.accept_lists[self.list_of[state as usize] as usize]
    }

    /// The class with the most bytes, which are mostly those that no pattern names.
    pub fn largest_class(&self) -> usize {
        let mut sizes = [0; 256];
        self.classes.iter().for_each(|&class| sizes[usize::from(class)] += 1);
        (0..self.class_count).max_by_key(|&class| sizes[class]).unwrap_or(0)
    }

    /// The state from which no match can follow. Only anchored members leave one.
    pub fn dead_state(&self) -> Option<u32> {
        self.states().find(|&state| {
            self.accepts(state).is_empty() && self.row(state).iter().all(|&next| next == state)
        })
    }
}

/// Numbers the distinct accept lists of a DFA under construction.
struct AcceptLists {
    lists: Vec<Vec<u32>>,
    indices: FxHashMap<Vec<u32>, u32>,
}

impl AcceptLists {
    fn new() -> Self {
        Self { lists: vec![Vec::new()], indices: FxHashMap::default() }
    }

    fn index_of(&mut self, accepts: impl Iterator<Item = u32>) -> u32 {
        let mut list: Vec<u32> = accepts.collect();
        if list.is_empty() {
            return 0;
        }
        list.sort_unstable();
        list.dedup();
        *self.indices.entry(list).or_insert_with_key(|list| {
            self.lists.push(list.clone());
            self.lists.len() as u32 - 1
        })
    }
}
