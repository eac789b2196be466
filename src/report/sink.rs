//! Judges the accepts that fire during a scan, and hands the matches to the caller.

use super::{
    Accept, AcceptId, CheckId, Confirm, Event, Mark, Match, OnMatch, Queue, Reports, Rule,
    START_BY_CHECK, START_BY_LENGTH, START_IN_MARKS,
};
use crate::automata::Next;
use crate::base::bits;
use crate::base::image::Image;
use std::ops::{ControlFlow, Range};

/// The bytes under scan: a whole block, or a stream's history and its next piece.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub bytes: &'a [u8],
    /// They and whatever follows them in memory, as many bytes in all as an accelerator reads at once.
    pub padded: &'a [u8],
    /// The offset of `bytes[0]` in the input.
    pub base: u64,
    /// Where the new bytes start. All matches that end here or before are known.
    pub start: usize,
    /// Whether the input ends with `bytes`.
    pub is_last: bool,
}

impl<'a> Text<'a> {
    /// A whole input.
    #[inline(always)]
    pub fn block(bytes: &'a [u8]) -> Self {
        Self { bytes, padded: bytes, base: 0, start: 0, is_last: true }
    }

    /// What follows a position, if that is known yet. A stream holds back a last newline where
    /// it would matter that it is final.
    #[inline]
    fn next(&self, position: usize) -> Option<Next> {
        match self.bytes[position..] {
            [] => self.is_last.then_some(Next::END),
            [b'\n'] if self.is_last => Some(Next::FINAL_NEWLINE),
            [byte, ..] => Some(Next::of_byte(byte)),
        }
    }
}

/// What became of an accept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Offer {
    /// It is a match.
    Taken,
    /// It is none here, or not yet.
    Declined,
    /// It will never be one again.
    Retired,
}

pub struct Sink<'a> {
    pub text: Text<'a>,
    pub marks: &'a mut [u8],
    pub queue: Queue<'a>,
    /// Automata yield here, so that all of them read a long text while it is in the cache. It lies
    /// past every trigger and every event that is due.
    pub horizon: usize,
    /// Set if the database has checks.
    pub confirmer: Option<&'a mut dyn Confirm>,
    image: Image<'a>,
    reports: &'a Reports,
    accepts: &'a [Accept],
    rules: &'a [Rule],
    /// The position that the `reported` marks speak of, and the bytes of them that may be set.
    reported_at: usize,
    reported_bytes: Range<usize>,
    on_match: &'a mut OnMatch<'a>,
}

impl<'a> Sink<'a> {
    #[inline]
    pub fn new(
        image: Image<'a>,
        reports: &'a Reports,
        text: Text<'a>,
        marks: &'a mut [u8],
        queue: Queue<'a>,
        on_match: &'a mut OnMatch<'a>,
    ) -> Self {
        let (accepts, rules) = (image.get(reports.accepts), image.get(reports.rules));
        let (reported_at, reported_bytes) = (text.start, reports.reported.range());
        Self {
            text,
            marks,
            queue,
            horizon: text.bytes.len(),
            confirmer: None,
            image,
            reports,
            accepts,
            rules,
            reported_at,
            reported_bytes,
            on_match,
        }
    }

    #[inline(always)]
    pub fn is_marked(&self, mark: Mark) -> bool {
        bits::get(self.marks, mark.0)
    }

    #[inline(always)]
    fn judge(&mut self, accept: AcceptId, position: usize) -> Offer {
        let accept = self.accepts[accept.0 as usize];
        if self.is_marked(accept.once) {
            return Offer::Retired;
        } else if accept.rule == 0 {
            return Offer::Taken;
        }
        let rule = &self.rules[accept.rule as usize];
        let end = self.text.base + position as u64;
        if end > rule.max_end {
            return Offer::Retired;
        } else if end < rule.min_end {
            return Offer::Declined;
        } else if rule.next.is_all() {
            return Offer::Taken;
        }
        match self.text.next(position) {
            Some(next) if rule.next.contains(next) => Offer::Taken,
            Some(_) => Offer::Declined,
            None => {
                bits::insert(self.marks, rule.pending.0);
                Offer::Declined
            }
        }
    }

