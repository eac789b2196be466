//! Minimal DFAs over alphabet classes, and their compression by default transitions.
//!
//! Each [`Member`] is determinized and minimized alone. DFAs are then joined by the product
//! construction, which keeps them minimal and costs one look-up for each cell of the result.

mod defaults;
mod group;
mod minimize;
mod product;
#[cfg(test)]
mod tests;

pub use defaults::Defaults;
pub use group::{Group, Grouping, group};

pub use super::subset::Budget;

use super::simulation::{self, Simulation};
use super::state_set::{Matrix, members};
use super::subset::{Request, Subsets, WORK_PER_CELL, determinize};
use super::{Alphabet, Nfa, StateId};
use rustc_hash::FxHashMap;

/// What a DFA is built from: an NFA without counters, and what its states report.
pub trait Member {
    fn nfa(&self) -> &Nfa;
    fn accept(&self, state: StateId) -> Option<u32>;
}

/// Most DFAs have fewer states than this for each of the NFA's, and are not worth a simulation.
const USUAL_GROWTH: usize = 8;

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
        let nfa = member.nfa();
        let alphabet = Alphabet::new(nfa.states.iter().map(|state| &state.label));
        let (labels, classes) = (&Matrix::of_labels(nfa, &alphabet, |_| true), alphabet.len());
        let request =
            Request { nfa, labels, classes, simulation: None, additions: &[], seeds: &[], budget };
        let states = budget.states.min(USUAL_GROWTH * (nfa.states.len() + 1));
        let usual = determinize(&Request { budget: Budget { states, ..budget }, ..request });
        let Subsets { sets, rows, initial, .. } = usual.or_else(|| {
            let whole = simulation::Member { states: 0..nfa.states.len(), matches_once: false };
            let work = budget.cells.saturating_mul(WORK_PER_CELL);
            let simulation = Simulation::new(nfa, &alphabet, &[whole], work);
            (states < budget.states)
                .then(|| determinize(&Request { simulation: simulation.as_ref(), ..request }))?
        })?;
        let mut lists = AcceptLists::new();
        let accepts = sets.iter().map(|set| members(set).filter_map(|id| member.accept(id)));
        let list_of = accepts.map(|accepts| lists.index_of(accepts)).collect();
        let dfa = Self {
            classes: alphabet.classes,
            class_count: classes,
            next: rows,
            list_of,
            accept_lists: lists.lists,
        };
        Some(dfa.minimized_from(initial))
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
