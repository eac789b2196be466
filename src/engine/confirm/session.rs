//! The confirmations of one scan: which starts are searched and when, and within what budget.

#![forbid(unsafe_code)]

use super::cache::Source;
use super::lookahead::Lookaheads;
use super::memo::Memo;
use super::search::{Place, Search};
use super::subject::ValidStretch;
use super::window::{Ends, NOWHERE, Window};
use super::{Check, Checks, Traits, UNITS_PER_STEP};
use crate::base::bits;
use crate::base::image::Image;
use crate::report::{CheckId, Confirm, Verdict};
use crate::syntax::UNBOUNDED;
use bytemuck::{Pod, Zeroable};

/// The limit applies to each stretch of this many bytes that a block begins.
const BYTES_PER_LIMIT: usize = 64 << 10;
/// Each pattern is sure of this part of the limit, whatever the others take.
const SURE_PART: u64 = 64;
/// What all patterns take beyond that is at most this many limits.
const SHARED_LIMITS: u64 = 8;
/// The starts beyond the end in question that the second search tries. Each further one tries four
/// times as many, so that a pattern that fires often is searched for seldom.
const FIRST_LEAD: u64 = 16;

/// The start of the checks' part of a scratch.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Head {
    /// That of the database which scanned last.
    stamp: [u32; 2],
    unconfirmed: u64,
}

/// How far one check has come in a block.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Progress {
    window: Window,
    /// All starts before it have been dealt with.
    next_start: u64,
    /// The first start of the first search that overflowed the window.
    again_from: u64,
    lead: u64,
    units_spent: u64,
}

/// The words of the head, the ids, the bits for checks that have begun, and their progress.
fn parts(checks: usize) -> [usize; 4] {
    [
        size_of::<Head>() / 8,
        checks.div_ceil(2),
        checks.div_ceil(64),
        checks * size_of::<Progress>() / 8,
    ]
}

/// The words that a session needs, without windows and memo.
pub fn own_words(checks: usize) -> usize {
    parts(checks).iter().sum()
}

/// The ids that the latest session in these words left unconfirmed.
pub fn unconfirmed<'a>(checks: &Checks, words: &'a [u64]) -> &'a [u32] {
    let (head, rest) = words.split_at(size_of::<Head>() / 8);
    let head: &Head = bytemuck::from_bytes(bytemuck::cast_slice(head));
    let count = if head.stamp == checks.stamp { head.unconfirmed as usize } else { 0 };
    &bytemuck::cast_slice(rest)[..count.min(checks.checks.len())]
}

pub struct Session<'a> {
    image: Image<'a>,
    checks: &'a [Check],
    block: &'a [u8],
    stretch: ValidStretch<'a>,
    head: &'a mut Head,
    unconfirmed: &'a mut [u32],
    has_begun: &'a mut [u8],
    progress: &'a mut [Progress],
    windows: &'a mut [u64],
    memo: &'a mut [u64],
    /// In units: the limit of one check, and what is left for all beyond their sure parts.
    limit: u64,
    shared: u64,
}

