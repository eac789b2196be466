//! The DFA states that the lazy DFAs have met, in a part of the scratch that outlives a scan.
//!
//! All zeros are an empty cache. After a few counts it holds a root for each automaton, a hash table
//! by key, and the states. A state is known by the index of its row of transitions. Its header lies
//! before the row, and its key, its accepts and its accelerator after it. The states with
//! accepts are odd, and all others even.
//!
//! No state is removed but by [`Cache::clear`], before which every automaton must have copied out
//! the key of the state that it is in.

use crate::base::carver::Carver;
use crate::engine::accel::Accelerator;
use crate::report::AcceptId;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// The cells before a row, by their distance from it.
pub const FLAGS: usize = 1;
const ACCEPTS: usize = 2;
const ACCEPTS_END: usize = 3;
const KEY: usize = 4;
/// The next state in its bucket of the hash table.
const CHAIN: usize = 5;
/// In the state in which no match has begun: the bytes by which its automaton may pay for states.
const CREDIT: usize = 6;

/// The flags hold what may follow a match in the state, as a `Next`; then these; then its new register.
pub const MATCHES: u32 = 0xff;
pub const SLEEPS: u32 = 1 << 8;
pub const ACCELERATED: u32 = 1 << 9;
pub const IS_UNKNOWN: u32 = 1 << 10;
pub const REGISTER_SHIFT: u32 = 11;

/// The counts at the start: the cells in use, the states, and the bytes read without the cache
/// since it has been full.
const USED: usize = 0;
const STATES: usize = 1;
const STARVED: usize = 2;
const ROOTS: usize = 4;
const ROOT_CELLS: usize = 5;

/// A state costs as much time as reading this many bytes without it, with some to spare. An automaton
/// whose states do not last that long is better off without them.
const BYTES_PER_STATE: u32 = 48;
/// Bytes that are read without the cache count this much less, so that a hopeless automaton seldom tries.
const UNCACHED_DISCOUNT: usize = 4;

/// An automaton's states without any NFA state.
#[derive(Clone, Copy)]
pub struct Root {
    pub idle: u32,
    /// Before the input.
    pub initial: u32,
    /// Where a transition leads until it has been worked out. Its own are those of `idle`, so that a
    /// lane starts afresh there.
    pub unknown: u32,
}

/// A state that is to be added.
pub struct NewState<'a, I> {
    pub key: &'a [u64],
    pub flags: u32,
    pub classes: usize,
    /// What its row starts with; `None` for the state itself.
    pub unknown: Option<u32>,
    /// Each with its register. Of equal accepts the first counts.
    pub accepts: I,
    pub accelerator: Option<&'a Accelerator>,
}

pub struct Cache<'a> {
    pub(super) cells: &'a mut [u32],
}

impl<'a> Cache<'a> {
    /// The memory is all zeros, or what a cache has left there. It may be empty.
    #[inline(always)]
    pub fn new(memory: &'a mut [u64]) -> Self {
        Self { cells: bytemuck::cast_slice_mut(memory) }
    }

    /// The words of a cache with room for states of this many cells.
    pub fn words_for(cells: usize) -> usize {
        Carver::words::<u32>(cells + cells / 16)
    }

