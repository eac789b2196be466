//! One scan of one text: literal hits trigger automata, and a queue merges what they find.
//!
//! Hits are handled in order of end, and a triggered automaton runs ahead until it can sleep or has a
//! match, where it pauses. No trigger can lead to a match that ends before it, so all that is queued
//! up to a hit can be reported before that hit is handled.

use super::full_scan::FullScanCursor;
use crate::base::bits;
use crate::base::image::Image;
use crate::engine::guard::{FEWEST_WITH_GUARD, Guard, Seen};
use crate::engine::lazy_dfa::Cache;
use crate::engine::literal::{Action, CHUNK, Chunks, Hit, Search};
use crate::engine::{Automaton, AutomatonId, Halt};
use crate::report::{Event, Sink};
use crate::scan::database::Header;
use crate::simd::{Cpu, Routine, Vector};
use std::ops::ControlFlow;

/// How far automata run ahead in a long text.
const HORIZON: usize = 16 * CHUNK;
/// A literal that is hit again so many hits later may be in a flood. Looking into that costs as much as a hit.
const STREAK: usize = 8;

/// Where a stream keeps the automata that are awake at the end of a piece.
pub struct Kept<'a> {
    pub awake: &'a mut [u8],
    pub states: &'a mut [u8],
}

pub struct Scanner<'a, 'f> {
    pub header: &'a Header,
    pub image: Image<'a>,
    pub cpu: Cpu,
    pub sink: Sink<'a>,
    /// One bit for each automaton whose slot is valid.
    pub in_use: &'a mut [u8],
    pub slots: &'a mut [u64],
    pub cache: Cache<'a>,
    pub kept: Option<Kept<'a>>,
    pub full_scan: Option<&'a mut FullScanCursor<'f>>,
}

struct Run<'s, 'a, 'f> {
    scanner: &'s mut Scanner<'a, 'f>,
    id: AutomatonId,
    until: usize,
}

impl Routine for Run<'_, '_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { scanner, id, until } = self;
        let automaton = scanner.automaton(id);
        match automaton.run::<V>(
            scanner.image,
            scanner.cpu,
            scanner.slots,
            scanner.cache.reborrow(),
            until,
            &mut scanner.sink,
        ) {
            Halt::Asleep => {}
            Halt::Paused(_) if automaton.matches_once() => {}
            Halt::Paused(position) | Halt::Yielded(position) => {
                scanner.sink.queue.push(position, Event::Resume(id))
            }
            Halt::Awake => scanner.keep(id),
            Halt::CacheFull => scanner.run_with_empty_cache(id, until),
        }
    }
}

