//! One position of a literal: a byte of which some bits may be ignored.

use crate::byte_set::ByteSet;

/// The bit in which the two cases of an ASCII letter differ.
pub const CASE_BIT: u8 = 0x20;

/// Matches a byte if `byte & mask == value`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol {
    pub value: u8,
    pub mask: u8,
}

impl Symbol {
    pub const ANY: Self = Self { value: 0, mask: 0 };

    pub const fn of(value: u8) -> Self {
        Self { value, mask: 0xff }
    }

    /// The narrowest symbol that matches all of a non-empty set, and whether it matches no more.
    #[inline]
    pub fn covering(set: &ByteSet) -> (Self, bool) {
        let (mut all, mut any, mut count) = (0xff, 0, 0);
        for byte in set.iter() {
            (all, any, count) = (all & byte, any | byte, count + 1);
            if all == 0 && any == 0xff {
                return (Self::ANY, *set == ByteSet::ALL);
            }
        }
        let symbol = Self { value: all, mask: !(all ^ any) };
        (symbol, count <= 2 && (all ^ any).is_power_of_two() || count == 1 << symbol.free_bits())
    }

    pub fn free_bits(self) -> u32 {
        self.mask.count_zeros()
    }

    /// The symbol as a hash sees it, with the case bit cleared.
    pub fn folded(self) -> Self {
        Self { value: self.value & !CASE_BIT, mask: self.mask | CASE_BIT }
    }

    /// The bytes that it matches.
    pub fn bytes(self) -> impl Iterator<Item = u8> {
        let free = !self.mask;
        std::iter::successors(Some(0u8), move |&bits| {
            (bits != free).then(|| bits.wrapping_sub(free) & free)
        })
        .map(move |bits| self.value | bits)
    }
}
