//! The nibble sieve's filter, after Teddy.
//!
//! For each byte of the window, two 16-entry tables give the buckets that allow its low and its
//! high nibble. A bucket thus passes every mix of its windows' nibbles, so alike windows share one.

use super::scan::Candidates;
use crate::bits;
use crate::frequency::Chance;
use crate::simd::Vector;
use crate::symbol::Symbol;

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
    fn of(symbol: Symbol) -> Self {
        let allowed = |shift: u8| {
            let nibble =
                Symbol { value: symbol.value >> shift & 15, mask: symbol.mask >> shift | 0xf0 };
            nibble.bytes().fold(0, |all, nibble| all | 1 << nibble)
        };
        Self { low: allowed(0), high: allowed(4), chance: Chance::of_symbol(symbol) }
    }

    fn union(self, other: Self) -> Self {
        let (low, high) = (self.low | other.low, self.high | other.high);
        if let Some(same) =
            [self, other].into_iter().find(|side| (side.low, side.high) == (low, high))
        {
            return same;
        }
        let row = |high| bits::ones(low.into()).map(move |low| (high << 4 | low) as u8);
        Self { low, high, chance: Chance::of_bytes(bits::ones(high.into()).flat_map(row)) }
    }
}

#[derive(Clone, Copy, Default)]
struct Bucket {
    nibbles: [Nibbles; MAX_WIDTH],
    windows: usize,
}

impl Bucket {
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
    pub fn new(windows: &[&[Symbol]]) -> Self {
        let alone = |window: &[Symbol]| {
            let mut symbols = window.iter().rev().copied();
            let nibbles =
                std::array::from_fn(|_| Nibbles::of(symbols.next().unwrap_or(Symbol::ANY)));
            Bucket { nibbles, windows: 1 }
        };
        let mut order: Vec<(usize, Bucket)> =
            windows.iter().map(|window| alone(window)).enumerate().collect();
        order.sort_by(|a, b| b.1.chance().total_cmp(&a.1.chance()));
        let mut sorted = Self { buckets: Default::default(), of_window: vec![0; windows.len()] };
        for (index, window) in order {
            let trials = sorted.buckets.iter().enumerate().map(|(at, bucket)| {
                let joined = bucket.union(&window);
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

/// Tests every window that ends from `first` to `last`, and a few after it. Writes the buckets
/// that pass to `passed`, from its start.
///
/// # Safety
/// The bytes from `first - WIDTH` to `last + 64` must lie in `bytes`. `candidates` must have room,
/// and `passed` as much.
#[inline(always)]
pub unsafe fn sift<V: Vector, const WIDTH: usize>(
    tables: &[Tables],
    bytes: &[u8],
    (first, last): (usize, usize),
    candidates: &mut Candidates<'_>,
    passed: *mut u8,
) {
    let mut loaded = [[V::splat(0); 2]; WIDTH];
    for (loaded, tables) in loaded.iter_mut().zip(&tables[..WIDTH]) {
        *loaded = [V::table(&tables[0]), V::table(&tables[1])];
    }
    let mut at = first;
    while at <= last {
        let mut found = 0;
        for part in 0..64 / V::BYTES {
            let offset = part * V::BYTES;
            let mut buckets = V::splat(0xff);
            for (back, [low, high]) in loaded.iter().enumerate() {
                // SAFETY: the caller vouches for these bytes.
                let bytes = unsafe { V::load(bytes.as_ptr().add(at + offset - back - 1)) };
                buckets = buckets
                    .and(low.look_up(bytes.low_nibbles()).and(high.look_up(bytes.high_nibbles())));
            }
            // SAFETY: the caller vouches for the room.
            unsafe { buckets.store(passed.add(at + offset - first)) };
            found |= u64::from(buckets.nonzero_bytes()) << offset;
        }
        // SAFETY: the caller vouches for the room.
        unsafe { candidates.push_block(at, found) };
        at += 64;
    }
}
