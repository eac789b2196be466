//! Puts the hits of several filters in order of end.

#![forbid(unsafe_code)]

use crate::engine::literal::Hit;
use crate::simd::{self, Routine, Vector};

/// A hit's end is an index into a buffer, so it fits a pair of bytes.
#[inline(always)]
pub fn sort<V: Vector>(hits: &mut [Hit]) {
    match hits.len() {
        ..=1 => {}
        3..=32 => V::apart(ByRank::<32>(hits)),
        33..=64 => V::apart(ByRank::<64>(hits)),
        _ => by_insertion(hits),
    }
}

/// Counts for each hit those that end before it, which takes no unpredictable branch.
struct ByRank<'a, const MOST: usize>(&'a mut [Hit]);

impl<const MOST: usize> Routine for ByRank<'_, MOST> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let (mut ends, mut ties) = ([i16::MAX.to_le_bytes(); MOST], [0u8; MOST]);
        let (hits, mut unsorted) = (self.0, [Hit::new(0, 0); MOST]);
        let mut index = 0;
        while index < hits.len().min(MOST) {
            (ends[index], unsorted[index]) =
                ((hits[index].end() as u16).to_le_bytes(), hits[index]);
            index = simd::opaque(index + 1);
        }
        for &hit in &unsorted[..hits.len()] {
            let (own, mut lower_bytes) = (V::splat_pair(hit.end() as u16), 0);
            for part in 0..2 * MOST / V::BYTES {
                let others = V::read(&ends.as_flattened()[part * V::BYTES..]);
                lower_bytes += own.greater_pairs(others).count_ones() as usize;
            }
            let rank = lower_bytes / 2 % MOST;
            hits[rank + usize::from(ties[rank])] = hit;
            ties[rank] += 1;
        }
    }
}

/// Each filter's hits are nearly in order, and there are mostly few: an insertion sort wins, unless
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
