//! Scans the pieces of a stream. A state of all zeros is a stream at offset 0.
//!
//! Each chunk is copied behind the stream's history, so that the engines see one text, and find
//! what spans the seam without knowing of it.

use super::Outcome;
use super::scanner::{Kept, Scanner};
use crate::engine::literal::{CHUNK, PADDING_BEFORE, Search};
use crate::report::{Combiner, OnMatch, Queue, Sink, Text};
use crate::scratch::Parts;
use crate::{Database, ScanError, Scratch, simd};
use std::ops::ControlFlow;

/// The bytes scanned so far, with the flags in the top bits.
const OFFSET_MASK: u64 = (1 << 61) - 1;
/// The empty matches at offset 0 have been offered.
const STARTED: u64 = 1 << 61;
/// A newline has been fed but not scanned. A match before it counts only if it ends the input, and
/// that match would have to be reported before those that end after it.
const HOLDS_NEWLINE: u64 = 1 << 62;
/// A callback has stopped the stream, or has panicked.
const STOPPED: u64 = 1 << 63;

pub fn stream_words(database: &Database) -> usize {
    let header = database.header();
    1 + (header.stream.kept.end as usize).div_ceil(8) + header.combinations.state_words()
}

pub fn feed(
    database: &Database,
    state: &mut [u64],
    scratch: &mut Scratch,
    data: &[u8],
    on_match: &mut OnMatch<'_>,
) -> Result<Outcome, ScanError> {
    simd::prefetch(data);
    call(database, state, scratch, Some(data), on_match)
}

pub fn finish(
    database: &Database,
    state: &mut [u64],
    scratch: &mut Scratch,
    on_match: &mut OnMatch<'_>,
) -> Result<Outcome, ScanError> {
    call(database, state, scratch, None, on_match).inspect(|_| state.fill(0))
}

/// Scans a piece, or ends the input if there is none.
#[inline(always)]
fn call(
    database: &Database,
    state: &mut [u64],
    scratch: &mut Scratch,
    piece: Option<&[u8]>,
    on_match: &mut OnMatch<'_>,
) -> Result<Outcome, ScanError> {
    let (header, parts) = (database.header(), scratch.divide(database)?);
    let (progress, state) = state.split_first_mut().expect("a state opens with its offset");
    if *progress & STOPPED != 0 {
        return Ok(Outcome::Stopped);
    }
    // Set beforehand, so that it stays if the scan is left half done.
    *progress |= STOPPED;
    let (state, logic) = state.split_at_mut(state.len() - parts.logic.len());
    let state = bytemuck::cast_slice_mut(state);
    let flow = if logic.is_empty() {
        Open { database, progress, state, parts, on_match }.take(piece)
    } else {
        let mut combiner = Combiner::new(database.image(), &header.combinations, logic, on_match);
        let flow =
            Open { database, progress, state, parts, on_match: &mut |found| combiner.take(found) }
                .take(piece);
        let offset = *progress & OFFSET_MASK;
        match piece {
            _ if flow.is_break() => flow,
            None => combiner.finish(offset),
            // A match that waits for the next byte may yet change what is true at this offset.
            Some(_) => {
                combiner.judge_before(offset + u64::from(!header.reports.has_pending(state)))
            }
        }
    };
    if flow.is_continue() {
        *progress &= !STOPPED;
    }
    Ok(Outcome::of(flow))
}

/// A stream during one call.
struct Open<'a, 'm> {
    database: &'a Database,
    progress: &'a mut u64,
    state: &'a mut [u8],
    parts: Parts<'a>,
    on_match: &'a mut OnMatch<'m>,
}

impl Open<'_, '_> {
    #[inline(always)]
    fn take(mut self, piece: Option<&[u8]>) -> ControlFlow<()> {
        match piece {
            Some(data) => self.feed(data),
            None => self.scan(if *self.progress & HOLDS_NEWLINE != 0 { b"\n" } else { b"" }, true),
        }
    }

    #[inline(always)]
    fn feed(&mut self, data: &[u8]) -> ControlFlow<()> {
        let header = self.database.header();
        if *self.progress & HOLDS_NEWLINE != 0 && !data.is_empty() {
            *self.progress &= !HOLDS_NEWLINE;
            self.scan(b"\n", false)?;
        }
        let before_newline =
            data.strip_suffix(b"\n").filter(|_| header.reports.has_final_newline());
        let mut rest = before_newline.unwrap_or(data);
        loop {
            let chunk;
            (chunk, rest) = rest.split_at(rest.len().min(CHUNK));
            self.scan(chunk, false)?;
            if rest.is_empty() {
                break;
            }
        }
        if before_newline.is_some() {
            let marks = &self.state[header.stream.marks.range()];
            if header.reports.waits_for_final_newline(self.database.image(), marks) {
                *self.progress |= HOLDS_NEWLINE;
            } else {
                self.scan(b"\n", false)?;
            }
        }
        ControlFlow::Continue(())
    }

    fn scan(&mut self, chunk: &[u8], is_last: bool) -> ControlFlow<()> {
        let (header, image) = (self.database.header(), self.database.image());
        let Parts { cpu, marks: in_use, buffer, hits, queue, slots, .. } = &mut self.parts;
        let layout = &header.stream;
        let (marks, rest) = self.state.split_at_mut(layout.marks.end as usize);
        let (awake, rest) = rest.split_at_mut(layout.awake.range().len());
        let (history, states) = rest.split_at_mut(header.history as usize);

        let offset = *self.progress & OFFSET_MASK;
        let (from, to) =
            (PADDING_BEFORE + history.len(), PADDING_BEFORE + history.len() + chunk.len());
        if !chunk.is_empty() {
            buffer[PADDING_BEFORE..from].copy_from_slice(history);
            if offset == 0 {
                buffer[from - 1] = b'\n';
            }
            buffer[from..to].copy_from_slice(chunk);
            history.copy_from_slice(&buffer[to - header.history as usize..to]);
        }
        let start = offset.min(header.history.into()) as usize;
        let text =
            Text { bytes: &buffer[from - start..to], base: offset - start as u64, start, is_last };
        let mut sink =
            Sink::new((image, &header.reports), text, marks, Queue::new(queue), self.on_match);
        let started = *self.progress & STARTED != 0;
        *self.progress = (*self.progress | STARTED) + chunk.len() as u64;
        if started {
            sink.report_pending()?
        } else {
            sink.report_start()?
        }
        if chunk.is_empty() {
            return ControlFlow::Continue(());
        }

        let in_use = &mut in_use[..awake.len()];
        in_use.fill(0);
        let kept = Some(Kept { awake, states });
        let mut scanner = Scanner { header, image, cpu: *cpu, sink, in_use, slots, hits, kept };
        if offset == 0 {
            scanner.wake_at_start()
        } else {
            scanner.restore()
        }
        if !header.literals.is_empty() {
            scanner.search(Search { bytes: buffer, from, to, from_position: start })?;
        }
        scanner.drain(text.bytes.len())?;
        scanner.catch_up();
        scanner.sink.forget_reports_before(text.bytes.len());
        ControlFlow::Continue(())
    }
}
