//! The padded copy of a chunk that the sieves read: the bytes behind their history, and then room
//! for hashes.

use super::{MAX_TAIL, Matcher};
use crate::simd::{self, Vector};
use std::marker::PhantomData;

/// The most bytes of one search. It holds a packet, and leaves the tables most of the L1 cache.
pub const CHUNK: usize = 2048;
/// The bytes that a search may read before the history, and after the chunk.
const BEFORE: usize = 16 + MAX_TAIL;
const AFTER: usize = 80 + MAX_TAIL;
/// The room for the hashes of one phase.
pub const PHASE: usize = CHUNK + 128;
const LINE: usize = 64;
/// How far the copy is ahead of the first sieve. Nearer, its loads would wait for the stores.
const LEAD: usize = 4 * LINE;

/// Where the parts of a buffer lie.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Layout {
    /// Where a chunk starts.
    from: u32,
    hashes: u32,
    size: u64,
}

impl Layout {
    pub(super) fn new(history: usize, phases: usize) -> Self {
        let from = (BEFORE + history).next_multiple_of(LINE);
        let hashes = from + CHUNK + AFTER;
        Self {
            from: from as u32,
            hashes: hashes as u32,
            size: (LINE + hashes + phases * PHASE) as u64,
        }
    }

    /// The memory that a buffer needs.
    pub fn size(&self) -> usize {
        self.size as usize
    }
}

/// A buffer that holds a chunk.
///
/// A *window's end* is an index from `MAX_TAIL` before the chunk to its end. The bytes from the
/// longest literal and 16 more before it, to 64 and `MAX_TAIL` after it, can be read.
#[derive(Clone, Copy)]
pub struct Chunk<'a> {
    memory: *mut u8,
    layout: &'a Layout,
    lifetime: PhantomData<&'a mut [u8]>,
}

impl<'a> Chunk<'a> {
    /// What the memory holds is its chunk until that is loaded.
    #[inline(always)]
    pub(super) fn new(memory: &'a mut [u8], matcher: &'a Matcher) -> Self {
        assert!(memory.len() >= matcher.buffer.size());
        let memory = memory.as_mut_ptr().map_addr(|address| (address + LINE - 1) & !(LINE - 1));
        Self { memory, layout: &matcher.buffer, lifetime: PhantomData }
    }

    /// The index of the chunk's first byte.
    #[inline(always)]
    pub fn from(self) -> usize {
        self.layout.from as usize
    }

    /// The history, the chunk and their padding.
    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        // SAFETY: `new` has checked the room. Only `load` writes here, before anyone can borrow it.
        unsafe { std::slice::from_raw_parts(self.memory, self.from() + CHUNK + AFTER) }
    }

    #[inline(always)]
    pub(super) fn at(self, index: usize) -> *const u8 {
        self.memory.wrapping_add(index)
    }

    /// The room for as many phases as a sieve of the matcher has.
    #[inline(always)]
    pub(super) fn hashes(self) -> *mut u8 {
        self.memory.wrapping_add(self.layout.hashes as usize)
    }

    /// Copies a chunk behind its history. A newline comes before the history. If it `may_lag`, it
    /// leaves most of the chunk to the first sieve, whose work then hides the wait for memory.
    ///
    /// # Safety
    /// Nothing may have borrowed its bytes, nor may until the lag has caught up.
    #[inline(always)]
    pub(super) unsafe fn load<'c, V: Vector>(
        self,
        history: &[u8],
        chunk: &'c [u8],
        may_lag: bool,
    ) -> Lag<'c> {
        assert!(chunk.len() <= CHUNK && BEFORE + history.len() <= self.from());
        // SAFETY: the layout has room for both, with their padding.
        unsafe {
            let to = self.memory.add(self.from());
            if history.is_empty() {
                V::splat(b'\n').store(to.sub(V::BYTES));
            } else {
                V::splat(b'\n').store(to.sub(history.len() + V::BYTES));
                copy::<V>(history, to.sub(history.len()));
            }
            if !may_lag || chunk.len() < V::BYTES {
                copy::<V>(chunk, to);
                return Lag::NONE;
            }
            let lag = Lag { chunk, to, ahead: LEAD.wrapping_sub(self.from()) };
            for line in 0..LEAD / LINE {
                lag.copy_line::<V>(line * LINE);
            }
            lag
        }
    }
}

/// The part of a chunk that is not yet in the buffer.
#[derive(Clone, Copy)]
pub struct Lag<'c> {
    /// Empty, or at least a vector.
    chunk: &'c [u8],
    to: *mut u8,
    /// From a block's first end to the line of the chunk that is copied with it.
    ahead: usize,
}

impl Lag<'_> {
    pub const NONE: Self = Self { chunk: &[], to: std::ptr::null_mut(), ahead: 0 };

    /// Copies one more line.
    ///
    /// # Safety
    /// It must be called for every block of windows in order, from the one with the chunk's first
    /// byte, or an earlier one.
    #[inline(always)]
    pub unsafe fn catch_up<V: Vector>(self, first: usize) {
        if !self.chunk.is_empty() {
            // SAFETY: the chunk is not empty.
            unsafe { self.copy_line::<V>(first.wrapping_add(self.ahead) & !(LINE - 1)) };
        }
    }

    /// # Safety
    /// The chunk must not be empty.
    #[inline(always)]
    unsafe fn copy_line<V: Vector>(self, line: usize) {
        for part in 0..LINE / V::BYTES {
            let at = (self.chunk.len() - V::BYTES).min(line + part * V::BYTES);
            // SAFETY: the vector lies within the chunk, for which `load` has checked the room.
            unsafe { V::load(self.chunk.as_ptr().add(at)).store(self.to.add(at)) };
        }
    }
}

/// Its branches depend on the length as little as they can, for that cannot be predicted.
///
/// # Safety
/// The bytes and eight more must fit at `to`.
#[inline(always)]
unsafe fn copy<V: Vector>(bytes: &[u8], to: *mut u8) {
    let (from, len) = (bytes.as_ptr(), bytes.len());
    // SAFETY: every read ends by `len`, and the caller vouches for the room.
    unsafe {
        if let Some(last) = len.checked_sub(V::BYTES) {
            let (mut line, last_line) = (0, len.saturating_sub(LINE));
            while line < last_line {
                for part in 0..LINE / V::BYTES {
                    let at = line + part * V::BYTES;
                    V::load(from.add(at)).store(to.add(at));
                }
                line = simd::opaque(line + LINE);
            }
            for part in 0..LINE / V::BYTES {
                let at = last.min(last_line + part * V::BYTES);
                V::load(from.add(at)).store(to.add(at));
            }
        } else if let Some(last) = len.checked_sub(8) {
            for part in 0..V::BYTES / 8 {
                let at = last.min(8 * part);
                to.add(at).copy_from_nonoverlapping(from.add(at), 8);
            }
        } else if let Some(last) = len.checked_sub(1) {
            for at in 0..7 {
                to.add(at).write(from.add(last.min(at)).read());
            }
        }
    }
}
