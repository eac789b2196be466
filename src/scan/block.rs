//! Scans a whole buffer.

use super::Outcome;
use super::scanner::Scanner;
use crate::engine::literal::{CHUNK, PADDING_BEFORE, Search};
use crate::report::{Combiner, OnMatch, Queue, Sink, Text};
use crate::scratch::Parts;
use crate::{Database, ScanError, Scratch, simd};
use std::ops::ControlFlow;

#[inline]
pub fn block(
    database: &Database,
    scratch: &mut Scratch,
    data: &[u8],
    on_match: &mut OnMatch<'_>,
) -> Result<Outcome, ScanError> {
    let lone = &database.header().lone_literal;
    if lone.exists() {
        return Ok(Outcome::of(lone.scan((database.image(), scratch.cpu()), data, on_match)));
    }
    with_engines(database, scratch, data, on_match)
}

fn with_engines(
    database: &Database,
    scratch: &mut Scratch,
    data: &[u8],
    on_match: &mut OnMatch<'_>,
) -> Result<Outcome, ScanError> {
    simd::prefetch(data);
    let mut parts = scratch.divide(database)?;
    if parts.logic.is_empty() {
        return Ok(Outcome::of(scan_parts(database, parts, data, on_match)));
    }
    let state = std::mem::take(&mut parts.logic);
    state.fill(0);
    let mut combiner =
        Combiner::new(database.image(), &database.header().combinations, state, on_match);
    let flow = scan_parts(database, parts, data, &mut |found| combiner.take(found));
    Ok(Outcome::of(if flow.is_break() { flow } else { combiner.finish(data.len() as u64) }))
}

#[inline(always)]
fn scan_parts(
    database: &Database,
    parts: Parts<'_>,
    data: &[u8],
    on_match: &mut OnMatch<'_>,
) -> ControlFlow<()> {
    let Parts { cpu, marks, buffer, hits, queue, slots, .. } = parts;
    let (header, image) = (database.header(), database.image());
    marks.fill(0);
    let (marks, in_use) = marks.split_at_mut(header.reports.mark_bytes());
    let text = Text { bytes: data, base: 0, start: 0, is_last: true };
    let sink = Sink::new((image, &header.reports), text, marks, Queue::new(queue), on_match);
    let mut scanner = Scanner { header, image, cpu, sink, in_use, slots, hits, kept: None };
    scan(&mut scanner, data, buffer)
}

#[inline(always)]
fn scan(scanner: &mut Scanner<'_>, data: &[u8], buffer: &mut [u8]) -> ControlFlow<()> {
    scanner.sink.report_start()?;
    scanner.wake_at_start();
    scanner.wake_at_end();
    if !scanner.header.literals.is_empty() {
        let history = scanner.header.literals.longest as usize;
        let from = PADDING_BEFORE + history;
        buffer[from - 1] = b'\n';
        for start in (0..data.len()).step_by(CHUNK) {
            let (before, len) = (start.min(history), (data.len() - start).min(CHUNK));
            buffer[from - before..from + len].copy_from_slice(&data[start - before..start + len]);
            scanner.search(Search { bytes: buffer, from, to: from + len, from_position: start })?;
            scanner.drain(start + len)?;
        }
    }
    scanner.drain(data.len())
}
