//! Chooses the NFA states that go into the LFA, greedily by the paper's score.
//!
//! A state blows a DFA up if it is often active whatever the others do. So a state scores the size
//! of the class on which it loops, plus that of the class on which it is entered from a loop.
//! Beyond the paper, the copies of a bounded repeat count as entered from a loop.

use super::LFA_BITS;
use crate::automata::{Nfa, StateId};
use std::cmp::Reverse;

/// A class of this many bytes is active often enough to multiply a DFA's states: the digits.
const WIDE_CLASS: usize = 10;

fn scores(nfa: &Nfa) -> Vec<usize> {
    let size = |id| nfa.state(id).label.len();
    let loops: Vec<bool> =
        nfa.ids().map(|id| nfa.loops(id) || nfa.state(id).counter.is_some()).collect();
    let mut follows_repeat = vec![false; nfa.states.len()];
    for &(from, to) in nfa.edges().iter().filter(|(from, to)| from != to) {
        let is_wide = size(from) >= WIDE_CLASS;
        follows_repeat[to.index()] |= is_wide && (loops[from.index()] || size(to) >= WIDE_CLASS);
    }
    let times =
        |id: StateId| usize::from(loops[id.index()]) + usize::from(follows_repeat[id.index()]);
    nfa.ids().map(|id| size(id) * times(id)).collect()
}

/// How many LFA states an NFA should have to keep the EDFA small.
pub fn wanted_bits(nfa: &Nfa) -> usize {
    let is_wanted = |&(id, score): &(StateId, usize)| score > 0 || nfa.state(id).counter.is_some();
    nfa.ids().zip(scores(nfa)).filter(is_wanted).count()
}

/// Whether the transition leads forwards, past no state but other successors.
fn is_linear(nfa: &Nfa, from: StateId, to: StateId) -> bool {
    let passed = nfa.successors(from).filter(|&other| other > from && other <= to);
    to > from && passed.count() == to.index() - from.index()
}

/// The LFA's states in the order of their bits; `None` if there are too many counters.
///
/// With `linear`, a state is eligible only if the LFA stays linear, as in the paper. Without, any
/// state is, and the transitions that do not fit the masks become secondary ones, which are slower.
pub fn select(nfa: &Nfa, linear: bool) -> Option<Vec<StateId>> {
    let reversed = nfa.reversed();
    let mut chosen: Vec<bool> = nfa.states.iter().map(|state| state.counter.is_some()).collect();
    let mut lfa: Vec<StateId> = nfa.ids().filter(|id| chosen[id.index()]).collect();
    if lfa.len() > LFA_BITS {
        return None;
    }
    let mut choose = |lfa: &mut Vec<StateId>, id: StateId| {
        let is_linear = || {
            nfa.successors(id).all(|to| !chosen[to.index()] || is_linear(nfa, id, to))
                && reversed
                    .successors(id)
                    .all(|from| !chosen[from.index()] || is_linear(nfa, from, id))
        };
        if lfa.len() < LFA_BITS && !chosen[id.index()] && (!linear || is_linear()) {
            chosen[id.index()] = true;
            lfa.push(id);
        }
    };

    let scores = scores(nfa);
    let mut ranked: Vec<StateId> = nfa.ids().filter(|id| scores[id.index()] > 0).collect();
    ranked.sort_by_key(|id| Reverse(scores[id.index()]));
    ranked.into_iter().for_each(|id| choose(&mut lfa, id));

    // Spare bits lengthen the chains, for each state more makes a secondary transition rarer.
    let mut next = 0;
    while let Some(&id) = lfa.get(next) {
        nfa.successors(id).for_each(|to| choose(&mut lfa, to));
        next += 1;
    }
    if !linear {
        nfa.ids().rev().for_each(|id| choose(&mut lfa, id));
    }
    lfa.sort_unstable();
    Some(lfa)
}
