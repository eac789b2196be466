//! The first half of a search: copies a chunk, and runs each filter's test over it.
//!
//! Most packets end here, so it sets up nothing that only a verification needs.

pub mod buffer;
pub mod candidates;
mod flooded;
pub mod hash;
pub mod nibble;
mod run;

pub use buffer::CHUNK;
pub use flooded::floods_are_likely;

use super::tables::{Filter, Kind, Matcher};
use crate::base::image::Image;
use crate::simd::{Cpu, Routine, Vector};
use buffer::Chunk;
use candidates::{Keys, Passed};
use flooded::Flooded;
use std::ops::Range;

/// How far ahead of the input the first filter asks for memory, so that its work hides the wait. That
/// is a later chunk, or a later packet of a ring; where it is neither, it costs up to 3%.
const PREFETCH: usize = 4096;

/// A chunk in its buffer, with what each filter of a matcher has passed.
#[derive(Clone, Copy)]
pub struct Filtered<'a> {
    pub(super) matcher: &'a Matcher,
    pub(super) chunk: Chunk<'a>,
    /// Of the chunk in the input.
    pub(super) offset: u64,
    pub len: usize,
    /// If not, a search would find nothing.
    pub has_candidates: bool,
}

impl<'a> Filtered<'a> {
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

    /// In the order of the filters.
    #[inline(always)]
    pub(super) fn passed(&self) -> &'a [Passed] {
        // SAFETY: the buffer has room for these, any bytes are valid for them, and only `filter` writes.
        unsafe { std::slice::from_raw_parts(self.chunk.passed(), self.matcher.filters.len()) }
    }
}

impl Matcher {
    /// Filters a chunk at this offset of the input. The history holds the longest literal, or all of
    /// the input before the chunk.
    #[inline(always)]
    pub fn filter<'a, V: Vector>(
        &'a self,
        image: Image<'_>,
        buffer: &'a mut [u8],
        history: &[u8],
        bytes: &[u8],
        offset: u64,
    ) -> Filtered<'a> {
        let (chunk, len) = (Chunk::load::<V>(buffer, self, history, bytes), bytes.len());
        let mut ahead = (bytes.as_ptr().addr().wrapping_add(PREFETCH))
            .wrapping_sub(chunk.at(chunk.from()).addr());
        let mut occupied = 0;
        if floods_are_likely(bytes) {
            occupied = V::apart(Flooded { matcher: self, image, chunk, offset, len, ahead });
        } else {
            for (index, filter) in image.get(self.filters).iter().enumerate() {
                let ends = filter.ends(chunk.from(), offset, len);
                // SAFETY: the buffer has room for each filter, and these are keys' ends.
                unsafe {
                    let passed = chunk.passed().add(index);
                    (*passed).first = ends.start;
                    let blocks = (&raw mut (*passed).blocks).cast();
                    let keys = Keys::new(chunk, ends, std::mem::take(&mut ahead));
                    (*passed).occupied = test::<V, true>(image, filter, keys, blocks);
                    occupied |= (*passed).occupied;
                }
            }
        }
        Filtered { matcher: self, chunk, offset, len, has_candidates: occupied != 0 }
    }
}

/// Takes a long text chunk by chunk.
pub struct Chunks<'a> {
    matcher: &'a Matcher,
    image: Image<'a>,
    buffer: &'a mut [u8],
    text: &'a [u8],
    /// The offset of the text in the input.
    base: u64,
}

impl<'a> Chunks<'a> {
    pub fn new(
        matcher: &'a Matcher,
        image: Image<'a>,
        buffer: &'a mut [u8],
        text: &'a [u8],
        base: u64,
    ) -> Self {
        Self { matcher, image, buffer, text, base }
    }

    /// Filters the first chunk of a range of the text. The result tells its length.
    pub fn filter(&mut self, cpu: Cpu, range: Range<usize>) -> Filtered<'_> {
        cpu.run(FirstChunk(self, range))
    }
}

struct FirstChunk<'c, 'a>(&'c mut Chunks<'a>, Range<usize>);

impl<'c> Routine for FirstChunk<'c, '_> {
    type Output = Filtered<'c>;

    #[inline(always)]
    fn run<V: Vector>(self) -> Filtered<'c> {
        let Self(Chunks { matcher, image, buffer, text, base }, Range { start, end }) = self;
        let history = &text[start.saturating_sub(matcher.longest as usize)..start];
        let bytes = &text[start..end.min(start + CHUNK)];
        matcher.filter::<V>(*image, buffer, history, bytes, *base + start as u64)
    }
}

