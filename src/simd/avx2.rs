//! 32-byte vectors on x86-64, with the bit instructions that came with them.

use super::{Routine, Vector};
use std::arch::{asm, x86_64::*};

pub fn is_available() -> bool {
    super::ssse3::is_available()
        && is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt")
}

#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
#[inline(never)]
pub fn run<R: Routine>(routine: R) -> R::Output {
    routine.run::<Avx2>()
}

#[derive(Clone, Copy)]
struct Avx2(__m256i);

impl Vector for Avx2 {
    const BYTES: usize = 32;

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller vouches for 32 bytes.
        unsafe { Self(_mm256_loadu_si256(from.cast())) }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller vouches for 32 bytes.
        unsafe { _mm256_storeu_si256(to.cast(), self.0) }
    }

    #[inline(always)]
    fn splat(byte: u8) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm256_set1_epi8(byte as i8)) }
    }

    #[inline(always)]
    fn splat_pair(pair: u16) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm256_set1_epi16(pair as i16)) }
    }

    #[inline(always)]
    fn splat_quad(quad: u32) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm256_set1_epi32(quad as i32)) }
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
        unsafe { Self(_mm256_broadcastsi128_si256(_mm_loadu_si128(entries.as_ptr().cast()))) }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm256_and_si256(self.0, other.0)) }
    }

    #[inline(always)]
    fn and_not(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm256_andnot_si256(other.0, self.0)) }
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm256_or_si256(self.0, other.0)) }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm256_xor_si256(self.0, other.0)) }
    }

    #[inline(always)]
    fn min_bytes(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm256_min_epu8(self.0, other.0)) }
    }

    #[inline(always)]
    fn equal_bytes(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm256_cmpeq_epi8(self.0, other.0)) }
    }

    #[inline(always)]
    fn look_up(self, indices: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm256_shuffle_epi8(self.0, indices.0)) }
    }

    #[inline(always)]
    fn first_byte(self) -> u8 {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { _mm256_cvtsi256_si32(self.0) as u8 }
    }

    #[inline(always)]
    fn top_bits(self) -> u64 {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        u64::from(unsafe { _mm256_movemask_epi8(self.0) } as u32)
    }

    #[inline(always)]
    fn add_bytes(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm256_add_epi8(self.0, other.0)) }
    }

    #[inline(always)]
    fn shift_pairs_right(self, bits: u32) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm256_srl_epi16(self.0, _mm_cvtsi32_si128(bits as i32))) }
    }

    #[inline(always)]
    fn shift_quads_right(self, bits: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm256_srlv_epi32(self.0, bits.0)) }
    }

    #[inline(always)]
    fn multiply_quads(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm256_mullo_epi32(self.0, other.0)) }
    }

    #[inline(always)]
    fn join_pairs(self, other: Self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm256_blend_epi16::<0xaa>(self.0, other.0)) }
    }

    #[inline(always)]
    fn count_greater_pairs(self, other: Self) -> u32 {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { _mm256_movemask_epi8(_mm256_cmpgt_epi16(self.0, other.0)).count_ones() / 2 }
    }

    #[inline(always)]
    fn zero_quads(self) -> Self {
        // SAFETY: by the parent module's invariant the CPU has these instructions.
        unsafe { Self(_mm256_cmpeq_epi32(self.0, _mm256_setzero_si256())) }
    }

    #[inline(always)]
    unsafe fn gather_quads(indices: *const u8, table: *const u32) -> Self {
        // SAFETY: the caller vouches for the indices.
        unsafe { Self(gather(indices, table)) }
    }
}

/// Inserts for one half and broadcasts for the other, which measured faster than either alone and than
/// the gather instruction. The assembly keeps the compiler from choosing otherwise.
///
/// # Safety
/// As for [`Vector::gather_quads`].
#[inline]
#[target_feature(enable = "avx2")]
unsafe fn gather(indices: *const u8, table: *const u32) -> __m256i {
    let two = |at: usize| {
        // SAFETY: the caller vouches for 32 bytes.
        let both = unsafe { indices.add(4 * at).cast::<usize>().read_unaligned() };
        let both = super::opaque(both);
        [both & 0xffff_ffff, both >> 32]
    };
    let broadcast = |index: usize| {
        let entry;
        // SAFETY: the caller vouches for the index.
        unsafe {
            asm!(
                "vpbroadcastd {}, dword ptr [{} + 4 * {}]",
                lateout(ymm_reg) entry, in(reg) table, in(reg) index,
                options(pure, readonly, nostack, preserves_flags),
            );
        }
        entry
    };
    let ([a, b], [c, d]) = (two(0), two(2));
    let low: __m256i;
    // SAFETY: the caller vouches for the indices.
    unsafe {
        asm!(
            "vmovd {low:x}, dword ptr [{table} + 4 * {a}]",
            "vinsertps {low:x}, {low:x}, dword ptr [{table} + 4 * {b}], 0x10",
            "vinsertps {low:x}, {low:x}, dword ptr [{table} + 4 * {c}], 0x20",
            "vinsertps {low:x}, {low:x}, dword ptr [{table} + 4 * {d}], 0x30",
            low = lateout(ymm_reg) low, table = in(reg) table,
            a = in(reg) a, b = in(reg) b, c = in(reg) c, d = in(reg) d,
            options(pure, readonly, nostack, preserves_flags),
        );
    }
    let pair =
        |[even, odd]: [usize; 2]| _mm256_blend_epi32::<0xaa>(broadcast(even), broadcast(odd));
    _mm256_blend_epi32::<0xf0>(low, _mm256_blend_epi32::<0xcc>(pair(two(4)), pair(two(6))))
}
