//! The first half of a search: copies a chunk, and runs each sieve's filter over it.
//!
//! Most packets end here, so it sets up nothing that only a confirmation needs.

use super::buffer::Chunk;
use super::candidates::{self, Passed, Windows};
use super::flooded::{self, Flooded};
use super::{FIRST_BYTE_SIEVE, FLOOD_SIEVE, HASH_SIEVE, NIBBLE_SIEVE, RUN_SIEVE};
use super::{Matcher, Sieve, flood, hash, nibble, run};
use crate::base::image::Image;
use crate::simd::{Cpu, Routine, Vector};
use std::ops::Range;

/// How far ahead of the input the first filter asks for memory, so that its work hides the wait. That
/// is a later chunk, or a later packet of a ring; where it is neither, it costs up to 3%.
const PREFETCH: usize = 4096;

/// A chunk in its buffer, with what each sieve of a matcher has passed.
#[derive(Clone, Copy)]
pub struct Screened<'a> {
    pub(super) matcher: &'a Matcher,
    pub(super) chunk: Chunk<'a>,
    /// Of the chunk in the input.
    pub(super) offset: u64,
    pub(super) len: usize,
    /// If not, a search would find nothing.
    pub has_candidates: bool,
}

impl<'a> Screened<'a> {
    /// The buffer's bytes, and the index of the chunk in them. Before the start of the input they hold a
    /// newline, and before that anything.
    #[inline(always)]
    pub fn buffer(&self) -> (&'a [u8], usize) {
        (self.chunk.bytes(), self.chunk.from())
    }

    /// Fills the history for the next chunk.
    #[inline(always)]
    pub fn save_history<V: Vector>(&self, history: &mut [u8]) {
        self.chunk.copy_before::<V>(self.len, history);
    }

    /// In the order of the sieves.
    #[inline(always)]
    pub(super) fn passed(&self) -> &'a [Passed] {
        // SAFETY: the buffer has room for these, any bytes are valid for them, and only `screen` writes.
        unsafe { std::slice::from_raw_parts(self.chunk.passed(), self.matcher.sieves.len()) }
    }
}

impl Matcher {
    /// Screens a chunk at this offset of the input. The history holds the longest literal, or all of
    /// the input before the chunk.
    #[inline(always)]
    pub fn screen<'a, V: Vector>(
        &'a self,
        (image, buffer): (Image<'_>, &'a mut [u8]),
        (history, bytes): (&[u8], &[u8]),
        offset: u64,
    ) -> Screened<'a> {
        let (chunk, len) = (Chunk::load::<V>(buffer, self, (history, bytes)), bytes.len());
        let mut ahead = (bytes.as_ptr().addr().wrapping_add(PREFETCH))
            .wrapping_sub(chunk.at(chunk.from()).addr());
        let mut occupied = 0;
        if flooded::are_likely(bytes) {
            occupied = V::apart(Flooded { matcher: self, image, chunk, offset, len, ahead });
        } else {
            for (index, sieve) in image.get(self.sieves).iter().enumerate() {
                let ends = sieve.ends(chunk.from(), offset, len);
                // SAFETY: the buffer has room for each sieve, and these are windows' ends.
                unsafe {
                    let passed = chunk.passed().add(index);
                    (*passed).first = ends.start;
                    let blocks = (&raw mut (*passed).blocks).cast();
                    let windows = (chunk, ends, std::mem::take(&mut ahead));
                    (*passed).occupied = filter::<V, true>((image, sieve), windows, blocks);
                    occupied |= (*passed).occupied;
                }
            }
        }
        Screened { matcher: self, chunk, offset, len, has_candidates: occupied != 0 }
    }

    /// [`screen`](Self::screen), for a range of a text that starts at the offset `base`.
    pub fn screen_range<'a>(
        &'a self,
        (image, cpu): (Image<'_>, Cpu),
        buffer: &'a mut [u8],
        (text, base): (&[u8], u64),
        range: Range<usize>,
    ) -> Screened<'a> {
        let history = &text[range.start.saturating_sub(self.longest as usize)..range.start];
        let (offset, bytes) = (base + range.start as u64, (history, &text[range]));
        cpu.run(Screen { matcher: self, image, buffer, bytes, offset })
    }
}

struct Screen<'a, 't> {
    matcher: &'a Matcher,
    image: Image<'t>,
    buffer: &'a mut [u8],
    bytes: (&'t [u8], &'t [u8]),
    offset: u64,
}

impl<'a> Routine for Screen<'a, '_> {
    type Output = Screened<'a>;

    #[inline(always)]
    fn run<V: Vector>(self) -> Screened<'a> {
        self.matcher.screen::<V>((self.image, self.buffer), self.bytes, self.offset)
    }
}

