//! Scans the pieces of a stream. A state of all zeros is a stream at offset 0.
//!
//! Each chunk is copied behind the stream's history, so that the engines see one text, and find
//! what spans the seam without knowing of it.

use super::Outcome;
use super::scanner::{Kept, Scanner};
use super::swept::{Held, Swept};
use crate::engine::literal::{CHUNK, PADDING_BEFORE, Search};
use crate::report::{Combiner, OnMatch, Queue, Sink, Text};
use crate::scratch::Parts;
use crate::sweep::{Findings, Piece};
use crate::{Database, ScanError, Scratch, simd};
use std::ops::{ControlFlow, Range};

/// The bytes scanned so far, with the flags in the top bits.
const OFFSET_MASK: u64 = (1 << 61) - 1;
/// The empty matches at offset 0 have been offered.
const STARTED: u64 = 1 << 61;
/// A newline has been fed but not scanned. A match before it counts only if it ends the input, and
/// that match would have to be reported before those that end after it.
const HOLDS_NEWLINE: u64 = 1 << 62;
/// A callback has stopped the stream, or has panicked.
const STOPPED: u64 = 1 << 63;

/// A state holds its offset, the scanner's bytes, the sweep's words and those of the combinations.
pub fn stream_words(database: &Database) -> usize {
    sweep_words(database).end + database.header().combinations.state_words()
}

fn sweep_words(database: &Database) -> Range<usize> {
    let header = database.header();
    let start =
        1 + (header.stream.held_bytes as usize + header.stream.kept.end as usize).div_ceil(8);
    start..start + header.sweep.program.state_words as usize
}

/// The sweep's part of a stream's state; `None` if the stream is stopped, and scans nothing.
pub fn sweep_state<'a>(database: &Database, state: &'a mut [u64]) -> Option<&'a mut [u64]> {
    (state[0] & STOPPED == 0).then(|| &mut state[sweep_words(database)])
}

/// Stops a stream, as a callback can.
pub fn stop(state: &mut [u64]) {
    state[0] |= STOPPED;
}

pub fn feed(
    database: &Database,
    state: &mut [u64],
    scratch: &mut Scratch,
    data: &[u8],
    on_match: &mut OnMatch<'_>,
) -> Result<Outcome, ScanError> {
    simd::prefetch(data);
    call(database, state, scratch, Some(data), None, on_match)
}

/// [`feed`], with the findings of a sweep that has run already. It leaves [`sweep_state`] alone.
pub fn feed_with(
    database: &Database,
    state: &mut [u64],
    scratch: &mut Scratch,
    data: &[u8],
    findings: &mut dyn Findings,
    on_match: &mut OnMatch<'_>,
) -> Result<Outcome, ScanError> {
    call(database, state, scratch, Some(data), Some(findings), on_match)
}

pub fn finish(
    database: &Database,
    state: &mut [u64],
    scratch: &mut Scratch,
    on_match: &mut OnMatch<'_>,
) -> Result<Outcome, ScanError> {
    call(database, state, scratch, None, None, on_match).inspect(|_| state.fill(0))
}

/// Scans a piece, or ends the input if there is none.
#[inline(always)]
fn call(
    database: &Database,
    state: &mut [u64],
    scratch: &mut Scratch,
    piece: Option<&[u8]>,
    findings: Option<&mut dyn Findings>,
    on_match: &mut OnMatch<'_>,
) -> Result<Outcome, ScanError> {
    let (header, (parts, aside)) = (database.header(), scratch.divide_all(database)?);
    let words = sweep_words(database);
    let (progress, state) = state.split_first_mut().expect("a state opens with its offset");
    if *progress & STOPPED != 0 {
        return Ok(Outcome::Stopped);
    }
    // Set beforehand, so that it stays if the scan is left half done.
    *progress |= STOPPED;
    let (state, rest) = state.split_at_mut(words.start - 1);
    let (sweep_state, logic) = rest.split_at_mut(words.len());
    let (held, state) =
        bytemuck::cast_slice_mut(state).split_at_mut(header.stream.held_bytes as usize);
    let scan = |findings: Option<&mut dyn Findings>| {
        let open = Open { database, progress, state, parts };
        with_logic(open, (held, logic), piece, findings, on_match)
    };
    let flow = match piece {
        Some(bytes @ [_, ..]) if findings.is_none() && header.sweep.exists() => {
            let piece = Piece { bytes, state: Some(sweep_state), scratch: aside.sweep };
            header.sweep.run(database, piece, |findings| scan(Some(findings)))
        }
        _ => scan(findings),
    };
    if flow.is_continue() {
        *progress &= !STOPPED;
    }
    Ok(Outcome::of(flow))
}

