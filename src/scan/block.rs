//! Scans a whole buffer.

use super::Outcome;
use super::scanner::Scanner;
use super::swept::Swept;
use crate::engine::literal::{CHUNK, PADDING_BEFORE, Search};
use crate::report::{Combiner, Confirm, OnMatch, Queue, Sink, Text};
use crate::scratch::Parts;
use crate::sweep::{Findings, Piece};
use crate::{Database, ScanError, Scratch, confirm, simd};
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
    simd::prefetch(data);
    let header = database.header();
    if header.sweep.exists() || header.checks.exist() {
        return block_with(database, scratch, data, None, on_match);
    }
    Ok(with_engines(database, scratch.divide(database)?, data, Aids::default(), on_match))
}

/// [`block`], with the findings of the database's sweep if it has run already.
pub fn block_with(
    database: &Database,
    scratch: &mut Scratch,
    data: &[u8],
    findings: Option<&mut dyn Findings>,
    on_match: &mut OnMatch<'_>,
) -> Result<Outcome, ScanError> {
    let header = database.header();
    if header.lone_literal.exists() {
        return block(database, scratch, data, on_match);
    }
    let (parts, aside) = scratch.divide_all(database)?;
    let scan = |findings: Option<&mut dyn Findings>| {
        let mut swept = findings.map(|findings| Swept::new(findings, 0));
        let scan = |confirmer: Option<&mut dyn Confirm>| {
            let aids = Aids { swept: swept.as_mut(), confirmer: confirmer.map(|it| it as _) };
            with_engines(database, parts, data, aids, on_match)
        };
        match header.checks.exist() {
            true => confirm::with_confirmer(database, aside.checks, data, |it| scan(Some(it))),
            false => Ok(scan(None)),
        }
    };
    if findings.is_some() || data.is_empty() || !header.sweep.exists() {
        return scan(findings);
    }
    let piece = Piece { bytes: data, state: None, scratch: aside.sweep };
    header.sweep.run(database, piece, |findings| scan(Some(findings)))
}

/// What only some databases need.
#[derive(Default)]
struct Aids<'a, 'f> {
    swept: Option<&'a mut Swept<'f>>,
    confirmer: Option<&'a mut dyn Confirm>,
}

#[inline(always)]
fn with_engines(
    database: &Database,
    mut parts: Parts<'_>,
    data: &[u8],
    aids: Aids<'_, '_>,
    on_match: &mut OnMatch<'_>,
) -> Outcome {
    if parts.logic.is_empty() {
        return Outcome::of(scan_parts(database, parts, data, aids, on_match));
    }
    let state = std::mem::take(&mut parts.logic);
    state.fill(0);
    let mut combiner =
        Combiner::new(database.image(), &database.header().combinations, state, on_match);
    let flow = scan_parts(database, parts, data, aids, &mut |found| combiner.take(found));
    Outcome::of(if flow.is_break() { flow } else { combiner.finish(data.len() as u64) })
}

fn scan_parts(
    database: &Database,
    parts: Parts<'_>,
    data: &[u8],
    Aids { swept, confirmer }: Aids<'_, '_>,
    on_match: &mut OnMatch<'_>,
) -> ControlFlow<()> {
    let Parts { cpu, marks, buffer, hits, queue, slots, .. } = parts;
    let (header, image) = (database.header(), database.image());
    marks.fill(0);
    let (marks, in_use) = marks.split_at_mut(header.reports.mark_bytes());
    let text = Text { bytes: data, base: 0, start: 0, is_last: true };
    let mut sink = Sink::new((image, &header.reports), text, marks, Queue::new(queue), on_match);
    sink.confirmer = confirmer.map(|it| it as _);
    if let Some(swept) = &swept {
        swept.queue(&mut sink);
    }
    let mut scanner = Scanner { header, image, cpu, sink, in_use, slots, hits, kept: None, swept };
    scan(&mut scanner, data, buffer)
}

#[inline(always)]
fn scan(scanner: &mut Scanner<'_, '_>, data: &[u8], buffer: &mut [u8]) -> ControlFlow<()> {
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
