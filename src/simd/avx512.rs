//! 64-byte vectors on x86-64, on the CPUs that also permute and compress bytes (VBMI and VBMI2).
//!
//! Those that have only the first parts of AVX-512 lower their clock for it, and keep to AVX2.

use super::{Routine, Vector, avx2};
use std::arch::x86_64::*;

pub fn is_available() -> bool {
    avx2::is_available()
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("avx512vbmi")
        && is_x86_feature_detected!("avx512vbmi2")
}

#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vbmi,avx512vbmi2,bmi1,bmi2,popcnt")]
#[inline(never)]
pub fn run<R: Routine>(routine: R) -> R::Output {
    routine.run::<Avx512>()
}

#[derive(Clone, Copy)]
struct Avx512(__m512i);

/// Calls intrinsics that touch no memory.
macro_rules! pure {
    ($call:expr) => {{
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { $call }
    }};
}

/// The mask of a vector's first bytes.
#[inline(always)]
fn first(len: usize) -> u64 {
    pure!(_bzhi_u64(u64::MAX, len.min(64) as u32))
}

impl Vector for Avx512 {
    const BYTES: usize = 64;

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller vouches for 64 bytes.
        unsafe { Self(_mm512_loadu_si512(from.cast())) }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller vouches for 64 bytes.
        unsafe { _mm512_storeu_si512(to.cast(), self.0) }
    }

    #[inline(always)]
    fn read_first(bytes: &[u8]) -> Self {
        // SAFETY: the mask lets it read only bytes of the slice.
        unsafe { Self(_mm512_maskz_loadu_epi8(first(bytes.len()), bytes.as_ptr().cast())) }
    }

    #[inline(always)]
    fn splat(byte: u8) -> Self {
        Self(pure!(_mm512_set1_epi8(byte as i8)))
    }

    #[inline(always)]
    fn splat_pair(pair: u16) -> Self {
        Self(pure!(_mm512_set1_epi16(pair as i16)))
    }

    #[inline(always)]
    fn splat_quad(quad: u32) -> Self {
        Self(pure!(_mm512_set1_epi32(quad as i32)))
    }

    #[inline(always)]
    fn apart<R: Routine>(routine: R) -> R::Output {
        let run: unsafe fn(R) -> R::Output = if R::IS_WIDE { run } else { avx2::run };
        // SAFETY: by the parent module's invariant the CPU has both instruction sets.
        unsafe { std::hint::black_box(run)(routine) }
    }

    /// Before Intel's cores with FP16, a microcode fix makes the instruction slow, and AMD's are slow too.
    #[inline(always)]
    fn gathers_fast() -> bool {
        is_x86_feature_detected!("avx512fp16")
    }

    #[inline(always)]
    fn table(entries: &[u8; 16]) -> Self {
        // SAFETY: the load reads the 16 entries.
        unsafe { Self(_mm512_broadcast_i32x4(_mm_loadu_si128(entries.as_ptr().cast()))) }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(pure!(_mm512_and_si512(self.0, other.0)))
    }

    #[inline(always)]
    fn and_not(self, other: Self) -> Self {
        Self(pure!(_mm512_andnot_si512(other.0, self.0)))
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(pure!(_mm512_or_si512(self.0, other.0)))
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(pure!(_mm512_xor_si512(self.0, other.0)))
    }

    #[inline(always)]
    fn min_bytes(self, other: Self) -> Self {
        Self(pure!(_mm512_min_epu8(self.0, other.0)))
    }

    #[inline(always)]
    fn equal_bytes(self, other: Self) -> Self {
        Self(pure!(_mm512_movm_epi8(_mm512_cmpeq_epi8_mask(self.0, other.0))))
    }

    #[inline(always)]
    fn look_up(self, indices: Self) -> Self {
        Self(pure!(_mm512_shuffle_epi8(self.0, indices.0)))
    }

    #[inline(always)]
    fn permute(self, indices: Self) -> Self {
        Self(pure!(_mm512_permutexvar_epi8(indices.0, self.0)))
    }

    #[inline(always)]
    fn first_byte(self) -> u8 {
        pure!(_mm512_cvtsi512_si32(self.0)) as u8
    }

    #[inline(always)]
    fn top_bits(self) -> u64 {
        pure!(_mm512_movepi8_mask(self.0))
    }

    #[inline(always)]
    fn add_bytes(self, other: Self) -> Self {
        Self(pure!(_mm512_add_epi8(self.0, other.0)))
    }

    #[inline(always)]
    fn shift_pairs_right(self, bits: u32) -> Self {
        Self(pure!(_mm512_srl_epi16(self.0, _mm_cvtsi32_si128(bits as i32))))
    }

    #[inline(always)]
    fn shift_quads_right(self, bits: Self) -> Self {
        Self(pure!(_mm512_srlv_epi32(self.0, bits.0)))
    }

    #[inline(always)]
    fn multiply_quads(self, other: Self) -> Self {
        Self(pure!(_mm512_mullo_epi32(self.0, other.0)))
    }

    #[inline(always)]
    fn join_pairs(self, other: Self) -> Self {
        Self(pure!(_mm512_mask_blend_epi16(0xaaaa_aaaa, self.0, other.0)))
    }

    #[inline(always)]
    fn count_greater_pairs(self, other: Self) -> u32 {
        pure!(_mm512_cmpgt_epi16_mask(self.0, other.0)).count_ones()
    }

    #[inline(always)]
    fn zero_quads(self) -> Self {
        Self(pure!(_mm512_maskz_set1_epi32(_mm512_testn_epi32_mask(self.0, self.0), -1)))
    }

    #[inline(always)]
    unsafe fn gather_quads(indices: *const u8, table: *const u32) -> Self {
        // SAFETY: the caller vouches for the indices.
        unsafe { Self(_mm512_i32gather_epi32::<4>(Self::load(indices).0, table.cast())) }
    }

    #[inline(always)]
    unsafe fn list_ones(bits: u64, first: u16, to: *mut u16) {
        let indices = Self::read(&const { indices() });
        // SAFETY: the caller vouches for 64 places.
        unsafe {
            let (ones, first) =
                (_mm512_maskz_compress_epi8(bits, indices.0), Self::splat_pair(first));
            let low = _mm512_cvtepu8_epi16(_mm512_castsi512_si256(ones));
            Self(_mm512_add_epi16(low, first.0)).store(to.cast());
            if bits.count_ones() > 32 {
                let high = _mm512_cvtepu8_epi16(_mm512_extracti64x4_epi64::<1>(ones));
                Self(_mm512_add_epi16(high, first.0)).store(to.add(32).cast());
            }
        }
    }
}

const fn indices() -> [u8; 64] {
    let (mut indices, mut index) = ([0; 64], 0);
    while index < 64 {
        indices[index] = index as u8;
        index += 1;
    }
    indices
}
