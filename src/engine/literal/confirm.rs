//! Confirms a sieve's candidates.
//!
//! Whether a candidate is a find cannot be predicted, so the work is cut into loops without
//! branches: list each candidate's entries, then keep those that pass an eight-byte check. Only
//! what is left is compared in full.

use super::buffer::Chunk;
use super::scan::Hit;
use super::{
    CASELESS, CHECKED, CLASSED, COMPARISON_BITS, EXACT, Entry, Matcher, REPORTS, Record, WAKES,
};
use crate::bits;
use crate::image::Image;
use crate::report::{AcceptId, Reports};
use std::mem::MaybeUninit;
use std::ops::Range;

/// The entries listed before they are checked. One more may come, and each gets a bit of a word.
const BATCH: usize = 63;

/// Eight bytes that end at `end`.
///
/// # Safety
/// They must lie in `bytes`.
#[inline(always)]
pub unsafe fn word_before(bytes: &[u8], end: usize) -> u64 {
    debug_assert!((8..=bytes.len()).contains(&end));
    // SAFETY: the caller vouches for the bytes.
    u64::from_le(unsafe { bytes.as_ptr().add(end - 8).cast::<u64>().read_unaligned() })
}

pub(super) struct Confirmer<'a> {
    pub chunk: Chunk<'a>,
    /// The literals that end after its start, up to its end, are wanted.
    pub part: Range<usize>,
    /// The offset in the input of `bytes[0]`, which may lie before the input.
    pub origin: i64,
    pub image: Image<'a>,
    matcher: &'a Matcher,
    reports: &'a Reports,
    marks: &'a mut [u8],
    hits: &'a mut [Hit],
    pub found: usize,
    /// The end of the first hit that did not fit.
    pub overflow: Option<usize>,
}

/// Entries, each with the end of its window in the upper half.
pub struct Batch {
    items: [MaybeUninit<u64>; BATCH + 2],
}

impl Batch {
    #[inline(always)]
    pub fn new() -> Self {
        Self { items: [MaybeUninit::uninit(); BATCH + 2] }
    }
}

impl<'a> Confirmer<'a> {
    #[inline(always)]
    pub fn new(
        (chunk, part, origin): (Chunk<'a>, Range<usize>, i64),
        (image, matcher, reports): (Image<'a>, &'a Matcher, &'a Reports),
        marks: &'a mut [u8],
        hits: &'a mut [Hit],
    ) -> Self {
        Self { chunk, part, origin, image, matcher, reports, marks, hits, found: 0, overflow: None }
    }

    pub fn records(&self) -> &'a [Record] {
        self.image.get(self.matcher.records)
    }

    #[inline(always)]
    fn record(&self, literal: usize) -> &'a Record {
        self.image.item(self.matcher.records, literal)
    }

    /// Whether the part opens the input, so that no literal has retired.
    #[inline(always)]
    pub fn is_at_start(&self) -> bool {
        self.origin + self.part.start as i64 == 0
    }

    /// The end of the part, or the index of an offset in the input if that comes first.
    #[inline(always)]
    pub fn end_within(&self, offset: u64) -> usize {
        offset.saturating_add_signed(-self.origin).min(self.part.end as u64) as usize
    }

    pub fn longest(&self) -> usize {
        self.matcher.longest as usize
    }

    #[inline(always)]
    pub fn is_retired(&self, literal: usize) -> bool {
        bits::get(self.marks, self.record(literal).once.0)
    }

    /// Adds the entries of one bucket to the `len` in the batch, and returns its new length.
    ///
    /// # Safety
    /// `len` must be 0 or the last result for this batch. The tables must be one sieve's, `bucket`
    /// one of its buckets, and `window_end` a place that the sieve has tested.
    #[inline(always)]
    pub unsafe fn list(
        &mut self,
        (batch, mut len): (&mut Batch, usize),
        (buckets, entries): (&[u32], &[Entry]),
        bucket: usize,
        window_end: usize,
    ) -> usize {
        // SAFETY: the caller vouches for the bucket. Two entries can be read from any within it, or
        // from its end, and the batch has room for two more while `len` is under `BATCH`.
        unsafe {
            let mut at = *buckets.get_unchecked(bucket) as usize;
            let end = *buckets.get_unchecked(bucket + 1) as usize;
            loop {
                for i in 0..2 {
                    let item =
                        (window_end as u64) << 32 | u64::from(entries.get_unchecked(at + i).0);
                    batch.items.get_unchecked_mut(len + i).write(item);
                }
                len += (end - at).min(2);
                if len >= BATCH {
                    self.confirm_full(batch, std::mem::take(&mut len));
                }
                at += 2;
                if at >= end {
                    return len;
                }
            }
        }
    }

