//! One NFA for many parts, with labels and reports on its transitions, and equivalent states
//! merged.

use super::merged::{Merged, Node};
use crate::automata::StateId;
use crate::base::byte_set::ByteSet;
use crate::engine::Part;
use crate::report::AcceptId;
use bitvec::bitvec;
use rustc_hash::FxHashMap;

/// What a transition does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    Enter(StateId),
    /// An index into [`Graph::accepts`] fires, at this byte of the step.
    Report {
        accept: u32,
        byte: u8,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Transition<Label> {
    pub from: StateId,
    pub effect: Effect,
    pub label: Label,
}

/// The persistent states come first, then [`start`](Self::start), then the rest.
pub struct Graph {
    pub states: usize,
    /// The states that loop on every byte, and so stay active. Their loops are not listed.
    pub persistent: usize,
    /// Sorted by source and effect, with one for each such pair.
    pub transitions: Vec<Transition<ByteSet>>,
    pub accepts: Vec<AcceptId>,
}

impl Graph {
    /// The persistent state that is active from the beginning.
    pub const ALWAYS: StateId = StateId(0);

    /// The state that is active before the first byte only.
    pub fn start(&self) -> StateId {
        StateId(self.persistent as u32)
    }

    /// A listed transition has a source and a target: a state, or one of 8 bytes of an accept.
    /// They take 16 bits each if that is enough.
    pub fn transition_bytes(&self) -> usize {
        if self.states + 8 * self.accepts.len() < 1 << 16 { 4 } else { 8 }
    }

    /// Nodes with the same successors become one state, and those without any become none. The
    /// states are in the order of the patterns' text.
    pub fn new(parts: &[&Part]) -> Self {
        const ALWAYS: u32 = Merged::ALWAYS;
        const START: u32 = Merged::START;
        let Merged { nodes, successors, accepts } = Merged::new(parts);
        let (mut known, mut members) = (FxHashMap::default(), vec![ALWAYS, START]);
        let mut states = vec![Some(StateId(ALWAYS)), Some(StateId(START))];
        for (id, successors) in successors.iter().enumerate().skip(2) {
            states.push((!successors.is_empty()).then(|| {
                *known.entry(successors).or_insert_with(|| {
                    members.push(id as u32);
                    StateId(members.len() as u32 - 1)
                })
            }));
        }

        let mut transitions = Vec::new();
        for (from, &member) in (0..).map(StateId).zip(&members) {
            for &to in &successors[member as usize] {
                let Node { label, ref accepts, .. } = nodes[to as usize];
                let reports = accepts.iter().map(|&accept| Effect::Report { accept, byte: 0 });
                let effects = reports.chain(states[to as usize].map(Effect::Enter));
                transitions.extend(effects.map(|effect| Transition { from, effect, label }));
            }
        }
        let mut graph = Self { states: members.len(), persistent: 0, transitions, accepts };
        graph.sort();

        let mut is_persistent = bitvec![0; graph.states];
        is_persistent.set(ALWAYS as usize, true);
        graph.transitions.retain(|it| {
            let persists = it.effect == Effect::Enter(it.from) && it.label == ByteSet::ALL;
            persists.then(|| is_persistent.set(it.from.index(), true)).is_none()
        });
        graph.persistent = is_persistent.count_ones();
        graph.permute(|id| !is_persistent[id.index()]);
        graph
    }

    /// Sorts the transitions, and joins the labels of those that agree otherwise.
    fn sort(&mut self) {
        self.transitions.sort_unstable_by_key(|it| (it.from, it.effect));
        self.transitions.dedup_by(|next, kept| {
            let is_same = (next.from, next.effect) == (kept.from, kept.effect);
            if is_same {
                kept.label |= next.label;
            }
            is_same
        });
    }

    /// Orders the states by a key, as far as the fixed places allow. Ties keep their order.
    pub fn renumber<Key: Ord>(&mut self, key: impl Fn(StateId) -> Key) {
        let start = self.start();
        self.permute(|id| (id != Self::ALWAYS, id.cmp(&start), key(id)));
    }

    fn permute<Key: Ord>(&mut self, key: impl Fn(StateId) -> Key) {
        let mut order: Vec<StateId> = (0..self.states as u32).map(StateId).collect();
        order.sort_by_key(|&id| key(id));
        let mut new_ids = order.clone();
        (0..).zip(order).for_each(|(new, old)| new_ids[old.index()] = StateId(new));
        for Transition { from, effect, .. } in &mut self.transitions {
            *from = new_ids[from.index()];
            if let Effect::Enter(to) = effect {
                *to = new_ids[to.index()];
            }
        }
        self.sort();
    }

    /// Gives the states near the entry, which are active most often, the low numbers.
    pub fn renumber_breadth_first(&mut self) {
        let mut ranks = vec![u32::MAX; self.states];
        let (mut queue, mut at) = (vec![Self::ALWAYS, self.start()], 0);
        let outgoing = by_source(&self.transitions, self.states);
        while let Some(&from) = queue.get(at) {
            for transition in outgoing[from.index()] {
                if let Effect::Enter(to) = transition.effect
                    && ranks[to.index()] == u32::MAX
                {
                    ranks[to.index()] = queue.len() as u32;
                    queue.push(to);
                }
            }
            at += 1;
        }
        self.renumber(|id| ranks[id.index()]);
    }
}

/// The transitions out of each state. They must be sorted by source.
pub fn by_source<L>(transitions: &[Transition<L>], states: usize) -> Vec<&[Transition<L>]> {
    let mut outgoing = vec![&[][..]; states];
    for run in transitions.chunk_by(|a, b| a.from == b.from) {
        outgoing[run[0].from.index()] = run;
    }
    outgoing
}
