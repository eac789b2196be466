//! A compiled set of patterns, as one flat block.

use crate::engine::anchor::AnchorFilter;
use crate::engine::literal::Matcher;
use crate::engine::{Automaton, AutomatonId};
use crate::image::{Image, Span};
use crate::report::{Region, Reports};
use crate::scratch::Layout;
use crate::{Engine, Match, Mode, Outcome, ScanError, Scratch, Stream, scan};
use bytemuck::{Pod, Zeroable};
use std::fmt;
use std::ops::ControlFlow;

pub const MAGIC: u64 = u64::from_le_bytes(*b"DRAGNETd");

/// The start of a database's image.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    pub magic: u64,
    /// The length of the image.
    pub words: u64,
    pub pattern_count: u32,
    pub is_for_streams: u32,
    /// An index into `Engine::ALL`.
    pub engine: u32,
    /// The bytes before a piece of input that the literal matcher and its wakes may read.
    pub history: u32,
    pub scratch: Layout,
    pub literals: Matcher,
    /// Each list opens with its length.
    pub wake_lists: Span<AutomatonId>,
    pub automata: Span<Automaton>,
    /// The automata of a stream whose matches can start before the history.
    pub catching_up: Span<AutomatonId>,
    /// Wakes the automata that are anchored at the start, and those that never sleep.
    pub at_start: AnchorFilter,
    /// Only in a database for blocks.
    pub at_end: AnchorFilter,
    pub reports: Reports,
    pub stream: StreamLayout,
    pub padding: u32,
}

/// The parts of a stream's state, in bytes after the word with its offset.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct StreamLayout {
    pub marks: Region,
    /// One bit for each automaton that goes on with the next piece.
    pub awake: Region,
    pub history: Region,
    /// The states of those automata.
    pub kept: Region,
}

/// Compiled patterns. A database is immutable, and any number of threads may scan with it at once.
///
/// Like `str`, it has no fixed size: [`compile`](crate::compile) returns a `Box<Database>`.
#[repr(transparent)]
pub struct Database([u64]);

impl Database {
    /// The words must be an image that the compiler has made.
    pub(crate) fn from_words(words: &[u64]) -> &Self {
        // SAFETY: `Database` is a transparent wrapper.
        unsafe { &*(std::ptr::from_ref(words) as *const Self) }
    }

    /// The words must be an image that the compiler has made.
    pub(crate) fn from_boxed_words(words: Box<[u64]>) -> Box<Self> {
        // SAFETY: `Database` is a transparent wrapper.
        unsafe { Box::from_raw(Box::into_raw(words) as *mut Self) }
    }

    pub(crate) fn words(&self) -> &[u64] {
        &self.0
    }

    #[inline(always)]
    pub(crate) fn image(&self) -> Image<'_> {
        Image::new(&self.0)
    }

    #[inline(always)]
    pub(crate) fn header(&self) -> &Header {
        self.image().at(Zeroable::zeroed())
    }

    /// Scans a whole buffer, and hands each match to `on_match`, which may stop the scan.
    ///
    /// It does not allocate or lock, and reads nothing outside `data`.
    pub fn scan(
        &self,
        scratch: &mut Scratch,
        data: &[u8],
        mut on_match: impl FnMut(Match) -> ControlFlow<()>,
    ) -> Result<Outcome, ScanError> {
        scan::block(self, scratch, data, &mut on_match)
    }

    /// Starts a stream at offset 0. The database must be for [`Mode::Stream`].
    pub fn open_stream(&self) -> Result<Stream<'_>, ScanError> {
        Stream::open(self)
    }

    /// What it can scan.
    pub fn mode(&self) -> Mode {
        if self.header().is_for_streams != 0 { Mode::Stream } else { Mode::Block }
    }

    /// The engine that it was compiled for.
    pub fn engine(&self) -> Engine {
        Engine::ALL[self.header().engine as usize]
    }

    /// The number of patterns, without those that were skipped.
    pub fn pattern_count(&self) -> usize {
        self.header().pattern_count as usize
    }

    /// All its memory, in bytes.
    pub fn size(&self) -> usize {
        size_of_val(&self.0)
    }

    /// The bytes of state for each stream, a multiple of 8.
    pub fn stream_size(&self) -> Result<usize, ScanError> {
        match self.mode() {
            Mode::Stream => Ok(8 * scan::stream_words(self)),
            Mode::Block => Err(ScanError::WrongMode),
        }
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database")
            .field("patterns", &self.pattern_count())
            .field("mode", &self.mode())
            .field("engine", &self.engine())
            .field("bytes", &self.size())
            .finish()
    }
}
