//! The nibble sieve's filter, after Teddy.
//!
//! For each byte of the window, two 16-entry tables give the buckets that allow its low and its
//! high nibble. A bucket thus passes every mix of its windows' nibbles, so alike windows share one.

use super::candidates::{Block, MAX_WINDOWS};
use crate::bits;
use crate::byte_set::ByteSet;
use crate::frequency::Chance;
use crate::simd::Vector;
use crate::symbol::Needle;
use std::mem::MaybeUninit;
use std::ops::Range;

pub const BUCKETS: usize = 8;
pub const MAX_WIDTH: usize = 4;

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
    windows: usize,
}

impl Bucket {
    /// A bucket for one window of a needle.
    pub fn of(needle: &Needle, window: Range<usize>) -> Self {
        let mut bytes = window.rev().map(|position| Nibbles::of(&needle.class(position)));
        Self { nibbles: std::array::from_fn(|_| bytes.next().unwrap_or(Nibbles::ANY)), windows: 1 }
    }

    fn chance(&self) -> f32 {
        self.nibbles.iter().fold(Chance::CERTAIN, |all, byte| all * byte.chance).overall()
    }

    fn cost(&self) -> f32 {
        self.chance() * super::choose::confirm_cycles(self.windows as f32)
    }

    fn union(&self, other: &Self) -> Self {
        let nibbles = std::array::from_fn(|i| self.nibbles[i].union(other.nibbles[i]));
        Self { nibbles, windows: self.windows + other.windows }
    }
}

/// Windows sorted into buckets.
pub struct Buckets {
    buckets: [Bucket; BUCKETS],
    /// The bucket of each window.
    pub of_window: Vec<u8>,
}

impl Buckets {
    /// Puts each window, the likeliest first, where it adds least to the cost.
    pub fn new(windows: &[Bucket]) -> Self {
        let mut order: Vec<(usize, &Bucket)> = windows.iter().enumerate().collect();
        order.sort_by(|a, b| b.1.chance().total_cmp(&a.1.chance()));
        let mut sorted = Self { buckets: Default::default(), of_window: vec![0; windows.len()] };
        for (index, window) in order {
            let trials = sorted.buckets.iter().enumerate().map(|(at, bucket)| {
                let joined = bucket.union(window);
                (joined.cost() - bucket.cost(), at, joined)
            });
            let (_, at, joined) =
                trials.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are buckets");
            sorted.buckets[at] = joined;
            sorted.of_window[index] = at as u8;
        }
        sorted
    }

    /// The cycles of confirmation that it is expected to cause for each byte.
    pub fn cost(&self) -> f32 {
        self.buckets.iter().map(Bucket::cost).sum()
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

/// Tests every window, and notes the buckets that it passes.
pub struct Filter<'a, V, const WIDTH: usize> {
    tables: [[V; 2]; WIDTH],
    bytes: &'a [u8],
    passed: std::slice::IterMut<'a, [MaybeUninit<u8>; 64]>,
}

impl<'a, V: Vector, const WIDTH: usize> Filter<'a, V, WIDTH> {
    /// `passed` gets one byte for each window that is tested, from its start.
    #[inline(always)]
    pub fn new(tables: &[Tables], bytes: &'a [u8], passed: &'a mut [MaybeUninit<u8>; MAX_WINDOWS]) -> Self {
        let mut loaded = [[V::splat(0); 2]; WIDTH];
        for (loaded, tables) in loaded.iter_mut().zip(&tables[..WIDTH]) {
            *loaded = [V::table(&tables[0]), V::table(&tables[1])];
        }
        Self { tables: loaded, bytes, passed: passed.as_chunks_mut().0.iter_mut() }
    }
}

impl<V: Vector, const WIDTH: usize> Block for Filter<'_, V, WIDTH> {
    #[inline(always)]
    fn test(&mut self, first: usize) -> u64 {
        let block = &self.bytes[first - WIDTH..][..64 + WIDTH];
        let noted = self.passed.next().expect("there is a byte for each window");
        let mut passed = 0;
        for part in 0..64 / V::BYTES {
            let offset = part * V::BYTES;
            let mut buckets = V::splat(0xff);
            for (back, [low, high]) in self.tables.iter().enumerate() {
                let bytes = V::read(&block[offset + WIDTH - 1 - back..]);
                buckets = buckets.and(low.look_up(bytes.low_nibbles()).and(high.look_up(bytes.high_nibbles())));
            }
            buckets.write(&mut noted[offset..]);
            passed |= u64::from(buckets.nonzero_bytes()) << offset;
        }
        passed
    }
}
