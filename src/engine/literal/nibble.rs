//! The nibble sieve's filter, after Teddy.
//!
//! For each byte of the window, two 16-entry tables give the buckets that allow its low and its
//! high nibble. A bucket thus passes every mix of its windows' nibbles, so alike windows share one.
//! What passes is confirmed by a hash of its last two bytes, whatever its bucket.

use super::candidates::Block;
use crate::bits;
use crate::byte_set::ByteSet;
use crate::frequency::Chance;
use crate::simd::Vector;
use crate::symbol::Needle;
use std::ops::Range;

const BUCKETS: usize = 8;
pub const MAX_WIDTH: usize = 4;
/// The bytes at the end of a window that lead to its entries.
pub const KEY_WIDTH: usize = 2;

/// The low and the high table for one byte of the window; the window's last byte comes first.
pub type Tables = [[u8; 16]; 2];

/// The nibbles that a bucket allows at one byte of the window.
#[derive(Clone, Copy, Default)]
struct Nibbles {
    low: u16,
    high: u16,
    chance: Chance,
}

impl Nibbles {
    const ANY: Self = Self { low: u16::MAX, high: u16::MAX, chance: Chance::CERTAIN };

    fn of(class: &ByteSet) -> Self {
        let add = |(low, high), byte: u8| (low | 1 << (byte & 15), high | 1 << (byte >> 4));
        let (low, high) = class.iter().fold((0, 0), add);
        Self::new(low, high)
    }

    fn new(low: u16, high: u16) -> Self {
        let row = |high| bits::ones(low.into()).map(move |low| (high << 4 | low) as u8);
        Self { low, high, chance: Chance::of_bytes(bits::ones(high.into()).flat_map(row)) }
    }

    fn union(self, other: Self) -> Self {
        let (low, high) = (self.low | other.low, self.high | other.high);
        let same = [self, other].into_iter().find(|side| (side.low, side.high) == (low, high));
        same.unwrap_or_else(|| Self::new(low, high))
    }
}

#[derive(Clone, Copy, Default)]
pub struct Bucket {
    nibbles: [Nibbles; MAX_WIDTH],
}

impl Bucket {
    /// A bucket for one window of a needle.
    pub fn of(needle: &Needle, window: Range<usize>) -> Self {
        let mut bytes = window.rev().map(|position| Nibbles::of(&needle.class(position)));
        Self { nibbles: std::array::from_fn(|_| bytes.next().unwrap_or(Nibbles::ANY)) }
    }

    fn chance(&self) -> f32 {
        self.nibbles.iter().fold(Chance::CERTAIN, |all, byte| all * byte.chance).overall()
    }

    fn union(&self, other: &Self) -> Self {
        let nibbles = std::array::from_fn(|i| self.nibbles[i].union(other.nibbles[i]));
        Self { nibbles }
    }
}

/// Windows sorted into buckets.
pub struct Buckets {
    buckets: [Bucket; BUCKETS],
}

impl Buckets {
    /// Puts each window, the likeliest first, where it lets least more pass.
    pub fn new(windows: &[Bucket]) -> Self {
        let mut order: Vec<&Bucket> = windows.iter().collect();
        order.sort_by(|a, b| b.chance().total_cmp(&a.chance()));
        let mut sorted = Self { buckets: Default::default() };
        for window in order {
            let trials = sorted.buckets.iter().enumerate().map(|(at, bucket)| {
                let joined = bucket.union(window);
                (joined.chance() - bucket.chance(), at, joined)
            });
            let (_, at, joined) =
                trials.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are buckets");
            sorted.buckets[at] = joined;
        }
        sorted
    }

    /// The chance that a window of traffic passes.
    pub fn chance(&self) -> f32 {
        self.buckets.iter().map(Bucket::chance).sum()
    }

    pub fn tables(&self, width: usize) -> Vec<Tables> {
        let mut tables = vec![Tables::default(); width];
        for (index, bucket) in self.buckets.iter().enumerate() {
            for (tables, nibbles) in tables.iter_mut().zip(&bucket.nibbles) {
                bits::ones(nibbles.low.into()).for_each(|nibble| tables[0][nibble] |= 1 << index);
                bits::ones(nibbles.high.into()).for_each(|nibble| tables[1][nibble] |= 1 << index);
            }
        }
        tables
    }
}

/// Tests every window, against the buckets.
pub struct Filter<'a, V, const WIDTH: usize> {
    tables: [[V; 2]; WIDTH],
    bytes: &'a [u8],
}

impl<'a, V: Vector, const WIDTH: usize> Filter<'a, V, WIDTH> {
    #[inline(always)]
    pub fn new(tables: &[Tables], bytes: &'a [u8]) -> Self {
        let mut loaded = [[V::splat(0); 2]; WIDTH];
        for (loaded, tables) in loaded.iter_mut().zip(&tables[..WIDTH]) {
            *loaded = [V::table(&tables[0]), V::table(&tables[1])];
        }
        Self { tables: loaded, bytes }
    }
}

impl<V: Vector, const WIDTH: usize> Block for Filter<'_, V, WIDTH> {
    #[inline(always)]
    fn test(&mut self, first: usize, _: usize) -> u64 {
        let block = &self.bytes[first - WIDTH..][..64 + WIDTH];

        let mut passed = 0;
        for part in 0..64 / V::BYTES {
            let offset = part * V::BYTES;
            let mut buckets = V::splat(0xff);
            for (back, [low, high]) in self.tables.iter().enumerate() {
                let bytes = V::read(&block[offset + WIDTH - 1 - back..]);
                buckets = buckets
                    .and(low.look_up(bytes.low_nibbles()).and(high.look_up(bytes.high_nibbles())));
            }

            passed |= u64::from(buckets.nonzero_bytes()) << offset;
        }
        passed
    }
}