impl<'a> Scanner<'a, '_> {
    #[inline(always)]
    pub(super) fn automaton(&self, id: AutomatonId) -> &'a Automaton {
        self.image.item(self.header.automata, id.0 as usize)
    }

    #[inline(always)]
    pub(super) fn is_too_late(&self, automaton: &Automaton, at: usize) -> bool {
        self.sink.text.is_last && automaton.ahead as usize > self.sink.text.bytes.len() - at
    }

    pub(super) fn trigger(&mut self, id: AutomatonId, at: usize) {
        let automaton = self.automaton(id);
        if self.is_too_late(automaton, at) || automaton.is_retired(self.image, &self.sink) {
            return;
        }
        let is_new = bits::insert(self.in_use, id.0);
        if is_new {
            automaton.reset(self.slots, 0);
        } else if automaton.position(self.slots) >= at {
            return;
        }
        automaton.approach(self.image, self.cpu, self.slots, &self.sink.text.bytes[..at]);
        if let Some((prefix, kept)) = automaton.prefix().zip(self.kept.as_ref())
            && is_new
            && automaton.position(self.slots) == 0
        {
            let state = kept.states[self.automaton(prefix).kept.start as usize];
            automaton.seed(self.image, self.slots, state);
        }
        self.run(id, at);
    }

    #[inline(always)]
    pub fn resume(&mut self, id: AutomatonId) {
        if !self.automaton(id).is_retired(self.image, &self.sink) {
            self.run(id, 0);
        }
    }

    #[inline(always)]
    pub(super) fn run(&mut self, id: AutomatonId, until: usize) {
        self.cpu.run(Run { scanner: self, id, until });
    }

    #[cold]
    #[inline(never)]
    fn run_with_empty_cache(&mut self, id: AutomatonId, until: usize) {
        for (index, automaton) in (0..).zip(self.image.get(self.header.automata)) {
            if bits::get(self.in_use, index) {
                automaton.detach(self.image, self.slots, &self.cache);
            }
        }
        self.cache.clear();
        self.run(id, until);
    }

    #[inline]
    pub(super) fn keep(&mut self, id: AutomatonId) {
        let automaton = self.automaton(id);
        if let Some(kept) = &mut self.kept {
            self.header.awake.insert(kept.awake, automaton);
            automaton.keep(self.image, self.slots, &self.cache, kept.states);
        }
    }

    /// Reports all that the automata find up to a position. No hit may be left before it.
    #[inline(always)]
    pub fn drain(&mut self, through: usize) -> ControlFlow<()> {
        if self.sink.queue.has_any_through(through) {
            self.drain_events(through)
        } else {
            ControlFlow::Continue(())
        }
    }

    fn drain_events(&mut self, through: usize) -> ControlFlow<()> {
        while let Some((position, event)) = self.sink.queue.pop_through(through) {
            match event {
                Event::Report(accept, start) => self.sink.deliver(accept, position, start)?,
                Event::Stop => return ControlFlow::Break(()),
                Event::Resume(id) => {
                    self.sink.direct_through =
                        self.sink.queue.first().map_or(through, |it| it.min(through));
                    self.resume(id);
                    self.sink.direct_through = 0;
                }
                Event::FullScan => {
                    let full_scan = self.full_scan.as_mut().expect("a full scan has queued it");
                    full_scan.report(&mut self.sink, through)?;
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// Triggers the automata of a list, but for those that their guards spare.
    #[inline(always)]
    pub fn trigger_all(&mut self, list: u32, position: usize, seen: Option<&Seen>) {
        let (ids, guards) =
            (self.header.trigger_list(self.image, list), self.image.get(self.header.guards));
        if ids.len() >= FEWEST_WITH_GUARD {
            let AutomatonId(common) =
                self.image.get(self.header.trigger_lists)[list as usize + 1 + ids.len()];
            let lacks_run =
                |it: &Guard| it.lacks_run(self.image, self.cpu, &self.sink.text, position);
            if guards.get(common as usize).is_some_and(lacks_run) {
                return;
            }
        }
        for &id in ids {
            let spares = |guard: &Guard| {
                seen.is_some_and(|seen| seen.rules_out(guard, position))
                    || guard.lacks_run(self.image, self.cpu, &self.sink.text, position)
            };
            if !guards.get(id.0 as usize).is_some_and(spares) {
                self.trigger(id, position);
            }
        }
    }

    /// Reports all up to a hit, and then does what it means.
    #[inline(always)]
    pub fn handle(&mut self, hit: Hit, position: usize, seen: Option<&Seen>) -> ControlFlow<()> {
        self.drain(position)?;
        match self.header.literals.action(self.image, hit) {
            Action::Match(id) => self.sink.emit(id, position),
            Action::Report(accept) => self.sink.report(accept, position),
            // It has looked ahead, and the end of the last text has done its work.
            Action::Trigger(_) if position == self.sink.text.start => ControlFlow::Continue(()),
            Action::Trigger(list) => {
                self.trigger_all(list, position, seen);
                ControlFlow::Continue(())
            }
        }
    }

    /// Drops the next hits of the same literal, as far as all that it triggers have run already.
    #[inline(never)]
    fn after_idle_triggers<'h>(&self, hit: Hit, later: &'h [Hit], shift: usize) -> &'h [Hit] {
        let Action::Trigger(list) = self.header.literals.action(self.image, hit) else {
            return later;
        };
        let position = |id: &AutomatonId| match bits::get(self.in_use, id.0) {
            true => self.automaton(*id).position(self.slots),
            false => 0,
        };
        let triggered = self.header.trigger_list(self.image, list);
        let through = triggered.iter().map(position).min().unwrap_or(usize::MAX);
        let is_idle =
            |it: &&Hit| it.literal() == hit.literal() && it.end().wrapping_add(shift) <= through;
        &later[later.iter().take_while(is_idle).count()..]
    }

    /// Handles the hits that a search has `found` so far, and then the rest of its chunk.
    #[inline(never)]
    pub fn search(
        &mut self,
        search: &mut Search<'_>,
        hits: &mut [Hit],
        mut found: usize,
    ) -> ControlFlow<()> {
        let (literals, image, text) = (&self.header.literals, self.image, self.sink.text);
        let shift = search.origin().wrapping_sub(text.base as i64) as usize;
        let mut start = search.from().wrapping_add(shift);
        loop {
            let (mut rest, end) = (&hits[..found], search.rest.start.wrapping_add(shift));
            let is_edge = [start == 0 && text.base == 0, end == text.bytes.len() && text.is_last];
            let seen =
                (self.header.has_second_strings != 0).then(|| Seen::new(rest, start..end, is_edge));
            loop {
                let plain = |hit: &Hit| {
                    literals.plain_match(image, *hit).map(|id| (id, hit.end().wrapping_add(shift)))
                };
                let Some((&hit, later)) = self.sink.emit_while(rest, plain)?.split_first() else {
                    break;
                };
                self.handle(hit, hit.end().wrapping_add(shift), seen.as_ref())?;
                rest = later;
                if later.get(STREAK).is_some_and(|next| next.literal() == hit.literal()) {
                    rest = self.after_idle_triggers(hit, later, shift);
                }
            }
            if search.rest.is_empty() {
                return ControlFlow::Continue(());
            }
            (start, found) = (end, search.next(self.cpu, self.sink.marks, hits));
        }
    }

    /// Scans a text of any length, which is not in the buffer.
    pub fn scan_in_chunks(&mut self, buffer: &mut [u8], hits: &mut [Hit]) -> ControlFlow<()> {
        let (text, literals) = (self.sink.text, &self.header.literals);
        let (len, mut end) = (text.bytes.len(), text.start);
        let horizon = |end: usize| len.min(end + HORIZON);
        let mut chunks = Chunks::new(literals, self.image, buffer, text.bytes, text.base);
        let gap = match text.is_last {
            _ if literals.is_empty() => 0..len,
            true => self.header.literal_reach.gap(len),
            false => 0..0,
        };
        self.begin(horizon(end + CHUNK));
        // A full scan has its own state to bring to the end.
        let may_end_early = self.full_scan.is_none();
        while end < len
            && !(may_end_early && self.header.reports.are_exhausted(self.image, self.sink.marks))
        {
            let stop = if end < gap.start && !gap.is_empty() { gap.start } else { len };
            let filtered = (!gap.contains(&end)).then(|| chunks.filter(self.cpu, end..stop));
            end = filtered.as_ref().map_or(gap.end.min(end + HORIZON), |it| end + it.len);
            self.sink.horizon = horizon(end);
            if let Some(filtered) = filtered.filter(|it| it.has_candidates) {
                let search = &mut Search::new(self.image, &self.header.reports, filtered);
                let found = search.next(self.cpu, self.sink.marks, hits);
                self.search(search, hits, found)?;
            }
            self.drain(end)?;
        }
        if end < len { ControlFlow::Continue(()) } else { self.finish() }
    }
}
