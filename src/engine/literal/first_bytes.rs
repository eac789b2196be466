//! The byte sieve: literals of one byte that retire, so that only their first finds count.

#![forbid(unsafe_code)]

use super::Sieve;
use super::confirm::Confirmer;
use crate::simd::{self, Vector};
use std::ops::Range;

/// With so many literals left, noting where each byte value first occurs is cheaper than a search for
/// each literal.
const MANY: usize = 10;
/// The most literals of one sieve.
pub const MAX_LITERALS: usize = u64::BITS as usize;

/// Each literal is a byte, or a letter in both cases. `range` is that of the bytes.
#[inline(always)]
pub(super) fn sift<V: Vector>(sieve: &Sieve, range: Range<usize>, confirmer: &mut Confirmer<'_>) {
    let (bytes, entries) = (confirmer.chunk.bytes(), sieve.bucket(confirmer.image, 0));
    let mut live = u64::MAX >> (MAX_LITERALS - entries.len());
    if !confirmer.is_at_start() {
        for (index, entry) in entries.iter().enumerate() {
            live &= !(u64::from(confirmer.is_retired(entry.literal())) << index);
        }
    }
    if (live.count_ones() as usize) < MANY {
        for index in crate::bits::ones(live) {
            search::<V>(entries[index].literal(), range.clone(), confirmer);
        }
        return;
    }
    let mut firsts = [u16::MAX; 256];
    // The padding may come last, for what is found there is past the range.
    let (words, _) = bytes[range.start..][..range.len().next_multiple_of(16)].as_chunks::<16>();
    let mut index = words.len();
    while index > 0 {
        index = simd::opaque(index - 1);
        for (offset, &byte) in words[index].iter().enumerate().rev() {
            firsts[usize::from(byte)] = (16 * index + offset) as u16;
        }
    }
    let first_of = |index: usize| {
        let [value, mask] = confirmer.last_symbol(entries[index].literal());
        usize::from(firsts[usize::from(value)].min(firsts[usize::from(value | !mask)]))
    };
    let (mut found, mut ends) = (0, [0; MAX_LITERALS]);
    for (index, end) in ends[..entries.len()].iter_mut().enumerate() {
        let first = first_of(index);
        found |= u64::from(first < range.len()) << index;
        *end = (range.start + first + 1) as u16;
    }
    for index in crate::bits::ones(found & live) {
        let (literal, end) = (entries[index].literal(), usize::from(ends[index]));
        if !confirmer.take(literal, end) {
            search::<V>(literal, end..range.end, confirmer);
        }
    }
}

/// Offers a literal's finds until it retires.
#[inline(always)]
fn search<V: Vector>(
    literal: usize,
    Range { start: mut at, end }: Range<usize>,
    confirmer: &mut Confirmer<'_>,
) {
    let ([value, mask], bytes) = (confirmer.last_symbol(literal), confirmer.chunk.bytes());
    while at < end {
        match V::read(&bytes[at..]).and(V::splat(mask)).xor(V::splat(value)).zero_bytes() {
            0 => at += V::BYTES,
            equal => {
                at += equal.trailing_zeros() as usize + 1;
                if at > end || confirmer.take(literal, at) {
                    return;
                }
            }
        }
    }
}
