//! The union of NFAs as a trie: those that begin alike share their first states.
//!
//! An NFA is cut wherever no transition leads back across the cut. All that enters the states before
//! such a cut comes from before it. So if two NFAs are equal up to a cut, their states there are
//! always active together, and one copy serves both. `^/api/v\d+/users` and `^/api/v\d+/orders` thus
//! part only at the `u` and the `o`.

use super::{Nfa, State, StateId};
use crate::base::byte_set::ByteSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// What decides when a state is active.
#[derive(PartialEq, Eq, Hash)]
struct Signature {
    label: ByteSet,
    character: Option<u16>,
    is_context: bool,
    /// Whether it is anchored, and whether it floats.
    starts: [bool; 2],
    /// By their indices in their own NFA.
    predecessors: SmallVec<[StateId; 2]>,
}

impl Nfa {
    /// Also gives what each state of each part has become. The parts have no counters.
    pub fn sharing_prefixes<'a>(parts: impl IntoIterator<Item = &'a Nfa>) -> (Self, Vec<StateId>) {
        let (mut all, mut edges, mut new_ids) = (Self::default(), Vec::new(), Vec::new());
        // For the last state before a cut and what comes up to the next, the first state of that.
        let mut trie = FxHashMap::<(Option<StateId>, SmallVec<[Signature; 1]>), u32>::default();
        for part in parts {
            let (reversed, states) = (part.reversed(), all.adopt_states(part));
            let mut starts = vec![[false; 2]; states.len()];
            part.anchored.iter().for_each(|id| starts[id.index()][0] = true);
            part.floating.iter().for_each(|id| starts[id.index()][1] = true);
            let (base, mut first, mut last) = (new_ids.len(), 0, 0);
            for id in part.ids() {
                last = reversed.successors(id).map(StateId::index).fold(last, usize::max);
                if last > id.index() {
                    continue;
                }
                let segment = first..id.index() + 1;
                let signature = |index: usize| {
                    let State { label, character, item, .. } = states[index];
                    let predecessors = reversed.successors(StateId(index as u32)).collect();
                    Signature {
                        label,
                        character,
                        is_context: item.is_none(),
                        starts: starts[index],
                        predecessors,
                    }
                };
                let key =
                    (new_ids[base..].last().copied(), segment.clone().map(signature).collect());
                let fresh = all.states.len() as u32;
                let known = *trie.entry(key).or_insert(fresh);
                new_ids.extend((known..).take(segment.len()).map(StateId));
                for index in segment {
                    let new = new_ids[base + index];
                    if known != fresh {
                        all.states[new.index()].accept |= states[index].accept;
                        continue;
                    }
                    all.states.push(states[index]);
                    all.anchored.extend(starts[index][0].then_some(new));
                    all.floating.extend(starts[index][1].then_some(new));
                    let predecessors = reversed.successors(StateId(index as u32));
                    edges.extend(predecessors.map(|from| (new_ids[base + from.index()], new)));
                }
                first = id.index() + 1;
            }
        }
        (all.with_edges(edges), new_ids)
    }
}
