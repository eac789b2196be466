//! The active states of an NFA, and their step: in registers for a few words, sparse for more.

use super::{BitNfa, SET_COUNT, Set};
use crate::base::bits;
use crate::base::image::Image;
use crate::engine::counter::{self, Counter};
use crate::engine::linear::{Carry, Linear};

/// An NFA's tables, resolved for one run.
#[derive(Clone, Copy)]
pub struct Masks<'a> {
    pub tables: &'a BitNfa,
    pub image: Image<'a>,
    words: usize,
    linear: &'a [Linear],
    sets: &'a [u64],
    labels: &'a [u64],
    classes: &'a [u8; 256],
    pub counters: &'a [Counter],
}

impl<'a> Masks<'a> {
    #[inline(always)]
    pub fn new(tables: &'a BitNfa, image: Image<'a>, words: usize, counts: bool) -> Self {
        let sets = image.get(tables.sets);
        Self {
            tables,
            image,
            words,
            linear: &image.get(tables.linear)[..words],
            sets: &sets[..SET_COUNT * words],
            labels: &sets[(SET_COUNT + tables.accepts.len()) * words..],
            classes: image.at(tables.classes),
            counters: if counts { image.get(tables.counters) } else { &[] },
        }
    }

    #[inline(always)]
    pub fn set(&self, set: Set) -> &'a [u64] {
        &self.sets[set as usize * self.words..][..self.words]
    }

    /// The jumps of a state, as pairs of word index and word.
    #[inline(always)]
    pub fn sparse_jumps(&self, from: usize) -> &'a [[u64; 2]] {
        let starts = self.image.get(self.tables.sparse_jumps);
        &self.image.get(self.tables.jumps).as_chunks().0
            [starts[from] as usize..starts[from + 1] as usize]
    }

    /// The stand-in state whose jumps lead to the `Floating` or the `Initial` states.
    #[inline(always)]
    pub fn sparse_starts(&self, starts: Set) -> usize {
        self.tables.sparse_jumps.len() - 3 + usize::from(matches!(starts, Set::Initial))
    }

    /// The states of the accept with this index.
    #[inline(always)]
    pub fn accepting(&self, index: usize) -> &'a [u64] {
        &self.image.get(self.tables.sets)[(SET_COUNT + index) * self.words..][..self.words]
    }

    #[inline(always)]
    pub fn labels(&self, byte: u8) -> &'a [u64] {
        let start = usize::from(self.classes[usize::from(byte)]) * self.words;
        &self.labels[start..start + self.words]
    }
}

