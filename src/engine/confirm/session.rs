//! The confirmations of one scan: which starts are searched and when, and within what budget.

#![forbid(unsafe_code)]

#[cfg(feature = "pcre2")]
use super::cache::Source;
use super::ends::{EndRange, Ends, NOWHERE};
use super::lookahead::Lookaheads;
use super::memo::Memo;
#[cfg(feature = "pcre2")]
use super::search::{Place, Search};
use super::subject::ValidText;
use super::{Confirmation, Confirmations, Traits, UNITS_PER_STEP};
use crate::base::bits;
use crate::base::carver::Carver;
use crate::base::image::Image;
use crate::report::{Confirm, ConfirmationId, Verdict};
use crate::syntax::UNBOUNDED;
use bytemuck::{Pod, Zeroable};

/// A block gets the limit once for so many bytes, and once for what is left.
const BYTES_PER_LIMIT: usize = 64 << 10;
/// Each pattern is sure of this part of the limit, whatever the others take.
const SURE_PART: u64 = 64;
/// What all patterns take beyond that is at most this many limits.
const SHARED_LIMITS: u64 = 8;
/// The starts beyond the end in question that the second search tries. Each further one tries four
/// times as many, so that a pattern that fires often is searched for seldom.
const FIRST_LEAD: u64 = 16;

/// The start of the confirmations' part of a scratch.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Head {
    /// That of the database which scanned last.
    stamp: [u32; 2],
    unconfirmed: u64,
}

/// How far one confirmation has come in a block.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Progress {
    range: EndRange,
    /// All starts before it have been dealt with.
    next_start: u64,
    /// The first start of the first search that found ends beyond the range.
    again_from: u64,
    lead: u64,
    units_spent: u64,
}

/// The words of the head, the ids, the bits for confirmations that have begun, and their progress.
pub fn own_words(count: usize) -> usize {
    Carver::words::<Head>(1)
        + Carver::words::<u32>(count)
        + Carver::words::<u8>(count.div_ceil(8))
        + Carver::words::<Progress>(count)
}

impl Confirmations {
    /// The ids that the latest session in these words left unconfirmed.
    pub fn unconfirmed<'a>(&self, words: &'a mut [u64]) -> &'a [u32] {
        let mut carver = Carver(words);
        let head: Head = carver.take(1)[0];
        let count = if head.stamp == self.stamp { head.unconfirmed as usize } else { 0 };
        carver.take(count.min(self.count()))
    }
}

pub struct Session<'a> {
    image: Image<'a>,
    list: &'a [Confirmation],
    block: &'a [u8],
    valid_text: ValidText<'a>,
    head: &'a mut Head,
    unconfirmed: &'a mut [u32],
    has_begun: &'a mut [u8],
    progress: &'a mut [Progress],
    end_words: &'a mut [u64],
    memo: &'a mut [u64],
    /// In units: the limit of one confirmation, and what is left for all beyond their sure parts.
    limit: u64,
    shared: u64,
}

impl<'a> Session<'a> {
    /// The words may hold anything.
    pub fn new(
        image: Image<'a>,
        all: &Confirmations,
        words: &'a mut [u64],
        block: &'a [u8],
    ) -> Self {
        let (mut carver, count) = (Carver(words), all.count());
        let (head, unconfirmed) = (&mut carver.take(1)[0], carver.take(count));
        let has_begun = carver.take(count.div_ceil(8));
        *head = Head { stamp: all.stamp, unconfirmed: 0 };
        has_begun.fill(0);
        let limits = block.len().div_ceil(BYTES_PER_LIMIT).max(1) as u64;
        let limit = (u64::from(all.limit) * UNITS_PER_STEP as u64).saturating_mul(limits);
        let limit = limit.min(i64::MAX as u64 / SHARED_LIMITS);
        Self {
            image,
            list: image.get(all.list),
            block,
            valid_text: ValidText::default(),
            head,
            unconfirmed,
            has_begun,
            progress: carver.take(count),
            end_words: carver.take(all.end_words as usize),
            memo: carver.take(all.memo_words as usize),
            limit,
            shared: limit * SHARED_LIMITS,
        }
    }

