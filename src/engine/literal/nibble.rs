//! The nibble sieve's filter, after Teddy.
//!
//! Each *probe* reads one nibble of the window, and a 16-entry table gives the buckets that allow
//! it. A bucket thus passes every mix of its windows' nibbles. So what passes is probed again, in
//! tables with one bit for each literal.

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

/// The most bytes of any shape whose low nibbles are probed, and whose high ones.
pub const MAX_LOWS: usize = 6;
pub const MAX_HIGHS: usize = 4;

/// What allows each nibble.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Tables {
    /// For each probe.
    pub buckets: [[u8; 16]; MAX_PROBES],
    /// For each byte back from a window's last. What the shape does not probe allows all.
    pub literals_by_low: [[u64; 16]; MAX_LOWS],
    pub literals_by_high: [[u64; 16]; MAX_HIGHS],
}

impl Tables {
    /// One bit for each literal whose window passes at the end of these little-endian bytes.
    #[inline(always)]
    pub fn literals_for(&self, bytes: u64) -> u64 {
        let mut literals = u64::MAX;
        for (back, table) in self.literals_by_low.iter().enumerate() {
            literals &= table[(bytes >> (56 - 8 * back)) as usize & 15];
        }
        for (back, table) in self.literals_by_high.iter().enumerate() {
            literals &= table[(bytes >> (60 - 8 * back)) as usize & 15];
        }
        literals
    }
}

/// Tests every window, against the buckets.
pub struct Filter<V, const LOWS: usize, const HIGHS: usize> {
    buckets: [V; MAX_PROBES],
}

impl<V: Vector, const LOWS: usize, const HIGHS: usize> Filter<V, LOWS, HIGHS> {
    #[inline(always)]
    pub fn new(tables: &Tables) -> Self {
        let mut buckets = [V::splat(0); MAX_PROBES];
        for (loaded, table) in buckets.iter_mut().zip(&tables.buckets) {
            *loaded = V::table(table);
        }
        Self { buckets }
    }
}

impl<V: Vector, const LOWS: usize, const HIGHS: usize> candidates::Filter
    for Filter<V, LOWS, HIGHS>
{
    #[inline(always)]
    unsafe fn test(&mut self, first: *const u8) -> u64 {
        let mut passed = Line::<V>::zero();
        for part in 0..Line::<V>::PARTS {
            let mut buckets = V::splat(0xff);
            for back in 0..LOWS {
                // SAFETY: the caller vouches for the end.
                let bytes = unsafe { V::load(first.add(part * V::BYTES).sub(1 + back)) };
                buckets = buckets.and(self.buckets[back].look_up(bytes.low_nibbles()));
                if back < HIGHS {
                    buckets = buckets.and(self.buckets[LOWS + back].look_up(bytes.high_nibbles()));
                }
            }
            passed.add(part, buckets);
        }
        passed.nonzero_bytes()
    }
}
