//! The literal matcher: vector *sieves* find candidates, and a comparison confirms them.
//!
//! Each literal is in one sieve, by a *window* of a few of its rarest bytes:
//!
//! - the byte sieve tests set membership, for literals of one byte, and the first-byte sieve does that
//!   for those that retire;
//! - a run sieve tests it for 4 to 32 aligned bytes at once, for long repeats of one class;
//! - the flood sieve follows runs of one byte, for literals that are such runs;
//! - a nibble sieve sorts a few dozen windows into eight buckets with byte shuffles, as in Teddy;
//! - a hash sieve looks windows up in a Bloom filter. With a stride of 2 or 4 it reads only every
//!   second or fourth offset, and knows each literal by as many adjacent windows.
//!
//! A cost model picks the sieves. They work on a padded copy of a chunk of the input, so they need
//! no special cases at its ends. All their filters *screen* the chunk before any candidate is confirmed.

mod buckets;
mod buffer;
mod build;
mod candidates;
mod choose;
mod confirm;
mod entries;
mod first_bytes;
mod flood;
mod flooded;
mod hash;
mod lone;
mod nibble;
mod order;
mod reach;
mod record;
mod run;
mod scan;
mod screen;
mod sift;
mod window;

pub use buffer::CHUNK;
pub use build::build;
pub use choose::RUN_CYCLES;
pub use flooded::are_likely as floods_are_likely;
pub use lone::LoneLiteral;
pub use scan::{Hit, Search};
pub use screen::Screened;

use crate::base::image::{Image, Place, Span};
use crate::base::symbol::Needle;
use crate::report::{AcceptId, Mark};
use crate::simd::ByteSearch;
use bytemuck::{Pod, Zeroable};

/// The longest literal. A stream keeps as many bytes of history, so longer ones go to an NFA.
pub const MAX_LEN: usize = 1024;
/// The most literals: an entry has 24 bits for one.
pub const MAX_LITERALS: usize = 1 << 24;

/// The most bytes of a literal after its window. Each search reads as many of the history again.
const MAX_TAIL: usize = 48;

/// What a found literal means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// A match with this id, which nothing could decline.
    Match(u32),
    Report(AcceptId),
    /// The index of a list of automata to wake.
    Trigger(u32),
}

