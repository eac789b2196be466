//! Runs a filter over a chunk, and lists the windows that pass.

use super::{CHUNK, MAX_TAIL};
use crate::{bits, simd};
use std::mem::MaybeUninit;

/// The ends that are written at a time, wanted or not, so that the loop nearly always runs once.
const AT_A_TIME: usize = 2;
const _: () = assert!(CHUNK + MAX_TAIL <= 64 * u64::BITS as usize);

/// A filter. This is no closure, for a closure would not be compiled with the vector instructions.
pub trait Filter {
    /// One bit for each of the 64 windows that end from `first` on. Must be `#[inline(always)]`.
    /// Unless it is `BUSY`, it may take a short cut where none passes.
    ///
    /// # Safety
    /// `first` must be a window's end in the filter's chunk, and blocks must be tested in order.
    unsafe fn test<const BUSY: bool>(&self, first: usize) -> u64;
}

/// Visits each block of 64 windows in which one passes, with its first end and a bit for each. All
/// are tested first: a test takes long, so a branch on its result would be costly to mispredict.
///
/// # Safety
/// Both must be windows' ends in the filter's chunk.
#[inline(always)]
pub unsafe fn sift(
    (first, last): (usize, usize),
    filter: &impl Filter,
    mut visit: impl FnMut(usize, u64),
) {
    let (mut blocks, mut occupied, mut index) =
        ([MaybeUninit::<u64>::uninit(); u64::BITS as usize], 0u64, 0);
    // SAFETY: the caller vouches for the ends. A block is read only after it is written.
    unsafe {
        while first + 64 * index <= last {
            let passed =
                *blocks.get_unchecked_mut(index).write(filter.test::<true>(first + 64 * index));
            occupied |= u64::from(passed != 0) << index;
            index = simd::opaque(index + 1);
        }
        for index in bits::ones(occupied) {
            let first = first + 64 * index;
            visit(first, blocks[index].assume_init() & up_to(first, last));
        }
    }
}

/// The ends of the windows that have passed.
pub struct Candidates([MaybeUninit<u16>; CHUNK + MAX_TAIL + AT_A_TIME]);

impl Candidates {
    #[inline(always)]
    pub fn new() -> Self {
        Self([MaybeUninit::uninit(); _])
    }

    /// Lists them in order. A sieve `is_busy` if windows pass it in most packets.
    ///
    /// # Safety
    /// As for [`sift`].
    #[inline(always)]
    pub unsafe fn list(
        &mut self,
        (mut first, last): (usize, usize),
        filter: &impl Filter,
        is_busy: bool,
    ) -> &[u16] {
        let mut len = 0;
        // SAFETY: the caller vouches for the ends.
        unsafe {
            if is_busy {
                sift((first, last), filter, |first, passed| len = self.add(len, first, passed));
            } else {
                while first <= last {
                    let passed = filter.test::<false>(first);
                    if passed != 0 {
                        std::hint::cold_path();
                        len = self.add(len, first, passed & up_to(first, last));
                    }
                    first = simd::opaque(first + 64);
                }
            }
            std::slice::from_raw_parts(self.0.as_ptr().cast(), len)
        }
    }

    /// [`list`](Self::list), for a filter that passes a window in about every other block.
    ///
    /// # Safety
    /// As for [`sift`].
    #[inline(always)]
    pub unsafe fn list_often(
        &mut self,
        (mut first, last): (usize, usize),
        filter: &impl Filter,
    ) -> &[u16] {
        let mut len = 0;
        // SAFETY: the caller vouches for the ends.
        unsafe {
            while first <= last {
                len = self.add(len, first, filter.test::<true>(first) & up_to(first, last));
                first = simd::opaque(first + 64);
            }
            std::slice::from_raw_parts(self.0.as_ptr().cast(), len)
        }
    }

    /// Adds a block's windows to the first `len`, and returns the new length.
    ///
    /// # Safety
    /// They must all be different windows of one chunk.
    #[inline(always)]
    unsafe fn add(&mut self, len: usize, first: usize, mut passed: u64) -> usize {
        let (mut at, len) = (len, len + passed.count_ones() as usize);
        loop {
            for _ in 0..AT_A_TIME {
                // SAFETY: there is a place for each window, and `AT_A_TIME` to spare.
                let place = unsafe { self.0.get_unchecked_mut(at) };
                place.write(simd::opaque(first + passed.trailing_zeros() as usize) as u16);
                (at, passed) = (at + 1, passed & passed.wrapping_sub(1));
            }
            if passed == 0 {
                return len;
            }
        }
    }
}

/// The bits of a block's windows up to the last.
#[inline(always)]
fn up_to(first: usize, last: usize) -> u64 {
    u64::MAX >> 63usize.saturating_sub(last - first)
}
