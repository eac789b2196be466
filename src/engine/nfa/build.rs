//! Lays an NFA out as bit masks.

use super::{BitNfa, MAX_FIXED_WORDS, SET_COUNT, Set, states};
use crate::automata::{Alphabet, Nfa, StateId};
use crate::base::image::{ImageBuilder, Span};
use crate::engine::Spec;
use crate::engine::accel::Loops;
use crate::engine::automaton::{self, Program};
use crate::engine::counter::Counters;
use crate::engine::linear::LinearBuilder;

/// The NFA needs neither starts nor characters.
pub fn build(spec: &Spec<'_>, image: &mut ImageBuilder) -> Program {
    let tables = tables(spec, image);
    let (words, cells) = (tables.words as usize, Counters::new(&spec.nfa, spec.nfa.ids()).cells);
    Program {
        tables: automaton::Tables::Nfa(image.place(&tables)),
        cells,
        seeds: spec.seeds_as_bits(2 * cells, 2 * cells + spec.nfa.states.len().div_ceil(8)),
        kept_bits: spec.nfa.states.len(),
        state_words: if words <= MAX_FIXED_WORDS { words } else { states::sparse_words(words) },
        accepts: tables.accepts.len(),
    }
}

pub(in crate::engine) fn tables(spec: &Spec<'_>, image: &mut ImageBuilder) -> BitNfa {
    let (nfa, accepts) = (&*spec.nfa, spec.distinct_accepts());
    let words = match nfa.states.len().div_ceil(64) {
        words @ ..=MAX_FIXED_WORDS => words.next_power_of_two(),
        words => words,
    };
    let alphabet = Alphabet::new(nfa.states.iter().map(|state| &state.label));
    let first_class = SET_COUNT + accepts.len();
    let mut sets = vec![0u64; (first_class + alphabet.len()) * words];
    let mut add = |set: usize, bit: usize| sets[set * words + bit / 64] |= 1 << (bit % 64);

    let mut linear = LinearBuilder::new(words);
    let mut jumps = Vec::new();
    for from in nfa.ids() {
        let targets = nfa.successors(from).map(StateId::index);
        let done = from.index()..=linear.add(from.index(), targets.clone());
        jumps.extend(targets.filter(|to| !done.contains(to)).map(|to| (from.index(), to)));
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
        for accept in spec.accepts_of(StateId(bit as u32)) {
            let index = accepts.partition_point(|&it| it < accept);
            add(SET_COUNT + index, bit);
            add(Set::Accepting as usize, bit);
            if !state.accept.only_at_end() {
                add(Set::AcceptingInside as usize, bit);
            }
        }
        if spec.is_committed(StateId(bit as u32)) {
            add(Set::Committed as usize, bit);
        }
        if state.counter.is_some() {
            add(Set::Counted as usize, bit);
        }
    }
    let counters = Counters::new(nfa, nfa.ids());
    let loops = Loops::new(nfa, nfa.ids(), &counters, spec.branches.len() == 1, image, |bit| {
        add(Set::Unaccelerated as usize, bit)
    });

    let is_fixed = words <= MAX_FIXED_WORDS;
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
    BitNfa {
        words: words as u32,
        always_on: spec.is_always_on.into(),
        classes: image.share(&alphabet.classes),
        accepts: image.push(&accepts),
        dense_jumps,
        sparse_jumps,
        jumps: image.push(&jumps),
        counters: image.push(&counters.list),
        loops,
        linear: image.push(&linear.words),
        sets: image.push(&sets),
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
