//! The padded copy of a chunk that the filters read: the bytes behind their history, and then what
//! each filter has passed.

use super::candidates::Passed;
use crate::engine::literal::{MAX_TAIL, Matcher};
use crate::simd::{self, Vector};
use std::marker::PhantomData;

/// The most bytes of one search. It holds a packet, and leaves the tables most of the L1 cache.
pub const CHUNK: usize = 2048;
const LINE: usize = 64;
/// The bytes that a search may read before the history, and after the chunk.
const BEFORE: usize = 16 + MAX_TAIL;
const AFTER: usize = 3 * LINE;

/// Where the parts of a buffer lie.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Layout {
    /// Where a chunk starts.
    from: u64,
    size: u64,
}

impl Layout {
    pub fn new(history: usize, filters: usize) -> Self {
        let from = (BEFORE + history).next_multiple_of(LINE);
        let size = LINE + from + CHUNK + AFTER + filters * size_of::<Passed>();
        Self { from: from as u64, size: size as u64 }
    }

    /// The memory that a buffer needs.
    #[inline(always)]
    pub fn size(&self) -> usize {
        self.size as usize
    }
}

/// A buffer that holds a chunk.
///
/// A *key's end* is an index from `MAX_TAIL` before the chunk to its end. The bytes from the
/// longest literal and 16 more before it, to three lines after it, can be read.
#[derive(Clone, Copy)]
pub struct Chunk<'a> {
    memory: *mut u8,
    from: usize,
    lifetime: PhantomData<&'a mut [u8]>,
}

impl<'a> Chunk<'a> {
    /// Copies a chunk behind its history. A newline comes before the history.
    #[inline(always)]
    pub fn load<V: Vector>(
        memory: &'a mut [u8],
        matcher: &Matcher,
        history: &[u8],
        chunk: &[u8],
    ) -> Self {
        let from = matcher.buffer.from as usize;
        assert!(memory.len() >= matcher.buffer.size());
        assert!(chunk.len() <= CHUNK && (history.is_empty() || BEFORE + history.len() <= from));
        let memory = memory.as_mut_ptr().map_addr(|address| (address + LINE - 1) & !(LINE - 1));
        // SAFETY: the layout has room for both, with their padding.
        unsafe {
            let to = memory.add(from);
            V::splat(b'\n').store(to.sub(history.len() + V::BYTES));
            if !history.is_empty() {
                copy::<V>(history, to.sub(history.len()));
            }
            copy::<V>(chunk, to);
        }
        Self { memory, from, lifetime: PhantomData }
    }

    /// The index of the chunk's first byte.
    #[inline(always)]
    pub fn from(self) -> usize {
        self.from
    }

    /// The history, the chunk and their padding.
    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        // SAFETY: `load` has checked the room, and nothing writes there afterwards.
        unsafe { std::slice::from_raw_parts(self.memory, self.from + CHUNK + AFTER) }
    }

    /// Copies out the bytes before an index of the chunk, up to as many as its history may have.
    #[inline(always)]
    pub fn copy_before<V: Vector>(self, index: usize, to: &mut [u8]) {
        assert!(to.len() <= self.from && index <= CHUNK);
        // SAFETY: they lie in the buffer, and fit.
        unsafe {
            let from = self.memory.add(self.from + index - to.len());
            copy::<V>(std::slice::from_raw_parts(from, to.len()), to.as_mut_ptr());
        }
    }

    #[inline(always)]
    pub fn at(self, index: usize) -> *const u8 {
        self.memory.wrapping_add(index)
    }

    /// The room for what each filter of the matcher passes.
    #[inline(always)]
    pub fn passed(self) -> *mut Passed {
        self.memory.wrapping_add(self.from + CHUNK + AFTER).cast()
    }
}

/// Its branches depend on the length as little as they can, for that cannot be predicted.
///
/// # Safety
/// The bytes must fit at `to`.
#[inline(always)]
unsafe fn copy<V: Vector>(bytes: &[u8], to: *mut u8) {
    let (from, len) = (bytes.as_ptr(), bytes.len());
    // SAFETY: every read ends by `len`, and the caller vouches for the room.
    unsafe {
        if let Some(last) = len.checked_sub(LINE) {
            let mut line = 0;
            while line < last {
                copy_line::<V>(from.add(line), to.add(line));
                line = simd::opaque(line + LINE);
            }
            copy_line::<V>(from.add(last), to.add(last));
        } else if len >= 16 {
            copy_in_four::<16>(bytes, to);
        } else if len >= 4 {
            copy_in_four::<4>(bytes, to);
        } else if len >= 1 {
            copy_in_four::<1>(bytes, to);
        }
    }
}

/// # Safety
/// A line must fit at both places.
#[inline(always)]
unsafe fn copy_line<V: Vector>(from: *const u8, to: *mut u8) {
    for part in 0..LINE / V::BYTES {
        // SAFETY: the caller vouches for the line.
        unsafe { V::load(from.add(part * V::BYTES)).store(to.add(part * V::BYTES)) };
    }
}

/// # Safety
/// There must be from `PART` to four times as many bytes, which fit at `to`.
#[inline(always)]
unsafe fn copy_in_four<const PART: usize>(bytes: &[u8], to: *mut u8) {
    let last = bytes.len() - PART;
    for at in [0, last.min(PART), last.min(2 * PART), last] {
        // SAFETY: the part ends within the bytes.
        unsafe { to.add(at).copy_from_nonoverlapping(bytes.as_ptr().add(at), PART) };
    }
}
