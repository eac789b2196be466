//! Searches one chunk, and lists the finds in order of end.

use super::buffer::{CHUNK, Chunk, Lag};
use super::confirm::Confirmer;
use super::flood::Floods;
use super::{Action, COMPARISON_BITS, Matcher, order, sift};
use crate::bits;
use crate::image::Image;
use crate::report::Reports;
use crate::simd::{Cpu, Kernel, Vector};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// The search of one chunk, in parts where its hits do not fit at once.
///
/// Before the start of the input the buffer holds a newline, and before that anything.
pub struct Search<'a> {
    tables: (Image<'a>, &'a Matcher, &'a Reports),
    chunk: Chunk<'a>,
    is_lent: bool,
    /// What is left to search.
    pub rest: Range<usize>,
    /// The length of the next part.
    step: usize,
    /// The offset in the input of the buffer's index 0, which may lie before the input.
    pub origin: i64,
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

    /// The same literal, one byte on.
    #[inline(always)]
    pub(super) fn later(self) -> Self {
        Self(self.0 + (1 << 32))
    }

    /// The same hit with another end.
    #[inline(always)]
    pub fn at(self, end: usize) -> Self {
        Self::new(end, self.literal())
    }

    #[inline(always)]
    pub fn literal(self) -> usize {
        self.0 as u32 as usize
    }
}

impl<'a> Search<'a> {
    /// For a chunk of this length at this offset of the input.
    #[inline(always)]
    pub fn new(
        tables: (Image<'a>, &'a Matcher, &'a Reports),
        buffer: &'a mut [u8],
        offset: u64,
        len: usize,
    ) -> Self {
        assert!(len <= CHUNK);
        let chunk = Chunk::new(buffer, tables.1);
        let (rest, origin) =
            (chunk.from()..chunk.from() + len, offset as i64 - chunk.from() as i64);
        Self { tables, chunk, is_lent: false, rest, step: len, origin }
    }

    /// Copies the chunk into the buffer, and does what [`next`](Self::next) does. The history holds
    /// the longest literal, or all of the input before the chunk.
    #[inline(always)]
    pub fn first(
        &mut self,
        cpu: Cpu,
        history_and_chunk: (&[u8], &[u8]),
        marks: &mut [u8],
        hits: &mut [Hit],
    ) -> usize {
        assert!(!self.is_lent && history_and_chunk.1.len() == self.step);
        cpu.run(Next { search: self, load: Some(history_and_chunk), marks, hits })
    }

    /// Fills `hits` for the next part, which is mostly all that is left, and returns their number.
    /// `most_at_once` is room enough.
    #[inline(always)]
    pub fn next(&mut self, cpu: Cpu, marks: &mut [u8], hits: &mut [Hit]) -> usize {
        cpu.run(Next { search: self, load: None, marks, hits })
    }

    /// The buffer's bytes, and the index of the chunk in them.
    #[inline(always)]
    pub fn buffer(&mut self) -> (&'a [u8], usize) {
        self.is_lent = true;
        (self.chunk.bytes(), self.chunk.from())
    }
}

struct Next<'s, 'a> {
    search: &'s mut Search<'a>,
    load: Option<(&'s [u8], &'s [u8])>,
    marks: &'s mut [u8],
    hits: &'s mut [Hit],
}

impl Kernel for Next<'_, '_> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self) -> usize {
        let Self { search, load, marks, hits } = self;
        let (mut lag, mut floods, found_floods) = (Lag::NONE, &[][..], &mut None);
        if let Some((history, bytes)) = load {
            if Floods::are_likely(bytes) {
                floods = found_floods.insert(Floods::find::<V>(bytes, search.chunk.from())).runs();
            }
            let may_lag = search.tables.1.may_lag != 0 && floods.is_empty();
            // SAFETY: `buffer` has lent nothing yet, and the first sieve goes over the whole chunk.
            lag = unsafe { search.chunk.load::<V>(history, bytes, may_lag) };
        }
        let (from, room) = (search.rest.start, hits.len());
        let part = from..search.rest.end.min(from + search.step);
        let confirmer =
            &mut Confirmer::new((search.chunk, part, search.origin), search.tables, marks, hits);
        loop {
            // SAFETY: the part lies within the chunk, which is the matcher's.
            unsafe {
                sift::all::<V>(
                    search.tables.0.get(search.tables.1.sieves),
                    (std::mem::replace(&mut lag, Lag::NONE), floods),
                    confirmer,
                )
            };
            let Some(end) = confirmer.overflow else { break };
            confirmer.revive();
            assert!(confirmer.part.len() > 1, "the hits of one byte fit");
            confirmer.part.end = from + ((end - from) * 7 / 8).clamp(1, confirmer.part.len() - 1);
        }
        let (found, end) = (confirmer.found, confirmer.part.end);
        order::sort::<V>(&mut hits[..found], from);
        search.rest.start = end;
        if end < search.rest.end {
            search.step = (end - from) * if 2 * found <= room { 2 } else { 1 };
        }
        found
    }
}

impl Matcher {
    /// A range of a text, behind what the text has of its history.
    pub fn with_history<'t>(&self, text: &'t [u8], range: Range<usize>) -> (&'t [u8], &'t [u8]) {
        (&text[range.start.saturating_sub(self.longest as usize)..range.start], &text[range])
    }

    #[inline(always)]
    pub fn action(&self, image: Image<'_>, hit: Hit) -> Action {
        image.item(self.records, hit.literal()).action()
    }

    /// The id of a hit that is a match whatever else holds.
    #[inline(always)]
    pub fn plain_match(&self, image: Image<'_>, hit: Hit) -> Option<u32> {
        let record = image.item(self.records, hit.literal());
        (record.kind <= COMPARISON_BITS).then_some(record.action)
    }

    /// Takes over a hit that was found with other marks. Tells whether it counts with these.
    #[inline(always)]
    pub fn adopt(&self, image: Image<'_>, hit: Hit, marks: &mut [u8]) -> bool {
        let record = &image.get(self.records)[hit.literal()];
        !record.retires_itself() || bits::insert(marks, record.once.0)
    }
}
