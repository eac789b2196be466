//! Filters a chunk with long runs of one byte, in which most filters can find nothing.

use super::buffer::Chunk;
use super::candidates::Keys;
use crate::base::image::Image;
use crate::engine::literal::Matcher;
use crate::simd::{Line, Routine, Vector};
use smallvec::SmallVec;
use std::ops::Range;

/// A shorter run saves less than it costs.
const LEAST: usize = 128;
const MOST_RUNS: usize = super::CHUNK / LEAST;
/// The end of a run that goes on to the end of the chunk.
const OPEN_END: usize = usize::MAX / 2;

/// Whether it is worth looking for such runs.
#[inline(always)]
pub fn floods_are_likely(bytes: &[u8]) -> bool {
    let is_even = |at: usize| bytes[at..at + 8] == bytes[at + 1..at + 9];
    bytes.len() >= 2 * LEAST && (is_even(LEAST - 32) | is_even(2 * LEAST - 32))
}

#[inline(always)]
fn is_run_of(bytes: &[u8], byte: u8) -> bool {
    match bytes.last_chunk() {
        Some(last) => bytes.as_chunks().0.iter().chain([last]).all(|word| *word == [byte; 8]),
        None => bytes.iter().all(|&other| other == byte),
    }
}

pub(super) struct Flooded<'a> {
    pub matcher: &'a Matcher,
    pub image: Image<'a>,
    pub chunk: Chunk<'a>,
    pub offset: u64,
    pub len: usize,
    pub ahead: usize,
}

impl Flooded<'_> {
    /// Lists the runs, each with its byte. One that fills the history starts at 0: no literal that ends
    /// in the chunk reaches out of it there.
    #[inline(always)]
    fn find<V: Vector>(&self, runs: &mut SmallVec<[(Range<usize>, u8); MOST_RUNS]>) {
        let (bytes, from) = (self.chunk.bytes(), self.chunk.from());
        let (mut start, chunk_end) = (from, from + self.len);
        while start + LEAST <= chunk_end {
            let (byte, mut end) = (bytes[start], start);
            for line in bytes[start..chunk_end].as_chunks().0 {
                if !Line::<V>::is_all(line, V::splat(byte)) {
                    break;
                }
                end += line.len();
            }
            let line = bytes[end..].first_chunk().expect("the padding follows");
            let equal = Line::<V>::equal_to(line, V::splat(byte));
            let last = chunk_end.min(end + equal.trailing_ones() as usize);
            if last - start >= LEAST {
                let history = &bytes[from - self.matcher.longest as usize..from];
                let is_open = start == from && is_run_of(history, byte);
                let first = if is_open { 0 } else { start };
                runs.push((first..if last == chunk_end { OPEN_END } else { last }, byte));
            }
            start = last.max(start + 32);
        }
    }
}

impl Routine for Flooded<'_> {
    /// Nonzero if a key has passed.
    type Output = u64;

    #[inline(always)]
    fn run<V: Vector>(self) -> u64 {
        let (runs, mut occupied) = (&mut SmallVec::new(), 0);
        self.find::<V>(runs);
        let Self { matcher, image, chunk, offset, len, ahead } = self;
        for (index, filter) in image.get(matcher.filters).iter().enumerate() {
            // SAFETY: the buffer has room for each filter, and any bytes are valid there.
            let passed = unsafe { &mut *chunk.passed().add(index) };
            let ends = filter.ends(chunk.from(), offset, len);
            let (reach, flood_bytes) =
                (usize::from(filter.longest_flood), image.at(filter.flood_bytes));
            let skips = (runs.iter())
                .filter(|(run, byte)| run.len() > 2 * reach + 64 && !flood_bytes.contains(*byte))
                .map(|(run, _)| run.start + reach + 1..run.end + 1 - reach);
            (passed.first, passed.occupied) = (ends.start, 0);
            let mut block = 0;
            for skipped in skips.clone().chain(std::iter::once(OPEN_END..OPEN_END)) {
                let first = ends.start + 64 * block;
                let next = block + (first..skipped.start.min(ends.end)).len().div_ceil(64);
                let part = Keys::new(chunk, first..ends.end.min(ends.start + 64 * next), ahead);
                // SAFETY: these are some of the keys' ends, from the first of a block.
                let found = unsafe {
                    super::test::<V, false>(
                        image,
                        filter,
                        part,
                        passed.blocks[block..].as_mut_ptr(),
                    )
                };
                passed.occupied |= found << block;
                if skipped.end >= ends.end {
                    break;
                }
                block = next.max(skipped.end.saturating_sub(ends.start) / 64);
            }
            for skipped in skips {
                passed.remove(skipped);
            }
            occupied |= passed.occupied;
        }
        occupied
    }
}
