//! Lays an NFA out as bit masks.

use super::{MAX_FIXED_WORDS, SET_COUNT, Set, Tables};
use crate::automata::{Alphabet, Nfa, StateId};
use crate::engine::automaton::{self, Part, Program};
use crate::engine::counter::Counters;
use crate::engine::waiting::Waiting;
use crate::image::{ImageBuilder, Span};

/// When an NFA may sleep.
#[derive(Clone, Copy, Debug)]
pub enum Sleep {
    /// Nothing would wake it.
    Never,
    /// When no state from this item of the pattern on is active: earlier ones lead to a wake.
    BeforeItem(u32),
}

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

    for &(from, to) in nfa.edges() {
        match to.0.wrapping_sub(from.0) {
            0 => add(Set::Looping as usize, to.index()),
            1 => add(Set::Shifted as usize, to.index()),
            _ => add(Set::Jumping as usize, from.index()),
        }
    }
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
        if let Some(index) = part.accepts.iter().position(|accept| accept.0 == state.accept) {
            add(SET_COUNT + index, bit);
            add(Set::Accepting as usize, bit);
            if !state.accept.only_at_end() {
                add(Set::AcceptingInside as usize, bit);
            }
        }
        if matches!(sleep, Sleep::BeforeItem(item) if state.item >= Some(item)) {
            add(Set::Committed as usize, bit);
        }
        if state.counter.is_some() {
            add(Set::Counted as usize, bit);
        }
    }
    let counters = Counters::new(nfa, nfa.ids());
    let waiting =
        Waiting::new(nfa, nfa.ids(), &counters, image, |bit| add(Set::Restless as usize, bit));

    let is_fixed = words <= MAX_FIXED_WORDS;
    let (mut dense_jumps, mut sparse_jumps) = (Span::default(), Span::default());
    let jumps = if is_fixed {
        let (indices, jumps) = dense(nfa, words);
        dense_jumps = image.push(&indices);
        jumps
    } else {
        let (starts, jumps) = sparse(nfa);
        sparse_jumps = image.push(&starts);
        jumps
    };
    let accepts: Vec<_> = part.accepts.iter().map(|accept| accept.1).collect();
    let tables = Tables {
        words: words as u32,
        sleepless: matches!(sleep, Sleep::Never).into(),
        classes: image.share(&alphabet.classes),
        accepts: image.push(&accepts),
        dense_jumps,
        sparse_jumps,
        jumps: image.push(&jumps),
        counters: image.push(&counters.list),
        waiting,
        sets: image.push(&sets),
    };
    Program {
        tables: automaton::Tables::Nfa(image.place(&tables)),
        cells: counters.cells,
        kept_bits: nfa.states.len(),
        state_words: if is_fixed { words } else { 3 * words },
        accepts: accepts.len(),
    }
}

fn jump_targets(nfa: &Nfa, from: StateId) -> impl Iterator<Item = usize> {
    nfa.successors(from).filter(move |to| to.0.wrapping_sub(from.0) > 1).map(StateId::index)
}

fn dense(nfa: &Nfa, words: usize) -> (Vec<u8>, Vec<u64>) {
    let (mut indices, mut jumps) = (Vec::new(), Vec::new());
    for from in nfa.ids() {
        let mut targets = [0; MAX_FIXED_WORDS];
        jump_targets(nfa, from).for_each(|to| targets[to / 64] |= 1 << (to % 64));
        if targets != [0; MAX_FIXED_WORDS] {
            if !jumps.ends_with(&targets[..words]) {
                jumps.extend(&targets[..words]);
            }
            indices.resize(from.index(), 0);
            indices.push((jumps.len() / words - 1) as u8);
        }
    }
    (indices, jumps)
}

fn sparse(nfa: &Nfa) -> (Vec<u32>, Vec<u64>) {
    let (mut starts, mut pairs) = (vec![0], Vec::<[u64; 2]>::new());
    for from in nfa.ids() {
        let first = pairs.len();
        for to in jump_targets(nfa, from) {
            let (word, bit) = (to as u64 / 64, 1 << (to % 64));
            match pairs[first..].last_mut() {
                Some([last, bits]) if *last == word => *bits |= bit,
                _ => pairs.push([word, bit]),
            }
        }
        starts.push(pairs.len() as u32);
    }
    (starts, pairs.into_flattened())
}
