//! The windows that have passed a filter, collected without unpredictable branches.

use super::{CHUNK, MAX_TAIL};
use crate::bits;
use std::mem::MaybeUninit;

/// The windows of one search, in blocks of 64.
pub const MAX_BLOCKS: usize = (CHUNK + MAX_TAIL).div_ceil(64) + 1;
const _: () = assert!(MAX_BLOCKS <= 64);
const MAX_WINDOWS: usize = 64 * MAX_BLOCKS;

/// The ends that are written at a time, wanted or not, so that the loop nearly always runs once.
const AT_A_TIME: usize = 4;

/// The memory of a [`Candidates`].
pub struct Room {
    /// One bit for each window that has passed.
    blocks: [MaybeUninit<u64>; MAX_BLOCKS],
    ends: [MaybeUninit<u16>; MAX_WINDOWS + AT_A_TIME],
}

impl Room {
    #[inline(always)]
    pub fn new() -> Self {
        Self { blocks: [MaybeUninit::uninit(); _], ends: [MaybeUninit::uninit(); _] }
    }
}

pub struct Candidates<'a> {
    room: &'a mut Room,
    /// The end of the first window.
    first: usize,
    /// One bit for each block in which a window has passed.
    occupied: u64,
}

impl<'a> Candidates<'a> {
    /// Tests the blocks of 64 windows that end from `first` on, up to the block with `last`.
    #[inline(always)]
    pub fn sift(room: &'a mut Room, (first, last): (usize, usize), mut test: impl Block) -> Self {
        assert!(last < first + MAX_WINDOWS && last <= u16::MAX.into());
        let (count, mut occupied) = ((last + 64).saturating_sub(first) / 64, 0);
        test.prepare(first, count);
        // A store whose address depends on the test would hold up the next block's loads.
        for (index, block) in room.blocks[..count].iter_mut().enumerate() {
            let passed = *block.write(test.test(first + 64 * index, index));
            occupied |= u64::from(passed != 0) << index;
        }
        Self { room, first, occupied }
    }

    /// The ends of the windows, in order, without those after `last`.
    #[inline(always)]
    pub fn through(self, last: usize) -> &'a [u16] {
        let Room { blocks, ends } = self.room;
        let mut len = 0;
        for index in bits::ones(self.occupied) {
            // SAFETY: `sift` has written it.
            let passed = unsafe { blocks.get_unchecked(index).assume_init() };
            let first = self.first + 64 * index;
            let mut passed = passed & (u64::MAX >> 63usize.saturating_sub(last - first));
            let mut at = len;
            len += passed.count_ones() as usize;
            loop {
                for _ in 0..AT_A_TIME {
                    let end = (first as u16).wrapping_add(passed.trailing_zeros() as u16);
                    // SAFETY: there is a place for each window, and `AT_A_TIME` to spare.
                    unsafe { ends.get_unchecked_mut(at) }.write(end);
                    (at, passed) = (at + 1, passed & passed.wrapping_sub(1));
                }
                if passed == 0 {
                    break;
                }
            }
        }
        // SAFETY: the loop has written the first `len`.
        unsafe { std::slice::from_raw_parts(ends.as_ptr().cast(), len) }
    }
}

/// A filter. This is no closure, for a closure would not be compiled with the vector instructions.
pub trait Block {
    /// Comes before the tests of `count` blocks. Must be `#[inline(always)]`.
    #[inline(always)]
    fn prepare(&mut self, _first: usize, _count: usize) {}

    /// One bit for each of the 64 windows that end from `first` on, the block with this index.
    /// Must be `#[inline(always)]`.
    fn test(&mut self, first: usize, index: usize) -> u64;
}
