//! One scan of one text: literal hits wake automata, and a queue merges what they find.
//!
//! Hits are handled in order of end, and a woken automaton runs ahead until it can sleep or has a
//! match, where it pauses. No wake can lead to a match that ends before it, so all that is queued
//! up to a hit can be reported before that hit is handled.

use super::swept::Swept;
use crate::bits;
use crate::database::Header;
use crate::engine::literal::{Action, Hit, Overflow, Search};
use crate::engine::{Automaton, AutomatonId, Halt};
use crate::image::Image;
use crate::report::{Event, Sink};
use crate::simd::Cpu;
use std::ops::ControlFlow;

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
    pub hits: &'a mut [Hit],
    pub kept: Option<Kept<'a>>,
    pub swept: Option<&'a mut Swept<'f>>,
}

impl<'a> Scanner<'a, '_> {
    #[inline(always)]
    fn automaton(&self, id: AutomatonId) -> &'a Automaton {
        &self.image.get(self.header.automata)[id.0 as usize]
    }

    /// Wakes the automata that could match from the input's first byte.
    #[inline]
    pub fn wake_at_start(&mut self) {
        let (filter, bytes) = (&self.header.at_start, self.sink.text.bytes);
        if !filter.is_empty() && !bytes.is_empty() {
            filter.select(self.image, bytes.iter().copied(), |id| self.wake(id, 0));
        }
    }

    /// Wakes the automata that could match at the end of a block, or before its final newline.
    #[inline]
    pub fn wake_at_end(&mut self) {
        let (filter, bytes) = (&self.header.at_end, self.sink.text.bytes);
        if let (false, [before_last @ .., last]) = (filter.is_empty(), bytes) {
            let (image, until) = (self.image, before_last.len());
            filter.select(image, bytes.iter().rev().copied(), |id| self.wake(id, until));
            if *last == b'\n' {
                filter.select(image, before_last.iter().rev().copied(), |id| self.wake(id, until));
            }
        }
    }

    /// Goes on with the automata that were awake at the end of a stream's last piece.
    #[inline]
    pub fn restore(&mut self) {
        let mut from = 0;
        while let Some(kept) = &mut self.kept
            && let Some(index) = bits::next(kept.awake, from)
        {
            bits::remove(kept.awake, index);
            bits::insert(self.in_use, index);
            let automaton = &self.image.get(self.header.automata)[index as usize];
            automaton.reset(self.slots, self.sink.text.start);
            automaton.kept_in(self.slots).copy_from_slice(&kept.states[automaton.kept.range()]);
            self.resume(AutomatonId(index));
            from = index + 1;
        }
    }

    fn wake(&mut self, id: AutomatonId, at: usize) {
        let automaton = self.automaton(id);
        let is_too_late =
            self.sink.text.is_last && automaton.ahead as usize > self.sink.text.bytes.len() - at;
        if is_too_late || automaton.is_retired(self.image, &self.sink) {
            return;
        } else if bits::insert(self.in_use, id.0) {
            automaton.reset(self.slots, 0);
        } else if automaton.position(self.slots) >= at {
            return;
        }
        automaton.approach((self.image, self.cpu), self.slots, &self.sink.text.bytes[..at]);
        self.run(id, at);
    }

    #[inline(always)]
    fn resume(&mut self, id: AutomatonId) {
        if !self.automaton(id).is_retired(self.image, &self.sink) {
            self.run(id, 0);
        }
    }

    fn run(&mut self, id: AutomatonId, until: usize) {
        let automaton = self.automaton(id);
        match automaton.run((self.image, self.cpu), self.slots, until, &mut self.sink) {
            Halt::Asleep => {}
            Halt::Paused(_) if automaton.matches_once() => {}
            Halt::Paused(position) => self.sink.queue.push(position, Event::Resume(id)),
            Halt::Awake => self.keep(id),
        }
    }

    #[inline]
    fn keep(&mut self, id: AutomatonId) {
        let automaton = self.automaton(id);
        if let Some(kept) = &mut self.kept {
            bits::insert(kept.awake, id.0);
            kept.states[automaton.kept.range()].copy_from_slice(automaton.kept_in(self.slots));
        }
    }

    /// At the end of a stream's piece, runs the automata whose next match may have started before
    /// what the history will hold, and keeps their states. They find nothing: it would have woken them.
    #[inline]
    pub fn catch_up(&mut self) {
        let bytes = self.sink.text.bytes;
        let Some(history) = bytes.len().checked_sub(self.header.history as usize) else { return };
        for &id in self.image.get(self.header.catching_up) {
            if !self.automaton(id).is_barred_within((self.image, self.cpu), &bytes[history..]) {
                self.wake(id, bytes.len());
                if bits::get(self.in_use, id.0)
                    && self.automaton(id).position(self.slots) == bytes.len()
                {
                    self.keep(id);
                }
            }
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
                Event::Report(accept) => self.sink.deliver(accept, position)?,
                Event::Resume(id) => self.resume(id),
                Event::Swept => {
                    let swept = self.swept.as_mut().expect("a sweep has queued it");
                    swept.report(&mut self.sink, through)?;
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// Finds and handles the literals of a chunk, in smaller parts where their hits do not fit.
    #[inline]
    pub fn search(&mut self, mut search: Search<'_>) -> ControlFlow<()> {
        let (literals, end) = (&self.header.literals, search.to);
        while search.from < end {
            let len = search.to - search.from;
            let found =
                match literals.find((self.image, self.cpu), &search, &mut self.sink, self.hits) {
                    Ok(found) => found,
                    Err(Overflow(end)) => {
                        assert!(len > 1, "the hits of one byte fit");
                        search.to = search.from + ((end - search.from) * 7 / 8).clamp(1, len - 1);
                        continue;
                    }
                };
            for index in 0..found {
                let hit = self.hits[index];
                let position = search.position(hit.end());
                self.drain(position)?;
                match literals.action(self.image, hit) {
                    Action::Match(id) => self.sink.emit(id, position)?,
                    Action::Report(accept) => self.sink.report(accept, position)?,
                    Action::Wake(list) => {
                        let lists = &self.image.get(self.header.wake_lists)[list as usize..];
                        lists[1..][..lists[0].0 as usize]
                            .iter()
                            .for_each(|&id| self.wake(id, position));
                    }
                }
            }
            let next_len = if 2 * found <= self.hits.len() { 2 * len } else { len };
            search.from_position += len;
            (search.from, search.to) = (search.to, end.min(search.to + next_len));
        }
        ControlFlow::Continue(())
    }
}