pub trait States {
    /// Takes a byte. `starts` is `Floating` or `Initial`.
    fn step(&mut self, masks: &Masks<'_>, cells: &mut [u16], byte: u8, starts: Set);
    /// Steps over one or more of the bytes, and returns how many. It goes on only while no match ends
    /// and a live state is in both of the `wanted` sets, where `None` wants nothing.
    fn steps(
        &mut self,
        masks: &Masks<'_>,
        cells: &mut [u16],
        bytes: &[u8],
        _wanted: [Option<Set>; 2],
    ) -> usize {
        self.step(masks, cells, bytes[0], Set::Floating);
        1
    }
    /// Whether a state of the set is active.
    fn has_active(&self, set: &[u64]) -> bool;
    /// Whether a state of the set is active or counting.
    fn has_live(&self, set: &[u64]) -> bool;
    /// Lends the states that are active or counting.
    fn with_live<T>(&mut self, work: impl FnOnce(&[u64]) -> T) -> T;
}

#[derive(Clone, Copy)]
pub struct Fixed<const WORDS: usize, const COUNTS: bool> {
    pub active: [u64; WORDS],
    counting: [u64; WORDS],
}

impl<const WORDS: usize, const COUNTS: bool> Fixed<WORDS, COUNTS> {
    #[inline(always)]
    pub fn new(masks: &Masks<'_>, stored: &[u64], cells: &[u16]) -> Self {
        let mut counting = [0; WORDS];
        counter::find_counting(masks.counters, cells, &mut counting);
        Self { active: std::array::from_fn(|i| stored[i]), counting }
    }
}

impl<const WORDS: usize, const COUNTS: bool> States for Fixed<WORDS, COUNTS> {
    #[inline(always)]
    fn step(&mut self, masks: &Masks<'_>, cells: &mut [u16], byte: u8, starts: Set) {
        let (labels, mut carry, mut next) = (masks.labels(byte), Carry::default(), [0; WORDS]);
        for (i, next) in next.iter_mut().enumerate() {
            *next = masks.set(starts)[i] | masks.linear[i].follow(self.active[i], &mut carry);
        }
        if self.has_active(masks.set(Set::Jumping)) {
            let (indices, jumps) =
                (masks.image.get(masks.tables.dense_jumps), masks.image.get(masks.tables.jumps));
            for i in 0..WORDS {
                for bit in bits::ones(self.active[i] & masks.set(Set::Jumping)[i]) {
                    let targets = &jumps.as_chunks::<WORDS>().0[usize::from(indices[i * 64 + bit])];
                    next = std::array::from_fn(|i| next[i] | targets[i]);
                }
            }
        }
        self.active = std::array::from_fn(|i| next[i] & labels[i]);
        if COUNTS && self.has_live(masks.set(Set::Counted)) {
            // Copies let the states themselves stay in registers.
            let (mut active, mut counting) = (self.active, self.counting);
            counter::step(masks.counters, cells, labels, &mut active, &mut counting);
            (self.active, self.counting) = (active, counting);
        }
    }

    /// A function of its own, so that its masks get the registers.
    #[inline(never)]
    fn steps(
        &mut self,
        masks: &Masks<'_>,
        cells: &mut [u16],
        bytes: &[u8],
        wanted: [Option<Set>; 2],
    ) -> usize {
        let masks = &Masks {
            words: WORDS,
            linear: &masks.linear[..WORDS],
            sets: &masks.sets[..SET_COUNT * WORDS],
            ..*masks
        };
        let word = |set: Option<Set>, i: usize| set.map_or(u64::MAX, |set| masks.set(set)[i]);
        let keep: [u64; WORDS] = std::array::from_fn(|i| word(wanted[0], i) & word(wanted[1], i));
        let (mut states, mut rest) = (*self, bytes.iter());
        let accepting = masks.set(Set::AcceptingInside);
        if wanted.iter().all(Option::is_none) {
            rest.any(|&byte| {
                states.step(masks, cells, byte, Set::Floating);
                states.has_active(accepting)
            });
        } else {
            rest.any(|&byte| {
                states.step(masks, cells, byte, Set::Floating);
                states.has_active(accepting) || !states.has_live(&keep)
            });
        }
        *self = states;
        bytes.len() - rest.len()
    }

    #[inline(always)]
    fn has_active(&self, set: &[u64]) -> bool {
        (0..WORDS).fold(0, |any, i| any | self.active[i] & set[i]) != 0
    }

    #[inline(always)]
    fn has_live(&self, set: &[u64]) -> bool {
        (0..WORDS).fold(0, |any, i| {
            any | (self.active[i] | if COUNTS { self.counting[i] } else { 0 }) & set[i]
        }) != 0
    }

    #[inline(always)]
    fn with_live<T>(&mut self, work: impl FnOnce(&[u64]) -> T) -> T {
        work(&std::array::from_fn::<_, WORDS, _>(|i| self.active[i] | self.counting[i]))
    }
}

/// The words of a slot that `Sparse` needs for a state set of this many.
pub fn sparse_words(words: usize) -> usize {
    3 * words + 2 * words.div_ceil(64)
}

/// Between steps, `next` and `next_occupied` are all zeros.
pub struct Sparse<'a> {
    active: &'a mut [u64],
    counting: &'a mut [u64],
    next: &'a mut [u64],
    /// One bit for each word that has an active or counting state.
    occupied: &'a mut [u64],
    next_occupied: &'a mut [u64],
}