impl<'a> Session<'a> {
    /// The words may hold anything.
    pub fn new(
        image: Image<'a>,
        checks: &Checks,
        mut words: &'a mut [u64],
        block: &'a [u8],
    ) -> Self {
        let mut take = |count| words.split_off_mut(..count).expect("the scratch fits");
        let [head, ids, has_begun, progress] = parts(checks.checks.len()).map(&mut take);
        let windows = take(checks.window_words as usize);
        let memo = take(checks.memo_words as usize);
        let head: &mut Head = bytemuck::from_bytes_mut(bytemuck::cast_slice_mut(head));
        *head = Head { stamp: checks.stamp, unconfirmed: 0 };
        has_begun.fill(0);
        let stretches = block.len().div_ceil(BYTES_PER_LIMIT).max(1) as u64;
        let limit = (u64::from(checks.limit) * UNITS_PER_STEP as u64).saturating_mul(stretches);
        let limit = limit.min(i64::MAX as u64 / SHARED_LIMITS);
        Self {
            image,
            checks: image.get(checks.checks),
            block,
            stretch: ValidStretch::default(),
            head,
            unconfirmed: bytemuck::cast_slice_mut(ids),
            has_begun: bytemuck::cast_slice_mut(has_begun),
            progress: bytemuck::cast_slice_mut(progress),
            windows,
            memo,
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
fn first_start(check: &Check, block: &[u8], least: usize, end: usize) -> usize {
    if check.traits.contains(Traits::ORDERED) {
        return least;
    }
    let reach = if check.max_length == UNBOUNDED { end } else { check.max_length as usize };
    let least = least.max(end.saturating_sub(reach));
    let barrier = block[least..end].iter().rposition(|&byte| !bits::get(&check.bytes, byte.into()));
    barrier.map_or(least, |barrier| least + barrier + 1)
}

impl Confirm for Session<'_> {
    fn confirm(&mut self, id: CheckId, end: usize) -> Verdict {
        let (check, block) = (&self.checks[id.0 as usize], self.block);
        let progress = &mut self.progress[id.0 as usize];
        let is_first = bits::insert(self.has_begun, id.0);
        if is_first {
            *progress = Progress { again_from: NOWHERE, ..Progress::zeroed() };
        }
        let Progress { window, next_start, again_from, lead, units_spent } = progress;
        let [first, middle, limit] = check.words.map(|word| word as usize);
        let (words, outcomes) = self.windows[first..limit].split_at_mut(middle - first);
        if is_first {
            outcomes.fill(0);
        }
        let mut ends = Ends { check, window, words };
        if end >= ends.limit() {
            ends.open_at(end, block.len());
            *next_start = std::mem::replace(again_from, NOWHERE).min(*next_start);
        }

        if *next_start <= end as u64 {
            let last_of_all = match check.traits.contains(Traits::ANCHORED) {
                true => 0,
                false => check.max_end.min(block.len() as u64) as usize,
            };
            let first = first_start(check, block, *next_start as usize, end);
            let last = match check.traits.contains(Traits::ORDERED) {
                true => last_of_all,
                false => last_of_all.min(end + *lead as usize).min(ends.limit() - 1),
            };

            let sure = (self.limit / SURE_PART).max(*units_spent);
            let allowed = (self.limit.min(sure + self.shared).saturating_sub(*units_spent)) as i64;
            let sites = self.image.get(check.sites);
            let characters = check.traits.contains(Traits::UTF8).then_some(block);
            let mut search = Search {
                check,
                block,
                sites,
                memo: Memo::new(self.memo, sites.len(), first..=block.len()),
                lookaheads: Lookaheads::new(self.image.get(check.runs), outcomes, characters),
                ends: &mut ends,
                units: allowed - (end.max(last) - first) as i64,
                farthest: end,
                place: Place::default(),
            };
            let source = Source {
                hash: check.hash,
                text: self.image.get(check.script),
                options: check.options,
                wants_jit: !check.traits.contains(Traits::INTERPRETED),
            };
            let is_complete =
                first > last || search.run(source, (block, &mut self.stretch), (first, last));
            // A search that has gone far may do so from the next starts too, so they share one.
            let ahead = (search.farthest - end) as u64;
            *lead = (*lead * 4).clamp(FIRST_LEAD, BYTES_PER_LIMIT as u64).max(ahead);
            *units_spent += (allowed - search.units.max(0)) as u64;
            self.shared = self.shared.saturating_sub(units_spent.saturating_sub(sure));

            let is_over = last == last_of_all || !is_complete || ends.has_enough();
            *next_start = if is_over { NOWHERE } else { last as u64 + 1 };
            if !is_complete {
                *again_from = NOWHERE;
                self.unconfirmed[self.head.unconfirmed as usize] = check.id;
                self.head.unconfirmed += 1;
            } else if ends.has_overflowed() {
                *again_from = (first as u64).min(*again_from);
            }
        }
        let is_final = (*next_start).min(*again_from) == NOWHERE && !ends.has_any_after(end);
        Verdict { start: ends.start_of(end), is_final }
    }
}