    /// # Safety
    /// `len` must be the last result of `list` for this batch, or 0.
    #[inline(always)]
    pub unsafe fn confirm(&mut self, batch: &mut Batch, len: usize) {
        if self.overflow.is_some() {
            return;
        }
        let (bytes, marks) = (self.chunk.bytes(), &*self.marks);
        let mut failed = 0u64;
        for index in (0..len).rev() {
            // SAFETY: `list` wrote the item. An entry names a record, whose mark is the database's.
            // The check lies in the literal or just before it, so in the history or the padding.
            unsafe {
                let item = batch.items.get_unchecked(index).assume_init();
                let (entry, window_end) = (Entry(item as u32), (item >> 32) as usize);
                let record = self.record(entry.literal());
                let check =
                    word_before(bytes, window_end + entry.tail() - usize::from(record.after_check));
                let retired =
                    marks.get_unchecked(record.once.0 as usize / 8) >> (record.once.0 % 8) & 1;
                failed = failed << 1
                    | u64::from((check & record.mask ^ record.value) | u64::from(retired) != 0);
            }
        }
        for index in bits::ones(!failed & u64::MAX.unbounded_shr(64 - len as u32)) {
            // SAFETY: `list` wrote it.
            let item = unsafe { batch.items.get_unchecked(index).assume_init() };
            let (literal, end) =
                (Entry(item as u32).literal(), (item >> 32) as usize + Entry(item as u32).tail());
            if self.record(literal).kind & COMPARISON_BITS == CHECKED {
                self.take(literal, end);
            } else {
                self.compare(literal, end);
            }
        }
    }

    /// # Safety
    /// As for `confirm`.
    #[inline(never)]
    unsafe fn confirm_full(&mut self, batch: &mut Batch, len: usize) {
        // SAFETY: the caller vouches for it.
        unsafe { self.confirm(batch, len) }
    }

    /// Notes a literal if it is a find. Tells whether it is retired.
    #[inline(always)]
    pub fn examine(&mut self, literal: usize, end: usize) -> bool {
        let record = self.record(literal);
        let check = self.chunk.bytes()[..end - usize::from(record.after_check)].last_chunk();
        if u64::from_le_bytes(*check.expect("the padding precedes it")) & record.mask
            != record.value
        {
            false
        } else if record.kind & COMPARISON_BITS == CHECKED {
            self.take(literal, end)
        } else {
            self.compare(literal, end)
        }
    }

    /// `examine`, for a literal that has passed its check.
    #[inline(never)]
    fn compare(&mut self, literal: usize, end: usize) -> bool {
        let record = self.record(literal);
        self.is_retired(literal)
            || self.is_in_range(record, end)
                && self.is_whole(record, end)
                && self.take(literal, end)
    }

    /// `examine`, for a literal whose bytes are all there.
    #[inline(always)]
    pub fn take(&mut self, literal: usize, end: usize) -> bool {
        let record = self.record(literal);
        if bits::get(self.marks, record.once.0) {
            return true;
        }
        let is_within_bounds = || {
            let end = (self.origin + end as i64) as u64;
            self.reports.is_within_bounds(self.image, AcceptId(record.action), end)
        };
        self.is_in_range(record, end)
            && (record.kind & REPORTS == 0 || is_within_bounds())
            && self.note(literal, end)
            && record.retires_itself()
            && bits::insert(self.marks, record.once.0)
    }

