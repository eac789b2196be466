//! The nibble filter's test, after Teddy.
//!
//! Each *probe* reads one nibble of the key, and a 16-entry table gives the buckets that allow
//! it. A bucket thus passes every mix of its keys' nibbles. So what passes is looked up again, by
//! whole bytes, in tables with one bit for each literal.

use super::candidates::Test;
use crate::simd::{Line, Vector};
use bytemuck::{Pod, Zeroable};

pub const MAX_LITERALS: usize = u64::BITS as usize;
pub const MAX_PROBES: usize = 8;

/// The probes: the low nibbles of a key's last bytes, then the high nibbles of fewer or as many.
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

    /// How far before a key's last byte a probe reads, and whether its low nibble.
    #[inline(always)]
    pub fn probe(self, index: usize) -> (usize, bool) {
        if index < self.lows { (index, true) } else { (index - self.lows, false) }
    }

    /// For each byte of input. A vector's unaligned loads take a cycle each, and all else a quarter.
    pub fn cycles(self) -> f32 {
        (self.lows as f32).max((3 * self.lows + 4 * self.highs + 3) as f32 / 3.6) / 32.0
    }
}

/// For each probe and nibble, the buckets that *refuse* it.
pub type Probes = [[u8; 16]; MAX_PROBES];

/// The bytes up to a key's end that are looked up whole.
pub const LOOKED_UP: usize = 6;
/// So few literals get tables of `u16`, and more of `u64`.
pub const FEW_LITERALS: usize = u16::BITS as usize;

/// A filter's test, and for each byte back from a key's last the literals that allow each value.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Tables<T> {
    pub probes: Probes,
    pub literals: [[T; 256]; LOOKED_UP],
}

// SAFETY: arrays of `Pod`, and the first is a multiple of any alignment that an image allows.
unsafe impl<T: Pod> Zeroable for Tables<T> {}
// SAFETY: as above.
unsafe impl<T: Pod> Pod for Tables<T> {}

impl<T: Copy + Into<u64>> Tables<T> {
    /// One bit for each literal whose key can end with these bytes.
    #[inline(always)]
    pub fn literals_for(&self, bytes: &[u8; LOOKED_UP]) -> u64 {
        let mut literals = u64::MAX;
        for (table, &byte) in self.literals.iter().zip(bytes.iter().rev()) {
            literals &= table[usize::from(byte)].into();
        }
        literals
    }
}

/// Tests every key, against the buckets.
///
/// With `IS_ASCII` it saves the mask of each low nibble, so that a byte from 0x80 passes that probe. The
/// probe of its high nibble must then refuse it.
pub struct KeyTest<V, const LOWS: usize, const HIGHS: usize, const IS_ASCII: bool> {
    buckets: [V; MAX_PROBES],
}

impl<V: Vector, const LOWS: usize, const HIGHS: usize, const IS_ASCII: bool>
    KeyTest<V, LOWS, HIGHS, IS_ASCII>
{
    #[inline(always)]
    pub fn new(probes: &Probes) -> Self {
        let mut buckets = [V::splat(0); MAX_PROBES];
        for (loaded, table) in buckets.iter_mut().zip(probes) {
            *loaded = V::table(table);
        }
        Self { buckets }
    }
}

impl<V: Vector, const LOWS: usize, const HIGHS: usize, const IS_ASCII: bool> Test
    for KeyTest<V, LOWS, HIGHS, IS_ASCII>
{
    #[inline(always)]
    unsafe fn test(&mut self, first: *const u8) -> u64 {
        let mut refused = 0;
        for part in 0..Line::<V>::PARTS {
            let mut buckets = V::splat(0);
            for back in 0..LOWS {
                // SAFETY: the caller vouches for the end.
                let bytes = unsafe { V::load(first.add(part * V::BYTES).sub(1 + back)) };
                let lows = if IS_ASCII { bytes } else { bytes.low_nibbles() };
                buckets = buckets.or(self.buckets[back].look_up(lows));
                if back < HIGHS {
                    buckets = buckets.or(self.buckets[LOWS + back].look_up(bytes.high_nibbles()));
                }
            }
            let by_all = buckets.equal_bytes(V::splat(0xff)).top_bits();
            refused |= u64::from(by_all) << (part * V::BYTES);
        }
        !refused
    }
}