impl Sieve {
    /// The ends of its windows for a chunk, which is at the index `from` in its buffer.
    #[inline(always)]
    pub(super) fn ends(&self, from: usize, offset: u64, len: usize) -> Range<usize> {
        let wanted = self.max_end.saturating_sub(offset).min(len as u64) as usize;
        // Any one of a literal's adjacent windows will do, but a run must be aligned in the input.
        let step = usize::from(self.step);
        let unaligned = if self.kind == RUN_SIEVE { offset as usize & (step - 1) } else { 0 };
        let first = from + step - unaligned - u64::from(self.max_tail).min(offset) as usize;
        first..if wanted == 0 { 0 } else { from + wanted + 1 }
    }
}

/// Runs a sieve's filter, as [`candidates::test_all`] does. `INLINES` spares the widest vectors
/// a call for each small loop, at the price of a copy of them all.
///
/// # Safety
/// The ends must be windows' ends in the chunk, and their blocks must fit at `blocks`.
#[inline(always)]
pub(super) unsafe fn filter<V: Vector, const INLINES: bool>(
    (image, sieve): (Image<'_>, &Sieve),
    (chunk, ends, ahead): (Chunk<'_>, Range<usize>, usize),
    blocks: *mut u64,
) -> u64 {
    if ends.is_empty() {
        return 0;
    }
    let windows = Windows { first: chunk.at(ends.start), count: ends.end - ends.start, ahead };
    macro_rules! pass {
        ($kind:expr $(, $shape:literal)*) => {{
            let pass = Pass::<{ $kind } $(, $shape)*> { image, sieve, windows, blocks };
            if const { INLINES && V::BYTES == 32 && $kind != HASH_SIEVE } {
                pass.run::<V>()
            } else {
                V::apart(pass)
            }
        }};
    }
    match sieve.kind {
        HASH_SIEVE => match sieve.step {
            4 => pass!(HASH_SIEVE, 4),
            2 => pass!(HASH_SIEVE, 2),
            _ => pass!(HASH_SIEVE, 1),
        },
        NIBBLE_SIEVE => match (sieve.is_ascii != 0, sieve.width, sieve.highs) {
            (true, 3, _) => pass!(NIBBLE_SIEVE, 3, 3, true),
            (true, 4, _) => pass!(NIBBLE_SIEVE, 4, 4, true),
            (true, ..) => pass!(NIBBLE_SIEVE, 2, 2, true),
            (_, 3, _) => pass!(NIBBLE_SIEVE, 3, 3),
            (_, 6, _) => pass!(NIBBLE_SIEVE, 6, 2),
            (_, 4, 4) => pass!(NIBBLE_SIEVE, 4, 4),
            (_, 4, 2) => pass!(NIBBLE_SIEVE, 4, 2),
            (_, 4, _) => pass!(NIBBLE_SIEVE, 4, 1),
            _ => pass!(NIBBLE_SIEVE, 2, 2),
        },
        FLOOD_SIEVE => pass!(FLOOD_SIEVE),
        FIRST_BYTE_SIEVE if sieve.is_unfiltered != 0 => 1,
        _ => pass!(RUN_SIEVE),
    }
}

/// One filter, with what its loop must know of its shape.
struct Pass<
    'a,
    const KIND: u8,
    const FIRST: usize = 0,
    const SECOND: usize = 0,
    const IS_ASCII: bool = false,
> {
    image: Image<'a>,
    sieve: &'a Sieve,
    windows: Windows,
    blocks: *mut u64,
}

impl<const KIND: u8, const FIRST: usize, const SECOND: usize, const IS_ASCII: bool> Routine
    for Pass<'_, KIND, FIRST, SECOND, IS_ASCII>
{
    type Output = u64;

    #[inline(always)]
    fn run<V: Vector>(self) -> u64 {
        let Self { image, sieve, windows, blocks } = self;
        let width = usize::from(sieve.width);
        // SAFETY: only `filter` makes a pass, and its caller vouches for the windows and the room.
        unsafe {
            match KIND {
                HASH_SIEVE => {
                    let (words, room) = (image.get(sieve.filter), &mut hash::Room::new());
                    let filter = hash::Filter::<V, FIRST>::new(words, width, room, windows.first);
                    candidates::test_all(windows, filter, blocks)
                }
                NIBBLE_SIEVE => {
                    let filter =
                        nibble::Filter::<V, FIRST, SECOND, IS_ASCII>::new(sieve.filter_as(image));
                    candidates::test_all(windows, filter, blocks)
                }
                FLOOD_SIEVE => {
                    candidates::test_all(windows, flood::Filter::<V>::new(sieve.set(image)), blocks)
                }
                _ => {
                    let filter = run::Filter::<V>::new(sieve.set(image), width);
                    candidates::test_all(windows, filter, blocks)
                }
            }
        }
    }
}
