//! Runs a filter over a chunk, and lists the windows that pass.

use super::buffer::{Chunk, Lag};
use super::{CHUNK, MAX_TAIL};
use crate::simd::{self, Vector};
use std::mem::MaybeUninit;

/// The ends that are written at a time, wanted or not, so that the loop nearly always runs once.
const AT_A_TIME: usize = 2;
/// The windows of a block that a sieve of any stride tests.
const THROUGHOUT: u64 = 0x1111_1111_1111_1111;

/// A filter. This is no closure, for a closure would not be compiled with the vector instructions.
pub trait Filter {
    /// One bit for each of the 64 windows that end from `first` on. Must be `#[inline(always)]`.
    ///
    /// # Safety
    /// `first` must be a window's end in the filter's chunk, and blocks must be tested in order.
    unsafe fn test(&self, first: usize) -> u64;
}

/// Visits each block of 64 windows in which one passes, with its first end and a bit for each.
///
/// # Safety
/// Both must be windows' ends in the filter's chunk.
#[inline(always)]
pub unsafe fn sift(
    (mut first, last): (usize, usize),
    filter: &impl Filter,
    mut visit: impl FnMut(usize, u64),
) {
    while first <= last {
        // SAFETY: it lies between the two.
        let passed = unsafe { filter.test(first) };
        if passed != 0 {
            visit(first, passed & up_to(first, last));
        }
        first = simd::opaque(first + 64);
    }
}

/// The ends of the windows that have passed.
pub struct Candidates([MaybeUninit<u16>; CHUNK + MAX_TAIL + AT_A_TIME]);

impl Candidates {
    #[inline(always)]
    pub fn new() -> Self {
        Self([MaybeUninit::uninit(); _])
    }

    /// Lists them in order, but for blocks that lie deep in a run of one byte: `longest_flood` bytes
    /// from any other, so that they hold no literal of the sieve.
    ///
    /// # Safety
    /// As for [`sift`], and the filter must read this chunk.
    #[inline(always)]
    pub unsafe fn list<V: Vector>(
        &mut self,
        (mut first, last): (usize, usize),
        filter: &impl Filter,
        (chunk, longest_flood): (Chunk<'_>, u16),
    ) -> &[u16] {
        let mut len = 0;
        // SAFETY: the caller vouches for the ends.
        unsafe {
            while first <= last {
                let passed = filter.test(first);
                if passed != 0 {
                    std::hint::cold_path();
                    if passed & THROUGHOUT != THROUGHOUT
                        || !is_flooded::<V>(chunk, first, longest_flood.into())
                    {
                        len = self.add(len, first, passed & up_to(first, last));
                    }
                }
                first = simd::opaque(first + 64);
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
                len = self.add(len, first, filter.test(first) & up_to(first, last));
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

/// # Safety
/// `first` must be a window's end in the chunk, and `reach` a sieve's longest flood.
#[inline(always)]
unsafe fn is_flooded<V: Vector>(chunk: Chunk<'_>, first: usize, reach: usize) -> bool {
    /// What can be read around a block, whatever the literals and the lag.
    const MAX_REACH: usize = 15;
    const _: () = assert!(64 + MAX_REACH <= Lag::READY);
    let (mut at, mut differences) = (first.wrapping_sub(reach + 1), V::splat(0));
    while reach <= MAX_REACH {
        let last = first + 62 + reach - V::BYTES;
        // SAFETY: the caller vouches for the end.
        let [earlier, later] =
            unsafe { [V::load(chunk.at(at.min(last))), V::load(chunk.at(at.min(last) + 1))] };
        differences = differences.or(earlier.xor(later));
        if at >= last {
            return differences.is_zero();
        }
        at += V::BYTES;
    }
    false
}

/// The bits of a block's windows up to the last.
#[inline(always)]
fn up_to(first: usize, last: usize) -> u64 {
    u64::MAX >> 63usize.saturating_sub(last - first)
}