    /// Queues an automaton's accept if it is a match. The automaton must then pause, and must not
    /// offer one accept twice at one position.
    #[inline(always)]
    pub fn offer(&mut self, accept: AcceptId, position: usize) -> Offer {
        let offer = self.judge(accept, position);
        if offer == Offer::Taken {
            self.queue.push(position, Event::Report(accept));
        }
        offer
    }

    /// `offer`, with the offset in the input at which the longest match starts.
    pub fn offer_from(&mut self, start: u64, accept: AcceptId, position: usize) -> Offer {
        let rule = &self.rules[self.accepts[accept.0 as usize].rule as usize];
        if self.text.base + position as u64 - start < rule.min_length {
            return Offer::Declined;
        } else if rule.start_kind == START_IN_MARKS {
            self.marks[rule.start as usize..][..8].copy_from_slice(&start.to_ne_bytes());
        }
        self.offer(accept, position)
    }

    /// Reports an accept if it is a match. Nothing may be left to report at an earlier position.
    #[inline(always)]
    pub fn report(&mut self, accept: AcceptId, position: usize) -> ControlFlow<()> {
        match self.judge(accept, position) {
            Offer::Taken => self.deliver(accept, position),
            _ => ControlFlow::Continue(()),
        }
    }

    /// Reports an accept that was taken, unless another has spoken for its id meanwhile.
    #[inline(always)]
    pub fn deliver(&mut self, accept: AcceptId, position: usize) -> ControlFlow<()> {
        let Accept { id, once, rule } = self.accepts[accept.0 as usize];
        let Rule { reported, start, start_kind, .. } = self.rules[rule as usize];
        if start_kind == START_BY_CHECK {
            return self.deliver_if_confirmed(accept, position);
        } else if once != Mark::NONE && !bits::insert(self.marks, once.0) {
            return ControlFlow::Continue(());
        }
        if reported != Mark::NONE && !self.is_first_at(position, reported) {
            return ControlFlow::Continue(());
        }
        let end = self.text.base + position as u64;
        let start = match start_kind {
            START_BY_LENGTH => end - u64::from(start),
            START_IN_MARKS => bytemuck::pod_read_unaligned(&self.marks[start as usize..][..8]),
            _ => 0,
        };
        (self.on_match)(Match { id, start, end })
    }

    #[cold]
    fn deliver_if_confirmed(&mut self, accept: AcceptId, position: usize) -> ControlFlow<()> {
        let Accept { id, once: retired, rule } = self.accepts[accept.0 as usize];
        let Rule { reported, start: check, .. } = self.rules[rule as usize];
        let once = self.image.get(self.reports.ids_of_confirmed)[check as usize];
        if self.is_marked(once) || self.is_marked(retired) {
            bits::insert(self.marks, retired.0);
            return ControlFlow::Continue(());
        }
        let confirmer = self.confirmer.as_mut().expect("a scan with checks has a confirmer");
        let verdict = confirmer.confirm(CheckId(check), position);
        let is_last_of_id = verdict.start.is_some() && once != Mark::NONE;
        if is_last_of_id {
            bits::insert(self.marks, once.0);
        }
        if verdict.is_final || is_last_of_id {
            bits::insert(self.marks, retired.0);
        }
        match verdict.start {
            Some(start) if reported == Mark::NONE || self.is_first_at(position, reported) => {
                (self.on_match)(Match { id, start, end: position as u64 })
            }
            _ => ControlFlow::Continue(()),
        }
    }

    /// Notes that an accept was taken, for another sink to deliver.
    pub fn pass_on(&mut self, accept: AcceptId) {
        let Accept { once, rule, .. } = self.accepts[accept.0 as usize];
        if once != Mark::NONE && self.rules[rule as usize].start_kind != START_BY_CHECK {
            bits::insert(self.marks, once.0);
        }
    }

    /// Hands the caller a match that nothing could decline.
    #[inline(always)]
    pub fn emit(&mut self, id: u32, position: usize) -> ControlFlow<()> {
        (self.on_match)(Match { id, start: 0, end: self.text.base + position as u64 })
    }

