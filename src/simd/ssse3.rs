//! 16-byte vectors on x86-64.

use super::{Routine, Vector};
use std::arch::x86_64::*;

pub fn is_available() -> bool {
    is_x86_feature_detected!("ssse3")
}

#[target_feature(enable = "ssse3")]
#[inline(never)]
pub fn run<R: Routine>(routine: R) -> R::Output {
    routine.run::<Ssse3>()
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
    fn splat_quad(quad: u32) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm_set1_epi32(quad as i32)) }
    }

    #[inline(always)]
    fn apart<R: Routine>(routine: R) -> R::Output {
        // A direct call is inlined, whatever the attribute says.
        let run = std::hint::black_box(run::<R> as unsafe fn(R) -> R::Output);
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { run(routine) }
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
    fn and_not(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm_andnot_si128(other.0, self.0)) }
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
    fn min_bytes(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm_min_epu8(self.0, other.0)) }
    }

    #[inline(always)]
    fn equal_bytes(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm_cmpeq_epi8(self.0, other.0)) }
    }

    #[inline(always)]
    fn look_up(self, indices: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm_shuffle_epi8(self.0, indices.0)) }
    }

    #[inline(always)]
    fn first_byte(self) -> u8 {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { _mm_cvtsi128_si32(self.0) as u8 }
    }

    #[inline(always)]
    fn top_bits(self) -> u64 {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        u64::from(unsafe { _mm_movemask_epi8(self.0) } as u32)
    }

    #[inline(always)]
    fn add_bytes(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm_add_epi8(self.0, other.0)) }
    }

    #[inline(always)]
    fn shift_pairs_right(self, bits: u32) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm_srl_epi16(self.0, _mm_cvtsi32_si128(bits as i32))) }
    }

    #[inline(always)]
    fn shift_quads_right(self, bits: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm_srl_epi32(self.0, _mm_srli_epi64::<32>(bits.0))) }
    }

    #[inline(always)]
    fn multiply_quads(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe {
            let even = _mm_mul_epu32(self.0, other.0);
            let odd = _mm_mul_epu32(_mm_srli_epi64::<32>(self.0), _mm_srli_epi64::<32>(other.0));
            Self(_mm_unpacklo_epi32(_mm_shuffle_epi32::<8>(even), _mm_shuffle_epi32::<8>(odd)))
        }
    }

    #[inline(always)]
    fn join_pairs(self, other: Self) -> Self {
        self.and(Self::splat_quad(0xffff)).or(other.and_not(Self::splat_quad(0xffff)))
    }

    #[inline(always)]
    fn count_greater_pairs(self, other: Self) -> u32 {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { _mm_movemask_epi8(_mm_cmpgt_epi16(self.0, other.0)).count_ones() / 2 }
    }

    #[inline(always)]
    fn zero_quads(self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm_cmpeq_epi32(self.0, _mm_setzero_si128())) }
    }

    #[inline(always)]
    unsafe fn gather_quads(indices: *const u8, table: *const u32) -> Self {
        // SAFETY: the caller vouches for the indices.
        unsafe {
            let entry = |at: usize| {
                table.add(indices.add(4 * at).cast::<u32>().read_unaligned() as usize).read() as i32
            };
            Self(_mm_setr_epi32(entry(0), entry(1), entry(2), entry(3)))
        }
    }
}
