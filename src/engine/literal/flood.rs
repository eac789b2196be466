//! The flood sieve: literals that are one byte throughout, such as padding or a sled.
//!
//! Any other sieve would pass them at every offset of a long run. This one finds each run once, and
//! its length says which literals end where.

use super::candidates::{self, Passed};
use super::confirm::Confirmer;
use super::{Entry, Sieve};
use crate::report::Mark;
use crate::simd::{ByteSearch, ByteTest, Line, Vector};
use std::ops::Range;

/// Passes the ends of two equal bytes out of a set.
pub struct Filter<V> {
    members: ByteTest<V>,
}

impl<V: Vector> Filter<V> {
    #[inline(always)]
    pub fn new(set: &ByteSearch) -> Self {
        Self { members: ByteTest::new(set) }
    }
}

impl<V: Vector> candidates::Filter for Filter<V> {
    #[inline(always)]
    unsafe fn test(&mut self, first: *const u8) -> u64 {
        // SAFETY: the caller vouches for the end.
        let [earlier, later]: [&[u8; 64]; 2] =
            unsafe { [&*first.sub(2).cast(), &*first.sub(1).cast()] };
        let (members, mut passed) = (self.members.line(later), Line::<V>::zero());
        for part in 0..Line::<V>::PARTS {
            let [earlier, later] =
                [V::read(&earlier[part * V::BYTES..]), V::read(&later[part * V::BYTES..])];
            passed.add(part, earlier.equal_bytes(later).and(members.part(part)));
        }
        passed.nonzero_bytes()
    }
}

#[inline(always)]
pub(super) fn sift(sieve: &Sieve, passed: &Passed, confirmer: &mut Confirmer<'_>) {
    let first = confirmer.part.start + 1;
    let mut ends = first..first;
    let visit = |block: usize, mut passed: u64| {
        while passed != 0 {
            let lowest = passed & passed.wrapping_neg();
            let after = passed.wrapping_add(lowest);
            let start = block + lowest.trailing_zeros() as usize;
            if start != ends.end {
                in_run(sieve, first, ends.clone(), confirmer);
                ends.start = start;
            }
            ends.end = block + after.trailing_zeros() as usize;
            passed &= after;
        }
    };
    passed.for_each(visit);
    if !ends.is_empty() {
        in_run(sieve, first, ends, confirmer);
    }
}

/// Two equal bytes have each of these ends.
fn in_run(sieve: &Sieve, first: usize, ends: Range<usize>, confirmer: &mut Confirmer<'_>) {
    if ends.is_empty() {
        return;
    }
    let (bytes, image, mut start) = (confirmer.chunk.bytes(), confirmer.image, ends.start - 2);
    let byte = bytes[start];
    if ends.start == first {
        let history = bytes[..start].iter().rev().take(confirmer.longest());
        start -= history.take_while(|&&earlier| earlier == byte).count();
    }
    let bucket = &image.get(sieve.buckets)[usize::from(byte)..];
    let entries = &image.get(sieve.entries)[bucket[0] as usize..bucket[1] as usize];
    let (records, mut lasting) = (confirmer.records(), 0);
    let first_end = |entry: &Entry| start + usize::from(records[entry.literal()].len);
    for (index, entry) in
        entries.iter().enumerate().take_while(|(_, entry)| first_end(entry) < ends.end)
    {
        if records[entry.literal()].once == Mark::NONE {
            lasting = index + 1;
        } else if !confirmer.is_retired(entry.literal()) {
            (first_end(entry).max(ends.start)..ends.end)
                .any(|end| confirmer.take(entry.literal(), end));
        }
    }
    let Some(longest) = entries[..lasting].last() else { return };
    // From here on all of them end at each byte. Their bounds are left to the sink.
    let is_lasting = |entry: &&Entry| records[entry.literal()].once == Mark::NONE;
    let input_start = (-confirmer.origin).max(0) as usize;
    let steady =
        (first_end(longest) + input_start.saturating_sub(start)).clamp(ends.start, ends.end);
    for end in ends.start..steady {
        for entry in
            entries[..lasting].iter().filter(is_lasting).take_while(|entry| first_end(entry) <= end)
        {
            confirmer.take(entry.literal(), end);
        }
    }
    confirmer.note_throughout(
        entries[..lasting].iter().filter(is_lasting).map(|entry| entry.literal()),
        steady..ends.end,
    );
}
