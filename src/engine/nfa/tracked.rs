//! Active states that each know the leftmost start of the paths that lead to them.
//!
//! Start of match and minimum length need this. All transitions are jumps, taken one at a time.

use super::Set;
use super::states::{Masks, States};
use crate::base::bits;

/// The words of a slot for this many words of states: what a stream keeps, twice.
pub fn tracked_words(words: usize, states: usize) -> usize {
    2 * (words + states)
}

/// Between steps `next` is all zeros. A start is valid only while its state is active.
pub struct Tracked<'a> {
    active: &'a mut [u64],
    starts: &'a mut [u64],
    next: &'a mut [u64],
    next_starts: &'a mut [u64],
}

impl<'a> Tracked<'a> {
    pub fn new(words: usize, stored: &'a mut [u64]) -> Self {
        let (kept, spare) = stored.split_at_mut(stored.len() / 2);
        let ((active, starts), (next, next_starts)) =
            (kept.split_at_mut(words), spare.split_at_mut(words));
        Self { active, starts, next, next_starts }
    }

    #[inline(always)]
    fn enter(
        &mut self,
        masks: &Masks<'_>,
        labels: &[u64],
        from: usize,
        start_of: impl Fn(usize) -> u64,
    ) {
        for &[word, targets] in masks.sparse_jumps(from) {
            let word = word as usize;
            for bit in bits::ones(targets & labels[word]) {
                let state = word * 64 + bit;
                let known = if self.next[word] >> bit & 1 != 0 {
                    self.next_starts[state]
                } else {
                    u64::MAX
                };
                self.next_starts[state] = known.min(start_of(state));
                self.next[word] |= 1 << bit;
            }
        }
    }
}

impl States for Tracked<'_> {
    fn step(&mut self, masks: &Masks<'_>, _: &mut [u16], byte: u8, offset: u64, starts: Set) {
        let (labels, contexts) = (masks.labels(byte), masks.tables.contexts as usize);
        self.enter(masks, labels, masks.sparse_starts(starts), |state| {
            offset + u64::from(state < contexts)
        });
        for word in 0..self.active.len() {
            for state in bits::ones(self.active[word]).map(|bit| word * 64 + bit) {
                let start = self.starts[state];
                self.enter(masks, labels, state, |_| start);
            }
        }
        for (word, active) in self.active.iter_mut().enumerate() {
            *active = std::mem::take(&mut self.next[word]);
            for state in bits::ones(*active).map(|bit| word * 64 + bit) {
                self.starts[state] = self.next_starts[state];
            }
        }
    }

    fn has_active(&self, set: &[u64]) -> bool {
        self.active.iter().zip(set).any(|(active, set)| active & set != 0)
    }

    fn has_live(&self, set: &[u64]) -> bool {
        self.has_active(set)
    }

    fn with_live<T>(&mut self, work: impl FnOnce(&[u64]) -> T) -> T {
        work(self.active)
    }

    fn leftmost_start(&self, set: &[u64]) -> Option<u64> {
        let words = self.active.iter().zip(set).enumerate();
        words
            .flat_map(|(word, (active, set))| {
                bits::ones(active & set).map(move |bit| self.starts[word * 64 + bit])
            })
            .min()
    }
}
