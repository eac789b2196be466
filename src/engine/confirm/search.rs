//! One run of a script over some starts: it counts the work, prunes, and records the ends.

#![forbid(unsafe_code)]

use super::pcre2::{Answer, Callout, Listener};
use super::script::{
    AT_END, BEFORE_BACK_REFERENCE, BEFORE_REST_OF_BLOCK, BEFORE_REST_OF_LINE, FIRST_SITE,
};
use super::window::Ends;
use super::{Check, UNITS_PER_STEP};
use std::ops::RangeInclusive;

/// For each site, the offsets from which the search has gone on. Far ones are not remembered.
pub struct Memo<'a> {
    words: &'a mut [u64],
    row_words: usize,
    first: usize,
    /// The words of each row that have been cleared.
    cleared: usize,
}

impl<'a> Memo<'a> {
    /// `offsets` are those that the search can reach. The words may hold anything.
    pub fn new(words: &'a mut [u64], sites: usize, offsets: RangeInclusive<usize>) -> Self {
        let needed = (offsets.end() - offsets.start()) / 64 + 1;
        let row_words = needed.min(words.len() / sites.max(1));
        Self {
            words: &mut words[..row_words * sites],
            row_words,
            first: *offsets.start(),
            cleared: 0,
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

    fn contains(&mut self, site: usize, offset: usize) -> bool {
        self.bit(site, offset).is_some_and(|(word, bit)| *word & bit != 0)
    }

    /// Whether it is new.
    fn insert(&mut self, site: usize, offset: usize) -> bool {
        self.bit(site, offset)
            .is_none_or(|(word, bit)| std::mem::replace(word, *word | bit) & bit == 0)
    }
}

pub struct Search<'a, 'e> {
    pub check: &'a Check,
    pub block: &'a [u8],
    /// For each site the least count of its run.
    pub sites: &'a [u32],
    pub memo: Memo<'a>,
    pub ends: &'a mut Ends<'e>,
    /// The work that is left, in units. The search is stopped when it falls below 0.
    pub units: i64,
    /// The number and the offset of the callout before.
    pub last: (u32, usize),
    /// Where the latest attempt began.
    pub start: usize,
    pub farthest: usize,
}

impl Search<'_, '_> {
    fn at_site(&mut self, number: u32, offset: usize, last: (u32, usize)) -> bool {
        let site = (number - FIRST_SITE) as usize / 2;
        let Some(&least) = self.sites.get(site) else { return true };
        if number % 2 == 1 {
            // A run that has been seen at one offset is followed from there to its end.
            return !self.memo.contains(site, offset + least as usize);
        }
        if last.0 == number + 1 {
            // PCRE2 has passed over offsets from which nothing can follow.
            (last.1 + least as usize..offset).for_each(|passed| _ = self.memo.insert(site, passed));
        }
        self.memo.insert(site, offset)
    }
}

/// The most bytes that a back-reference compares, caseless or not.
fn compared_bytes(captured: &[u8], rest: &[u8]) -> usize {
    match captured.iter().zip(rest).position(|(one, other)| !one.eq_ignore_ascii_case(other)) {
        Some(at) if captured[at].is_ascii() && rest[at].is_ascii() => at,
        _ => captured.len().min(rest.len()),
    }
}

impl Listener for Search<'_, '_> {
    #[inline]
    fn hear(&mut self, callout: &Callout) -> Answer {
        let Callout { number, offset, .. } = *callout;
        let mut last = std::mem::replace(&mut self.last, (number, offset));
        if std::mem::replace(&mut self.start, callout.start) != callout.start {
            last = (0, callout.start);
        }
        self.farthest = self.farthest.max(offset);
        let rest = self.block.get(offset..).unwrap_or_default();
        let ahead = match number {
            BEFORE_BACK_REFERENCE => (callout.captures().iter())
                .filter_map(|&[start, end]| self.block.get(start..end))
                .map(|captured| compared_bytes(captured, rest))
                .sum(),
            BEFORE_REST_OF_BLOCK => rest.len(),
            BEFORE_REST_OF_LINE => {
                rest.iter().position(|&byte| byte == b'\n').unwrap_or(rest.len())
            }
            _ => 0,
        };
        // PCRE2 copies the captures for each callout.
        let units = self.check.groups as usize + offset.abs_diff(last.1) + ahead;
        self.units -= UNITS_PER_STEP + units as i64;
        if number == AT_END && callout.pattern_position == self.check.end_position as usize {
            self.ends.add(callout.start, offset);
        }
        if self.units < 0 || self.ends.has_enough() {
            Answer::Stop
        } else if number < FIRST_SITE || self.at_site(number, offset, last) {
            Answer::GoOn
        } else {
            Answer::Backtrack
        }
    }
}
