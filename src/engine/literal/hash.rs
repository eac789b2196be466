//! The hash sieve's filter: a Bloom filter with two bits in one 16-bit word for each window.
//!
//! Windows are hashed as pairs of bytes, without the case bit, sixteen at a time. The builder's
//! scalar hash and the scanner's vector hash stand side by side here, and must agree.

use super::candidates::Block;
use crate::simd::{SINGLE_BITS, Vector};
use crate::symbol::CASE_BIT;

/// The widest window.
pub const MAX_WIDTH: usize = 6;

/// Odd multipliers for the last pair of a window, the one before, and the one before that. The
/// first of each two chooses the word, and the second the bits.
const MULTIPLIERS: [[u16; 2]; MAX_WIDTH / 2] = [[0x9e37, 0x5bd1], [0xc6a5, 0xe995], [0x79b1, 0x2f4b]];
/// Brings the best-mixed bits of a product to the bottom of each of its bytes.
const BITS_SHIFT: u32 = 5;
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
    let (mut word, mut bits) = (0, 0);
    for (index, [for_word, for_bits]) in MULTIPLIERS.into_iter().enumerate() {
        let pair = (key >> (48 - 16 * index)) as u16;
        (word, bits) = (word ^ pair.wrapping_mul(for_word), bits ^ pair.wrapping_mul(for_bits));
    }
    let bits = bits >> BITS_SHIFT;
    filter[usize::from(word >> (16 - filter.len().ilog2()))] |= 1 << (bits & 7) | 0x100 << (bits >> 8 & 7);
}

/// Looks up every `STRIDE`th window, of `PAIRS` pairs.
pub struct Filter<'a, V, const PAIRS: usize, const STRIDE: usize> {
    words: &'a [u16],
    shift: u32,
    /// For a window of odd width this drops the byte before it too.
    first_fold: V,
    bytes: &'a [u8],
}

impl<'a, V: Vector, const PAIRS: usize, const STRIDE: usize> Filter<'a, V, PAIRS, STRIDE> {
    #[inline(always)]
    pub fn new(words: &'a [u16], width: usize, bytes: &'a [u8]) -> Self {
        let first_fold = V::splat_pair(if width.is_multiple_of(2) { FOLD } else { FOLD & 0xff00 });
        Self { words, shift: 16 - words.len().ilog2(), first_fold, bytes }
    }

    /// The windows that end at every second byte, from the end of the first window in `bytes` on.
    #[inline(always)]
    fn test_vector(&self, bytes: &[u8]) -> u32 {
        let (mut word, mut bits) = (V::splat(0), V::splat(0));
        for (index, &[for_word, for_bits]) in MULTIPLIERS[..PAIRS].iter().enumerate() {
            let fold = if index + 1 == PAIRS { self.first_fold } else { V::splat_pair(FOLD) };
            let pairs = V::read(&bytes[2 * (PAIRS - 1 - index)..]).and(fold);
            word = word.xor(pairs.multiply_pairs(V::splat_pair(for_word)));
            bits = bits.xor(pairs.multiply_pairs(V::splat_pair(for_bits)));
        }
        let indices = word.shift_pairs_right(self.shift);
        // SAFETY: the shift leaves indices below the number of words.
        let words = unsafe {
            match STRIDE {
                4 => indices.gather_pairs::<2>(self.words.as_ptr()),
                _ => indices.gather_pairs::<1>(self.words.as_ptr()),
            }
        };
        let wanted = V::table(&SINGLE_BITS).look_up(bits.shift_pairs_right(BITS_SHIFT).low_nibbles());
        words.and(wanted).equal_pairs(wanted) & 0x5555_5555
    }
}

impl<V: Vector, const PAIRS: usize, const STRIDE: usize> Block for Filter<'_, V, PAIRS, STRIDE> {
    #[inline(always)]
    fn test(&mut self, first: usize) -> u64 {
        let block = &self.bytes[first - 2 * PAIRS..][..64 + 2 * PAIRS];
        let mut passed = 0;
        for part in 0..64 / V::BYTES {
            let offset = part * V::BYTES;
            passed |= u64::from(self.test_vector(&block[offset..])) << offset;
            if STRIDE == 1 {
                passed |= u64::from(self.test_vector(&block[offset + 1..])) << (offset + 1);
            }
        }
        passed
    }
}
