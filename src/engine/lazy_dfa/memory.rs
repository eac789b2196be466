//! The slot of a lazy DFA, and what a stream keeps of it.
//!
//! A slot opens with a *handle*: the DFA state, or that the key lies in the slot itself. Then come
//! the registers, two keys, and room for a step.
//!
//! A stream knows nothing of the cache. It keeps a bit for each NFA state, the nodes of the
//! characters, and the start of each active state in turn.

use super::key::{self, Empty, Key, Work};
use super::{Cache, LazyDfa, Set};
use crate::base::bits;
use crate::base::carver::Carver;
use crate::base::image::Image;

/// No match has begun.
pub const IDLE: u64 = 0;
/// Added to the length of a key that lies in the slot.
pub const UNCACHED: u64 = 1 << 32;

/// The part of a slot that only a step of the NFA needs.
pub struct Keys<'a> {
    pub current: &'a mut [u64],
    pub next: &'a mut [u64],
    pub work: &'a mut [u64],
}

impl LazyDfa {
    fn key_words(&self) -> usize {
        self.head() + 2 * self.entries as usize
    }

    pub(super) fn slot_words(&self) -> usize {
        2 + self.registers as usize + 2 * self.key_words() + Work::words(self.words as usize)
    }

    pub(super) fn kept_bytes(&self) -> usize {
        (self.states as usize).div_ceil(8) + 2 * self.characters.len() + 8 * self.registers as usize
    }

    /// The handle, the registers from 0, and the rest.
    #[inline(always)]
    pub(super) fn split<'a>(
        &self,
        slot: &'a mut [u64],
    ) -> (&'a mut u64, &'a mut [u64], &'a mut [u64]) {
        let (handle, rest) = slot.split_first_mut().expect("a slot has a handle");
        let (registers, rest) = rest.split_at_mut(1 + self.registers as usize);
        (handle, registers, rest)
    }

    pub(super) fn keys<'a>(&self, rest: &'a mut [u64]) -> Keys<'a> {
        let mut rest = Carver(rest);
        let (current, next) = (rest.take(self.key_words()), rest.take(self.key_words()));
        Keys { current, next, work: rest.take(Work::words(self.words as usize)) }
    }

    /// Makes a slot independent of the cache, and gives its key.
    pub(in crate::engine) fn detach<'a>(
        &self,
        slot: &'a mut [u64],
        cache: &Cache<'_>,
    ) -> (Key<'a>, &'a [u64]) {
        let (handle, registers, rest) = self.split(slot);
        (self.key(self.copy_key(handle, self.keys(rest).current, cache)), registers)
    }

    pub(super) fn copy_key<'a>(
        &self,
        handle: &mut u64,
        current: &'a mut [u64],
        cache: &Cache<'_>,
    ) -> &'a [u64] {
        let len = match *handle {
            IDLE => self.write_empty_key(Empty::Idle, current),
            UNCACHED.. => (*handle - UNCACHED) as usize,
            state => {
                let key = cache.key(state as u32);
                current[..key.len()].copy_from_slice(key);
                key.len()
            }
        };
        *handle = UNCACHED + len as u64;
        &current[..len]
    }

    pub(in crate::engine) fn keep(&self, slot: &mut [u64], cache: &Cache<'_>, kept: &mut [u8]) {
        let (key, registers) = self.detach(slot, cache);
        let (active, rest) = kept.split_at_mut((self.states as usize).div_ceil(8));
        let (nodes, starts) = rest.split_at_mut(2 * self.characters.len());
        active.fill(0);
        key.states(|_| u64::MAX).for_each(|(state, _)| _ = bits::insert(active, state as u32));
        for (kept, &node) in nodes.as_chunks_mut().0.iter_mut().zip(key.nodes()) {
            *kept = (node as u16).to_le_bytes();
        }
        for (state, register) in key.states(|_| u64::MAX).take(self.registers as usize) {
            let below = active[state / 8] & !(0xff << (state % 8));
            let rank: u32 =
                active[..state / 8].iter().chain([&below]).map(|it| it.count_ones()).sum();
            starts[8 * rank as usize..][..8].copy_from_slice(&registers[register].to_le_bytes());
        }
    }

    pub(in crate::engine) fn restore(&self, image: Image<'_>, slot: &mut [u64], kept: &[u8]) {
        let (handle, registers, rest) = self.split(slot);
        let Keys { current, next, .. } = self.keys(rest);
        let (active, rest) = kept.split_at((self.states as usize).div_ceil(8));
        let (nodes, starts) = rest.split_at(2 * self.characters.len());
        let head = self.write_empty_key(Empty::Idle, current);
        for (node, &kept) in self.nodes_mut(current).iter_mut().zip(nodes.as_chunks().0) {
            *node = u16::from_le_bytes(kept).into();
        }
        let (entries, mut len) = (current[head..].as_chunks_mut::<2>().0, 0usize);
        let mut add = |state: usize, register: usize| {
            let [place, bit] = key::entry(state / 64, register, 1 << (state % 64));
            match len.checked_sub(1).map(|last| &mut entries[last]) {
                Some(last) if last[0] == place => last[1] |= bit,
                _ => (entries[len], len) = ([place, bit], len + 1),
            }
        };
        let states =
            std::iter::successors(bits::next(active, 0), |state| bits::next(active, state + 1));
        if starts.is_empty() {
            states.for_each(|state| add(state as usize, 0));
        } else {
            let (contexts, by_start) =
                (self.set(image, Set::Contexts), next.as_chunks_mut::<2>().0);
            let mut count = 0;
            for (state, &start) in states.map(|it| it as usize).zip(starts.as_chunks().0) {
                let is_context = contexts[state / 64] >> (state % 64) & 1 != 0;
                by_start[count] =
                    [if is_context { u64::MAX } else { u64::from_le_bytes(start) }, state as u64];
                count += 1;
            }
            by_start[..count].sort_unstable();
            for (group, register) in by_start[..count].chunk_by(|a, b| a[0] == b[0]).zip(1..) {
                let register = if group[0][0] == u64::MAX { 0 } else { register };
                registers[register] = group[0][0];
                group.iter().for_each(|&[_, state]| add(state as usize, register));
            }
        }
        *handle = UNCACHED + (head + 2 * len) as u64;
    }
}
