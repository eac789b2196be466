//! Runs the sieves over one chunk, and lists the finds in order of end.

use super::candidates::{Candidates, Room};
use super::confirm::{Batch, Confirmer, word_before};
use super::{Action, CHUNK, Matcher, PADDING_AFTER, PADDING_BEFORE, Sieve, hash, nibble, run};
use super::{BYTE_SIEVE, NIBBLE_SIEVE, RUN_SIEVE};
use crate::image::Image;
use crate::report::Sink;
use crate::simd::{ByteSearch, ByteTest, Cpu, Kernel, Vector};
use bytemuck::{Pod, Zeroable};
use std::mem::MaybeUninit;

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

/// A search had more hits than fit, the first of them at this end.
pub struct Overflow(pub usize);

impl Matcher {
    /// Fills `hits` and returns their number. If there are more than fit, it changes
    /// no mark; `most_at_once` is room enough for a search of one byte.
    #[inline]
    pub fn find(
        &self,
        (image, cpu): (Image<'_>, Cpu),
        search: &Search<'_>,
        sink: &mut Sink<'_>,
        hits: &mut [Hit],
    ) -> Result<usize, Overflow> {
        // All unchecked reads of the sieves rest on this.
        assert!(
            search.from >= PADDING_BEFORE + self.longest as usize
                && search.to - search.from <= CHUNK
        );
        assert!(search.to + PADDING_AFTER <= search.bytes.len().min(u16::MAX.into()));
        let offset = sink.text.base + search.from_position as u64;
        let mut confirmer = Confirmer::new(search, (image, self), sink, hits);
        cpu.run(Sift {
            image,
            sieves: image.get(self.sieves),
            search,
            offset,
            confirmer: &mut confirmer,
        });
        if let Some(end) = confirmer.overflow {
            confirmer.revive();
            return Err(Overflow(end));
        }
        let found = confirmer.found;
        sort(&mut hits[..found]);
        Ok(found)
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
        if hits[next - 1].end() <= hit.end() {
            continue;
        }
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
        let (mut room, mut batch, mut len) = (Room::new(), Batch::new(), 0);
        for sieve in self.sieves {
            if sieve.max_end <= self.offset {
                continue;
            }
            let first = from + 1 - u64::from(sieve.max_tail).min(self.offset) as usize;
            let last = from + (sieve.max_end - self.offset).min((to - from) as u64) as usize;
            let (candidates, key_width) = match sieve.kind {
                BYTE_SIEVE => {
                    self.bytes::<V>(sieve, last);
                    continue;
                }
                RUN_SIEVE => (self.runs::<V>(sieve, last, &mut room), 0),
                NIBBLE_SIEVE => {
                    (self.nibbles::<V>(sieve, (first, last), &mut room), nibble::KEY_WIDTH)
                }
                _ => (self.hashes::<V>(sieve, (first, last), &mut room), sieve.width.into()),
            };
            let (bytes, ends) =
                (self.search.bytes, candidates.through(last).iter().map(|&end| usize::from(end)));
            let tables = (self.image.get(sieve.buckets), self.image.get(sieve.entries));
            // SAFETY: `find` has checked that the padding precedes every window. The sieve has as many
            // buckets as `bucket_bits` say.
            unsafe {
                if sieve.kind == RUN_SIEVE && sieve.width == 1 {
                    // Here the bucket is the whole test. The sink checks the bounds.
                    for end in ends {
                        let bucket = &tables.0[usize::from(bytes[end - 1])..];
                        for entry in &tables.1[bucket[0] as usize..bucket[1] as usize] {
                            self.confirmer.note(entry.literal(), end);
                        }
                    }
                } else if sieve.kind == RUN_SIEVE {
                    for end in ends {
                        len = self.confirmer.list((&mut batch, len), tables, 0, end);
                    }
                } else {
                    let (mask, bits) = (hash::key_mask(key_width), sieve.bucket_bits);
                    for end in ends {
                        let bucket = hash::bucket(word_before(bytes, end) & mask, bits);
                        len = self.confirmer.list((&mut batch, len), tables, bucket, end);
                    }
                }
            }
        }
        if len != 0 {
            // SAFETY: `len` is the last result of `list`.
            unsafe { self.confirmer.confirm(&mut batch, len) };
        }
    }
}

impl Sift<'_, '_, '_> {
    #[inline(always)]
    fn set_of(&self, sieve: &Sieve) -> ByteSearch {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(self.image.get(sieve.filter)))
    }

    /// A byte whose literals have all retired leaves the set, so that it costs nothing more.
    #[inline(always)]
    fn bytes<V: Vector>(&mut self, sieve: &Sieve, last: usize) {
        let (bytes, buckets, entries) =
            (self.search.bytes, self.image.get(sieve.buckets), self.image.get(sieve.entries));
        let mut test = ByteTest::<V>::new(&self.set_of(sieve));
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
                    test.toggle(byte as u8);
                    found &= test.members(&bytes[at..]);
                }
            }
        }
    }

    #[inline(always)]
    fn runs<'r, V: Vector>(
        &self,
        sieve: &Sieve,
        last: usize,
        room: &'r mut Room,
    ) -> Candidates<'r> {
        let width = usize::from(sieve.width);
        let first = self.search.from + width - (self.offset as usize & (width - 1));
        Candidates::sift(
            room,
            (first, last),
            run::Filter::<V>::new(&self.set_of(sieve), width, self.search.bytes),
        )
    }

    #[inline(always)]
    fn nibbles<'r, V: Vector>(
        &self,
        sieve: &Sieve,
        range: (usize, usize),
        room: &'r mut Room,
    ) -> Candidates<'r> {
        use nibble::Filter;
        let (bytes, tables) =
            (self.search.bytes, bytemuck::cast_slice(self.image.get(sieve.filter)));
        match sieve.width {
            2 => Candidates::sift(room, range, Filter::<V, 2>::new(tables, bytes)),
            3 => Candidates::sift(room, range, Filter::<V, 3>::new(tables, bytes)),
            _ => Candidates::sift(room, range, Filter::<V, 4>::new(tables, bytes)),
        }
    }

    #[inline(always)]
    fn hashes<'r, V: Vector>(
        &self,
        sieve: &Sieve,
        range: (usize, usize),
        room: &'r mut Room,
    ) -> Candidates<'r> {
        use hash::Filter;
        let (bytes, words, width) =
            (self.search.bytes, self.image.get(sieve.filter), usize::from(sieve.width));
        let hashes = &mut [[[[MaybeUninit::uninit(); _]; _]; _]; _];
        match (width.div_ceil(2), sieve.stride) {
            (1, _) => {
                Candidates::sift(room, range, Filter::<V, 1, 1>::new(words, width, bytes, hashes))
            }
            (2, 1) => {
                Candidates::sift(room, range, Filter::<V, 2, 1>::new(words, width, bytes, hashes))
            }
            (2, 2) => {
                Candidates::sift(room, range, Filter::<V, 2, 2>::new(words, width, bytes, hashes))
            }
            (2, _) => {
                Candidates::sift(room, range, Filter::<V, 2, 4>::new(words, width, bytes, hashes))
            }
            (_, 2) => {
                Candidates::sift(room, range, Filter::<V, 3, 2>::new(words, width, bytes, hashes))
            }
            _ => Candidates::sift(room, range, Filter::<V, 3, 4>::new(words, width, bytes, hashes)),
        }
    }
}
