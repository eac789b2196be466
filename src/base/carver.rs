//! Cuts a block of words, such as a scratch, into typed parts.

#![forbid(unsafe_code)]

use bytemuck::Pod;

/// What is left of the block. The parts hold what an earlier user left there.
pub struct Carver<'a>(pub &'a mut [u64]);

impl<'a> Carver<'a> {
    /// The words that [`take`](Self::take) uses up.
    #[inline(always)]
    pub const fn words<T>(count: usize) -> usize {
        (count * size_of::<T>()).div_ceil(8)
    }

    /// Takes `count` items from the front.
    #[inline(always)]
    pub fn take<T: Pod>(&mut self, count: usize) -> &'a mut [T] {
        let words = self.0.split_off_mut(..Self::words::<T>(count)).expect("the block has room");
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(words);
        bytemuck::cast_slice_mut(&mut bytes[..count * size_of::<T>()])
    }
}
