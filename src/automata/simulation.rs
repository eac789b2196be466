//! Which NFA states make others redundant.
//!
//! One state *simulates* another if it can follow each of its paths on the same bytes, and accepts
//! whenever the other does. A subset that has both needs only the first. In `a.*b.*c` the second
//! loop simulates all states before it, and in `a.{0,30}b` each copy of the dot simulates the later
//! ones. So both have DFAs of linear size.

use super::state_set::{Matrix, StateSet, members};
use super::{Alphabet, Nfa, StateId};
use std::ops::Range;

/// The relation takes a bit for each pair of states.
const MOST_STATES: usize = 2048;

/// The states of one branch in a union. Those of different branches never simulate each other.
#[derive(Clone)]
pub struct Member {
    pub states: Range<usize>,
    /// Whether nothing matters after its first match.
    pub matches_once: bool,
}

pub struct Simulation {
    /// For each state, those that it makes redundant.
    redundant: Matrix,
    /// For each state after which nothing matters, the states of its branch.
    finishes: Vec<Option<Range<usize>>>,
}

impl Simulation {
    /// The greatest simulation; `None` if finding it takes more than `most_work` steps.
    pub fn new(
        nfa: &Nfa,
        alphabet: &Alphabet,
        branches: &[Member],
        most_work: usize,
    ) -> Option<Self> {
        let count = nfa.states.len();
        if count > MOST_STATES {
            return None;
        }
        let labels = Matrix::of_labels(nfa, alphabet, |_| true);
        let [mut by, mut wider, mut following] = [(); 3].map(|()| Matrix::new(count, count));
        let (mut finishes, mut last) = (vec![None; count], Matrix::new(1, count));
        for Member { states, matches_once } in branches {
            let ids = || states.clone().map(|index| StateId(index as u32));
            for id in ids() {
                let (row, state) = (id.index(), nfa.state(id));
                if state.accept.is_empty() {
                    by.row_mut(row)[states.clone()].fill(true);
                } else {
                    let accepting = ids().filter(|&it| nfa.state(it).accept.contains(state.accept));
                    accepting.for_each(|other| by.insert(row, other));
                }
                if *matches_once && state.accept.is_all() {
                    finishes[row] = Some(states.clone());
                    last.insert(0, id);
                }
                wider.words_mut(row).fill(u64::MAX);
                for class in alphabet.classes_in(&state.label) {
                    narrow(wider.words_mut(row), labels.words(class.into()));
                }
            }
        }

        // `following` has the states that can match a step into each: by a label as wide, into a
        // state as good. It is worked out again when that state has lost a simulator.
        let (reversed, mut is_stale, mut work) = (nfa.reversed(), vec![true; count], 0);
        let mut is_settled = false;
        while !std::mem::replace(&mut is_settled, true) {
            for id in nfa.ids().rev().filter(|id| finishes[id.index()].is_none()) {
                for next in nfa.successors(id).map(StateId::index) {
                    if std::mem::take(&mut is_stale[next]) {
                        following.words_mut(next).copy_from_slice(last.words(0));
                        narrow(wider.words_mut(next), by.words(next));
                        for from in wider.members(next).flat_map(|it| reversed.successors(it)) {
                            following.insert(next, from);
                            work += 1;
                        }
                    }
                    if narrow(by.words_mut(id.index()), following.words(next)) {
                        (is_stale[id.index()], is_settled) = (true, false);
                    }
                    work += last.words(0).len();
                }
                if work > most_work {
                    return None;
                }
            }
        }
        let mut redundant = Matrix::new(count, count);
        for id in nfa.ids() {
            // Of two equal states the later one stays.
            let is_better = |&other: &StateId| other > id || !by.contains(other.index(), id);
            by.members(id.index())
                .filter(is_better)
                .for_each(|it| redundant.insert(it.index(), id));
        }
        Some(Self { redundant, finishes })
    }

    pub fn makes_redundant(&self, set: &StateSet, id: StateId) -> bool {
        members(set).any(|member| self.redundant.contains(member.index(), id))
    }

    /// Without the states that others in it simulate.
    pub fn pruned(&self, set: &[(u32, u64)]) -> StateSet {
        let mut pruned = StateSet::from_slice(set);
        for row in members(set).map(|id| self.redundant.words(id.index())) {
            pruned.iter_mut().for_each(|(index, word)| *word &= !row[*index as usize]);
        }
        pruned.retain(|(_, word)| *word != 0);
        pruned
    }

    /// Whether nothing of its branch matters after it.
    pub fn is_last(&self, id: StateId) -> bool {
        self.finishes[id.index()].is_some()
    }

    /// The states of a set, without the branches that have had their last match.
    pub fn unfinished(&self, set: &[(u32, u64)]) -> impl Iterator<Item = StateId> {
        let finished =
            Vec::from_iter(members(set).filter_map(|id| self.finishes[id.index()].clone()));
        members(set).filter(move |id| !finished.iter().any(|branch| branch.contains(&id.index())))
    }
}

/// Intersects, and tells whether that has changed anything.
#[inline]
fn narrow(words: &mut [u64], by: &[u64]) -> bool {
    words
        .iter_mut()
        .zip(by)
        .fold(false, |any, (own, by)| any | (std::mem::replace(own, *own & by) & !by != 0))
}
