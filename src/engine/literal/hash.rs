//! The hash sieve's filter: a Bloom filter with two bits in one 16-bit word for each window.
//!
//! Windows are hashed as pairs of bytes, without the case bit, sixteen at a time. The builder's
//! scalar hash and the scanner's vector hash stand side by side here, and must agree.

use super::candidates::{Block, MAX_BLOCKS};
use crate::simd::{SINGLE_BITS, Vector};
use crate::symbol::CASE_BIT;
use std::mem::MaybeUninit;

/// The widest window.
pub const MAX_WIDTH: usize = 6;

/// Odd multipliers for the last pair of a window, the one before, and the one before that. The
/// first of each two chooses the word, and the second the bits.
const MULTIPLIERS: [[u16; 2]; MAX_WIDTH / 2] =
    [[0x9e37, 0x5bd1], [0xc6a5, 0xe995], [0x79b1, 0x2f4b]];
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

/// The length of the filter for this many keys.
pub fn filter_words(keys: usize) -> usize {
    /// With as many, one in two hundred other windows passes.
    const WORDS_PER_KEY: usize = 4;
    /// A larger filter leaves the L1 cache, and is worth that only to stay at a word for each key.
    const CACHED_WORDS: usize = 8192;
    (keys * WORDS_PER_KEY).min(CACHED_WORDS.max(keys)).next_power_of_two().clamp(256, 1 << 16)
}

/// The share of other windows that pass a filter with this many keys.
pub fn false_hits(keys: usize) -> f32 {
    let load = keys as f32 / filter_words(keys) as f32;
    ((load + load * load) / 64.0).min(1.0)
}

/// The filter's length is a power of two, from 2 to 65,536.
pub fn insert(filter: &mut [u16], key: u64) {
    let (mut word, mut bits) = (0, 0);
    for (index, [for_word, for_bits]) in MULTIPLIERS.into_iter().enumerate() {
        let pair = (key >> (48 - 16 * index)) as u16;
        (word, bits) = (word ^ pair.wrapping_mul(for_word), bits ^ pair.wrapping_mul(for_bits));
    }
    let bits = bits >> BITS_SHIFT;
    filter[usize::from(word >> (16 - filter.len().ilog2()))] |=
        1 << (bits & 7) | 0x100 << (bits >> 8 & 7);
}

/// The hashes of one block: for each phase, the words' indices and the bits wanted of them.
pub type Hashes = [[[MaybeUninit<u8>; 64]; 2]; 2];

/// Looks up every `STRIDE`th window, of `PAIRS` pairs. All are hashed first: a look-up that follows
/// its hash at once would wait for it.
pub struct Filter<'a, V, const PAIRS: usize, const STRIDE: usize> {
    words: &'a [u16],
    /// For a window of odd width this drops the byte before it too.
    first_fold: V,
    bytes: &'a [u8],
    hashes: &'a mut [Hashes; MAX_BLOCKS],
    hashed: usize,
}

impl<'a, V: Vector, const PAIRS: usize, const STRIDE: usize> Filter<'a, V, PAIRS, STRIDE> {
    /// A vector holds the windows at every second byte, so a stride of 1 takes two phases.
    const PHASES: usize = if STRIDE == 1 { 2 } else { 1 };

    #[inline(always)]
    pub fn new(
        words: &'a [u16],
        width: usize,
        bytes: &'a [u8],
        hashes: &'a mut [Hashes; MAX_BLOCKS],
    ) -> Self {
        let first_fold = V::splat_pair(if width.is_multiple_of(2) { FOLD } else { FOLD & 0xff00 });
        Self { words, first_fold, bytes, hashes, hashed: 0 }
    }
}

impl<V: Vector, const PAIRS: usize, const STRIDE: usize> Block for Filter<'_, V, PAIRS, STRIDE> {
    #[inline(always)]
    fn prepare(&mut self, first: usize, count: usize) {
        let shift = 16 - self.words.len().ilog2();
        for (index, hashes) in self.hashes[..count].iter_mut().enumerate() {
            let block = &self.bytes[first + 64 * index - 2 * PAIRS..][..64 + 2 * PAIRS];
            for (phase, [indices, wanted]) in hashes[..Self::PHASES].iter_mut().enumerate() {
                for part in 0..64 / V::BYTES {
                    let offset = part * V::BYTES;
                    let (mut word, mut bits) = (V::splat(0), V::splat(0));
                    for (back, &[for_word, for_bits]) in MULTIPLIERS[..PAIRS].iter().enumerate() {
                        let fold =
                            if back + 1 == PAIRS { self.first_fold } else { V::splat_pair(FOLD) };
                        let pairs =
                            V::read(&block[offset + phase + 2 * (PAIRS - 1 - back)..]).and(fold);
                        word = word.xor(pairs.multiply_pairs(V::splat_pair(for_word)));
                        bits = bits.xor(pairs.multiply_pairs(V::splat_pair(for_bits)));
                    }
                    word.shift_pairs_right(shift).write(&mut indices[offset..]);
                    let bits = bits.shift_pairs_right(BITS_SHIFT).low_nibbles();
                    V::table(&SINGLE_BITS).look_up(bits).write(&mut wanted[offset..]);
                }
            }
        }
        self.hashed = count;
    }

    #[inline(always)]
    fn test(&mut self, _: usize, index: usize) -> u64 {
        let mut passed = 0;
        for (phase, [indices, wanted]) in
            self.hashes[..self.hashed][index][..Self::PHASES].iter().enumerate()
        {
            let mut pairs = 0;
            for part in 0..64 / V::BYTES {
                let offset = part * V::BYTES;
                let (indices, words) = (indices[offset..].as_ptr().cast(), self.words.as_ptr());
                // SAFETY: `prepare` has written both, and its shift leaves indices below the number of words.
                let (words, wanted) = unsafe {
                    let words = if STRIDE == 4 {
                        V::gather_pairs::<2>(indices, words)
                    } else {
                        V::gather_pairs::<1>(indices, words)
                    };
                    (words, V::load(wanted[offset..].as_ptr().cast()))
                };
                pairs |= u64::from(words.and(wanted).equal_pairs(wanted)) << offset;
            }
            passed |= pairs & 0x5555_5555_5555_5555 << phase;
        }
        passed
    }
}