    /// Whether it ends in the search's range and starts within the input. A wake may start with the
    /// newline that stands in for the start of the input.
    #[inline(always)]
    fn is_in_range(&self, record: &Record, end: usize) -> bool {
        let len = i64::from(record.len) - i64::from(record.kind & WAKES != 0);
        end > self.part.start && end <= self.part.end && self.origin + end as i64 >= len
    }

    /// Adds a hit, and tells whether it fitted.
    #[inline(always)]
    pub fn note(&mut self, literal: usize, end: usize) -> bool {
        let Some(hit) = self.hits.get_mut(self.found) else {
            self.overflow.get_or_insert(end);
            return false;
        };
        *hit = Hit::new(end, literal);
        self.found += 1;
        true
    }

    /// Adds a hit of each entry that each end has.
    #[inline(always)]
    pub fn note_each(&mut self, ends: &[u16], entries: impl Fn(usize) -> &'a [Entry]) {
        let (hits, mut found) = (&mut *self.hits, self.found);
        'all: for &end in ends {
            for entry in entries(end.into()) {
                let Some(hit) = hits.get_mut(found) else {
                    self.overflow.get_or_insert(end.into());
                    break 'all;
                };
                *hit = Hit::new(end.into(), entry.literal());
                found = crate::simd::opaque(found + 1);
            }
        }
        self.found = found;
    }

    /// Adds a hit of each literal at each end.
    pub fn note_throughout(&mut self, literals: impl Iterator<Item = usize>, ends: Range<usize>) {
        let first = self.found;
        for literal in literals.filter(|_| !ends.is_empty()) {
            self.note(literal, ends.start);
        }
        let each = self.found - first;
        if each == 0 || self.overflow.is_some() {
            return;
        }
        let count = (each * ends.len()).min(self.hits.len() - first);
        if count < each * ends.len() {
            self.overflow = Some(ends.start + count / each);
        }
        let hits = &mut self.hits[first..first + count];
        for index in each..count {
            hits[index] = hits[index - each].later();
        }
        self.found = first + count;
    }

    fn is_whole(&self, record: &Record, end: usize) -> bool {
        let (len, comparison) = (usize::from(record.len), record.kind & COMPARISON_BITS);
        let input = &self.chunk.bytes()[end - len..end];
        let text = &self.image.get(self.matcher.texts)[record.text as usize..];
        if len > 8 && !is_equal(input, text, comparison) {
            return false;
        } else if comparison != CLASSED {
            return true;
        }
        let first =
            text[if len > 8 { 2 * len } else { 0 }..].first_chunk().expect("it was written");
        for class in &self.image.get(self.matcher.classes)[u32::from_le_bytes(*first) as usize..] {
            if !self.image.at(class.members).contains(input[usize::from(class.position)]) {
                return false;
            } else if class.is_last != 0 {
                break;
            }
        }
        true
    }

    /// Undoes a search that has overflowed.
    #[cold]
    pub fn revive(&mut self) {
        let records =
            self.hits.iter().map(|hit| self.image.item(self.matcher.records, hit.literal()));
        for record in records.filter(|record| record.retires_itself()) {
            bits::remove(self.marks, record.once.0);
        }
        (self.found, self.overflow) = (0, None);
    }
}

/// Compares more than eight bytes with a literal's text.
#[inline(always)]
fn is_equal(input: &[u8], text: &[u8], comparison: u8) -> bool {
    let len = input.len();
    let word = |bytes: &[u8], at| {
        u64::from_le_bytes(*bytes[at..].first_chunk().expect("over eight bytes"))
    };
    let mut at = 0;
    loop {
        let expected = word(text, at);
        let mask = match comparison {
            EXACT => u64::MAX,
            CASELESS => !(upper_case_bytes(expected) >> 2),
            _ => word(text, len + at),
        };
        if word(input, at) & mask != expected {
            return false;
        } else if at == len - 8 {
            return true;
        }
        at = (at + 8).min(len - 8);
    }
}

/// The top bit of each byte from `A` to `Z`.
#[inline(always)]
fn upper_case_bytes(word: u64) -> u64 {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let low = word & (0x7f * ONES);
    let at_least = |byte: u8| low + u64::from(0x80 - byte) * ONES;
    at_least(b'A') & !at_least(b'Z' + 1) & !word & (0x80 * ONES)
}
