//! 16-byte vectors on x86-64.

use super::{Kernel, Vector};
use std::arch::x86_64::*;

pub fn is_available() -> bool {
    is_x86_feature_detected!("ssse3")
}

#[target_feature(enable = "ssse3")]
pub fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Ssse3>()
}

/// Gathers by inserting one entry at a time, which is faster than the CPUs' gather instructions.
///
/// # Safety
/// There must be eight indices, and each must lie within the table.
#[inline(always)]
pub unsafe fn gather<const STEP: usize>(indices: *const u16, table: *const u16) -> __m128i {
    // SAFETY: SSE2 is part of x86-64, and the caller vouches for the indices.
    unsafe {
        let mut entries = _mm_setzero_si128();
        macro_rules! insert {
            ($($lane:literal)+) => {$(
                if $lane % STEP == 0 {
                    let index = indices.add($lane).read_unaligned();
                    entries = _mm_insert_epi16::<$lane>(entries, table.add(index.into()).read().into());
                }
            )+};
        }
        insert!(0 1 2 3 4 5 6 7);
        entries
    }
}

#[derive(Clone, Copy)]
struct Ssse3(__m128i);

impl Vector for Ssse3 {
    const BYTES: usize = 16;

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller vouches for 16 bytes.
        unsafe { Self(_mm_loadu_si128(from.cast())) }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller vouches for 16 bytes.
        unsafe { _mm_storeu_si128(to.cast(), self.0) }
    }

    #[inline(always)]
    fn splat_pair(pair: u16) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm_set1_epi16(pair as i16)) }
    }

    #[inline(always)]
    fn table(entries: &[u8; 16]) -> Self {
        // SAFETY: the load reads the 16 entries.
        unsafe { Self::load(entries.as_ptr()) }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm_and_si128(self.0, other.0)) }
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm_or_si128(self.0, other.0)) }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm_xor_si128(self.0, other.0)) }
    }

    #[inline(always)]
    fn look_up(self, indices: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm_shuffle_epi8(self.0, indices.0)) }
    }

    #[inline(always)]
    fn zero_bytes(self) -> u32 {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(self.0, _mm_setzero_si128())) as u32 }
    }

    #[inline(always)]
    fn shift_pairs_right(self, bits: u32) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm_srl_epi16(self.0, _mm_cvtsi32_si128(bits as i32))) }
    }

    #[inline(always)]
    fn multiply_pairs(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm_mullo_epi16(self.0, other.0)) }
    }

    #[inline(always)]
    fn equal_pairs(self, other: Self) -> u32 {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { _mm_movemask_epi8(_mm_cmpeq_epi16(self.0, other.0)) as u32 }
    }

    #[inline(always)]
    unsafe fn gather_pairs<const STEP: usize>(indices: *const u16, table: *const u16) -> Self {
        // SAFETY: the caller vouches for the indices.
        unsafe { Self(gather::<STEP>(indices, table)) }
    }
}
