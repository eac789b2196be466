//! Scans the pieces of a stream. A state of all zeros is a stream at offset 0.
//!
//! A piece's first chunk is copied behind the stream's history, so that the engines see one text, and
//! find what spans the seam without knowing of it.

use super::scanner::{Kept, Scanner};
use super::swept::{Held, Swept};
use super::{Outcome, threads};
use crate::database::Header;
use crate::engine::literal::{CHUNK, Screened, Search};
use crate::image::Image;
use crate::report::{Combiner, OnMatch, Queue, Sink, Text};
use crate::scratch::{Parts, Undivided};
use crate::simd::{Cpu, Kernel, Vector};
use crate::sweep::{Findings, Piece};
use crate::{Database, ScanError, Scratch, bits};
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
pub fn stream_words(header: &Header) -> usize {
    sweep_words(header).end + header.combinations.state_words()
}

fn sweep_words(header: &Header) -> Range<usize> {
    let start =
        1 + (header.stream.held_bytes as usize + header.stream.kept.end as usize).div_ceil(8);
    start..start + header.sweep.program.state_words as usize
}

/// The sweep's part of a stream's state; `None` if the stream is stopped, and scans nothing.
pub fn sweep_state<'a>(database: &Database, state: &'a mut [u64]) -> Option<&'a mut [u64]> {
    (state[0] & STOPPED == 0).then(|| &mut state[sweep_words(database.header())])
}

/// Stops a stream, as a callback can.
pub fn stop(state: &mut [u64]) {
    state[0] |= STOPPED;
}

#[inline(always)]
pub fn feed(
    database: &Database,
    state: &mut [u64],
    scratch: &mut Scratch,
    data: &[u8],
    on_match: &mut OnMatch<'_>,
) -> Result<Outcome, ScanError> {
    let header = database.header();
    let is_usual = header.is_plain != 0
        && state[0] & (STOPPED | HOLDS_NEWLINE) == 0
        && data.len() <= CHUNK
        && !(header.reports.has_final_newline() && data.ends_with(b"\n"));
    if !is_usual {
        return call(database, state, scratch, Some(data), None, on_match);
    }
    scratch.check(database)?;
    let (progress, state) = state.split_first_mut().expect("it was read");
    *progress |= STOPPED;
    let state = bytemuck::cast_slice_mut(state);
    let mut open = Open { database, progress, state, scratch, for_threads: &mut [] };
    let flow = open.scan(data, false, None, on_match);
    if flow.is_continue() {
        *progress &= !STOPPED;
    }
    Ok(Outcome::of(flow))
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
    let header = database.header();
    let marks = &bytemuck::cast_slice(&state[1..])[header.stream.held_bytes as usize..];
    let is_idle = header.is_plain != 0
        && state[0] & !OFFSET_MASK == STARTED
        && !header.reports.has_pending(marks);
    let outcome = match is_idle {
        true => scratch.check(database).map(|()| Outcome::Finished),
        false => call(database, state, scratch, None, None, on_match),
    };
    outcome.inspect(|_| state.fill(0))
}

/// Scans a piece, or ends the input if there is none.
fn call(
    database: &Database,
    state: &mut [u64],
    scratch: &mut Scratch,
    piece: Option<&[u8]>,
    findings: Option<&mut dyn Findings>,
    on_match: &mut OnMatch<'_>,
) -> Result<Outcome, ScanError> {
    let (header, (scratch, aside)) = (database.header(), scratch.set_aside(database)?);
    let words = sweep_words(database.header());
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
    let mut scan = |findings: Option<&mut dyn Findings>| {
        let open = Open { database, progress, state, scratch, for_threads: aside.threads };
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
    scratch: &'a mut Scratch,
    for_threads: &'a mut [u64],
}

impl Open<'_> {
    fn offset(&self) -> u64 {
        *self.progress & OFFSET_MASK
    }

    #[inline(always)]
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
        let bytes = before_newline.unwrap_or(data);
        let (first, rest) = bytes.split_at(bytes.len().min(CHUNK));
        self.scan(first, false, swept.as_mut(), on_match)?;
        if rest.len() > CHUNK {
            self.scan_in_place(
                &bytes[CHUNK - header.history as usize..],
                swept.as_mut(),
                on_match,
            )?;
        } else if !rest.is_empty() {
            self.scan(rest, false, swept.as_mut(), on_match)?;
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

    /// Scans at most a chunk.
    #[inline(always)]
    fn scan(
        &mut self,
        chunk: &[u8],
        is_last: bool,
        swept: Option<&mut Swept<'_>>,
        on_match: &mut OnMatch<'_>,
    ) -> ControlFlow<()> {
        let Self { database, progress, state, scratch, .. } = self;
        scratch.cpu().run(Short {
            database,
            progress,
            state,
            scratch,
            chunk,
            is_last,
            swept,
            on_match,
        })
    }

    /// Scans more than a chunk. The bytes open with the history.
    fn scan_in_place(
        &mut self,
        bytes: &[u8],
        swept: Option<&mut Swept<'_>>,
        on_match: &mut OnMatch<'_>,
    ) -> ControlFlow<()> {
        let (header, image, offset) =
            (self.database.header(), self.database.image(), self.offset());
        let (buffer, rest) = self.scratch.split(self.database);
        let Parts { cpu, marks: in_use, hits, queue, slots } = rest.divide();
        let (marks, history, kept) = divide(header, self.state);
        let start = history.len();
        history.copy_from_slice(&bytes[bytes.len() - start..]);
        *self.progress += (bytes.len() - start) as u64;
        let text =
            Text { bytes, padded: bytes, base: offset - start as u64, start, is_last: false };
        let mut sink =
            Sink::new((image, &header.reports), text, marks, Queue::new(queue), on_match);
        sink.report_pending()?;
        let scanner = &mut scanner(header, (image, cpu), (sink, in_use, slots), kept, swept);
        if threads::are_worthwhile(header, bytes.len()) {
            threads::scan(scanner, self.for_threads)?;
        } else {
            scanner.scan_in_chunks(buffer, hits)?;
        }
        scanner.sink.forget_reports_before(bytes.len());
        ControlFlow::Continue(())
    }
}

/// The scan of at most a chunk. Most pieces end before a scanner is set up.
struct Short<'s, 'f, 'm> {
    database: &'s Database,
    progress: &'s mut u64,
    state: &'s mut [u8],
    scratch: &'s mut Scratch,
    chunk: &'s [u8],
    is_last: bool,
    swept: Option<&'s mut Swept<'f>>,
    on_match: &'s mut OnMatch<'m>,
}

