//! Runs the sieves over one chunk, and lists the finds in order of end.

use super::confirm::{Batch, Confirmer, word_before};
use super::{
    Action, BYTE_SIEVE, CHUNK, MAX_TAIL, Matcher, NIBBLE_SIEVE, PADDING_AFTER, PADDING_BEFORE,
};
use super::{Sieve, hash, nibble};
use crate::bits;
use crate::image::Image;
use crate::report::Sink;
use crate::simd::{ByteSearch, ByteTest, Cpu, Kernel, Vector};
use bytemuck::{Pod, Zeroable};
use std::mem::MaybeUninit;

/// The most windows of one search, rounded up to whole blocks.
const MAX_WINDOWS: usize = CHUNK + MAX_TAIL + 64;

/// A request for the literals that end in `from + 1..=to` of `bytes`.
///
/// Before `from` lie the longest literal's length of history, and the padding. Before the start of
/// the input the history is arbitrary, except that it ends in a newline.
pub struct Search<'a> {
    pub bytes: &'a [u8],
    pub from: usize,
    pub to: usize,
    /// The position of `from` in the sink's text.
    pub from_position: usize,
}

impl Search<'_> {
    #[inline(always)]
    pub fn position(&self, index: usize) -> usize {
        index - self.from + self.from_position
    }
}

/// A found literal. Hits sort by end.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Hit(u64);

impl Hit {
    #[inline(always)]
    pub(super) fn new(end: usize, literal: usize) -> Self {
        Self((end as u64) << 32 | literal as u64)
    }

    /// An index into the search's bytes.
    #[inline(always)]
    pub fn end(self) -> usize {
        (self.0 >> 32) as usize
    }

    #[inline(always)]
    pub(super) fn literal(self) -> usize {
        self.0 as u32 as usize
    }
}

impl Matcher {
    /// Fills `hits` and returns their number. If there are more than fit, it gives `None` and
    /// changes no mark; `most_at_once` is room enough for a search of one byte.
    #[inline]
    pub fn find(
        &self,
        (image, cpu): (Image<'_>, Cpu),
        search: &Search<'_>,
        sink: &mut Sink<'_>,
        hits: &mut [Hit],
    ) -> Option<usize> {
        // All unchecked reads of the sieves rest on this.
        assert!(
            search.from >= PADDING_BEFORE + self.longest as usize
                && search.to - search.from <= CHUNK
        );
        assert!(search.to + PADDING_AFTER <= search.bytes.len().min(u16::MAX.into()));
        let offset = sink.text.base + search.from_position as u64;
        let mut confirmer =
            Confirmer::new(search, (image.get(self.records), image.get(self.texts)), sink, hits);
        cpu.run(Sift {
            image,
            sieves: image.get(self.sieves),
            search,
            offset,
            confirmer: &mut confirmer,
        });
        if confirmer.has_overflowed() {
            confirmer.revive();
            return None;
        }
        let found = confirmer.found;
        sort(&mut hits[..found]);
        Some(found)
    }

    #[inline(always)]
    pub fn action(&self, image: Image<'_>, hit: Hit) -> Action {
        image.get(self.records)[hit.literal()].action()
    }
}

/// Each sieve's hits are nearly in order, and there are mostly few: an insertion sort wins, unless
/// it has to move too many.
#[inline]
fn sort(hits: &mut [Hit]) {
    let mut moves_left = 64 + 4 * hits.len();
    for next in 1..hits.len() {
        let (hit, mut hole) = (hits[next], next);
        while hole > 0 && hits[hole - 1].end() > hit.end() {
            hits[hole] = hits[hole - 1];
            hole -= 1;
        }
        hits[hole] = hit;
        match moves_left.checked_sub(next - hole) {
            Some(left) => moves_left = left,
            None => return hits.sort_unstable(),
        }
    }
}

/// The ends of the windows that have passed a filter.
pub struct Candidates<'a> {
    ends: &'a mut [MaybeUninit<u16>; MAX_WINDOWS + 4],
    len: usize,
}

impl Candidates<'_> {
    /// Adds `first` plus the index of each set bit. It writes four at a time, wanted or not, so that
    /// its branch is nearly always predicted.
    ///
    /// # Safety
    /// The calls for one list must cover at most `MAX_WINDOWS` windows.
    #[inline(always)]
    pub unsafe fn push_block(&mut self, first: usize, mut found: u64) {
        let mut at = self.len;
        self.len += found.count_ones() as usize;
        loop {
            for _ in 0..4 {
                // SAFETY: there are no more candidates than windows, and four places to spare.
                unsafe { self.ends.get_unchecked_mut(at) }
                    .write(first as u16 + found.trailing_zeros() as u16);
                (at, found) = (at + 1, found & found.wrapping_sub(1));
            }
            if found == 0 {
                return;
            }
        }
    }

    /// Drops those after `last`, which lie in the padding.
    #[inline(always)]
    fn through(&self, last: usize) -> &[u16] {
        // SAFETY: `push_block` has written the first `len`.
        let mut ends =
            unsafe { std::slice::from_raw_parts(self.ends.as_ptr().cast::<u16>(), self.len) };
        while let [rest @ .., end] = ends
            && usize::from(*end) > last
        {
            ends = rest;
        }
        ends
    }
}

