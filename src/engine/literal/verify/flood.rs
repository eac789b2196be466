//! The flood filter: literals that are one byte throughout, such as padding or a sled.
//!
//! Any other filter would pass them at every offset of a long run. This one finds each run once, and
//! its length says which literals end where.

use super::Verifier;
use crate::engine::literal::filter::candidates::Passed;
use crate::engine::literal::tables::{Entry, Filter};
use crate::report::Mark;
use std::ops::Range;

#[inline(always)]
pub(super) fn verify(filter: &Filter, passed: &Passed, verifier: &mut Verifier<'_>) {
    let first = verifier.part.start + 1;
    let mut ends = first..first;
    for (block, mut passed) in passed.blocks() {
        while passed != 0 {
            let lowest = passed & passed.wrapping_neg();
            let after = passed.wrapping_add(lowest);
            let start = block + lowest.trailing_zeros() as usize;
            if start != ends.end {
                in_run(filter, first, ends.clone(), verifier);
                ends.start = start;
            }
            ends.end = block + after.trailing_zeros() as usize;
            passed &= after;
        }
    }
    if !ends.is_empty() {
        in_run(filter, first, ends, verifier);
    }
}

/// Two equal bytes have each of these ends.
fn in_run(filter: &Filter, first: usize, ends: Range<usize>, verifier: &mut Verifier<'_>) {
    if ends.is_empty() {
        return;
    }
    let (bytes, image, mut start) = (verifier.chunk.bytes(), verifier.image, ends.start - 2);
    let byte = bytes[start];
    if ends.start == first {
        let history = bytes[..start].iter().rev().take(verifier.longest());
        start -= history.take_while(|&&earlier| earlier == byte).count();
    }
    let bucket = &image.get(filter.buckets)[usize::from(byte)..];
    let entries = &image.get(filter.entries)[bucket[0] as usize..bucket[1] as usize];
    let (records, mut lasting) = (verifier.records(), 0);
    let first_end = |entry: &Entry| start + usize::from(records[entry.literal()].len);
    for (index, entry) in
        entries.iter().enumerate().take_while(|(_, entry)| first_end(entry) < ends.end)
    {
        if records[entry.literal()].once == Mark::NONE {
            lasting = index + 1;
        } else if !verifier.is_retired(entry.literal()) {
            (first_end(entry).max(ends.start)..ends.end)
                .any(|end| verifier.take(entry.literal(), end));
        }
    }
    let Some(longest) = entries[..lasting].last() else { return };
    // From here on all of them end at each byte. Their bounds are left to the sink.
    let is_lasting = |entry: &&Entry| records[entry.literal()].once == Mark::NONE;
    let input_start = (-verifier.origin).max(0) as usize;
    let steady =
        (first_end(longest) + input_start.saturating_sub(start)).clamp(ends.start, ends.end);
    for end in ends.start..steady {
        for entry in
            entries[..lasting].iter().filter(is_lasting).take_while(|entry| first_end(entry) <= end)
        {
            verifier.take(entry.literal(), end);
        }
    }
    verifier.note_throughout(
        entries[..lasting].iter().filter(is_lasting).map(|entry| entry.literal()),
        steady..ends.end,
    );
}
