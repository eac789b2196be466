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

/// Long runs of one byte in a chunk, most of which the other sieves skip.
#[derive(Default)]
pub struct Floods {
    runs: [Range<usize>; 4],
    count: usize,
}

impl Floods {
    const LEAST: usize = 128;

    /// Whether it is worth looking for them.
    #[inline(always)]
    pub fn are_likely(bytes: &[u8]) -> bool {
        let is_even = |at: usize| bytes[at..at + 8] == bytes[at + 1..at + 9];
        bytes.len() >= 2 * Self::LEAST
            && (is_even(Self::LEAST - 32) | is_even(2 * Self::LEAST - 32))
    }

    /// Finds the first few, and counts their positions from `from`.
    #[inline(always)]
    pub fn find<V: Vector>(bytes: &[u8], from: usize) -> Self {
        let (mut floods, mut start) = (Self::default(), 0);
        while start + Self::LEAST <= bytes.len() && floods.count < floods.runs.len() {
            let (byte, mut end) = (V::splat(bytes[start]), start);
            while end + V::BYTES <= bytes.len() && V::read(&bytes[end..]).xor(byte).is_zero() {
                end += V::BYTES;
            }
            if end - start >= Self::LEAST {
                floods.runs[floods.count] = from + start..from + end;
                floods.count += 1;
            }
            start = end + V::BYTES;
        }
        floods
    }

    pub fn runs(&self) -> &[Range<usize>] {
        &self.runs[..self.count]
    }
}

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
