//! One run of a script over some starts: it counts the work, prunes, and records the ends.

#![forbid(unsafe_code)]

use super::cache::{self, Source};
use super::ends::Ends;
use super::lookahead::Lookaheads;
use super::memo::Memo;
use super::pcre2::{Answer, Callout, Code, Ending, Listener, Searcher};
use super::script::*;
use super::subject::{Subject, ValidText};
use super::{Confirmation, Traits, UNITS_PER_STEP};
use crate::base::bits;
use pcre2_sys::{PCRE2_NO_START_OPTIMIZE, PCRE2_NOTBOL, PCRE2_NOTEMPTY_ATSTART, PCRE2_NOTEOL};

/// What a callout around a remembered run costs. It is less than a step, so that a pattern can ask a
/// dozen lookaheads at every offset within the default limit.
const LOOKAHEAD_UNITS: i64 = 4;
/// Checking a script run takes this many times as long as passing over it.
const SCRIPT_RUN_UNITS_PER_BYTE: usize = 6;
/// The bytes that are checked for UTF-8, or searched for a first byte, in the time of a unit.
const CHECKED_PER_UNIT: usize = 4;
const SEARCHED_PER_UNIT: usize = 64;

/// The interpreter tells a callout where its attempt began, and only a match where `\K` has moved
/// the start. So each end is let through to a match, and the attempt is then made again past it.
#[derive(Default)]
pub struct Replay {
    attempt: usize,
    /// The ends that the attempt has come to this time, and the most that it ever has.
    passed: u64,
    known: u64,
    /// The latest callout was an end that was let through.
    is_pending: bool,
}

pub struct Search<'a, 'e> {
    pub spec: &'a Confirmation,
    pub block: &'a [u8],
    /// For each site the least count of its run.
    pub sites: &'a [u32],
    pub memo: Memo<'a>,
    pub lookaheads: Lookaheads<'a>,
    pub ends: &'a mut Ends<'e>,
    /// The work that is left, in units. The search is stopped when it falls below 0.
    pub units: i64,
    pub farthest: usize,
    pub place: Place<'a>,
}

#[derive(Clone, Copy, Default)]
struct LastCallout {
    number: u32,
    offset: usize,
}

/// Where PCRE2 is.
#[derive(Default)]
pub struct Place<'a> {
    /// What it has been given of the block, and the offset of that.
    subject: &'a [u8],
    base: usize,
    last: LastCallout,
    /// Where the latest attempt began.
    start: usize,
    replay: Option<Replay>,
}

fn is_inside_character(block: &[u8], offset: usize) -> bool {
    matches!(block.get(offset), Some(0x80..=0xbf))
}

