//! The windows that have passed a filter, collected without unpredictable branches.

use super::{CHUNK, MAX_TAIL};
use std::mem::MaybeUninit;

/// The windows of one search, in blocks of 64.
const MAX_BLOCKS: usize = (CHUNK + MAX_TAIL).div_ceil(64) + 1;
pub const MAX_WINDOWS: usize = 64 * MAX_BLOCKS;

/// The ends that are written at a time, wanted or not, so that the loop nearly always runs once.
const AT_A_TIME: usize = 4;

/// The memory of a [`Candidates`].
pub struct Room {
    /// The first window's end, and one bit for each window that has passed.
    blocks: [MaybeUninit<(usize, u64)>; MAX_BLOCKS],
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
    blocks: usize,
}

impl<'a> Candidates<'a> {
    /// Calls `test` for the blocks of 64 windows that end from `first` on, up to the block with
    /// `last`. It returns one bit for each window that passes.
    #[inline(always)]
    pub fn sift(room: &'a mut Room, (first, last): (usize, usize), mut test: impl Block) -> Self {
        assert!(last < first + MAX_WINDOWS && last <= u16::MAX.into());
        let (mut at, mut blocks) = (first, 0);
        while at <= last {
            let passed = test.test(at);
            // SAFETY: there is a place for each round of the loop.
            unsafe { room.blocks.get_unchecked_mut(blocks) }.write((at, passed));
            blocks += usize::from(passed != 0);
            at += 64;
        }
        Self { room, blocks }
    }

    /// The ends of the windows, in order, without those after `last`.
    #[inline(always)]
    pub fn through(self, last: usize) -> &'a [u16] {
        let Room { blocks, ends } = self.room;
        let mut len = 0;
        for block in &blocks[..self.blocks] {
            // SAFETY: `sift` has written it.
            let (first, passed) = unsafe { block.assume_init() };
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
    /// One bit for each of the 64 windows that end from `first` on. Must be `#[inline(always)]`.
    fn test(&mut self, first: usize) -> u64;
}
