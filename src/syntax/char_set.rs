//! Sets of character codes, as classes hold them before they become bytes.
//!
//! Codes below 256 lie in a bitmap, so that a pattern on bytes never allocates for a class.

use crate::base::byte_set::ByteSet;

/// The first and the last code of a range.
pub type Range = (u32, u32);

const FIRST_WIDE: u32 = 256;
const LAST_CODE: u32 = char::MAX as u32;

/// The bytes below each index, so that a range takes two loads and no loop.
static BELOW: [ByteSet; 257] = {
    let mut sets = [ByteSet::EMPTY; 257];
    let mut byte = 0;
    while byte < 256 {
        sets[byte + 1] = sets[byte].with(byte as u8);
        byte += 1;
    }
    sets
};

/// A set of codes up to U+10FFFF. Outside UTF-8 mode only those below 256 count.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct CharSet {
    narrow: ByteSet,
    /// The codes from 256 on, in any order and perhaps overlapping.
    wide: Vec<Range>,
}

impl CharSet {
    pub fn add_range(&mut self, low: u32, high: u32) {
        if low < FIRST_WIDE {
            self.narrow |= BELOW[high.min(FIRST_WIDE - 1) as usize + 1] & !BELOW[low as usize];
        }
        if high >= FIRST_WIDE {
            self.wide.push((low.max(FIRST_WIDE), high));
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.narrow |= other.narrow;
        self.wide.extend_from_slice(&other.wide);
    }

    /// All other characters, or all other bytes.
    pub fn negated(self, utf8: bool) -> Self {
        let mut wide = Vec::new();
        if utf8 {
            let mut next = FIRST_WIDE;
            for (low, high) in merged(self.wide) {
                wide.extend((next < low).then(|| (next, low - 1)));
                next = high + 1;
            }
            wide.extend((next <= LAST_CODE).then_some((next, LAST_CODE)));
        }
        Self { narrow: !self.narrow, wide }
    }

    /// The members below 256.
    pub fn bytes(&self) -> ByteSet {
        self.narrow
    }

    /// The members, if all are ASCII.
    pub fn as_ascii(&self) -> Option<ByteSet> {
        const ASCII: ByteSet = ByteSet::range(0, 0x7f);
        (self.wide.is_empty() && self.narrow.is_subset(&ASCII)).then_some(self.narrow)
    }

    /// A measure of the work that the set took to make.
    pub fn range_count(&self) -> usize {
        1 + self.wide.len()
    }

    /// The members as ascending ranges of characters, which leaves out the surrogates.
    pub fn characters(&self) -> impl Iterator<Item = (char, char)> + use<> {
        let narrow = self.narrow.iter().map(|byte| (byte.into(), byte.into()));
        let ranges = merged(narrow.chain(self.wide.iter().copied()).collect());
        ranges.into_iter().filter_map(|(low, high)| {
            let low = char::from_u32(low).unwrap_or('\u{e000}');
            let high = char::from_u32(high).unwrap_or('\u{d7ff}');
            (low <= high).then_some((low, high))
        })
    }
}

impl From<ByteSet> for CharSet {
    fn from(narrow: ByteSet) -> Self {
        Self { narrow, wide: Vec::new() }
    }
}

impl Extend<Range> for CharSet {
    fn extend<I: IntoIterator<Item = Range>>(&mut self, ranges: I) {
        ranges.into_iter().for_each(|(low, high)| self.add_range(low, high));
    }
}

/// The same codes in ascending ranges that do not touch.
fn merged(mut ranges: Vec<Range>) -> Vec<Range> {
    ranges.sort_unstable();
    ranges.dedup_by(|next, kept| {
        let touches = next.0 <= kept.1 + 1;
        if touches {
            kept.1 = kept.1.max(next.1);
        }
        touches
    });
    ranges
}
