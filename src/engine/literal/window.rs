//! Chooses the bytes by which a sieve knows a literal: those least likely in traffic.

#![forbid(unsafe_code)]

use super::Literal;
use super::nibble::KEY_WIDTH;
use crate::frequency::StringChance;
use crate::symbol::{CASE_BIT, Symbol};
use std::ops::Range;

/// A hashed window may ignore this many bits, and is entered under each of their values.
const MAX_FREE_BITS: u32 = 4;

/// The chance that each further literal with the same four bytes adds to them, in a set of 1,000.
/// What many rules mention is common in traffic too, and would crowd one bucket.
const CHANCE_PER_MENTION: f32 = 1e-6;

/// Adjacent windows of a literal.
#[derive(Clone, Copy)]
pub struct Windows {
    /// Where the first one ends in the literal.
    pub end: usize,
    /// The sum of their chances at any one offset.
    pub chance: f32,
}

pub struct WindowChooser {
    max_tail: usize,
    /// How many literals have each string of four bytes, by hash.
    mentions: Vec<u16>,
    chance_per_mention: f32,
}

impl WindowChooser {
    pub fn new(literals: &[Literal], max_tail: usize) -> Self {
        let slots = (literals.len() * 64).next_power_of_two().min(1 << 20);
        let chance_per_mention =
            CHANCE_PER_MENTION * (1000.0 / literals.len().max(100) as f32).sqrt();
        let mut chooser = Self { max_tail, mentions: vec![0; slots], chance_per_mention };
        for literal in literals {
            for gram in literal.needle.symbols.windows(4).rev().take(max_tail + 1) {
                let slot = chooser.slot(gram);
                chooser.mentions[slot] = chooser.mentions[slot].saturating_add(1);
            }
        }
        chooser
    }

    #[inline]
    fn slot(&self, gram: &[Symbol]) -> usize {
        let key =
            gram[..4].iter().fold(0, |key, symbol| key << 8 | u64::from(symbol.value & !CASE_BIT));
        (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize & (self.mentions.len() - 1)
    }

    #[inline]
    fn chance(&self, window: &[Symbol]) -> f32 {
        let mentions = window.windows(4).map(|gram| self.mentions[self.slot(gram)]).min();
        let others = mentions.unwrap_or(0).saturating_sub(1);
        StringChance::of(window) + f32::from(others) * self.chance_per_mention
    }

    /// The longest stretch near the literal's end in which every window can be hashed.
    pub fn hashable_len(&self, symbols: &[Symbol]) -> usize {
        let symbols = &symbols[symbols.len().saturating_sub(self.max_tail + 1)..];
        let (mut start, mut free, mut longest) = (0, 0, 0);
        for (end, symbol) in symbols.iter().enumerate() {
            free += symbol.folded().free_bits();
            while free > MAX_FREE_BITS {
                free -= symbols[start].folded().free_bits();
                start += 1;
            }
            longest = longest.max(end + 1 - start);
        }
        longest
    }

    /// The best `stride` adjacent windows. `hashable_len` must be at least `width + stride - 1`.
    pub fn for_hash(&self, symbols: &[Symbol], width: usize, stride: usize) -> Windows {
        let chance = |window: &[Symbol]| {
            let free: u32 = window.iter().map(|symbol| symbol.folded().free_bits()).sum();
            if free > MAX_FREE_BITS { f32::INFINITY } else { self.chance(window) }
        };
        let mut best = Windows { end: width, chance: f32::INFINITY };
        let mut recent = [0.0; 4];
        // From the end, for a short tail wins a tie.
        for (tail, window) in symbols.windows(width).rev().take(self.max_tail + 1).enumerate() {
            recent = [chance(window), recent[0], recent[1], recent[2]];
            let chance: f32 = recent[..stride].iter().sum();
            if tail + 1 >= stride && chance < best.chance {
                best = Windows { end: symbols.len() - tail, chance };
            }
        }
        best
    }

    /// The best window for a nibble sieve, and its chance. It may start before the literal does. Its
    /// key should be plain, or other windows' candidates lead to it too.
    pub fn for_nibbles(&self, symbols: &[Symbol], width: usize) -> (Range<usize>, f32) {
        /// About the share of all windows that pass a nibble sieve.
        const CANDIDATES: f32 = 0.02;
        let weighed = (KEY_WIDTH..=symbols.len()).rev().take(self.max_tail + 1).map(|end| {
            let window = end.saturating_sub(width)..end;
            let free: u32 = symbols[end - KEY_WIDTH..end]
                .iter()
                .map(|symbol| symbol.folded().free_bits())
                .sum();
            let chance = self.chance(&symbols[window.clone()]);
            (window, chance, chance + CANDIDATES * ((1 << free.min(7)) - 1) as f32 / 128.0)
        });
        let best = weighed.min_by(|a, b| a.2.total_cmp(&b.2)).expect("it has two symbols or more");
        (best.0, best.1)
    }
}