    /// Emits items while they are such matches, with id and position, and nothing queued is due.
    /// Returns the rest.
    #[inline(always)]
    pub fn emit_while<'i, T>(
        &mut self,
        mut items: &'i [T],
        plain: impl Fn(&T) -> Option<(u32, usize)>,
    ) -> ControlFlow<(), &'i [T]> {
        let (due, base, on_match) =
            (self.queue.first().unwrap_or(usize::MAX), self.text.base, &mut *self.on_match);
        while let [item, rest @ ..] = items
            && let Some((id, position)) = plain(item).filter(|found| found.1 < due)
        {
            on_match(Match { id, start: 0, end: base + position as u64 })?;
            items = rest;
        }
        ControlFlow::Continue(items)
    }

    fn is_first_at(&mut self, position: usize, reported: Mark) -> bool {
        self.forget_reports_before(position);
        let (byte, known) = (reported.0 as usize / 8, self.reported_bytes.clone());
        self.reported_bytes = match known.is_empty() {
            true => byte..byte + 1,
            false => known.start.min(byte)..known.end.max(byte + 1),
        };
        bits::insert(self.marks, reported.0)
    }

    /// A stream calls this at the end of each piece, for its marks then speak of that position.
    #[inline]
    pub fn forget_reports_before(&mut self, position: usize) {
        if position != self.reported_at && !self.reported_bytes.is_empty() {
            bits::clear(&mut self.marks[std::mem::take(&mut self.reported_bytes)]);
        }
        self.reported_at = position;
    }

    /// Reports the empty matches at offset 0.
    #[inline]
    pub fn report_start(&mut self) -> ControlFlow<()> {
        self.image.get(self.reports.at_start).iter().try_for_each(|&accept| self.report(accept, 0))
    }

    /// Judges again the accepts that waited for this piece of a stream.
    #[inline]
    pub fn report_pending(&mut self) -> ControlFlow<()> {
        let region = self.reports.pending;
        let mut from = 0;
        while let Some(index) = bits::next(&self.marks[region.range()], from) {
            bits::remove(self.marks, region.start * 8 + index);
            let accept = self.image.get(self.reports.pending_accepts)[index as usize];
            self.report(accept, self.text.start)?;
            from = index + 1;
        }
        ControlFlow::Continue(())
    }
}

impl Reports {
    #[inline]
    pub fn is_within_bounds(&self, image: Image<'_>, accept: AcceptId, end: u64) -> bool {
        let rule = &image.get(self.rules)[image.get(self.accepts)[accept.0 as usize].rule as usize];
        (rule.min_end..=rule.max_end).contains(&end)
    }

    /// The bytes of the marks that retire, and of those that wait for the next piece.
    pub fn retiring_and_pending(&self) -> [Range<usize>; 2] {
        [0..self.reported.start as usize, self.pending.range()]
    }

    /// Forgets which ids a stream has reported at its latest end.
    #[inline(always)]
    pub fn forget_reported(&self, marks: &mut [u8]) {
        if self.reported.start != self.reported.end {
            bits::clear(&mut marks[self.reported.range()]);
        }
    }

    /// Whether a stream has a match waiting for what comes next.
    #[inline(always)]
    pub fn has_pending(&self, marks: &[u8]) -> bool {
        self.pending.start != self.pending.end && bits::any(&marks[self.pending.range()])
    }

    /// Whether a stream has a match waiting that a final newline would complete and no other would.
    pub fn waits_for_final_newline(&self, image: Image<'_>, marks: &[u8]) -> bool {
        let pending = &marks[self.pending.range()];
        std::iter::successors(bits::next(pending, 0), |index| bits::next(pending, index + 1))
            .map(|index| image.get(self.pending_accepts)[index as usize])
            .map(|accept| image.get(self.accepts)[accept.0 as usize])
            .filter(|accept| !bits::get(marks, accept.once.0))
            .any(|accept| image.get(self.rules)[accept.rule as usize].next.needs_final_newline())
    }
}
