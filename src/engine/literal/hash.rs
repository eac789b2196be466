//! The hash sieve's filter: a Bloom filter with one bit in each byte of a 32-bit word.
//!
//! The window chooses the word, and four bytes in and around it choose the bits. Where such a byte
//! lies outside a literal, all eight of its bits are set. So a long literal is known by more bytes
//! than a short one, in the same filter. The builder's scalar hash and the scanner's vector hash
//! stand side by side here, and must agree.

use super::buffer::{Chunk, Lag, PHASE};
use super::candidates;
use crate::simd::{self, Line, SINGLE_BITS, Vector};
use crate::symbol::{CASE_BIT, Needle};
use std::marker::PhantomData;
use std::ops::Range;

/// Odd multipliers for the first and the second pair of the four bytes that end with a window.
const MULTIPLIERS: [i16; 2] = [0x5bd1, -0x61c9];
const CASE_BITS: u32 = u32::from_le_bytes([CASE_BIT; 4]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// 2, 3 or 4.
    pub width: usize,
    /// 1, 2 or 4.
    pub stride: usize,
}

impl Shape {
    /// The shortest literal that it can hold.
    pub fn least_len(self) -> usize {
        self.width + self.stride - 1
    }

    /// A vector holds the windows at every fourth byte.
    pub fn phases(self) -> usize {
        4 / self.stride.max(1)
    }

    /// The bytes before a window that choose bits. One byte after it does too.
    #[inline(always)]
    pub fn before(self) -> usize {
        self.stride.min(2)
    }

    /// The bytes of a literal that the filter tests for the window with this end.
    pub fn tested(self, end: usize, len: usize) -> Range<usize> {
        (end - self.width).saturating_sub(self.before())..len.min(end + 1)
    }

    /// The bits that count of the four bytes that end with a window.
    #[inline(always)]
    fn key_mask(self) -> u32 {
        u32::MAX << (32 - 8 * self.width)
    }

    /// The key of the window that ends these four bytes, which are little-endian.
    #[inline(always)]
    pub fn key(self, bytes: u32) -> u32 {
        bytes & !(bytes >> 1 & CASE_BITS) & self.key_mask()
    }

    /// Enters a literal's window that has this end and this key. The filter's length is a power of
    /// two, from 2 to 65,536.
    pub fn insert(self, filter: &mut [u32], key: u32, (needle, end): (&Needle, usize)) {
        let product = |pair: u32, by: i16| i32::from(pair as i16) * i32::from(by);
        let sum = product(key, MULTIPLIERS[0]).wrapping_add(product(key >> 16, MULTIPLIERS[1]));
        let index = sum as u16 >> (16 - filter.len().ilog2());
        let first = end.wrapping_sub(self.width + self.before());
        let places = [first, first.wrapping_add(1), end - 1, end];
        filter[usize::from(index)] |= u32::from_le_bytes(std::array::from_fn(|lane| {
            let bit = |byte: u8| 1 << (byte & 7);
            match needle.symbols.get(places[lane]) {
                None => 0xff,
                Some(symbol) if symbol.mask & 7 == 7 => bit(symbol.value),
                Some(_) => needle.class(places[lane]).iter().fold(0, |all, byte| all | bit(byte)),
            }
        }));
    }
}

/// A byte as a key has it. The cases of a letter are one, but a space is not a NUL.
pub fn fold(byte: u8) -> u8 {
    byte & !(byte >> 1 & CASE_BIT)
}

#[inline(always)]
pub fn bucket(key: u32, bucket_bits: u8) -> usize {
    (u64::from(key).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - bucket_bits)) as usize
}

/// The length of the filter for this many keys.
pub fn filter_words(keys: usize) -> usize {
    /// With as many, hardly any other window passes.
    const WORDS_PER_KEY: usize = 4;
    /// A larger filter leaves the L1 cache, and is worth that only to keep its load down.
    const CACHED_WORDS: usize = 4096;
    (keys * WORDS_PER_KEY).min(CACHED_WORDS.max(keys)).next_power_of_two().clamp(256, 1 << 16)
}