impl Kernel for Short<'_, '_, '_> {
    type Output = ControlFlow<()>;

    #[inline(always)]
    fn run<V: Vector>(self) -> ControlFlow<()> {
        let Self { database, progress, state, scratch, chunk, is_last, swept, on_match } = self;
        let (header, image, before) = (database.header(), database.image(), *progress);
        let ((marks, history, kept), offset) = (divide(header, state), before & OFFSET_MASK);
        if offset == 0 {
            history[history.len() - 1] = b'\n';
        }
        let (buffer, rest) = scratch.split(database);
        let screened = header.literals.screen::<V>((image, buffer), (history, chunk), offset);
        screened.save_history::<V>(history);
        *progress = (before | STARTED) + chunk.len() as u64;
        let has_news = match offset {
            0 => {
                header.reports.has_empty_matches()
                    || header.at_start.selects_any_at_start(image, chunk)
            }
            _ => bits::any(kept.awake),
        };
        let is_stirred = has_news
            || swept.is_some()
            || header.reports.has_pending(marks)
            || !header.catching_up.is_empty();
        if !(screened.has_candidates | is_stirred) {
            if !chunk.is_empty() {
                header.reports.forget_reported(marks);
            }
            return ControlFlow::Continue(());
        }
        let piece = Screening { screened, len: chunk.len(), before, is_last, is_stirred };
        after_screening(database, (rest, state), piece, swept, on_match)
    }
}

/// A piece that is in the buffer.
struct Screening<'a> {
    screened: Screened<'a>,
    len: usize,
    /// The stream's progress before it.
    before: u64,
    is_last: bool,
    /// Whether it has work even without a hit.
    is_stirred: bool,
}

#[inline(never)]
fn after_screening(
    database: &Database,
    (scratch, state): (Undivided<'_>, &mut [u8]),
    Screening { screened, len, before, is_last, is_stirred }: Screening<'_>,
    swept: Option<&mut Swept<'_>>,
    on_match: &mut OnMatch<'_>,
) -> ControlFlow<()> {
    let (header, image, offset) = (database.header(), database.image(), before & OFFSET_MASK);
    let (Parts { cpu, marks: in_use, hits, queue, slots }, (marks, _, kept)) =
        (scratch.divide(), divide(header, state));
    let mut search = Search::new((image, &header.reports), screened);
    let found = search.next(cpu, marks, hits);
    let has_hits = found != 0 || !search.rest.is_empty();
    if !(has_hits || is_stirred) {
        if len != 0 {
            header.reports.forget_reported(marks);
        }
        return ControlFlow::Continue(());
    }

    let (start, (all, from)) = (offset.min(header.history.into()) as usize, screened.buffer());
    let (padded, base) = (&all[from - start..], offset - start as u64);
    let text = Text { bytes: &padded[..start + len], padded, base, start, is_last };
    let mut sink = Sink::new((image, &header.reports), text, marks, Queue::new(queue), on_match);
    if before & STARTED != 0 {
        sink.report_pending()?
    } else {
        sink.report_start()?
    }
    if len == 0 {
        return ControlFlow::Continue(());
    }
    let scanner = &mut scanner(header, (image, cpu), (sink, in_use, slots), kept, swept);
    scanner.begin(text.bytes.len());
    if has_hits {
        scanner.search(&mut search, hits, found)?;
    }
    scanner.drain(text.bytes.len())?;
    scanner.catch_up();
    scanner.sink.forget_reports_before(text.bytes.len());
    ControlFlow::Continue(())
}

/// The marks, the history and the automata of a stream's state.
#[inline(always)]
fn divide<'a>(header: &Header, state: &'a mut [u8]) -> (&'a mut [u8], &'a mut [u8], Kept<'a>) {
    let (marks, rest) = state.split_at_mut(header.stream.marks.end as usize);
    let (awake, rest) = rest.split_at_mut(header.stream.awake.range().len());
    let (history, states) = rest.split_at_mut(header.history as usize);
    (marks, history, Kept { awake, states })
}

#[inline(always)]
fn scanner<'a, 'f>(
    header: &'a Header,
    (image, cpu): (Image<'a>, Cpu),
    (mut sink, in_use, slots): (Sink<'a>, &'a mut [u8], &'a mut [u64]),
    kept: Kept<'a>,
    swept: Option<&'a mut Swept<'f>>,
) -> Scanner<'a, 'f> {
    let in_use = &mut in_use[..kept.awake.len().next_multiple_of(8)];
    bits::clear(in_use);
    if let Some(swept) = &swept {
        swept.queue(&mut sink);
    }
    Scanner { header, image, cpu, sink, in_use, slots, kept: Some(kept), swept }
}