impl Filter {
    /// The ends of its keys for a chunk, which is at the index `from` in its buffer.
    #[inline(always)]
    pub(super) fn ends(&self, from: usize, offset: u64, len: usize) -> Range<usize> {
        let wanted = self.max_end.saturating_sub(offset).min(len as u64) as usize;
        // Any one of a literal's adjacent keys will do, but a run must be aligned in the input.
        let step = usize::from(self.step);
        let unaligned = if self.kind == Kind::Run { offset as usize & (step - 1) } else { 0 };
        let first = from + step - unaligned - u64::from(self.max_tail).min(offset) as usize;
        first..if wanted == 0 { 0 } else { from + wanted + 1 }
    }
}

/// Runs a filter's test, as [`candidates::test_all`] does. `INLINES` spares the widest vectors
/// a call for each small loop, at the price of a copy of them all.
///
/// # Safety
/// The ends must be keys' ends in the chunk, and their blocks must fit at `blocks`.
#[inline(always)]
pub(super) unsafe fn test<V: Vector, const INLINES: bool>(
    image: Image<'_>,
    filter: &Filter,
    keys: Keys,
    blocks: *mut u64,
) -> u64 {
    if keys.count == 0 {
        return 0;
    }
    macro_rules! pass {
        ($kind:expr $(, $shape:literal)*) => {{
            let pass = Pass::<{ $kind as u8 } $(, $shape)*> { image, filter, keys, blocks };
            if const { INLINES && V::BYTES == 32 && !matches!($kind, Kind::Hash) } {
                pass.run::<V>()
            } else {
                V::apart(pass)
            }
        }};
    }
    match filter.kind {
        Kind::Hash => match filter.step {
            4 => pass!(Kind::Hash, 4),
            2 => pass!(Kind::Hash, 2),
            _ => pass!(Kind::Hash, 1),
        },
        Kind::Nibble => match (filter.is_ascii, filter.width, filter.highs) {
            (true, 3, _) => pass!(Kind::Nibble, 3, 3, true),
            (true, 4, _) => pass!(Kind::Nibble, 4, 4, true),
            (true, ..) => pass!(Kind::Nibble, 2, 2, true),
            (_, 3, _) => pass!(Kind::Nibble, 3, 3),
            (_, 6, _) => pass!(Kind::Nibble, 6, 2),
            (_, 4, 4) => pass!(Kind::Nibble, 4, 4),
            (_, 4, 2) => pass!(Kind::Nibble, 4, 2),
            (_, 4, _) => pass!(Kind::Nibble, 4, 1),
            _ => pass!(Kind::Nibble, 2, 2),
        },
        Kind::Flood => pass!(Kind::Flood),
        Kind::FirstBytes if filter.is_untested => 1,
        _ => pass!(Kind::Run),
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
    filter: &'a Filter,
    keys: Keys,
    blocks: *mut u64,
}

impl<const KIND: u8, const FIRST: usize, const SECOND: usize, const IS_ASCII: bool> Routine
    for Pass<'_, KIND, FIRST, SECOND, IS_ASCII>
{
    type Output = u64;

    #[inline(always)]
    fn run<V: Vector>(self) -> u64 {
        let Self { image, filter, keys, blocks } = self;
        let width = usize::from(filter.width);
        // SAFETY: only `test` makes a pass, and its caller vouches for the keys and the room.
        unsafe {
            match KIND {
                _ if KIND == Kind::Hash as u8 => {
                    let (words, room) = (image.get(filter.tables), &mut hash::Room::new());
                    let filter = hash::KeyTest::<V, FIRST>::new(words, width, room, keys.first);
                    candidates::test_all(keys, filter, blocks)
                }
                _ if KIND == Kind::Nibble as u8 => {
                    let filter =
                        nibble::KeyTest::<V, FIRST, SECOND, IS_ASCII>::new(filter.tables_as(image));
                    candidates::test_all(keys, filter, blocks)
                }
                _ if KIND == Kind::Flood as u8 => {
                    candidates::test_all(keys, run::Floods::<V>::new(filter.set(image)), blocks)
                }
                _ => {
                    let filter = run::Runs::<V>::new(filter.set(image), width);
                    candidates::test_all(keys, filter, blocks)
                }
            }
        }
    }
}