#[inline(always)]
fn with_logic(
    mut open: Open<'_>,
    (held, logic): (&mut [u8], &mut [u64]),
    piece: Option<&[u8]>,
    findings: Option<&mut dyn Findings>,
    on_match: &mut OnMatch<'_>,
) -> ControlFlow<()> {
    if logic.is_empty() {
        return open.take(piece, findings, held, on_match);
    }
    let (header, image) = (open.database.header(), open.database.image());
    let mut combiner = Combiner::new(image, &header.combinations, logic, on_match);
    open.take(piece, findings, held, &mut |found| combiner.take(found))?;
    match piece {
        None => combiner.finish(open.offset()),
        // A match that waits for the next byte may yet change what is true at this offset.
        Some(_) => combiner
            .judge_before(open.offset() + u64::from(!header.reports.has_pending(open.state))),
    }
}

/// A stream during one call.
struct Open<'a> {
    database: &'a Database,
    progress: &'a mut u64,
    state: &'a mut [u8],
    parts: Parts<'a>,
}

impl Open<'_> {
    fn offset(&self) -> u64 {
        *self.progress & OFFSET_MASK
    }

    fn take(
        &mut self,
        piece: Option<&[u8]>,
        findings: Option<&mut dyn Findings>,
        held: &mut [u8],
        on_match: &mut OnMatch<'_>,
    ) -> ControlFlow<()> {
        let header = self.database.header();
        if *self.progress & HOLDS_NEWLINE != 0 && piece != Some(&[]) {
            *self.progress &= !HOLDS_NEWLINE;
            let held = &mut Held(held);
            let swept = &mut Swept::new(held, self.offset());
            self.scan(b"\n", piece.is_none(), Some(swept), on_match)?;
        } else if piece.is_none() {
            self.scan(b"", true, None, on_match)?;
        }
        let Some(data) = piece else { return ControlFlow::Continue(()) };
        let mut swept = findings.map(|findings| Swept::new(findings, self.offset()));
        let before_newline =
            data.strip_suffix(b"\n").filter(|_| header.reports.has_final_newline());
        let mut rest = before_newline.unwrap_or(data);
        loop {
            let chunk;
            (chunk, rest) = rest.split_at(rest.len().min(CHUNK));
            self.scan(chunk, false, swept.as_mut(), on_match)?;
            if rest.is_empty() {
                break;
            }
        }
        if before_newline.is_some() {
            let marks = &self.state[header.stream.marks.range()];
            if header.reports.waits_for_final_newline(self.database.image(), marks) {
                *self.progress |= HOLDS_NEWLINE;
                swept.iter_mut().for_each(|swept| swept.hold(held));
            } else {
                self.scan(b"\n", false, swept.as_mut(), on_match)?;
            }
        }
        ControlFlow::Continue(())
    }

    fn scan(
        &mut self,
        chunk: &[u8],
        is_last: bool,
        swept: Option<&mut Swept<'_>>,
        on_match: &mut OnMatch<'_>,
    ) -> ControlFlow<()> {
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
            Sink::new((image, &header.reports), text, marks, Queue::new(queue), on_match);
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
        if let Some(swept) = &swept {
            swept.queue(&mut sink);
        }
        let kept = Some(Kept { awake, states });
        let mut scanner =
            Scanner { header, image, cpu: *cpu, sink, in_use, slots, hits, kept, swept };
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
