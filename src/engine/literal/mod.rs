//! The literal matcher: vector *sieves* find candidates, and a comparison confirms them.
//!
//! Each literal is in one sieve, by a *window* of a few of its rarest bytes:
//!
//! - the byte sieve tests set membership, for literals of one byte;
//! - a run sieve tests it for 4 to 32 aligned bytes at once, for long repeats of one class;
//! - the nibble sieve sorts a few dozen windows into eight buckets with byte shuffles, as in Teddy;
//! - a hash sieve looks windows up in a Bloom filter. With a stride of 2 or 4 it reads only every
//!   second or fourth offset, and knows each literal by as many adjacent windows.
//!
//! A cost model picks the sieves. They work on a padded copy of a chunk of the input, so they need
//! no special cases at its ends.

mod build;
mod candidates;
mod choose;
mod confirm;
mod hash;
mod lone;
mod nibble;
mod record;
mod run;
mod scan;
mod window;

pub use build::build;
pub use choose::RUN_CYCLES;
pub use lone::LoneLiteral;
pub use scan::{Hit, Overflow, Search};

use crate::image::{Place, Span};
use crate::report::{AcceptId, Mark};
use crate::simd::ByteSearch;
use crate::symbol::Needle;
use bytemuck::{Pod, Zeroable};

/// The longest literal. A stream keeps as many bytes of history, so longer ones go to an NFA.
pub const MAX_LEN: usize = 1024;
/// The most literals: an entry has 24 bits for one.
pub const MAX_LITERALS: usize = 1 << 24;

/// The most bytes of one search. It holds a packet, and leaves the tables most of the L1 cache.
pub const CHUNK: usize = 2048;
/// The bytes that a search may read before the history, and after the chunk.
pub const PADDING_BEFORE: usize = 16 + MAX_TAIL;
pub const PADDING_AFTER: usize = 72 + MAX_TAIL;

/// The most bytes of a literal after its window. Each search reads as many of the history again.
const MAX_TAIL: usize = 48;

/// What a found literal means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// A match with this id, which nothing could decline.
    Match(u32),
    Report(AcceptId),
    /// The index of a list of automata to wake.
    Wake(u32),
}

/// A literal, as the builder takes it.
pub struct Literal {
    pub needle: Needle,
    pub action: Action,
    /// Set by the first find, after which the literal is ignored.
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
}

impl Matcher {
    pub fn is_empty(&self) -> bool {
        self.sieves.is_empty()
    }
}

/// A byte sieve whose literals all retire.
const BYTE_SIEVE: u8 = 0;
/// With a width of 1, a byte sieve with a bucket for each byte; otherwise it has one bucket.
const RUN_SIEVE: u8 = 3;
const NIBBLE_SIEVE: u8 = 1;
const HASH_SIEVE: u8 = 2;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Sieve {
    /// None of its literals is needed after this offset.
    max_end: u64,
    kind: u8,
    /// The bytes of a window.
    width: u8,
    stride: u8,
    /// The base-2 logarithm of its number of buckets.
    bucket_bits: u8,
    /// The most bytes of one of its literals after a window.
    max_tail: u32,
    /// The byte set, the nibble tables or the Bloom filter.
    filter: Span<u16>,
    /// Where each bucket's entries start, and the last one's end.
    buckets: Span<u32>,
    /// Followed by two more, so that a bucket's first two can always be read.
    entries: Span<Entry>,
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
    fn action(&self) -> Action {
        match self.kind & !COMPARISON_BITS {
            0 => Action::Match(self.action),
            REPORTS => Action::Report(AcceptId(self.action)),
            _ => Action::Wake(self.action),
        }
    }
}
