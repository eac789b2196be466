//! Sorts the keys of a nibble filter into its eight buckets, so that alike keys share one.

#![forbid(unsafe_code)]

use crate::base::bits;
use crate::base::symbol::Needle;
use crate::engine::literal::filter::nibble::{MAX_PROBES, Probes, Shape};
use crate::frequency::Chance;

const BUCKETS: usize = 8;

/// For each probe, one bit for each nibble that it allows.
#[derive(Clone, Copy, Default)]
pub struct Nibbles([u16; MAX_PROBES]);

impl Nibbles {
    /// Of a needle's key with this end. It may start before the needle does.
    pub fn of(needle: &Needle, end: usize, shape: Shape) -> Self {
        let mut nibbles = Self::default();
        for (index, allowed) in nibbles.0[..shape.probes()].iter_mut().enumerate() {
            let (back, is_low) = shape.probe(index);
            let add = |all: u16, byte: u8| all | 1 << if is_low { byte & 15 } else { byte >> 4 };
            *allowed = match end.checked_sub(back + 1) {
                None => u16::MAX,
                Some(at) if needle.classes.is_empty() => needle.symbols[at].bytes().fold(0, add),
                Some(at) => needle.class(at).iter().fold(0, add),
            };
        }
        nibbles
    }

    fn chance(&self, shape: Shape) -> f32 {
        let of = |index| Chance::of_nibbles(self.0[index], shape.probe(index).1);
        (0..shape.probes()).fold(Chance::CERTAIN, |all, index| all * of(index)).overall()
    }

    fn union(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index] | other.0[index]))
    }
}

pub struct Buckets {
    /// Each with the chance that a key of traffic passes it.
    buckets: [(Nibbles, f32); BUCKETS],
}

impl Buckets {
    /// Puts each key, the likeliest first, where it lets least more pass.
    pub fn new(keys: &[Nibbles], shape: Shape) -> Self {
        let mut order: Vec<_> = keys.iter().map(|key| (key.chance(shape), key)).collect();
        order.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut buckets = [(Nibbles::default(), 0.0); BUCKETS];
        for (_, key) in order {
            let trials = buckets.iter().enumerate().map(|(at, (bucket, before))| {
                let joined = bucket.union(key);
                let chance = joined.chance(shape);
                (chance - before, at, (joined, chance))
            });
            let (_, at, joined) =
                trials.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are buckets");
            buckets[at] = joined;
        }
        Self { buckets }
    }

    /// The chance that a key of traffic passes.
    pub fn chance(&self) -> f32 {
        self.buckets.iter().map(|bucket| bucket.1).sum()
    }

    /// Whether its probes of high nibbles refuse every byte from 0x80 that those of low ones would.
    pub fn is_ascii(&self, shape: Shape) -> bool {
        let holds = |Nibbles(probes): &Nibbles| {
            (0..shape.lows).all(|low| probes[low] == u16::MAX || probes[shape.lows + low] <= 0xff)
        };
        shape.lows == shape.highs && self.buckets.iter().all(|bucket| holds(&bucket.0))
    }

    pub fn probes(&self) -> Probes {
        let mut probes = [[0xff; 16]; MAX_PROBES];
        for (index, (bucket, _)) in self.buckets.iter().enumerate() {
            for (table, &allowed) in probes.iter_mut().zip(&bucket.0) {
                bits::ones(allowed.into()).for_each(|nibble| table[nibble] ^= 1 << index);
            }
        }
        probes
    }
}