impl<'a> Sparse<'a> {
    pub fn new(masks: &Masks<'_>, stored: &'a mut [u64], cells: &[u16]) -> Self {
        let (active, rest) = stored.split_at_mut(masks.words);
        let (counting, rest) = rest.split_at_mut(masks.words);
        let (next, rest) = rest.split_at_mut(masks.words);
        let (occupied, next_occupied) = rest.split_at_mut(rest.len() / 2);
        // A stream keeps only the active states and the cells; all else is then zero.
        counter::find_counting(masks.counters, cells, counting);
        for (i, (active, counting)) in active.iter().zip(&*counting).enumerate() {
            occupied[i / 64] |= u64::from(active | counting != 0) << (i % 64);
        }
        Self { active, counting, next, occupied, next_occupied }
    }

    #[inline(always)]
    fn add(&mut self, word: usize, states: u64) {
        self.next[word] |= states;
        self.next_occupied[word / 64] |= 1 << (word % 64);
    }

    #[inline(always)]
    fn add_jumps(&mut self, masks: &Masks<'_>, from: usize) {
        for &[word, targets] in masks.sparse_jumps(from) {
            self.add(word as usize, targets);
        }
    }

    #[inline(always)]
    fn any_word(&self, mut holds: impl FnMut(usize) -> bool) -> bool {
        self.occupied
            .iter()
            .enumerate()
            .any(|(group, &words)| bits::ones(words).any(|bit| holds(group * 64 + bit)))
    }
}

impl States for Sparse<'_> {
    #[inline(always)]
    fn step(&mut self, masks: &Masks<'_>, cells: &mut [u16], byte: u8, starts: Set) {
        self.add_jumps(masks, masks.sparse_starts(starts));
        for group in 0..self.occupied.len() {
            for word in
                bits::ones(std::mem::take(&mut self.occupied[group])).map(|bit| group * 64 + bit)
            {
                let (active, mut carry) =
                    (std::mem::take(&mut self.active[word]), Carry::default());
                self.add(word, masks.linear[word].follow(active, &mut carry));
                for (later, linear) in masks.linear.iter().enumerate().skip(word + 1) {
                    if carry.is_zero() {
                        break;
                    }
                    self.add(later, linear.follow(0, &mut carry));
                }
                for bit in bits::ones(active & masks.set(Set::Jumping)[word]) {
                    self.add_jumps(masks, word * 64 + bit);
                }
            }
        }
        let (labels, mut counted) = (masks.labels(byte), 0);
        for group in 0..self.occupied.len() {
            for bit in bits::ones(std::mem::take(&mut self.next_occupied[group])) {
                let word = group * 64 + bit;
                self.active[word] = std::mem::take(&mut self.next[word]) & labels[word];
                let live = self.active[word] | self.counting[word];
                self.occupied[group] |= u64::from(live != 0) << bit;
                counted |= live & masks.set(Set::Counted)[word];
            }
        }
        if counted != 0 {
            counter::step(masks.counters, cells, labels, self.active, self.counting);
        }
    }

    #[inline(always)]
    fn has_active(&self, set: &[u64]) -> bool {
        self.any_word(|word| self.active[word] & set[word] != 0)
    }

    #[inline(always)]
    fn has_live(&self, set: &[u64]) -> bool {
        self.any_word(|word| (self.active[word] | self.counting[word]) & set[word] != 0)
    }

    fn with_live<T>(&mut self, work: impl FnOnce(&[u64]) -> T) -> T {
        let both = self.active.iter().zip(&*self.counting);
        self.next
            .iter_mut()
            .zip(both)
            .for_each(|(live, (active, counting))| *live = active | counting);
        let result = work(self.next);
        self.next.fill(0);
        result
    }
}
