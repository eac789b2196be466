//! What one automaton must do, as the builders of the small DFA, the lazy DFA and the NFA take it.

#![forbid(unsafe_code)]

use super::{Part, Sleep};
use crate::automata::simulation::Member;
use crate::automata::state_set::{StateSet, members};
use crate::automata::{Nfa, StateId};
use crate::base::bits;
use crate::report::AcceptId;
use bitvec::vec::BitVec;
use std::borrow::Cow;

/// One of the branches that an automaton runs.
#[derive(Clone, Copy)]
pub struct Share<'a> {
    pub part: &'a Part,
    pub sleep: Sleep,
    /// Whether nothing matters after its first match.
    pub matches_once: bool,
}

pub struct Spec<'a> {
    pub nfa: Cow<'a, Nfa>,
    /// What each state reports, in order of state.
    accepts: Vec<(StateId, AcceptId)>,
    /// The states that keep the automaton awake.
    committed: BitVec,
    /// Where each branch's states lie; empty if they share some.
    pub branches: Vec<Member>,
    /// The sets of states in which it can be made to begin.
    pub seeds: &'a [StateSet],
    pub is_always_on: bool,
    pub tracks_starts: bool,
}

impl<'a> Spec<'a> {
    /// The branches side by side.
    pub fn new(shares: &[Share<'a>]) -> Self {
        let mut branches: Vec<Member> = Vec::new();
        for &Share { part, matches_once, .. } in shares {
            let start = branches.last().map_or(0, |last| last.states.end);
            branches.push(Member { states: start..start + part.nfa.states.len(), matches_once });
        }
        let nfa = match shares {
            [only] => Cow::Borrowed(&only.part.nfa),
            _ => Cow::Owned(Nfa::union(shares.iter().map(|share| &share.part.nfa))),
        };
        let ids = nfa.ids();
        Self { branches, ..Self::with(nfa, shares, ids) }
    }

    /// The branches with the states of their common prefixes shared, as in a trie.
    pub fn sharing_prefixes(shares: &[Share<'a>]) -> Self {
        if shares.len() == 1 {
            return Self::new(shares);
        }
        let (nfa, ids) = Nfa::sharing_prefixes(shares.iter().map(|share| &share.part.nfa));
        Self::with(Cow::Owned(nfa), shares, ids.into_iter())
    }

    /// An NFA that reports nothing, and is run for its states.
    pub fn of_prefix(nfa: &'a Nfa) -> Self {
        Self { is_always_on: true, ..Self::with(Cow::Borrowed(nfa), &[], std::iter::empty()) }
    }

    /// What a stream would keep in each seed, if that is a bit for each state after so many bytes.
    pub fn seeds_as_bits(&self, before: usize, kept_bytes: usize) -> Vec<u8> {
        let mut all = vec![0; self.seeds.len() * kept_bytes];
        for (seed, kept) in self.seeds.iter().zip(all.chunks_mut(kept_bytes)) {
            members(seed).for_each(|id| _ = bits::insert(&mut kept[before..], id.0));
        }
        all
    }

    /// `ids` tells what each state of each branch has become.
    fn with(
        nfa: Cow<'a, Nfa>,
        shares: &[Share<'a>],
        mut ids: impl Iterator<Item = StateId>,
    ) -> Self {
        let (mut accepts, mut committed) = (Vec::new(), BitVec::repeat(false, nfa.states.len()));
        for Share { part, sleep, .. } in shares {
            for (state, id) in part.nfa.states.iter().zip(&mut ids) {
                let fires = |next| {
                    if part.tracks_starts {
                        state.accept.contains(next)
                    } else {
                        state.accept == next
                    }
                };
                accepts.extend(part.accepts.iter().filter(|it| fires(it.0)).map(|it| (id, it.1)));
                if sleep.is_kept_awake_by(state) {
                    committed.set(id.index(), true);
                }
            }
        }
        accepts.sort_unstable();
        let is_always_on = shares.iter().any(|share| share.sleep == Sleep::Never);
        let tracks_starts = shares.iter().any(|share| share.part.tracks_starts);
        Self {
            nfa,
            accepts,
            committed,
            branches: Vec::new(),
            seeds: &[],
            is_always_on,
            tracks_starts,
        }
    }

    /// Each state that reports, with each of its accepts.
    pub fn accepts(&self) -> &[(StateId, AcceptId)] {
        &self.accepts
    }

    pub fn accepts_of(&self, id: StateId) -> impl Iterator<Item = AcceptId> {
        let from = self.accepts.partition_point(|it| it.0 < id);
        self.accepts[from..].iter().take_while(move |it| it.0 == id).map(|it| it.1)
    }

    /// Its accepts, each once.
    pub fn distinct_accepts(&self) -> Vec<AcceptId> {
        let mut all = Vec::from_iter(self.accepts.iter().map(|it| it.1));
        all.sort_unstable();
        all.dedup();
        all
    }

    pub fn is_committed(&self, id: StateId) -> bool {
        self.committed[id.index()]
    }

    /// Whether an automaton that knows neither starts nor characters can run it.
    pub fn is_plain(&self) -> bool {
        !self.tracks_starts && self.nfa.characters.is_empty()
    }
}
