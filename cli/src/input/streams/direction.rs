//! One direction of a TCP connection.
//!
//! A *position* is a sequence number widened to 64 bits, so that it does not wrap. All bytes before
//! `next` have been handed over or given up, and all that are held lie after it.

use super::{Counts, Event, Stamp};
use crate::input::{Flow, Segment, held::Held};
use std::ops::Range;

/// A segment further than this from the expected one is not of this connection.
const WINDOW: u64 = 64 << 20;

/// After so many such segments in a row, the ports are taken to serve a new connection whose SYN
/// the capture lacks.
const MAX_STRAYS: u8 = 3;

/// Without a SYN the first segment seen need not be the first sent. So many are collected, unless
/// patience ends earlier, before the lowest is taken for the start.
const OPENING_SEGMENTS: usize = 32;

/// The most holes that are remembered one by one. Older ones merge, with the bytes between them.
const MAX_GAPS: usize = 8;

/// Where a direction's bytes go.
pub struct Output<'a> {
    pub flow: Flow,
    pub counts: &'a mut Counts,
    pub emit: &'a mut dyn FnMut(Event<'_>),
}

impl Output<'_> {
    fn data(&mut self, stream: &mut Option<u64>, packet: Stamp, data: &[u8]) {
        if !data.is_empty() {
            let stream = *stream.get_or_insert(self.counts.streams);
            self.counts.streams = self.counts.streams.max(stream + 1);
            (self.emit)(Event::Data { stream, flow: self.flow, packet, data });
        }
    }

    fn end(&mut self, stream: &mut Option<u64>) {
        stream.take().into_iter().for_each(|stream| (self.emit)(Event::End(stream)));
    }

    /// Makes a stream of bytes that fit no other.
    fn alone(&mut self, packet: Stamp, data: &[u8]) {
        let mut stream = None;
        self.data(&mut stream, packet, data);
        self.end(&mut stream);
    }
}

#[derive(Default)]
pub struct Direction {
    /// The position of the first byte, once that is settled. Until then `next` is only near it.
    start: Option<u64>,
    next: u64,
    held: Held<Stamp>,
    /// What was given up, and may yet come.
    gaps: Vec<Range<u64>>,
    stream: Option<u64>,
    acknowledged: u64,
    fin: Option<u64>,
    /// A reset may be forged, so it counts only if no data follows.
    is_reset: bool,
    is_closed: bool,
    has_repeated_syn: bool,
    strays: u8,
}

impl Direction {
    pub fn new(sequence: u32) -> Self {
        Self { next: 2 << 32 | u64::from(sequence), ..Self::default() }
    }

    pub fn receive(&mut self, segment: &Segment, data: &[u8], packet: Stamp, out: &mut Output) {
        if segment.reset {
            // Its payload is a diagnosis, and no part of the stream.
            self.is_reset = true;
            return out.alone(packet, data);
        }
        let sequence = segment.sequence.wrapping_add(segment.syn.into());
        if segment.syn {
            self.synchronize(sequence, out);
        }
        if !data.is_empty() && !self.admits(sequence, data.len(), segment.syn, out) {
            return out.alone(packet, data);
        }
        let at = self.position(sequence);
        let end = at + data.len() as u64;
        let sent_end = end + segment.missing as u64;
        if segment.fin && !self.is_closed && at.abs_diff(self.next) <= WINDOW {
            self.fin = Some(sent_end);
        }
        let Some(start) = self.start else {
            self.held.insert(at, data, packet);
            if self.held.pieces() >= OPENING_SEGMENTS {
                self.skip_hole(out);
            }
            return;
        };

        let part = |range: Range<u64>| {
            let index = |position: u64| (position.clamp(at, end) - at) as usize;
            &data[index(range.start)..index(range.end)]
        };
        out.alone(packet, part(0..start));
        self.gaps.iter().for_each(|gap| out.alone(packet, part(gap.clone())));
        let new = part(self.next..u64::MAX);
        if !new.is_empty() {
            (self.is_reset, self.is_closed) = (false, false);
            if at <= self.next && self.held.pieces() == 0 {
                out.data(&mut self.stream, packet, new);
                self.next = end;
            } else {
                self.held.insert(at.max(self.next), new, packet);
            }
        }
        self.advance(out);
        if self.next == end && sent_end > end {
            self.skip_to(sent_end, out);
        }
    }

    /// Takes a segment of the other direction, and tells whether this one now waits in vain.
    pub fn hear(&mut self, segment: &Segment) -> bool {
        let waited = self.waits_in_vain();
        self.is_reset |= segment.reset;
        let acknowledged = segment.acknowledged.map(|sequence| self.position(sequence));
        if let Some(position) = acknowledged.filter(|&own| own <= self.next + WINDOW) {
            self.acknowledged = self.acknowledged.max(position);
        }
        !waited && self.waits_in_vain()
    }

