//! What the benchmark asks of a library, and Dragnet's answer.

use crate::corpus::Corpus;
use anyhow::{Result, ensure};
use dragnet::{Database, InstructionSet, Match, Mode, Options, Pattern, Scratch};
use std::ops::ControlFlow;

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

pub struct Dragnet {
    pub options: Options,
    pub instruction_set: InstructionSet,
}

impl Library for Dragnet {
    fn describe(&self) -> String {
        let variable = std::env::var("DRAGNET_ENGINE").ok().and_then(|name| name.parse().ok());
        let engine = self.options.engine.or(variable).unwrap_or_default();
        format!("Dragnet {} (engine {engine}, {})", dragnet::VERSION, self.instruction_set.name())
    }

    fn refused(&self, patterns: &[Pattern<'_>], mode: Mode) -> Result<Vec<usize>> {
        let compiled = dragnet::compile(patterns, &self.options.mode(mode).skip_invalid(true))?;
        Ok(compiled.skipped.iter().map(|error| error.index).collect())
    }

    fn compile(&self, patterns: &[Pattern<'_>], mode: Mode) -> Result<Box<dyn Matcher + '_>> {
        let database = dragnet::compile(patterns, &self.options.mode(mode))?.database;
        let mut scratch = Scratch::new(&database);
        let set = self.instruction_set;
        ensure!(scratch.use_instruction_set(set), "this CPU lacks {}", set.name());
        Ok(Box::new(DragnetMatcher { database, scratch }))
    }
}

struct DragnetMatcher {
    database: Box<Database>,
    scratch: Box<Scratch>,
}

impl Matcher for DragnetMatcher {
    fn scan(&mut self, corpus: &Corpus, sink: &mut Sink) -> Result<()> {
        fn into(sink: &mut Sink, unit: usize) -> impl FnMut(Match) -> ControlFlow<()> {
            sink.unit = unit;
            |found| {
                sink.take(found.id, found.start, found.end);
                ControlFlow::Continue(())
            }
        }

        let Self { database, scratch } = self;
        if database.mode() == Mode::Block {
            for (unit, piece) in corpus.pieces().enumerate() {
                database.scan(scratch, piece.data, into(sink, unit))?;
            }
            return Ok(());
        }
        let mut streams = vec![None; corpus.streams()];
        for piece in corpus.pieces() {
            let slot = &mut streams[piece.stream];
            let stream = match slot {
                Some(stream) => stream,
                None => slot.insert(database.open_stream()?),
            };
            stream.feed(scratch, piece.data, into(sink, piece.stream))?;
            if piece.is_last {
                stream.finish(scratch, into(sink, piece.stream))?;
                *slot = None;
            }
        }
        Ok(())
    }

    fn sizes(&self) -> Result<Sizes> {
        Ok(Sizes {
            database_and_scratch: self.database.size() + self.scratch.size(),
            stream_state: self.database.stream_size().ok(),
        })
    }
}