struct Sift<'a, 'c, 's> {
    image: Image<'a>,
    sieves: &'a [Sieve],
    search: &'a Search<'a>,
    /// The offset of `search.from` in the input.
    offset: u64,
    confirmer: &'a mut Confirmer<'c, 's>,
}

impl Kernel for Sift<'_, '_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(mut self) {
        let Search { from, to, .. } = *self.search;
        let mut ends = [MaybeUninit::uninit(); MAX_WINDOWS + 4];
        let mut batch = Batch::new();
        for sieve in self.sieves {
            if sieve.max_end <= self.offset || self.confirmer.has_overflowed() {
                continue;
            }
            let first = from + 1 - u64::from(sieve.max_tail).min(self.offset) as usize;
            let last = from + (sieve.max_end - self.offset).min((to - from) as u64) as usize;
            let candidates = Candidates { ends: &mut ends, len: 0 };
            match sieve.kind {
                BYTE_SIEVE => self.bytes::<V>(sieve, last),
                NIBBLE_SIEVE => self.nibbles::<V>(sieve, (first, last), candidates, &mut batch),
                _ => self.hashes::<V>(sieve, (first, last), candidates, &mut batch),
            }
        }
    }
}

impl Sift<'_, '_, '_> {
    /// A byte whose literals have all retired leaves the set, so that it costs nothing more.
    #[inline(always)]
    fn bytes<V: Vector>(&mut self, sieve: &Sieve, last: usize) {
        let (bytes, buckets, entries) =
            (self.search.bytes, self.image.get(sieve.buckets), self.image.get(sieve.entries));
        let mut set: ByteSearch =
            bytemuck::pod_read_unaligned(bytemuck::cast_slice(self.image.get(sieve.filter)));
        let mut test = ByteTest::<V>::new(&set);
        for at in (self.search.from..last).step_by(V::BYTES) {
            let mut found =
                test.members(&bytes[at..]) & (u32::MAX >> 32usize.saturating_sub(last - at));
            while found != 0 {
                let index = at + found.trailing_zeros() as usize;
                found &= found - 1;
                let byte = usize::from(bytes[index]);
                let mut all_retired = true;
                for entry in &entries[buckets[byte] as usize..buckets[byte + 1] as usize] {
                    all_retired &= self.confirmer.find(entry.literal(), index + 1);
                }
                if all_retired {
                    set.toggle(byte as u8);
                    test = ByteTest::new(&set);
                    found &= test.members(&bytes[at..]);
                }
            }
        }
    }

    #[inline(always)]
    fn nibbles<V: Vector>(
        &mut self,
        sieve: &Sieve,
        range: (usize, usize),
        mut candidates: Candidates<'_>,
        batch: &mut Batch,
    ) {
        let (bytes, filter) =
            (self.search.bytes, bytemuck::cast_slice(self.image.get(sieve.filter)));
        let tables = (self.image.get(sieve.buckets), self.image.get(sieve.entries));
        let mut passed = [MaybeUninit::<u8>::uninit(); MAX_WINDOWS];
        let passed = passed.as_mut_ptr().cast::<u8>();
        // SAFETY: `find` has checked the padding and the chunk's length, and a tail is shorter than
        // the history. Candidates are windows that `sift` has tested and written the buckets of.
        unsafe {
            match sieve.width {
                2 => nibble::sift::<V, 2>(filter, bytes, range, &mut candidates, passed),
                3 => nibble::sift::<V, 3>(filter, bytes, range, &mut candidates, passed),
                _ => nibble::sift::<V, 4>(filter, bytes, range, &mut candidates, passed),
            }
            let mut len = 0;
            for &end in candidates.through(range.1) {
                for bucket in bits::ones(passed.add(usize::from(end) - range.0).read().into()) {
                    len = self.confirmer.list((batch, len), tables, bucket, end.into());
                }
            }
            self.confirmer.confirm(batch, len);
        }
    }

    #[inline(always)]
    fn hashes<V: Vector>(
        &mut self,
        sieve: &Sieve,
        range: (usize, usize),
        mut candidates: Candidates<'_>,
        batch: &mut Batch,
    ) {
        let (bytes, filter, width) =
            (self.search.bytes, self.image.get(sieve.filter), usize::from(sieve.width));
        let tables = (self.image.get(sieve.buckets), self.image.get(sieve.entries));
        // SAFETY: `find` has checked the padding and the chunk's length, and a tail is shorter than
        // the history. Candidates are windows that `sift` has tested.
        unsafe {
            match (width.div_ceil(2), sieve.stride) {
                (1, _) => hash::sift::<V, 1, 1>(filter, width, bytes, range, &mut candidates),
                (2, 1) => hash::sift::<V, 2, 1>(filter, width, bytes, range, &mut candidates),
                (2, 2) => hash::sift::<V, 2, 2>(filter, width, bytes, range, &mut candidates),
                (2, _) => hash::sift::<V, 2, 4>(filter, width, bytes, range, &mut candidates),
                (_, 2) => hash::sift::<V, 3, 2>(filter, width, bytes, range, &mut candidates),
                _ => hash::sift::<V, 3, 4>(filter, width, bytes, range, &mut candidates),
            }
            let (mask, mut len) = (hash::key_mask(width), 0);
            for &end in candidates.through(range.1) {
                let bucket = hash::bucket(word_before(bytes, end.into()) & mask, sieve.bucket_bits);
                len = self.confirmer.list((batch, len), tables, bucket, end.into());
            }
            self.confirmer.confirm(batch, len);
        }
    }
}
