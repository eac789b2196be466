//! Outlines anchored NFAs, and builds the filter's tables.

use super::{AnchorFilter, DEPTH};
use crate::automata::{Alphabet, Nfa, StateId};
use crate::byte_set::ByteSet;
use crate::engine::AutomatonId;
use crate::frequency::Chance;
use crate::image::ImageBuilder;

/// The bytes that a matching input can have at each distance from the anchor.
#[derive(Clone, Copy, Debug)]
pub struct Outline([ByteSet; DEPTH]);

impl Outline {
    /// Passes every input.
    pub const ANY: Self = Self([ByteSet::ALL; DEPTH]);

    /// For an NFA without floating starts.
    pub fn of_start(nfa: &Nfa) -> Self {
        Self::walk(nfa, nfa.anchored.clone(), |id| !nfa.state(id).accept.is_empty())
    }

    /// Backwards from the end of a match.
    pub fn of_end(nfa: &Nfa) -> Self {
        let last = nfa.ids().filter(|&id| !nfa.state(id).accept.is_empty()).collect();
        let mut is_start = vec![false; nfa.states.len()];
        nfa.anchored.iter().chain(&nfa.floating).for_each(|id| is_start[id.index()] = true);
        Self::walk(&nfa.reversed(), last, |id| is_start[id.index()])
    }

    fn walk(nfa: &Nfa, mut states: Vec<StateId>, is_goal: impl Fn(StateId) -> bool) -> Self {
        let mut outline = Self::ANY;
        for depth in 0..DEPTH {
            outline.0[depth] = nfa.labels(states.iter().copied());
            let mut next = Vec::new();
            for &id in &states {
                let counter = nfa.state(id).counter;
                next.extend(counter.map(|_| id));
                if counter.is_none_or(|bounds| bounds.min as usize <= depth + 1) {
                    if is_goal(id) {
                        return outline;
                    }
                    next.extend(nfa.successors(id));
                }
            }
            next.sort_unstable();
            next.dedup();
            states = next;
        }
        outline
    }

    /// The share of inputs that pass it.
    pub fn chance(&self) -> f32 {
        self.0.iter().fold(Chance::CERTAIN, |all, set| all * Chance::of_set(set)).overall()
    }
}

pub fn build(members: &[(AutomatonId, Outline)], image: &mut ImageBuilder) -> AnchorFilter {
    if members.is_empty() {
        return AnchorFilter::default();
    }
    let words = members.len().div_ceil(64);
    let mut sets = vec![0u64; words];
    (0..members.len()).for_each(|bit| sets[bit / 64] |= 1 << (bit % 64));
    let (mut rows, mut first_rows) = (Vec::new(), [0; DEPTH]);
    for (depth, first_row) in first_rows.iter_mut().enumerate() {
        let labels = || members.iter().map(|member| &member.1.0[depth]);
        let (alphabet, first) = (Alphabet::new(labels()), sets.len() / words);
        sets.resize((first + alphabet.len()) * words, 0);
        for (bit, label) in labels().enumerate() {
            for class in alphabet.classes_in(label) {
                sets[(first + usize::from(class)) * words + bit / 64] |= 1 << (bit % 64);
            }
        }
        rows.push(alphabet.classes);
        *first_row = first as u32;
    }
    let automata: Vec<_> = members.iter().map(|member| member.0).collect();
    AnchorFilter {
        automata: image.push(&automata),
        rows: image.push(&rows),
        first_rows,
        sets: image.push(&sets),
    }
}
