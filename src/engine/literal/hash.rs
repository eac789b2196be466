//! The hash sieve's filter: a Bloom filter with two bits in one 16-bit word for each window.
//!
//! Windows are hashed as pairs of bytes, without the case bit, sixteen at a time. The builder's
//! scalar hash and the scanner's vector hash stand side by side here, and must agree.

use super::scan::Candidates;
use crate::simd::{SINGLE_BITS, Vector};
use crate::symbol::CASE_BIT;

/// The widest window.
pub const MAX_WIDTH: usize = 6;

/// Odd multipliers for the last pair of a window, the one before, and the one before that.
const MULTIPLIERS: [u16; MAX_WIDTH / 2] = [0x9e37, 0xc6a5, 0x79b1];
const FOLD: u16 = u16::from_le_bytes([!CASE_BIT; 2]);

/// The bits that count of the eight bytes that end with a window.
#[inline(always)]
pub fn key_mask(width: usize) -> u64 {
    u64::from_le_bytes([!CASE_BIT; 8]) << (64 - 8 * width)
}

/// A key is the eight bytes that end with a window, little-endian, under `key_mask`.
#[inline(always)]
pub fn bucket(key: u64, bucket_bits: u8) -> usize {
    let mixed = (key >> 16).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed >> (64 - bucket_bits)) as usize
}

/// The filter's length is a power of two, from 2 to 65,536.
pub fn insert(filter: &mut [u16], key: u64) {
    let (mut low, mut high) = (0, 0);
    for (pair, multiplier) in MULTIPLIERS.into_iter().enumerate() {
        let product = u32::from((key >> (48 - 16 * pair)) as u16) * u32::from(multiplier);
        (low, high) = (low ^ product as u16, high ^ (product >> 16) as u16);
    }
    filter[usize::from(low >> (16 - filter.len().ilog2()))] |=
        1 << (high & 7) | 0x100 << (high >> 8 & 7);
}

/// Looks up every `STRIDE`th window that ends from `first` to `last`, and a few after it.
///
/// # Safety
/// The bytes from `first - 6` to `last + 64` must lie in `bytes`, and `candidates` must have room.
#[inline(always)]
pub unsafe fn sift<V: Vector, const PAIRS: usize, const STRIDE: usize>(
    filter: &[u16],
    width: usize,
    bytes: &[u8],
    (first, last): (usize, usize),
    candidates: &mut Candidates<'_>,
) {
    let shift = 16 - filter.len().ilog2();
    let first_fold = V::splat_pair(if width.is_multiple_of(2) { FOLD } else { FOLD & 0xff00 });
    let mut at = first;
    while at <= last {
        let mut found = 0;
        for part in 0..64 / V::BYTES {
            for phase in 0..if STRIDE == 1 { 2 } else { 1 } {
                let offset = part * V::BYTES + phase;
                let (mut low, mut high) = (V::splat(0), V::splat(0));
                for (pair, &multiplier) in MULTIPLIERS[..PAIRS].iter().enumerate() {
                    // SAFETY: the caller vouches for these bytes.
                    let loaded = unsafe { V::load(bytes.as_ptr().add(at + offset - 2 * pair - 2)) };
                    let pairs = loaded.and(if pair + 1 == PAIRS {
                        first_fold
                    } else {
                        V::splat_pair(FOLD)
                    });
                    low = low.xor(pairs.multiply_pairs_low(V::splat_pair(multiplier)));
                    high = high.xor(pairs.multiply_pairs_high(V::splat_pair(multiplier)));
                }
                let indices = low.shift_pairs_right(shift);
                // SAFETY: the shift leaves indices below the filter's length.
                let words = unsafe {
                    match STRIDE {
                        4 => indices.gather_pairs::<2>(filter.as_ptr()),
                        _ => indices.gather_pairs::<1>(filter.as_ptr()),
                    }
                };
                let wanted = V::table(&SINGLE_BITS).look_up(high.low_nibbles());
                found |= u64::from(words.and(wanted).equal_pairs(wanted) & 0x5555_5555) << offset;
            }
        }
        // SAFETY: the caller vouches for the room.
        unsafe { candidates.push_block(at, found) };
        at += 64;
    }
}
