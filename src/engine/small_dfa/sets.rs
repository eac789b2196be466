//! Sets of NFA states, without those that add nothing.
//!
//! One state *simulates* another if it can follow each of its paths on the same bytes, and accepts
//! whenever the other does. Leaving the other out keeps `a.*b.*c` and `a.{0,30}b` linear.

#![forbid(unsafe_code)]

use crate::automata::{Alphabet, Nfa, StateId};
use crate::base::bits;
use std::ops::{BitAnd, BitOr, Not};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Set<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> Set<WORDS> {
    pub const EMPTY: Self = Self([0; WORDS]);

    pub fn of(ids: impl IntoIterator<Item = StateId>) -> Self {
        let mut set = Self::EMPTY;
        ids.into_iter().for_each(|id| set.insert(id));
        set
    }

    pub fn insert(&mut self, id: StateId) {
        self.0[id.index() / 64] |= 1 << (id.0 % 64);
    }

    pub fn contains(&self, id: StateId) -> bool {
        self.0[id.index() / 64] >> (id.0 % 64) & 1 != 0
    }

    pub fn meets(self, other: Self) -> bool {
        self & other != Self::EMPTY
    }

    pub fn ids(self) -> impl Iterator<Item = StateId> {
        (0..WORDS).flat_map(move |word| {
            bits::ones(self.0[word]).map(move |bit| StateId((64 * word + bit) as u32))
        })
    }

    /// The union of what the table has for its states.
    #[inline]
    pub fn through(self, table: &[Self]) -> Self {
        self.ids().fold(Self::EMPTY, |all, id| all | table[id.index()])
    }
}

impl<const WORDS: usize> BitAnd for Set<WORDS> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl<const WORDS: usize> BitOr for Set<WORDS> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}

impl<const WORDS: usize> Not for Set<WORDS> {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0.map(|word| !word))
    }
}

/// An NFA's relations, as sets.
pub struct Relations<const WORDS: usize> {
    /// For each class, the states that it enters.
    pub labels: Vec<Set<WORDS>>,
    pub successors: Vec<Set<WORDS>>,
    /// For each state, those that it makes needless.
    pub needless: Vec<Set<WORDS>>,
    /// The states after which nothing matters.
    pub last: Set<WORDS>,
    /// For each state, all those of its branch.
    pub branches: Vec<Set<WORDS>>,
}

impl<const WORDS: usize> Relations<WORDS> {
    /// `sizes` has each branch's number of states, and whether nothing matters after its first match.
    pub fn new(nfa: &Nfa, alphabet: &Alphabet, sizes: impl Iterator<Item = (usize, bool)>) -> Self {
        let (mut branches, mut once) = (Vec::new(), Set::EMPTY);
        for (size, matches_once) in sizes {
            let own =
                Set::of((branches.len()..branches.len() + size).map(|index| StateId(index as u32)));
            branches.resize(branches.len() + size, own);
            once = if matches_once { once | own } else { once };
        }
        let (empty, all) = (vec![Set::EMPTY; nfa.states.len()], Set::of(nfa.ids()));
        let (mut successors, mut predecessors, mut needless) =
            (empty.clone(), empty.clone(), empty);
        for &(from, to) in nfa.edges() {
            successors[from.index()].insert(to);
            predecessors[to.index()].insert(from);
        }
        let mut labels = vec![Set::EMPTY; alphabet.len()];
        let classes = |id: StateId| alphabet.classes_in(&nfa.state(id).label).map(usize::from);
        nfa.ids().for_each(|id| classes(id).for_each(|class| labels[class].insert(id)));
        let wider: Vec<_> =
            nfa.ids().map(|id| classes(id).fold(all, |all, class| all & labels[class])).collect();

        let last = Set::of(once.ids().filter(|&id| nfa.state(id).accept.is_all()));
        let accepting = Set::<WORDS>::of(nfa.ids().filter(|&id| nfa.accepts(id)));
        let at_first = |id: StateId| match nfa.state(id).accept {
            accept if accept.is_empty() => all,
            accept => {
                Set::of(accepting.ids().filter(|&other| nfa.state(other).accept.contains(accept)))
            }
        };
        // The greatest fixed point. `following` has the states that can match a step into each.
        let mut simulating: Vec<_> =
            nfa.ids().map(|id| at_first(id) & branches[id.index()]).collect();
        let mut following = vec![None; nfa.states.len()];
        loop {
            let mut is_settled = true;
            for id in nfa.ids().rev().filter(|&id| !last.contains(id)) {
                let mut narrowed = simulating[id.index()];
                for next in nfa.successors(id).map(StateId::index) {
                    let entered = simulating[next] & wider[next];
                    narrowed = narrowed
                        & (last
                            | *following[next]
                                .get_or_insert_with(|| entered.through(&predecessors)));
                }
                if narrowed != simulating[id.index()] {
                    (simulating[id.index()], following[id.index()], is_settled) =
                        (narrowed, None, false);
                }
            }
            if is_settled {
                break;
            }
        }
        for id in nfa.ids() {
            // Of two equal states the later one stays.
            let is_better =
                |&other: &StateId| other > id || !simulating[other.index()].contains(id);
            simulating[id.index()]
                .ids()
                .filter(is_better)
                .for_each(|other| needless[other.index()].insert(id));
        }
        Self { labels, successors, needless, last, branches }
    }

    /// Without the branches that have had their last match.
    pub fn unfinished(&self, set: Set<WORDS>) -> Set<WORDS> {
        set & !(set & self.last).through(&self.branches)
    }

    pub fn pruned(&self, set: Set<WORDS>) -> Set<WORDS> {
        set & !set.through(&self.needless)
    }
}
