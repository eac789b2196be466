//! Sets of NFA states, for the builders.

use super::{Alphabet, Nfa, StateId};
use crate::base::bits;
use bitvec::prelude::{BitSlice, BitVec};
use smallvec::SmallVec;

/// The words of a bit set that are not zero, each after its index, in ascending order.
pub type StateSet = SmallVec<[(u32, u64); 1]>;

pub fn members(set: &[(u32, u64)]) -> impl Iterator<Item = StateId> + Clone {
    set.iter()
        .flat_map(|&(index, word)| bits::ones(word).map(move |bit| 64 * index + bit as u32))
        .map(StateId)
}

/// A row of one bit for each state, for each of some states or classes.
pub struct Matrix {
    bits: BitVec<u64>,
    width: usize,
}

impl Matrix {
    pub fn new(rows: usize, states: usize) -> Self {
        let width = states.div_ceil(64);
        Self { bits: BitVec::from_vec(vec![0; rows * width]), width }
    }

    /// For each class, the states that it enters, of those that are wanted.
    pub fn of_labels(nfa: &Nfa, alphabet: &Alphabet, is_wanted: impl Fn(StateId) -> bool) -> Self {
        let mut labels = Self::new(alphabet.len(), nfa.states.len());
        for id in nfa.ids().filter(|&id| is_wanted(id)) {
            alphabet.classes_in(&nfa.state(id).label).for_each(|it| labels.insert(it.into(), id));
        }
        labels
    }

    pub fn all(&self) -> &[u64] {
        self.bits.as_raw_slice()
    }

    #[inline]
    pub fn words(&self, row: usize) -> &[u64] {
        &self.bits.as_raw_slice()[row * self.width..][..self.width]
    }

    #[inline]
    pub fn words_mut(&mut self, row: usize) -> &mut [u64] {
        &mut self.bits.as_raw_mut_slice()[row * self.width..][..self.width]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut BitSlice<u64> {
        BitSlice::from_slice_mut(self.words_mut(row))
    }

    #[inline]
    pub fn insert(&mut self, row: usize, id: StateId) {
        self.words_mut(row)[id.index() / 64] |= 1 << (id.0 % 64);
    }

    #[inline]
    pub fn contains(&self, row: usize, id: StateId) -> bool {
        self.words(row)[id.index() / 64] >> (id.0 % 64) & 1 != 0
    }

    #[inline]
    pub fn members(&self, row: usize) -> impl Iterator<Item = StateId> {
        let words = self.words(row).iter().enumerate();
        words.flat_map(|(at, &word)| {
            bits::ones(word).map(move |bit| StateId((64 * at + bit) as u32))
        })
    }
}