/// A literal, as the builder takes it.
pub struct Literal {
    pub needle: Needle,
    pub action: Action,
    /// Once it is set, the literal is ignored. The first find sets it, unless that wakes.
    pub once: Mark,
    /// No find that ends after this offset is needed.
    pub max_end: u64,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Matcher {
    sieves: Span<Sieve>,
    records: Span<Record>,
    /// The bytes of the literals that are longer than their check.
    texts: Span<u8>,
    classes: Span<Class>,
    /// The length of the longest literal.
    pub longest: u32,
    /// The most literals that can end at one offset.
    pub most_at_once: u32,
    pub buffer: buffer::Layout,
}

impl Matcher {
    pub fn is_empty(&self) -> bool {
        self.sieves.is_empty()
    }
}

/// It has a bucket for each byte, whose entries name the byte in place of a tail.
const FIRST_BYTE_SIEVE: u8 = 0;
/// With a width of 1, a byte sieve with a bucket for each byte; otherwise it has one bucket.
const RUN_SIEVE: u8 = 1;
const FLOOD_SIEVE: u8 = 2;
/// It has no buckets in the table, and an entry for each literal.
const NIBBLE_SIEVE: u8 = 3;
const HASH_SIEVE: u8 = 4;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Sieve {
    /// None of its literals is needed after this offset.
    max_end: u64,
    /// Nonzero for a sieve by sets that has a literal that can retire.
    has_retiring: u16,
    /// Nonzero for a nibble sieve that can take the short cut for ASCII.
    is_ascii: u8,
    /// Nonzero if no bucket has two entries.
    is_simple: u8,
    /// For a hash sieve, the context of each entry, and then as many more as a vector reads.
    contexts: Place<u32>,
    kind: u8,
    /// The bytes of a window.
    width: u8,
    /// For a nibble sieve, the bytes whose high nibble it tests too.
    highs: u8,
    /// From the end of one window that it tests to the next.
    step: u8,
    /// The base-2 logarithm of its number of buckets.
    bucket_bits: u8,
    /// The most bytes of one of its literals after a window.
    max_tail: u8,
    /// No window is found whose last byte has this many equal ones on both sides, unless it is `fertile`.
    longest_flood: u16,
    fertile: Place<ByteSearch>,
    /// Nonzero for a first-byte sieve whose bytes are so common that a filter would spare nothing.
    is_unfiltered: u32,
    /// The byte set, the nibble tables or the Bloom filter. A run sieve's set is followed by that of
    /// each entry.
    filter: Span<u64>,
    /// Where each bucket's entries start, and the last one's end.
    buckets: Span<u32>,
    entries: Span<Entry>,
}

impl Sieve {
    #[inline(always)]
    fn set<'a>(&self, image: Image<'a>) -> &'a ByteSearch {
        self.filter_as(image)
    }

    #[inline(always)]
    fn bucket<'a>(&self, image: Image<'a>, bucket: usize) -> &'a [Entry] {
        let [start, end] = [bucket, bucket + 1].map(|at| *image.item(self.buckets, at));
        image.get(self.entries.part(start..end))
    }

    /// `T` must be what its kind of sieve has.
    #[inline(always)]
    fn filter_as<'a, T: Pod>(&self, image: Image<'a>) -> &'a T {
        debug_assert!(size_of::<T>() <= 8 * self.filter.len());
        image.at(bytemuck::cast(self.filter.place()))
    }
}

/// A window of a literal: the literal's index, and in the low byte its bytes after the window.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
struct Entry(u32);

impl Entry {
    fn new(literal: usize, tail: usize) -> Self {
        Self((literal << 8 | tail) as u32)
    }

    #[inline(always)]
    fn literal(self) -> usize {
        self.0 as usize >> 8
    }

    #[inline(always)]
    fn tail(self) -> usize {
        self.0 as usize & 0xff
    }

    /// In the first-byte sieve.
    #[inline(always)]
    fn byte(self) -> u8 {
        self.0 as u8
    }
}

/// The check covers the whole literal.
const CHECKED: u8 = 0;
const EXACT: u8 = 1;
/// The text is in upper case, and its letters match both cases.
const CASELESS: u8 = 2;
/// The text is followed by a mask for each byte.
const MASKED: u8 = 3;

/// As `MASKED`, and then comes the index of its first `Class`, in four bytes.
const CLASSED: u8 = 4;
const COMPARISON_BITS: u8 = 7;

/// The kind of `Action`.
const REPORTS: u8 = 1 << 3;
const WAKES: u8 = 1 << 4;

/// A byte of a literal that a mask cannot test exactly.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Class {
    members: Place<ByteSearch>,
    position: u16,
    /// Nonzero for the literal's last.
    is_last: u16,
}

/// What confirms a literal, in half a cache line.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Record {
    /// The check: eight bytes, which end `after_check` before the literal's end.
    value: u64,
    mask: u64,
    after_check: u8,
    /// How the text is compared, and the kind of action.
    kind: u8,
    len: u16,
    text: u32,
    action: u32,
    once: Mark,
}

impl Record {
    #[inline(always)]
    fn retires_itself(&self) -> bool {
        (self.once != Mark::NONE) & (self.kind & WAKES == 0)
    }

    #[inline(always)]
    fn action(&self) -> Action {
        match self.kind & !COMPARISON_BITS {
            0 => Action::Match(self.action),
            REPORTS => Action::Report(AcceptId(self.action)),
            _ => Action::Trigger(self.action),
        }
    }
}
