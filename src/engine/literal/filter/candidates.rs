//! The keys of a chunk that have passed a filter, as bits and as a list.

use super::buffer::{CHUNK, Chunk};
use crate::base::bits;
use crate::engine::literal::MAX_TAIL;
use crate::simd;
use std::mem::MaybeUninit;
use std::ops::Range;

/// Keys are tested in *blocks* of 64.
const BLOCKS: usize = (CHUNK + MAX_TAIL).div_ceil(64);
const _: () = assert!(BLOCKS < u64::BITS as usize);

/// The ends that are written at a time, wanted or not, so that the loop nearly always runs once.
const AT_A_TIME: usize = 2;

/// A filter's test. This is no closure, for a closure would not be compiled with the vector instructions.
pub trait Test {
    /// One bit for each of the 64 keys that end from `first` on. Must be `#[inline(always)]`.
    ///
    /// # Safety
    /// `first` must point to a key's end in a chunk, and blocks must be tested in order.
    unsafe fn test(&mut self, first: *const u8) -> u64;
}

/// The keys that a filter tests.
#[derive(Clone, Copy)]
pub struct Keys {
    /// The end of the first.
    pub first: *const u8,
    pub count: usize,
    /// From each block to a line of memory that is prefetched with it.
    pub ahead: usize,
}

impl Keys {
    #[inline(always)]
    pub fn new(chunk: Chunk<'_>, ends: Range<usize>, ahead: usize) -> Self {
        Self { first: chunk.at(ends.start), count: ends.len(), ahead }
    }
}

/// Tests the keys, writes their blocks, and returns a bit for each in which one has passed. It
/// takes no branch on a result: a test takes long, so that would be costly to mispredict.
///
/// # Safety
/// There must be at least one, all must end in a chunk, and their blocks must fit at `blocks`.
#[inline(always)]
pub unsafe fn test_all(
    Keys { mut first, count, ahead }: Keys,
    mut filter: impl Test,
    blocks: *mut u64,
) -> u64 {
    let (mut occupied, mut index, last) = (0, 0, (count - 1) / 64);
    // SAFETY: the caller vouches for the keys and the room.
    unsafe {
        loop {
            simd::prefetch(first.wrapping_add(ahead));
            let passed = filter.test(first);
            if index == last {
                let passed = passed & u64::MAX >> (count.wrapping_neg() % 64);
                blocks.add(index).write(passed);
                return occupied | u64::from(passed != 0) << index;
            }
            blocks.add(index).write(passed);
            occupied |= u64::from(passed != 0) << index;
            (first, index) = (first.add(64), simd::opaque(index + 1));
        }
    }
}

/// One bit for each key that has passed a filter's test.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Passed {
    /// The blocks that count. The others may hold anything.
    pub occupied: u64,
    /// The end of the first block's first key.
    pub first: usize,
    pub blocks: [u64; BLOCKS],
}

impl Passed {
    /// Visits each block that counts, with its first end.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize, u64)) {
        for index in bits::ones(self.occupied) {
            visit(self.first + 64 * index, self.blocks[index]);
        }
    }

    /// Drops the keys with these ends.
    pub fn remove(&mut self, ends: Range<usize>) {
        for index in bits::ones(self.occupied) {
            let from = |end: usize| {
                u64::MAX.unbounded_shl(end.saturating_sub(self.first + 64 * index).min(64) as u32)
            };
            self.blocks[index] &= !from(ends.start) | from(ends.end);
            self.occupied &= !(u64::from(self.blocks[index] == 0) << index);
        }
    }
}

/// The ends of the keys that have passed.
pub struct Candidates([MaybeUninit<u16>; 64 * BLOCKS + AT_A_TIME]);

impl Candidates {
    #[inline(always)]
    pub fn new() -> Self {
        Self([MaybeUninit::uninit(); _])
    }

    /// Lists them in order.
    #[inline(always)]
    pub fn list(&mut self, passed: &Passed) -> &[u16] {
        let mut len = 0;
        for index in bits::ones(passed.occupied) {
            let (first, mut block) = (passed.first + 64 * index, passed.blocks[index]);
            let mut at = len;
            len += block.count_ones() as usize;
            loop {
                for _ in 0..AT_A_TIME {
                    // SAFETY: there is a place for each bit, and `AT_A_TIME` to spare.
                    let place = unsafe { self.0.get_unchecked_mut(at) };
                    place.write(simd::opaque(first + block.trailing_zeros() as usize) as u16);
                    (at, block) = (at + 1, block & block.wrapping_sub(1));
                }
                if block == 0 {
                    break;
                }
            }
        }
        // SAFETY: as many have been written.
        unsafe { std::slice::from_raw_parts(self.0.as_ptr().cast(), len) }
    }
}
