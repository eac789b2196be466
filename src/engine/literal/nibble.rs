//! The nibble sieve's filter, after Teddy.
//!
//! Each *probe* reads one nibble of the window, and a 16-entry table gives the buckets that allow
//! it. A bucket thus passes every mix of its windows' nibbles. So what passes is probed again, in
//! tables with one bit for each literal.

use super::buffer::{Chunk, Lag};
use super::candidates;
use crate::simd::{Line, Vector};
use bytemuck::{Pod, Zeroable};

pub const MAX_LITERALS: usize = u64::BITS as usize;
pub const MAX_PROBES: usize = 8;

/// The probes: the low nibbles of a window's last bytes, then the high nibbles of fewer or as many.
/// In text a low nibble tells more, and a short literal needs both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub lows: usize,
    pub highs: usize,
}

impl Shape {
    pub const ALL: [Self; 6] = [
        Self::of(2, 2),
        Self::of(3, 3),
        Self::of(4, 1),
        Self::of(4, 2),
        Self::of(4, 4),
        Self::of(6, 2),
    ];

    const fn of(lows: usize, highs: usize) -> Self {
        Self { lows, highs }
    }

    pub fn probes(self) -> usize {
        self.lows + self.highs
    }

    /// How far before a window's last byte a probe reads, and whether its low nibble.
    #[inline(always)]
    pub fn probe(self, index: usize) -> (usize, bool) {
        if index < self.lows { (index, true) } else { (index - self.lows, false) }
    }

    /// For each byte of input. A vector's unaligned loads take a cycle each, and all else a quarter.
    pub fn cycles(self) -> f32 {
        (self.lows as f32).max((3 * self.lows + 4 * self.highs + 3) as f32 / 3.6) / 32.0
    }
}

/// What allows each nibble of each probe.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Tables {
    pub buckets: [[u8; 16]; MAX_PROBES],
    pub literals: [[u64; 16]; MAX_PROBES],
}

/// Tests every window, against the buckets.
pub struct Filter<'a, V, const LOWS: usize, const HIGHS: usize> {
    buckets: [V; MAX_PROBES],
    tables: &'a Tables,
    chunk: Chunk<'a>,
    lag: Lag<'a>,
}

impl<'a, V: Vector, const LOWS: usize, const HIGHS: usize> Filter<'a, V, LOWS, HIGHS> {
    #[inline(always)]
    pub fn new(tables: &'a Tables, chunk: Chunk<'a>, lag: Lag<'a>) -> Self {
        let mut buckets = [V::splat(0); MAX_PROBES];
        for (loaded, table) in buckets.iter_mut().zip(&tables.buckets) {
            *loaded = V::table(table);
        }
        Self { buckets, tables, chunk, lag }
    }

    /// One bit for each literal whose window passes at this end.
    ///
    /// # Safety
    /// It must be a window's end in the chunk.
    #[inline(always)]
    pub unsafe fn literals_at(&self, end: usize) -> u64 {
        let mut literals = u64::MAX;
        for back in 0..LOWS {
            // SAFETY: the caller vouches for it.
            let byte = usize::from(unsafe { self.chunk.at(end - 1 - back).read() });
            literals &= self.tables.literals[back][byte & 15];
            if back < HIGHS {
                literals &= self.tables.literals[LOWS + back][byte >> 4];
            }
        }
        literals
    }
}

impl<V: Vector, const LOWS: usize, const HIGHS: usize> candidates::Filter
    for Filter<'_, V, LOWS, HIGHS>
{
    #[inline(always)]
    unsafe fn test<const BUSY: bool>(&self, first: usize) -> u64 {
        // SAFETY: blocks are tested in order.
        unsafe { self.lag.catch_up::<V>(first) };
        let mut passed = Line::<V>::zero();
        for part in 0..Line::<V>::PARTS {
            let mut buckets = V::splat(0xff);
            for back in 0..LOWS {
                // SAFETY: the caller vouches for the end.
                let bytes = unsafe { V::load(self.chunk.at(first + part * V::BYTES - 1 - back)) };
                buckets = buckets.and(self.buckets[back].look_up(bytes.low_nibbles()));
                if back < HIGHS {
                    buckets = buckets.and(self.buckets[LOWS + back].look_up(bytes.high_nibbles()));
                }
            }
            passed.add(part, buckets);
        }
        if !BUSY && passed.is_zero() { 0 } else { passed.nonzero_bytes() }
    }
}