    /// Whether it waits for what the capture probably lacks. A hole that the receiver has not
    /// acknowledged is not of that kind: the sender will fill it.
    pub fn waits_in_vain(&self) -> bool {
        let has_hole = self.held.pieces() > 0 || self.fin.is_some();
        self.is_active() && self.is_reset
            || has_hole && (self.start.is_none() || self.acknowledged > self.next)
    }

    /// After this it no longer [waits in vain](Self::waits_in_vain).
    pub fn stop_waiting(&mut self, out: &mut Output) {
        if self.is_reset {
            return self.close(out);
        }
        while self.waits_in_vain() {
            match self.start {
                None => self.skip_hole(out),
                Some(_) => self.skip_to(self.acknowledged, out),
            }
        }
    }

    /// Goes on at the first byte that is held.
    pub fn skip_hole(&mut self, out: &mut Output) {
        let first = self.held.start().unwrap_or(self.next);
        if self.start.is_some() {
            return self.skip_to(first, out);
        }
        (self.start, self.next) = (Some(first), first);
        self.advance(out);
    }

    pub fn close(&mut self, out: &mut Output) {
        self.fin = None;
        while self.held.pieces() > 0 {
            self.skip_hole(out);
        }
        out.end(&mut self.stream);
        self.is_closed = true;
    }

    /// Whether it has an open stream, or bytes for one.
    pub fn is_active(&self) -> bool {
        self.stream.is_some() || self.held.pieces() > 0
    }

    /// It changes whenever bytes are handed over or given up.
    pub fn progress(&self) -> (Option<u64>, u64) {
        (self.start, self.next)
    }

    pub fn memory(&self) -> usize {
        self.held.memory()
    }

    fn position(&self, sequence: u32) -> u64 {
        self.next
            .saturating_add_signed(sequence.wrapping_sub(self.next as u32).cast_signed().into())
    }

    /// Takes a SYN, after which the first byte has this sequence number.
    fn synchronize(&mut self, sequence: u32, out: &mut Output) {
        let first = self.position(sequence);
        match self.start {
            Some(start) if start as u32 == sequence && !self.is_closed && !self.is_reset => {
                self.has_repeated_syn = self.next > start;
                return;
            }
            // Data may overtake its SYN on the way to the capture.
            None if self.held.start().is_some_and(|own| own.wrapping_sub(first) <= WINDOW) => {}
            _ => self.restart(sequence, out),
        }
        self.next = self.position(sequence);
        self.start = Some(self.next);
    }

    /// Whether data belongs to this connection, or to a new one that it then starts.
    fn admits(&mut self, sequence: u32, length: usize, is_syn: bool, out: &mut Output) -> bool {
        let at = self.position(sequence);
        if !is_syn && std::mem::take(&mut self.has_repeated_syn) && Some(at) == self.start {
            // The same numbers again from the SYN on, as in captures that were replayed.
            self.restart(sequence, out);
            self.start = Some(self.next);
            return true;
        }
        let is_before_start = self.start.is_some_and(|start| at + length as u64 <= start);
        let is_stray = is_before_start || at.abs_diff(self.next) > WINDOW;
        self.strays = if is_stray { self.strays + 1 } else { 0 };
        // A server may answer with two SYNs, of which the client takes the first.
        let has_only_syn = self.start == Some(self.next) && self.held.pieces() == 0;
        if is_stray && (self.is_closed || has_only_syn || self.strays > MAX_STRAYS) {
            self.restart(sequence, out);
        }
        self.strays == 0
    }

    fn restart(&mut self, sequence: u32, out: &mut Output) {
        self.close(out);
        *self = Self::new(sequence);
    }

    /// Gives up the bytes before the position, as far as the hole goes.
    fn skip_to(&mut self, position: u64, out: &mut Output) {
        let position = self.held.start().into_iter().chain(self.fin).fold(position, u64::min);
        if position > self.next {
            out.end(&mut self.stream);
            out.counts.gaps += 1;
            if self.gaps.len() == MAX_GAPS {
                self.gaps[0].start = self.gaps.remove(0).start;
            }
            self.gaps.push(self.next..position);
            self.next = position;
        }
        self.advance(out);
    }

    /// Hands over the held bytes that are next, and ends the stream at its FIN.
    fn advance(&mut self, out: &mut Output) {
        while self.held.start() == Some(self.next)
            && let Some((_, data, packet)) = self.held.pop_first()
        {
            out.data(&mut self.stream, packet, &data);
            self.next += data.len() as u64;
        }
        // A FIN with data after it was not the sender's.
        if self.fin.take_if(|fin| *fin <= self.next) == Some(self.next) && self.held.pieces() == 0 {
            self.close(out);
        }
    }
}
