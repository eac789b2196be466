//! Confirms the matches of patterns that are not regular, with PCRE2.
//!
//! The engines run an over-approximation of such a pattern. Where it fires, PCRE2 searches from the
//! starts that could lead there, and lists their ends. So no start is searched from unless a match is
//! likely, and hardly any twice. The search calls out to have its work counted, and is stopped at the
//! limit.

mod build;
#[cfg(feature = "pcre2")]
mod cache;
mod ends;
mod lookahead;
mod memo;
#[cfg(feature = "pcre2")]
mod pcre2;
#[cfg(feature = "pcre2")]
mod prepare;
mod script;
#[cfg(feature = "pcre2")]
mod search;
mod session;
mod subject;

pub use build::{ConfirmationsBuilder, Draft};
#[cfg(feature = "pcre2")]
pub use {
    cache::bytes as thread_bytes, pcre2::with_compiler_stack, prepare::Accepted,
    prepare::check_syntax,
};

use crate::ScanError;
use crate::base::image::{Image, Span};
use crate::report::Confirm;
use bytemuck::{Pod, Zeroable};
use lookahead::Remembered;
use session::Session;

/// In steps, of which each is a callout. A step takes about 10 ns.
const DEFAULT_LIMIT: u32 = 1_000_000;
/// Work is counted in units, of which passing over a byte is one.
const UNITS_PER_STEP: i64 = 16;
/// Compilers recurse for each level of groups and for each optional round of a counted one, of which
/// a pattern can have 9,000.
pub const COMPILER_STACK_BYTES: usize = 16 << 20;

bitflags::bitflags! {
    #[derive(Clone, Copy, Pod, Zeroable)]
    #[repr(transparent)]
    struct Traits: u32 {
        const SINGLE_MATCH = 1;
        const REPORTS_START = 1 << 1;
        /// Every match starts at offset 0.
        const ANCHORED = 1 << 2;
        /// What happens at one start may depend on those before, so all are tried in one search.
        const ORDERED = 1 << 3;
        const UTF8 = 1 << 4;
        /// It is not compiled to machine code.
        const INTERPRETED = 1 << 5;
        /// It has `\K`, and its starts matter.
        const NEW_START = 1 << 6;
        const NOT_EMPTY_AT_START = 1 << 7;
    }
}

/// The confirmation of one pattern.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Confirmation {
    /// Of the script and its options.
    hash: u64,
    min_length: u64,
    min_end: u64,
    max_end: u64,
    /// The bytes that a match can hold.
    bytes: [u8; 32],
    /// Those that a script run can.
    script_run_bytes: [u8; 32],
    script: Span<u8>,
    sites: Span<u32>,
    runs: Span<Remembered>,
    /// Among the words for ends: where its own start, where its lookaheads' outcomes do,
    /// and where they end.
    words: [u32; 3],
    max_length: u32,
    id: u32,
    options: u32,
    traits: Traits,
    /// What a callout costs beyond a step, and what passing over a byte does.
    callout_units: u32,
    byte_units: u32,
    /// The characters of its longest lookbehind.
    lookbehind: u32,
}

impl Confirmation {
    fn has(&self, traits: Traits) -> bool {
        self.traits.contains(traits)
    }
}

/// A database's confirmations.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Confirmations {
    list: Span<Confirmation>,
    /// Tells them from those of another database.
    stamp: [u32; 2],
    limit: u32,
    end_words: u32,
    memo_words: u32,
    scratch_words: u32,
}

impl Confirmations {
    #[inline(always)]
    pub fn exist(&self) -> bool {
        !self.list.is_empty()
    }

    pub fn count(&self) -> usize {
        self.list.len()
    }

    pub fn scratch_words(&self) -> usize {
        self.scratch_words as usize
    }

    /// Lets `scan` confirm matches in a block. `scratch` holds what an earlier scan left.
    pub fn with_confirmer<T>(
        &self,
        image: Image<'_>,
        scratch: &mut [u64],
        block: &[u8],
        scan: impl FnOnce(&mut dyn Confirm) -> T,
    ) -> Result<T, ScanError> {
        let mut session = Session::new(image, self, scratch, block);
        let result = scan(&mut session);
        session.finish().map_or(Ok(result), |id| Err(ScanError::ConfirmationLimit { id }))
    }
}

#[cfg(not(feature = "pcre2"))]
pub fn thread_bytes() -> usize {
    0
}
