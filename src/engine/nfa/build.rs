//! Lays an NFA out as bit masks.

use super::{BitNfa, MAX_FIXED_WORDS, SET_COUNT, Set, states, tracked};
use crate::automata::{Alphabet, Nfa, StateId};
use crate::base::image::{ImageBuilder, Span};
use crate::engine::accel::Loops;
use crate::engine::automaton::{self, Part, Program, Sleep};
use crate::engine::counter::Counters;
use crate::engine::linear::LinearBuilder;

pub fn build(part: &Part, sleep: Sleep, image: &mut ImageBuilder) -> Program {
    let nfa = &part.nfa;
    let words = match nfa.states.len().div_ceil(64) {
        words @ ..=MAX_FIXED_WORDS => words.next_power_of_two(),
        words => words,
    };
    let alphabet = Alphabet::new(nfa.states.iter().map(|state| &state.label));
    let first_class = SET_COUNT + part.accepts.len();
    let mut sets = vec![0u64; (first_class + alphabet.len()) * words];
    let mut add = |set: usize, bit: usize| sets[set * words + bit / 64] |= 1 << (bit % 64);

    let mut linear = LinearBuilder::new(words);
    let mut jumps = Vec::new();
    for from in nfa.ids() {
        let targets = nfa.successors(from).map(StateId::index);
        let done = from.index()..=linear.add(from.index(), targets.clone());
        jumps.extend(
            targets
                .filter(|to| part.tracks_starts || !done.contains(to))
                .map(|to| (from.index(), to)),
        );
    }
    jumps.iter().for_each(|&(from, _)| add(Set::Jumping as usize, from));
    for id in &nfa.floating {
        add(Set::Floating as usize, id.index());
    }
    for id in nfa.floating.iter().chain(&nfa.anchored) {
        add(Set::Initial as usize, id.index());
    }
    for (bit, state) in nfa.states.iter().enumerate() {
        for class in alphabet.classes_in(&state.label) {
            add(first_class + usize::from(class), bit);
        }
        for (index, _) in part.accepts.iter().enumerate().filter(|(_, accept)| {
            if part.tracks_starts {
                state.accept.contains(accept.0)
            } else {
                accept.0 == state.accept
            }
        }) {
            add(SET_COUNT + index, bit);
            add(Set::Accepting as usize, bit);
            if !state.accept.only_at_end() {
                add(Set::AcceptingInside as usize, bit);
            }
        }
        if sleep.is_kept_awake_by(state) {
            add(Set::Committed as usize, bit);
        }
        if state.counter.is_some() {
            add(Set::Counted as usize, bit);
        }
    }
    let counters = Counters::new(nfa, nfa.ids());
    let loops = Loops::new(nfa, nfa.ids(), &counters, !part.tracks_starts, image, |bit| {
        add(Set::Unaccelerated as usize, bit)
    });

    let is_fixed = words <= MAX_FIXED_WORDS && !part.tracks_starts;
    let (mut dense_jumps, mut sparse_jumps) = (Span::default(), Span::default());
    let jumps = if is_fixed {
        let (indices, jumps) = dense(&jumps, words);
        dense_jumps = image.push(&indices);
        jumps
    } else {
        let (starts, jumps) = sparse(nfa, jumps);
        sparse_jumps = image.push(&starts);
        jumps
    };
    let accepts: Vec<_> = part.accepts.iter().map(|accept| accept.1).collect();
    let tables = BitNfa {
        words: words as u32,
        always_on: matches!(sleep, Sleep::Never).into(),
        tracks_starts: part.tracks_starts.into(),
        contexts: nfa.states.iter().take_while(|state| state.item.is_none()).count() as u32,
        classes: image.share(&alphabet.classes),
        accepts: image.push(&accepts),
        dense_jumps,
        sparse_jumps,
        jumps: image.push(&jumps),
        counters: image.push(&counters.list),
        loops,
        linear: image.push(&linear.words),
        sets: image.push(&sets),
    };
    let (kept_bits, state_words) = match (part.tracks_starts, nfa.states.len()) {
        (true, states) => (64 * (words + states), tracked::tracked_words(words, states)),
        (false, states) => (states, if is_fixed { words } else { states::sparse_words(words) }),
    };
    Program {
        tables: automaton::Tables::Nfa(image.place(&tables)),
        cells: counters.cells,
        kept_bits,
        state_words,
        accepts: accepts.len(),
    }
}

fn dense(jumps: &[(usize, usize)], words: usize) -> (Vec<u8>, Vec<u64>) {
    let (mut indices, mut sets) = (Vec::new(), Vec::new());
    for own in jumps.chunk_by(|a, b| a.0 == b.0) {
        let mut targets = [0; MAX_FIXED_WORDS];
        own.iter().for_each(|&(_, to)| targets[to / 64] |= 1 << (to % 64));
        if !sets.ends_with(&targets[..words]) {
            sets.extend(&targets[..words]);
        }
        indices.resize(own[0].0, 0);
        indices.push((sets.len() / words - 1) as u8);
    }
    (indices, sets)
}

fn sparse(nfa: &Nfa, mut jumps: Vec<(usize, usize)>) -> (Vec<u32>, Vec<u64>) {
    let (floating, initial) = (nfa.states.len(), nfa.states.len() + 1);
    jumps
        .extend(nfa.floating.iter().flat_map(|id| [(floating, id.index()), (initial, id.index())]));
    jumps.extend(nfa.anchored.iter().map(|id| (initial, id.index())));
    jumps.sort_unstable();
    let (mut starts, mut pairs) = (Vec::new(), Vec::new());
    for own in jumps.chunk_by(|a, b| (a.0, a.1 / 64) == (b.0, b.1 / 64)) {
        starts.resize(own[0].0 + 1, pairs.len() as u32 / 2);
        pairs.extend([
            own[0].1 as u64 / 64,
            own.iter().fold(0, |all, jump| all | 1 << (jump.1 % 64)),
        ]);
    }
    starts.resize(initial + 2, pairs.len() as u32 / 2);
    (starts, pairs)
}
