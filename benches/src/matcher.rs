//! What the benchmark asks of a library.

use crate::corpus::Corpus;
use anyhow::Result;
use dragnet::{Mode, Pattern};

pub trait Library {
    /// Its name and version, and the options that it runs with.
    fn describe(&self) -> String;

    /// The places of the patterns that it does not take.
    fn refused(&self, patterns: &[Pattern<'_>], mode: Mode) -> Result<Vec<usize>>;

    /// The places of further such patterns, by a slower search, after a compile has failed.
    fn refused_alone(&self, _patterns: &[Pattern<'_>], _mode: Mode) -> Vec<usize> {
        Vec::new()
    }

    /// All that it takes to be ready to scan: the database and the scratch.
    fn compile(&self, patterns: &[Pattern<'_>], mode: Mode) -> Result<Box<dyn Matcher + '_>>;
}

pub trait Matcher {
    /// One pass over the corpus. In stream mode, it opens and closes every stream.
    fn scan(&mut self, corpus: &Corpus, sink: &mut Sink) -> Result<()>;

    fn sizes(&self) -> Result<Sizes>;
}

/// Memory in bytes, as the library reports it.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub database_and_scratch: usize,
    /// Of one stream, in stream mode.
    pub stream_state: Option<usize>,
}

/// One match. The order of the fields groups the ends of one pattern in one unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Found {
    /// The number of the block or of the stream.
    pub unit: usize,
    pub id: u32,
    pub end: u64,
    /// 0 unless the pattern asks for it.
    pub start: u64,
}

/// Takes the matches of either library, at the same cost.
#[derive(Default)]
pub struct Sink {
    /// The block or the stream that is being scanned.
    pub unit: usize,
    pub count: u64,
    /// The matches themselves, if they are wanted. A timed pass only counts them.
    pub kept: Option<Vec<Found>>,
}

impl Sink {
    #[inline]
    pub fn take(&mut self, id: u32, start: u64, end: u64) {
        self.count += 1;
        if let Some(kept) = &mut self.kept {
            kept.push(Found { unit: self.unit, id, end, start });
        }
    }
}

/// Removes the items at these places, which are in order.
pub fn remove<T>(items: &mut Vec<T>, places: &[usize]) {
    let mut place = 0..;
    items.retain(|_| place.next().is_some_and(|own| places.binary_search(&own).is_err()));
}