/// The share of other windows that pass a filter with this many keys.
pub fn false_hits(keys: usize) -> f32 {
    let load = keys as f32 / filter_words(keys) as f32;
    ((load + load * load) / 300.0).min(1.0)
}

/// Looks up every `STRIDE`th window. All are hashed first: a look-up that follows its hash at once
/// would wait for it.
pub struct Filter<'a, V, const STRIDE: usize> {
    words: &'a [u32],
    /// The addresses, less a window's end, of its hash and of the bytes that choose its bits.
    hashes: *const u8,
    before: *const u8,
    after: *const u8,
    vector: PhantomData<V>,
}

impl<'a, V: Vector, const STRIDE: usize> Filter<'a, V, STRIDE> {
    /// It tests the blocks from `first` on, in steps of 64, up to `last`.
    ///
    /// # Safety
    /// The lag must be the chunk's. Both must be windows' ends in the chunk, which must be that of the sieve's matcher.
    #[inline(always)]
    pub unsafe fn new(
        words: &'a [u32],
        width: usize,
        (chunk, lag): (Chunk<'a>, Lag<'_>),
        (first, last): (usize, usize),
    ) -> Self {
        let (shape, hashes) = (Shape { width, stride: STRIDE }, chunk.hashes().wrapping_sub(first));
        let (key_mask, shift) =
            (V::splat_quad(shape.key_mask()), 16 - words.len().trailing_zeros());
        let multipliers = V::splat_quad(
            u32::from(MULTIPLIERS[1] as u16) << 16 | u32::from(MULTIPLIERS[0] as u16),
        );
        let mut block = first;
        while block <= last {
            // SAFETY: the blocks come in order, and nothing has read past them.
            unsafe { lag.catch_up::<V>(block) };
            for part in 0..Line::<V>::PARTS {
                for phase in 0..shape.phases() {
                    let end = block + part * V::BYTES;
                    // SAFETY: the caller vouches for the ends. A phase has room for a chunk and its tail.
                    unsafe {
                        let bytes = V::load(chunk.at(end + phase * STRIDE - 4));
                        let keys = bytes
                            .and(key_mask)
                            .and_not(bytes.shift_pairs_right(1).and(V::splat(CASE_BIT)));
                        let hashed = keys
                            .multiply_add_pairs(multipliers)
                            .shift_pairs_right(shift)
                            .and(V::splat_quad(0xffff));
                        hashed.store(hashes.wrapping_add(phase * PHASE + end));
                    }
                }
            }
            block = simd::opaque(block + 64);
        }
        let [before, after] =
            [width + shape.before(), 3].map(|back| chunk.at(0).wrapping_sub(back));
        Self { words, hashes, before, after, vector: PhantomData }
    }
}

impl<V: Vector, const STRIDE: usize> candidates::Filter for Filter<'_, V, STRIDE> {
    #[inline(always)]
    unsafe fn test<const BUSY: bool>(&self, first: usize) -> u64 {
        let mut passed = Line::<V>::zero();
        for part in 0..Line::<V>::PARTS {
            for phase in 0..4 / STRIDE.max(1) {
                let end = first + part * V::BYTES;
                // SAFETY: `new` has written the hashes, and its shift leaves indices below the number
                // of words.
                let missing = unsafe {
                    let hashes = self.hashes.wrapping_add(phase * PHASE + end);
                    let before = V::load(self.before.wrapping_add(end + phase * STRIDE));
                    let around =
                        before.join_pairs(V::load(self.after.wrapping_add(end + phase * STRIDE)));
                    let wanted = V::table(&SINGLE_BITS).look_up(around.low_nibbles());
                    wanted.and_not(V::gather_quads(hashes, self.words.as_ptr()))
                };
                let found = missing.zero_quads();
                passed.add(
                    part,
                    if STRIDE == 4 {
                        found
                    } else {
                        found.and(V::splat_quad(0xff << (8 * phase * STRIDE)))
                    },
                );
            }
        }
        match !BUSY && passed.is_zero() {
            true => 0,
            false => {
                passed.nonzero_bytes() & if STRIDE == 4 { 0x1111_1111_1111_1111 } else { u64::MAX }
            }
        }
    }
}