    #[inline(always)]
    pub fn reborrow(&mut self) -> Cache<'_> {
        Cache { cells: self.cells }
    }

    #[inline(always)]
    fn root_at(&self, index: u32) -> usize {
        ROOTS + ROOT_CELLS * (index as usize & (self.root_count() - 1))
    }

    #[inline(always)]
    fn root_count(&self) -> usize {
        1 << (self.cells.len() / 256).max(1).ilog2()
    }

    fn buckets(&self) -> std::ops::Range<usize> {
        let start = ROOTS + ROOT_CELLS * self.root_count();
        start..start + (1 << (self.cells.len() / 32).max(1).ilog2())
    }

    fn bucket(&self, key: &[u64]) -> usize {
        let buckets = self.buckets();
        buckets.start + (FxBuildHasher.hash_one(key) as usize & (buckets.len() - 1))
    }

    #[inline(always)]
    pub(super) fn root(&self, index: u32, stamp: u64) -> Option<Root> {
        let &[low, high, idle, initial, unknown] =
            self.cells.get(self.root_at(index)..)?.first_chunk()?;
        (bytemuck::cast::<_, u64>([low, high]) == stamp).then_some(Root { idle, initial, unknown })
    }

    pub(super) fn set_root(
        &mut self,
        index: u32,
        stamp: u64,
        Root { idle, initial, unknown }: Root,
    ) {
        let ([low, high], at) = (bytemuck::cast::<_, [u32; 2]>(stamp), self.root_at(index));
        self.cells[at..at + ROOT_CELLS].copy_from_slice(&[low, high, idle, initial, unknown]);
    }

    #[inline(always)]
    fn header(&self, state: u32, cell: usize) -> usize {
        self.cells[state as usize - cell] as usize
    }

    #[inline(always)]
    pub(super) fn flags(&self, state: u32) -> u32 {
        self.cells[state as usize - FLAGS]
    }

    pub(super) fn key(&self, state: u32) -> &[u64] {
        bytemuck::cast_slice(&self.cells[self.header(state, KEY)..self.header(state, ACCEPTS)])
    }

    /// Each with its register.
    #[inline(always)]
    pub(super) fn accepts(&self, state: u32) -> &[[u32; 2]] {
        self.cells[self.header(state, ACCEPTS)..self.header(state, ACCEPTS_END)].as_chunks().0
    }

    /// The state must be flagged as having one.
    #[inline(always)]
    pub(super) fn accelerator(&self, state: u32) -> &Accelerator {
        let bytes = bytemuck::cast_slice(&self.cells[self.header(state, ACCEPTS_END)..]);
        bytemuck::from_bytes(&bytes[..size_of::<Accelerator>()])
    }

    pub(super) fn find(&self, key: &[u64]) -> Option<u32> {
        let first = *self.cells.get(self.bucket(key))?;
        let chain = std::iter::successors(Some(first), |&state| {
            (state != 0).then(|| self.cells[state as usize - CHAIN])
        });
        chain.take_while(|&state| state != 0).find(|&state| self.key(state) == key)
    }

    /// Gives `None` if there is no room.
    pub(super) fn add(
        &mut self,
        new: NewState<'_, impl Iterator<Item = (AcceptId, usize)>>,
    ) -> Option<u32> {
        if *self.cells.get(USED)? == 0 {
            self.clear();
        }
        let state = self.try_add(new);
        if state.is_none() {
            self.cells[STARVED] = self.cells[STARVED].max(1);
        }
        state
    }

    fn try_add(
        &mut self,
        new: NewState<'_, impl Iterator<Item = (AcceptId, usize)>>,
    ) -> Option<u32> {
        let (first, bucket) = (self.cells[USED] as usize + CREDIT, self.bucket(new.key));
        let row = first + (first + usize::from(new.flags & MATCHES != 0)) % 2;
        let key = (row + new.classes).next_multiple_of(2);
        let accepts = key + 2 * new.key.len();
        self.cells.get_mut(key..accepts)?.copy_from_slice(bytemuck::cast_slice(new.key));
        self.cells[row..key].fill(new.unknown.unwrap_or(row as u32));
        let mut end = accepts;
        for (AcceptId(accept), register) in new.accepts {
            if !self.cells[accepts..end].iter().step_by(2).any(|&known| known == accept) {
                self.cells.get_mut(end..end + 2)?.copy_from_slice(&[accept, register as u32]);
                end += 2;
            }
        }
        let accelerator = new.accelerator.map_or(&[][..], bytemuck::bytes_of);
        let used = end + accelerator.len().div_ceil(4);
        bytemuck::cast_slice_mut(self.cells.get_mut(end..used)?)[..accelerator.len()]
            .copy_from_slice(accelerator);
        // A new automaton may fill half of the cache before it has read anything.
        let credit = (self.cells.len() / 2 / (used - first)) as u32 * BYTES_PER_STATE;
        let header =
            [credit, self.cells[bucket], key as u32, end as u32, accepts as u32, new.flags];
        self.cells[row - CREDIT..row].copy_from_slice(&header);
        (self.cells[bucket], self.cells[USED]) = (row as u32, used as u32);
        self.cells[STATES] += 1;
        Some(row as u32)
    }

    /// Takes the price of a state from an automaton's credit, if it has that much.
    pub(super) fn charge(&mut self, root: Root) -> bool {
        let credit = &mut self.cells[root.idle as usize - CREDIT];
        credit.checked_sub(BYTES_PER_STATE).map(|left| *credit = left).is_some()
    }

    /// Notes bytes that an automaton has read through the cache.
    #[inline(always)]
    pub(super) fn earn(&mut self, root: Root, bytes: usize) {
        let most = self.cells.len() as u64;
        let credit = &mut self.cells[root.idle as usize - CREDIT];
        *credit = (u64::from(*credit) + bytes as u64).min(most).max((*credit).into()) as u32;
    }

    /// Notes bytes that an automaton has read without it.
    pub(super) fn starve(&mut self, root: Option<Root>, bytes: usize) {
        root.inspect(|&root| self.earn(root, bytes.div_ceil(UNCACHED_DISCOUNT)));
        if let Some(starved @ 1..) = self.cells.get_mut(STARVED) {
            *starved = starved.saturating_add(bytes as u32);
        }
    }

    /// Whether it is full, and has been missed for long enough to pay for filling it again.
    pub(super) fn is_stale(&self) -> bool {
        self.cells
            .get(STARVED)
            .is_some_and(|&starved| starved / BYTES_PER_STATE > self.cells[STATES])
    }

    pub fn clear(&mut self) {
        let used = self.buckets().end;
        self.cells[..used].fill(0);
        self.cells[USED] = used as u32;
    }
}