impl<'a> Search<'a, '_> {
    /// Tries the starts from `first` to `last`. Returns false if that could not be done to the end.
    pub fn run<'b: 'a>(
        &mut self,
        source: Source<'_>,
        block: &'b [u8],
        valid_text: &mut ValidText<'b>,
        mut first: usize,
        last: usize,
    ) -> bool {
        let is_utf8 = self.spec.has(Traits::UTF8);
        let run = cache::with_code(source, |searcher, code| {
            let replays = self.spec.has(Traits::NEW_START) && !searcher.uses_jit(code);
            self.place.replay = replays.then(Replay::default);
            loop {
                let is_no_start = |&at: &usize| is_utf8 && is_inside_character(block, at);
                first += (first..=last).take_while(is_no_start).count();
                if first > last || self.ends.has_enough() || self.units < 0 {
                    return first > last || self.ends.has_enough();
                }
                let (mut base, mut subject, mut checked) = (0, Subject::Bytes(block), 0);
                if is_utf8 {
                    let valid = valid_text.around(block, first, &mut checked);
                    (base, subject) = (valid.0, Subject::Utf8(valid.1));
                }
                self.units -= UNITS_PER_STEP + (checked / CHECKED_PER_UNIT) as i64;
                match self.call(searcher, code, base, subject, first, last) {
                    Some(next) => first = next,
                    None => return self.ends.has_enough(),
                }
            }
        });
        run == Some(true)
    }

    /// One call of PCRE2. Gives the first start that is still to be tried; `None` if it was cut.
    fn call(
        &mut self,
        searcher: &mut Searcher,
        code: &Code,
        base: usize,
        subject: Subject<'a>,
        first: usize,
        last: usize,
    ) -> Option<usize> {
        let limit = base + subject.bytes().len();
        let replay = self.place.replay.take().map(|replay| Replay { passed: 0, ..replay });
        self.place = Place {
            subject: subject.bytes(),
            base,
            last: LastCallout { number: 0, offset: first },
            start: first,
            replay,
        };
        let may_be_empty = first > 0 || !self.spec.has(Traits::NOT_EMPTY_AT_START);
        let options = if base > 0 { PCRE2_NOTBOL } else { 0 }
            | if limit < self.block.len() { PCRE2_NOTEOL } else { 0 }
            | if may_be_empty { 0 } else { PCRE2_NOTEMPTY_ATSTART };
        let starts = first - base..=last.min(limit) - base;
        match searcher.search(code, subject, starts, options, self) {
            Ending::Exhausted => Some(limit + 1),
            Ending::Cut => None,
            Ending::Accepted { attempt, start, end } => {
                self.ends.add(base + start, base + end);
                if self.spec.options & PCRE2_NO_START_OPTIMIZE == 0 {
                    // Each call may search the rest for one case of a first byte.
                    self.units -= ((limit - first) / SEARCHED_PER_UNIT) as i64;
                }
                let replay = self.place.replay.as_mut();
                let is_again = replay.is_some_and(|it| std::mem::take(&mut it.is_pending));
                Some((base + attempt).max(first) + usize::from(!is_again))
            }
        }
    }

    fn at_end(&mut self, start: usize, end: usize) -> bool {
        let Some(replay) = &mut self.place.replay else {
            self.ends.add(start, end);
            return false;
        };
        if replay.attempt != start {
            *replay = Replay { attempt: start, ..Replay::default() };
        }
        replay.passed += 1;
        replay.is_pending = replay.passed > replay.known;
        replay.known = replay.known.max(replay.passed);
        replay.is_pending
    }

    fn at_site(&mut self, number: u32, offset: usize, last: LastCallout) -> bool {
        let site = (number - FIRST_SITE) as usize / 2;
        let Some(&least) = self.sites.get(site) else { return true };
        if number % 2 == 1 {
            // A run that has been seen at one offset is followed from there to its end.
            return !self.memo.contains(site, offset + least as usize);
        }
        if last.number == number + 1 {
            // PCRE2 has passed over offsets from which nothing can follow.
            for passed in last.offset + least as usize..offset {
                self.memo.insert(site, passed, || passed + 1);
            }
        }
        let (block, is_utf8) = (self.block, self.spec.has(Traits::UTF8));
        let is_skipped = |&at: &usize| is_utf8 && is_inside_character(block, at);
        let next = || offset + 1 + (offset + 1..offset + 4).take_while(is_skipped).count();
        self.memo.insert(site, offset, next)
    }

    /// The work that PCRE2 does right after a callout, and that no later one would show.
    #[inline]
    fn work_ahead(&self, callout: &Callout) -> usize {
        let subject = self.place.subject;
        let (before, rest) = subject.split_at_checked(callout.offset).unwrap_or_default();
        match callout.number {
            BEFORE_BACK_REFERENCE => (callout.captures().iter())
                .filter_map(|&[start, end]| subject.get(start..end))
                .map(|captured| compared_bytes(captured, rest))
                .sum(),
            BEFORE_REST_OF_BLOCK => rest.len(),
            BEFORE_REST_OF_LINE => {
                rest.iter().position(|&byte| byte == b'\n').unwrap_or(rest.len())
            }
            // Whether two regional indicators make a flag depends on how many come before them.
            BEFORE_CLUSTER if self.spec.has(Traits::UTF8) => {
                4 * before.rchunks(4).take_while(|it| it.starts_with(b"\xf0\x9f\x87")).count()
            }
            BEFORE_LOOKBEHIND => before.len().min(self.spec.lookbehind as usize),
            AFTER_SCRIPT_RUN => {
                let is_member =
                    |byte: &&u8| bits::get(&self.spec.script_run_bytes, (**byte).into());
                let attempt = before.get(callout.start..).unwrap_or_default();
                SCRIPT_RUN_UNITS_PER_BYTE * attempt.iter().rev().take_while(is_member).count()
            }
            _ => 0,
        }
    }

    /// Whether the search goes on from a callout.
    #[inline]
    fn goes_on(&mut self, number: u32, offset: usize, last: LastCallout) -> bool {
        match number {
            AT_END => return self.at_end(self.place.start, offset),
            IF_KNOWN_TO_MATCH => return self.lookaheads.is_known_to_match(),
            AFTER_RUN => self.lookaheads.leaves_at(offset),
            AFTER_RUN_AND_BYTE => self.lookaheads.leaves_at(offset.saturating_sub(1)),
            RUN_HAS_FAILED => self.lookaheads.has_failed(offset),
            FIRST_SITE..FIRST_RUN => return self.at_site(number, offset, last),
            FIRST_RUN.. if number % 2 == 1 => self.lookaheads.has_matched((number - FIRST_RUN) / 2),
            FIRST_RUN.. => return self.lookaheads.enter((number - FIRST_RUN) / 2, offset),
            _ => {}
        }
        true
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
        let (number, place) = (callout.number, &mut self.place);
        let (start, offset) = (place.base + callout.start, place.base + callout.offset);
        if std::mem::replace(&mut place.start, start) != start {
            place.last = LastCallout { number: 0, offset: start };
        }
        place.replay.iter_mut().for_each(|replay| replay.is_pending = false);
        let (last, mut passed) = (place.last, offset.abs_diff(place.last.offset));
        match number {
            // These all measure from the repeat's start, and each lies twice as far as the last.
            IN_LONG_REPEAT => passed /= 2,
            _ => place.last = LastCallout { number, offset },
        }
        self.farthest = self.farthest.max(offset);
        let own = match number {
            IF_KNOWN_TO_MATCH..=RUN_HAS_FAILED | FIRST_RUN.. => LOOKAHEAD_UNITS,
            _ => UNITS_PER_STEP,
        };
        let read = passed * self.spec.byte_units as usize + self.work_ahead(callout);
        self.units -= own + i64::from(self.spec.callout_units) + read as i64;
        match self.goes_on(number, offset, last) {
            _ if self.units < 0 || self.ends.has_enough() => Answer::Stop,
            true => Answer::GoOn,
            false => Answer::Backtrack,
        }
    }
}
