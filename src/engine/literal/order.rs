//! Puts the hits of several sieves in order of end.

#![forbid(unsafe_code)]

use super::{CHUNK, Hit};
use crate::simd::Vector;

/// Up to this many hits, an end and an index fit into a pair of bytes.
const RANKED: usize = (1 << 16) / CHUNK;

/// The hits end within a chunk's length after `from`.
#[inline(always)]
pub fn sort<V: Vector>(hits: &mut [Hit], from: usize) {
    match hits.len() {
        ..=1 => {}
        4..=RANKED => by_rank::<V>(hits, from),
        _ => by_insertion(hits),
    }
}

/// Counts for each hit those that come before it, which takes no unpredictable branch.
#[inline(always)]
fn by_rank<V: Vector>(hits: &mut [Hit], from: usize) {
    let (mut keys, mut unsorted) = ([i16::MAX.to_le_bytes(); RANKED], [Hit::new(0, 0); RANKED]);
    for (index, (&hit, (key, copy))) in
        hits.iter().zip(keys.iter_mut().zip(&mut unsorted)).enumerate()
    {
        *key = ((crate::simd::opaque(hit.end() - from - 1) * RANKED + index) as u16 ^ 0x8000)
            .to_le_bytes();
        *copy = hit;
    }
    for (&hit, &[low, high]) in unsorted.iter().zip(&keys).take(hits.len()) {
        let (own, mut lower_bytes) = (V::splat_quad(u32::from_le_bytes([low, high, low, high])), 0);
        for part in 0..2 * RANKED / V::BYTES {
            lower_bytes +=
                own.greater_pairs(V::read(&keys.as_flattened()[part * V::BYTES..])).count_ones();
        }
        hits[lower_bytes as usize / 2] = hit;
    }
}

/// Each sieve's hits are nearly in order, and there are mostly few: an insertion sort wins, unless
/// it has to move too many.
#[inline(never)]
fn by_insertion(hits: &mut [Hit]) {
    let mut moves_left = 64 + 4 * hits.len();
    for next in 1..hits.len() {
        let (hit, mut hole) = (hits[next], next);
        if hits[next - 1].end() <= hit.end() {
            continue;
        }
        while hole > 0 && hits[hole - 1].end() > hit.end() {
            hits[hole] = hits[hole - 1];
            hole -= 1;
        }
        hits[hole] = hit;
        match moves_left.checked_sub(next - hole) {
            Some(left) => moves_left = left,
            None => return hits.sort_unstable(),
        }
    }
}
