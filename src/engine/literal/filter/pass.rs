//! Runs the filters over a chunk of which they may skip parts, or from which they may learn.
//!
//! A filter skips the long runs of one byte in which it can find nothing. A hash filter also skips what
//! its *coarse filter* refuses. That is a probe filter for what all of a large set have in common, such as the
//! endings of domain names or the digits of hashes, and it reads several times as fast.

#![forbid(unsafe_code)]

use super::Job;
use super::buffer::Chunk;
use super::candidates::{BLOCKS, Keys, Pace, Passed};
use super::columns::Probes;
use super::flooded::Floods;
use super::tuning::Trial;
use crate::base::image::Image;
use crate::engine::literal::tables::{Filter, Kind, Matcher};
use crate::simd::{Routine, Vector};
use smallvec::SmallVec;
use std::ops::Range;

/// So many candidates cost more than to test their chunk again with better probes.
const WORTH_ANOTHER_TEST: usize = 64;

/// Ends of keys, in order, and at least a block apart.
pub type Parts = SmallVec<[Range<u16>; BLOCKS + 1]>;

pub struct Pass<'a> {
    pub matcher: &'a Matcher,
    pub image: Image<'a>,
    pub chunk: Chunk<'a>,
    pub passed: &'a mut [Passed],
    pub offset: u64,
    pub len: usize,
    pub pace: Pace,
    pub has_floods: bool,
    /// Whether the chunk is one of a long text, so that each filter has a course.
    pub is_long: bool,
}

pub struct Outcome {
    /// The bytes for whose candidates every filter had room: all, if they are at most `CHUNK`.
    pub len: usize,
    /// The most blocks in which one filter has passed a key. A coarse filter does not count.
    pub most_blocks: u32,
    pub coarse_blocks: u32,
}

impl Routine for &mut Pass<'_> {
    type Output = Outcome;
    const IS_WIDE: bool = true;

    #[inline(always)]
    fn run<V: Vector>(self) -> Outcome {
        let (image, chunk, whole, is_wide) = (self.image, self.chunk, self.len, V::BYTES == 64);
        let (floods, parts) = (&mut Floods::new(), &mut Parts::new());
        if self.has_floods {
            floods.find::<V>(chunk, whole, self.matcher.longest as usize);
        }
        let all = std::mem::take(&mut self.passed);
        let mut coarse: Option<(&Filter, &Passed)> = None;
        for (index, passed) in all.iter_mut().enumerate() {
            let filter = image.item(self.matcher.filters, index);
            let (built, is_coarse) =
                (&filter.probes[usize::from(is_wide)], filter.kind == Kind::Coarse);
            let learns = self.is_long && !built.wanted.is_empty();
            let mut probes = if learns { passed.course.probes(built) } else { *built };
            passed.clear();
            if is_coarse
                && (built.wanted.is_empty()
                    || !floods.is_empty()
                    || learns && passed.course.stays_open())
            {
                continue;
            }
            parts.clear();
            match coarse.filter(|_| filter.kind == Kind::Hash) {
                Some((coarse, opened)) => behind(coarse, opened, filter, parts),
                None => floods.outside(image, filter, parts),
            }
            loop {
                self.test::<V>(filter, &probes, parts, passed);
                let trial = Trial { image, filter, chunk, is_wide };
                if !(learns
                    && floods.is_empty()
                    && trial.observe(passed, self.len)
                    && passed.count() >= WORTH_ANOTHER_TEST)
                {
                    break;
                }
                probes = passed.course.probes(built);
                passed.clear();
            }
            if is_coarse {
                if learns && passed.occupied.count_ones() as usize > self.len / 80 {
                    passed.course.open();
                }
                coarse = Some((filter, passed));
            }
        }
        let mut outcome = Outcome { len: self.len, most_blocks: 0, coarse_blocks: 0 };
        if self.matcher.has_coarse() {
            outcome.coarse_blocks = std::mem::take(&mut all[0].occupied).count_ones();
        }
        for passed in all {
            if self.len < whole {
                passed.keep(0..chunk.from() + self.len + 1);
            }
            outcome.most_blocks = outcome.most_blocks.max(passed.occupied.count_ones());
        }
        outcome
    }
}

impl Pass<'_> {
    /// Tests a filter's keys in some parts. Shortens the chunk if there is no room for what passes.
    #[inline(always)]
    fn test<V: Vector>(
        &mut self,
        filter: &Filter,
        probes: &Probes,
        parts: &[Range<u16>],
        passed: &mut Passed,
    ) {
        let (image, from) = (self.image, self.chunk.from());
        for part in parts {
            let ends = filter.ends(from, self.offset, self.len);
            // The step is a power of two, and the keys stay on its grid.
            let (skipped, slack) =
                (usize::from(part.start).saturating_sub(ends.start), usize::from(filter.step) - 1);
            let ends = ends.start + ((skipped + slack) & !slack)..ends.end.min(part.end.into());
            let Some(keys) = Keys::new(self.chunk, ends.clone(), self.pace) else { continue };
            let reached = Job { image, filter, probes, keys, passed }.run::<V>();
            if reached < ends.end {
                self.len = reached - 1 - from;
            }
        }
        self.pace.ahead = 0;
    }
}

/// Lists the parts in which a hash filter's keys can end, given what its coarse filter has passed. That knows
/// literals by their starts if it has a tail, and otherwise by their ends.
#[inline(always)]
fn behind(coarse: &Filter, opened: &Passed, filter: &Filter, parts: &mut Parts) {
    let before = if coarse.max_tail == 0 { filter.max_tail } else { 0 };
    for (first, bits) in opened.blocks() {
        let start = (first as u16 + bits.trailing_zeros() as u16) - u16::from(before);
        let end = first as u16 + bits.ilog2() as u16 + 1 + u16::from(coarse.max_tail);
        match parts.last_mut() {
            Some(last) if start < last.end + 64 => last.end = end,
            _ => parts.push(start..end),
        }
    }
}
