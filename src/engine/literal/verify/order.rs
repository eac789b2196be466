//! Puts the hits of several filters in order of end.

use crate::engine::literal::Hit;
use crate::simd::{self, Routine, Vector};
use std::mem::MaybeUninit;

/// As many as a search mostly has room for.
const MOST_BY_DIGITS: usize = 768;

/// A hit's end is an index into a buffer, so it fits a pair of bytes.
#[inline(always)]
pub fn sort<V: Vector>(hits: &mut [Hit]) {
    match hits.len() {
        ..=1 => {}
        3..=32 => V::apart(ByRank::<32>(hits)),
        33..=64 => V::apart(ByRank::<64>(hits)),
        65..=MOST_BY_DIGITS => by_digits(hits),
        _ => by_insertion(hits),
    }
}

/// Counts for each hit those that end before it, which takes no unpredictable branch.
struct ByRank<'a, const MOST: usize>(&'a mut [Hit]);

impl<const MOST: usize> Routine for ByRank<'_, MOST> {
    type Output = ();
    const IS_WIDE: bool = true;

    #[inline(always)]
    fn run<V: Vector>(self) {
        let (mut ends, mut ties) = ([i16::MAX.to_le_bytes(); MOST], [0u8; MOST]);
        let (hits, mut unsorted) = (self.0, [Hit::new(0, 0); MOST]);
        let signed = |hit: Hit| hit.end() as u16 ^ 0x8000;
        let mut index = 0;
        while index < hits.len().min(MOST) {
            (ends[index], unsorted[index]) = (signed(hits[index]).to_le_bytes(), hits[index]);
            index = simd::opaque(index + 1);
        }
        for &hit in &unsorted[..hits.len()] {
            let (own, mut lower) = (V::splat_pair(signed(hit)), 0);
            for part in 0..2 * MOST / V::BYTES {
                let others = V::read(&ends.as_flattened()[part * V::BYTES..]);
                lower += own.count_greater_pairs(others) as usize;
            }
            let rank = lower % MOST;
            hits[rank + usize::from(ties[rank])] = hit;
            ties[rank] += 1;
        }
    }
}

/// A radix sort, by the low half of the bits in which the ends differ, and then by the high half.
#[inline(never)]
fn by_digits(hits: &mut [Hit]) {
    let (mut least, mut most, mut descents, mut last) = (usize::MAX, 0, 0, 0);
    for end in hits.iter().map(|hit| hit.end()) {
        (least, most) = (least.min(end), most.max(end));
        (descents, last) = (descents + usize::from(end < last), end);
    }
    if descents == 0 {
        return;
    }
    let bits = ((most - least).ilog2() + 1).div_ceil(2);
    let digits = |hit: &Hit| {
        [(hit.end() - least) % (1 << bits), (hit.end() - least) >> bits].map(|it| it % 256)
    };
    let mut places = [[0u16; 256]; 2];
    for [low, high] in hits.iter().map(digits) {
        places[0][low] += 1;
        places[1][high] += 1;
    }
    for places in &mut places {
        places[..1 << bits].iter_mut().fold(0, |sum, place| sum + std::mem::replace(place, sum));
    }
    let mut room = [MaybeUninit::uninit(); MOST_BY_DIGITS];
    for hit in &*hits {
        let place = &mut places[0][digits(hit)[0]];
        room[usize::from(*place)].write(*hit);
        *place += 1;
    }
    // SAFETY: each hit has gone to a place of its own, under their number.
    for hit in unsafe { room[..hits.len()].assume_init_ref() } {
        let place = &mut places[1][digits(hit)[1]];
        hits[usize::from(*place)] = *hit;
        *place += 1;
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
