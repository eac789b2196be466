//! Deals out the threads' part of a scratch.

use bytemuck::Pod;

/// Parts lie this many words apart, so that no two threads write to one cache line.
const GAP: usize = 16;

pub struct Memory<'a>(&'a mut [u64]);

impl<'a> Memory<'a> {
    pub fn new(words: &'a mut [u64]) -> Self {
        Self(words)
    }

    /// What [`take`](Self::take) uses up.
    pub fn words<T>(count: usize) -> usize {
        (count * size_of::<T>()).div_ceil(8) + GAP
    }

    pub fn take<T: Pod>(&mut self, count: usize) -> &'a mut [T] {
        let words = self.0.split_off_mut(..Self::words::<T>(count)).expect("the scratch has room");
        bytemuck::cast_slice_mut(
            &mut bytemuck::cast_slice_mut::<_, u8>(words)[..count * size_of::<T>()],
        )
    }

    pub fn copy_of(&mut self, bytes: &[u8]) -> &'a mut [u8] {
        let copy = self.take(bytes.len());
        copy.copy_from_slice(bytes);
        copy
    }
}
