//! The places from which a search has gone on already.

#![forbid(unsafe_code)]

use std::ops::RangeInclusive;

/// For each site a bit for each offset. Of the offsets beyond the bits, it keeps the latest unbroken
/// range, which is what a run leaves.
pub struct Memo<'a> {
    words: &'a mut [u64],
    row_words: usize,
    first: usize,
    /// The words of each row that have been cleared.
    cleared: usize,
    /// For each site the first offset of its range, and the one after the last.
    ranges: &'a mut [[u64; 2]],
}

impl<'a> Memo<'a> {
    /// `offsets` are those that the search can reach. The words may hold anything.
    pub fn new(words: &'a mut [u64], sites: usize, offsets: RangeInclusive<usize>) -> Self {
        let (ranges, words) = words.split_at_mut(2 * sites);
        ranges.fill(0);
        let needed = (offsets.end() - offsets.start()) / 64 + 1;
        let row_words = needed.min(words.len() / sites.max(1));
        Self {
            words: &mut words[..row_words * sites],
            row_words,
            first: *offsets.start(),
            cleared: 0,
            ranges: ranges.as_chunks_mut().0,
        }
    }

    /// The word and the bit for a site and an offset.
    #[inline]
    fn bit(&mut self, site: usize, offset: usize) -> Option<(&mut u64, u64)> {
        let index = offset.checked_sub(self.first).filter(|index| index / 64 < self.row_words)?;
        if index / 64 >= self.cleared {
            let fresh = self.cleared..(2 * (index / 64) + 4).min(self.row_words);
            self.words.chunks_exact_mut(self.row_words).for_each(|row| row[fresh.clone()].fill(0));
            self.cleared = fresh.end;
        }
        Some((self.words.get_mut(site * self.row_words + index / 64)?, 1 << (index % 64)))
    }

    pub fn contains(&mut self, site: usize, offset: usize) -> bool {
        let [first, limit] = self.ranges[site];
        let is_in_range = (first..limit).contains(&(offset as u64));
        self.bit(site, offset).map_or(is_in_range, |(word, bit)| *word & bit != 0)
    }

    /// Whether it is new. `next` gives the next offset at which a search can be.
    #[inline]
    pub fn insert(&mut self, site: usize, offset: usize, next: impl FnOnce() -> usize) -> bool {
        if let Some((word, bit)) = self.bit(site, offset) {
            return std::mem::replace(word, *word | bit) & bit == 0;
        }
        let ([first, limit], offset) = (&mut self.ranges[site], offset as u64);
        let is_new = !(*first..*limit).contains(&offset);
        if is_new {
            (*first, *limit) = (if offset == *limit { *first } else { offset }, next() as u64);
        }
        is_new
    }
}