    /// Sorts the ids that are unconfirmed, leaves each once, and gives the least.
    pub fn finish(self) -> Option<u32> {
        let ids = &mut self.unconfirmed[..self.head.unconfirmed as usize];
        ids.sort_unstable();
        let mut kept = 0;
        for index in 0..ids.len() {
            if kept == 0 || ids[index] != ids[kept - 1] {
                ids[kept] = ids[index];
                kept += 1;
            }
        }
        self.head.unconfirmed = kept as u64;
        ids.first().copied()
    }
}

/// The first start from `least` on whose matches can reach `end`.
fn first_start(spec: &Confirmation, block: &[u8], least: usize, end: usize) -> usize {
    if spec.has(Traits::ORDERED) {
        return least;
    }
    let reach = if spec.max_length == UNBOUNDED { end } else { spec.max_length as usize };
    let least = least.max(end.saturating_sub(reach));
    let barrier = block[least..end].iter().rposition(|&byte| !bits::get(&spec.bytes, byte.into()));
    barrier.map_or(least, |barrier| least + barrier + 1)
}

#[cfg(not(feature = "pcre2"))]
impl Confirm for Session<'_> {
    fn confirm(&mut self, _: ConfirmationId, _: usize) -> Verdict {
        unreachable!("this build refuses the patterns that need it")
    }
}

#[cfg(feature = "pcre2")]
impl Confirm for Session<'_> {
    fn confirm(&mut self, id: ConfirmationId, end: usize) -> Verdict {
        let (spec, block) = (&self.list[id.0 as usize], self.block);
        let progress = &mut self.progress[id.0 as usize];
        let is_first = bits::insert(self.has_begun, id.0);
        if is_first {
            *progress = Progress { again_from: NOWHERE, ..Progress::zeroed() };
        }
        let Progress { range, next_start, again_from, lead, units_spent } = progress;
        let [first, middle, limit] = spec.words.map(|word| word as usize);
        let (words, outcomes) = self.end_words[first..limit].split_at_mut(middle - first);
        if is_first {
            outcomes.fill(0);
        }
        let mut ends = Ends { spec, range, words };
        if end >= ends.limit() {
            ends.open_at(end, block.len());
            *next_start = std::mem::replace(again_from, NOWHERE).min(*next_start);
        }

        if *next_start <= end as u64 {
            let last_of_all = match spec.has(Traits::ANCHORED) {
                true => 0,
                false => spec.max_end.min(block.len() as u64) as usize,
            };
            let first = first_start(spec, block, *next_start as usize, end);
            let last = match spec.has(Traits::ORDERED) {
                true => last_of_all,
                false => last_of_all.min(end + *lead as usize).min(ends.limit() - 1),
            };

            let sure = (self.limit / SURE_PART).max(*units_spent);
            let allowed = (self.limit.min(sure + self.shared).saturating_sub(*units_spent)) as i64;
            let sites = self.image.get(spec.sites);
            let characters = spec.has(Traits::UTF8).then_some(block);
            let mut search = Search {
                spec,
                block,
                sites,
                memo: Memo::new(self.memo, sites.len(), first..=block.len()),
                lookaheads: Lookaheads::new(self.image.get(spec.runs), outcomes, characters),
                ends: &mut ends,
                units: allowed - (end.max(last) - first) as i64,
                farthest: end,
                place: Place::default(),
            };
            let source = Source {
                hash: spec.hash,
                text: self.image.get(spec.script),
                options: spec.options,
                wants_jit: !spec.has(Traits::INTERPRETED),
            };
            let is_complete =
                first > last || search.run(source, block, &mut self.valid_text, first, last);
            // A search that has gone far may do so from the next starts too, so they share one.
            let ahead = (search.farthest - end) as u64;
            *lead = (*lead * 4).clamp(FIRST_LEAD, BYTES_PER_LIMIT as u64).max(ahead);
            *units_spent += (allowed - search.units.max(0)) as u64;
            self.shared = self.shared.saturating_sub(units_spent.saturating_sub(sure));

            let is_over = last == last_of_all || !is_complete || ends.has_enough();
            *next_start = if is_over { NOWHERE } else { last as u64 + 1 };
            if !is_complete {
                *again_from = NOWHERE;
                self.unconfirmed[self.head.unconfirmed as usize] = spec.id;
                self.head.unconfirmed += 1;
            } else if ends.has_overflowed() {
                *again_from = (first as u64).min(*again_from);
            }
        }
        let is_final = (*next_start).min(*again_from) == NOWHERE && !ends.has_any_after(end);
        Verdict { start: ends.start_of(end), is_final }
    }
}
