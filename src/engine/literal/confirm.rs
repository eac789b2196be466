//! Confirms a sieve's candidates.
//!
//! Whether a candidate is a find cannot be predicted, so the work is cut into loops without
//! branches: list each candidate's entries, then keep those that pass an eight-byte check. Only
//! what is left is compared in full.

use super::scan::{Hit, Search};
use super::{Action, CASELESS, CHECKED, EXACT, Entry, Record};
use crate::bits;
use crate::report::{Mark, Sink};
use std::mem::MaybeUninit;

/// The entries listed before they are checked. More spread the loops' cost, and notice later that
/// a literal has retired.
const BATCH: usize = 128;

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

pub struct Confirmer<'a, 's> {
    search: &'a Search<'a>,
    records: &'a [Record],
    texts: &'a [u8],
    sink: &'a mut Sink<'s>,
    hits: &'a mut [Hit],
    /// Counts on past the length of `hits` if they overflow.
    pub found: usize,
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

impl<'a, 's> Confirmer<'a, 's> {
    #[inline(always)]
    pub fn new(
        search: &'a Search<'a>,
        (records, texts): (&'a [Record], &'a [u8]),
        sink: &'a mut Sink<'s>,
        hits: &'a mut [Hit],
    ) -> Self {
        Self { search, records, texts, sink, hits, found: 0 }
    }

    #[inline(always)]
    pub fn has_overflowed(&self) -> bool {
        self.found > self.hits.len()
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
                    self.confirm(batch, std::mem::take(&mut len));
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
    #[inline(never)]
    pub unsafe fn confirm(&mut self, batch: &mut Batch, len: usize) {
        let (bytes, marks) = (self.search.bytes, &*self.sink.marks);
        let mut kept = 0;
        for index in 0..len {
            // SAFETY: `list` wrote the item. An entry names a record, whose mark is the database's.
            // The check lies in the literal or just before it, so in the history or the padding.
            unsafe {
                let item = batch.items.get_unchecked(index).assume_init();
                let (entry, window_end) = (Entry(item as u32), (item >> 32) as usize);
                let record = self.records.get_unchecked(entry.literal());
                let check =
                    word_before(bytes, window_end + entry.tail() - usize::from(record.after_check));
                let retired =
                    marks.get_unchecked(record.once.0 as usize / 8) >> (record.once.0 % 8) & 1;
                batch.items.get_unchecked_mut(kept).write(item);
                kept += usize::from((check & record.mask ^ record.value) | u64::from(retired) == 0);
            }
        }
        for item in &batch.items[..kept] {
            // SAFETY: the loop above wrote it.
            let item = unsafe { item.assume_init() };
            let entry = Entry(item as u32);
            self.find(entry.literal(), (item >> 32) as usize + entry.tail());
        }
    }

    /// Notes a literal that has passed its check, if it is a find. Tells whether it is retired.
    #[inline(always)]
    pub fn find(&mut self, literal: usize, end: usize) -> bool {
        let (search, record) = (self.search, &self.records[literal]);
        if self.sink.is_marked(record.once) {
            return true;
        } else if end <= search.from || end > search.to || !self.is_whole(record, end) {
            return false;
        }
        let position = search.position(end);
        if let Action::Report(accept) = record.action() {
            let starts_in_input = self.sink.text.base + position as u64 >= record.len.into();
            if !starts_in_input || !self.sink.is_within_bounds(accept, position) {
                return false;
            }
        }
        self.found += 1;
        let Some(hit) = self.hits.get_mut(self.found - 1) else { return false };
        *hit = Hit::new(end, literal);
        if record.once != Mark::NONE {
            bits::insert(self.sink.marks, record.once.0);
        }
        record.once != Mark::NONE
    }

    #[inline(always)]
    fn is_whole(&self, record: &Record, end: usize) -> bool {
        if record.kind == CHECKED {
            return true;
        }
        let len = usize::from(record.len);
        let (input, text) =
            (&self.search.bytes[end - len..end], &self.texts[record.text as usize..]);
        let word = |bytes: &[u8], at| {
            u64::from_le_bytes(*bytes[at..].first_chunk().expect("over eight bytes"))
        };
        let mut at = 0;
        loop {
            let expected = word(text, at);
            let mask = match record.kind {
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

    /// Undoes the retirements of a search that has overflowed.
    pub fn revive(&mut self) {
        for hit in self.hits.iter() {
            bits::remove(self.sink.marks, self.records[hit.literal()].once.0);
        }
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
