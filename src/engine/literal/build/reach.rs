//! Works out how far a filter's literals can reach into a long run of one byte.

#![forbid(unsafe_code)]

use crate::base::byte_set::ByteSet;
use crate::base::image::ImageBuilder;
use crate::base::symbol::Needle;
use crate::engine::literal::tables::Filter;
use crate::simd::ByteSearch;

#[derive(Default)]
pub struct Reach {
    /// The bytes in whose runs a literal can lie whole.
    pub flood_bytes: ByteSet,
    /// In other runs no key is found whose last byte has this many equal ones on both sides.
    pub reach: usize,
}

impl Reach {
    /// Counts the key of a needle that has this end.
    pub fn add(&mut self, needle: &Needle, end: usize) {
        let last = needle.symbols[end - 1];
        let (mut value, mut mask) = (last.value, last.mask);
        for distance in 1..needle.len() {
            for at in [(end - 1).wrapping_sub(distance), end - 1 + distance] {
                let Some(symbol) = needle.symbols.get(at) else { continue };
                if (value ^ symbol.value) & mask & symbol.mask != 0 {
                    self.reach = self.reach.max(distance);
                    return;
                }
                (value, mask) = (value | symbol.value, mask | symbol.mask);
            }
        }
        self.flood_bytes |= (0..needle.len()).fold(ByteSet::ALL, |all, at| all & needle.class(at));
        self.reach = self.reach.max(needle.len());
    }

    /// Completes a filter.
    pub(super) fn of(self, filter: Filter, image: &mut ImageBuilder) -> Filter {
        let flood_bytes = image.share(&ByteSearch::new(&self.flood_bytes));
        Filter { flood_bytes, longest_flood: self.reach as u16, ..filter }
    }
}
