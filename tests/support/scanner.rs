//! Runs a set of patterns on every engine, mode and instruction set, and checks the matches.

use super::Hit;
use super::guard::Guarded;
use super::rule::Rule;
use dragnet::{CompileError, PatternErrorKind};
use dragnet::{Database, Engine, InstructionSet, Match, Mode, Options, Outcome, Pattern, Scratch};
use std::fmt;
use std::ops::ControlFlow;
use std::rc::Rc;

/// These take every pattern. The other engines may refuse one for its size.
pub const GENERAL_ENGINES: &[Engine] = &[Engine::Auto, Engine::Nfa];

/// The engines that need no device.
pub const CPU_ENGINES: &[Engine] =
    &[Engine::Auto, Engine::Nfa, Engine::DualFa, Engine::Dfa, Engine::D2fa, Engine::ParaRegex];

/// These run the same DFAs, and use no vectors. They refuse a pattern such as `a.{40}b`.
pub const TABLE_ENGINES: &[Engine] = &[Engine::Dfa, Engine::D2fa, Engine::ParaRegex];

/// Options that force each engine.
pub fn forcing(engines: &[Engine]) -> Vec<Options> {
    engines.iter().map(|&engine| Options::default().engine(engine)).collect()
}

/// Compiles patterns that must be valid, and must fit the engine.
pub fn compile(rules: &[Rule], engine: Engine, mode: Mode) -> Box<Database> {
    compile_if_it_fits(rules, &Options::default().engine(engine).mode(mode))
        .unwrap_or_else(|| panic!("{engine} cannot run the set that starts {:?}", rules.first()))
}

pub fn compile_if_it_fits(rules: &[Rule], options: &Options) -> Option<Box<Database>> {
    let (engine, mode) = (options.engine.unwrap_or_default(), options.mode);
    let patterns: Vec<_> = rules.iter().map(Rule::pattern).collect();
    match dragnet::compile(&patterns, options) {
        Ok(compiled) => Some(compiled.database),
        Err(CompileError::Patterns(errors))
            if !GENERAL_ENGINES.contains(&engine)
                && errors.iter().all(|error| error.kind == PatternErrorKind::Engine) =>
        {
            None
        }
        Err(error) => panic!("{engine}, {mode:?}: {error}; first pattern: {:?}", rules.first()),
    }
}

/// A callback that keeps every match.
pub fn collect(hits: &mut Vec<Hit>) -> impl FnMut(Match) -> ControlFlow<()> {
    |found| {
        hits.push((found.end, found.id));
        ControlFlow::Continue(())
    }
}

/// A match as (end, id, start).
pub type Span = (u64, u32, u64);

/// Checks the matches with their starts, in a block and in streams, on the general engines.
pub fn check_spans(
    patterns: &[Pattern<'_>],
    data: &[u8],
    cuttings: &[Vec<usize>],
    expected: &[Span],
) -> Result<(), String> {
    for (&engine, mode) in
        GENERAL_ENGINES.iter().flat_map(|engine| [(engine, Mode::Block), (engine, Mode::Stream)])
    {
        let options = Options::default().engine(engine).mode(mode);
        let database =
            dragnet::compile(patterns, &options).map_err(|error| error.to_string())?.database;
        let scratch = &mut Scratch::new(&database);
        for cuts in
            std::iter::once(None).chain(cuttings.iter().filter(|_| mode == Mode::Stream).map(Some))
        {
            let mut spans = Vec::new();
            let mut keep = |found: Match| {
                spans.push((found.end, found.id, found.start));
                ControlFlow::Continue(())
            };
            if let Some(cuts) = cuts {
                let (mut stream, mut start) = (database.open_stream().unwrap(), 0);
                for &end in cuts.iter().chain([&data.len()]) {
                    stream
                        .feed(scratch, &data[std::mem::replace(&mut start, end)..end], &mut keep)
                        .unwrap();
                }
                stream.finish(scratch, keep).unwrap();
            } else {
                database.scan(scratch, data, keep).unwrap();
            }
            let is_in_order = spans.is_sorted_by_key(|span| span.0);
            spans.sort_unstable();
            if !is_in_order || spans != expected {
                return Err(format!(
                    "{engine}, {mode:?}, cut at {cuts:?}: {spans:?}, not {expected:?}"
                ));
            }
        }
    }
    Ok(())
}

/// The cuts that make pieces of one size.
pub fn every(size: usize, data: &[u8]) -> Vec<usize> {
    (size..data.len()).step_by(size).collect()
}

/// A database, and a scratch that is set to one instruction set.
pub struct Scanner {
    pub database: Rc<Database>,
    pub scratch: Box<Scratch>,
    pub instruction_set: InstructionSet,
}

impl Scanner {
    /// One for each instruction set.
    pub fn of(rules: &[Rule], engine: Engine, mode: Mode) -> impl Iterator<Item = Self> + use<> {
        Self::for_database(compile(rules, engine, mode))
    }

    pub fn for_database(database: Box<Database>) -> impl Iterator<Item = Self> {
        let database: Rc<Database> = database.into();
        let sets = if TABLE_ENGINES.contains(&database.engine()) { 1 } else { usize::MAX };
        InstructionSet::available().into_iter().take(sets).map(move |instruction_set| {
            let mut scratch = Scratch::new(&database);
            assert!(scratch.use_instruction_set(instruction_set));
            Self { database: database.clone(), scratch, instruction_set }
        })
    }

    /// One for each engine and instruction set.
    pub fn in_mode(rules: &[Rule], mode: Mode) -> impl Iterator<Item = Self> {
        CPU_ENGINES.iter().flat_map(move |&engine| Self::of(rules, engine, mode))
    }

    /// One for each mode, engine and instruction set.
    pub fn all(rules: &[Rule]) -> impl Iterator<Item = Self> {
        Self::in_mode(rules, Mode::Block).chain(Self::in_mode(rules, Mode::Stream))
    }

    /// Like [`Self::all`], for those of the setups that take the set. Says whether any refused,
    /// apart from the table engines: the tests of pieces bound what those refuse.
    pub fn all_that_fit(rules: &[Rule], setups: &[Options]) -> (Vec<Self>, bool) {
        let (mut scanners, mut refused) = (Vec::new(), false);
        let mut has_dfas = true;
        for mode in [Mode::Block, Mode::Stream] {
            for options in setups {
                let needs_dfas = TABLE_ENGINES.contains(&options.engine.unwrap_or_default());
                if needs_dfas && !has_dfas {
                    continue;
                }
                match compile_if_it_fits(rules, &options.mode(mode)) {
                    Some(database) => scanners.extend(Self::for_database(database)),
                    None if needs_dfas => has_dfas = false,
                    None => refused = true,
                }
            }
        }
        (scanners, refused)
    }

    pub fn streams(&self) -> bool {
        self.database.mode() == Mode::Stream
    }

    /// The matches in a block, as reported.
    pub fn scan(&mut self, data: &[u8]) -> Vec<Hit> {
        let mut hits = Vec::new();
        let outcome = self.database.scan(&mut self.scratch, data, collect(&mut hits));
        assert_eq!(outcome, Ok(Outcome::Finished));
        hits
    }

    /// The matches in a stream that is cut at these ascending offsets, as reported. The pieces lie
    /// against either guard page in turn, and each is wiped once it has been fed.
    pub fn stream(&mut self, memory: &mut Guarded, data: &[u8], cuts: &[usize]) -> Vec<Hit> {
        let mut stream = self.database.open_stream().unwrap();
        let (mut hits, mut start) = (Vec::new(), 0);
        for (index, &end) in cuts.iter().chain([&data.len()]).enumerate() {
            let piece = match (index + end) % 2 {
                0 => memory.after_guard(0, &data[start..end]),
                _ => memory.before_guard(&data[start..end]),
            };
            let outcome = stream.feed(&mut self.scratch, piece, collect(&mut hits));
            assert_eq!(outcome, Ok(Outcome::Finished));
            piece.fill(0xfe);
            start = end;
        }
        assert_eq!(stream.finish(&mut self.scratch, collect(&mut hits)), Ok(Outcome::Finished));
        hits
    }

    /// Checks a block against both guard pages and, in stream mode, each way of cutting it.
    pub fn check(
        &mut self,
        memory: &mut Guarded,
        data: &[u8],
        cuttings: &[Vec<usize>],
        expected: &[Hit],
    ) -> Result<(), String> {
        compare(self.scan(memory.after_guard(0, data)), expected)
            .and_then(|()| compare(self.scan(memory.before_guard(data)), expected))
            .map_err(|difference| format!("{self}, one block: {difference}"))?;
        for cuts in if self.streams() { cuttings } else { &[] } {
            compare(self.stream(memory, data, cuts), expected).map_err(|difference| {
                let first_cuts = &cuts[..cuts.len().min(8)];
                format!("{self}, {} cuts from {first_cuts:?}: {difference}", cuts.len())
            })?;
        }
        Ok(())
    }
}

impl fmt::Display for Scanner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (engine, mode) = (self.database.engine(), self.database.mode());
        write!(f, "{engine}, {}, {mode:?} database", self.instruction_set.name())
    }
}

/// Checks that the reported matches came in order of end, and are the expected ones, each once.
pub fn compare(mut reported: Vec<Hit>, expected: &[Hit]) -> Result<(), String> {
    let show = |&(end, id): &Hit| format!("{id}:{end}");
    if let Some(pair) = reported.windows(2).find(|pair| pair[0].0 > pair[1].0) {
        return Err(format!("{} came before {}", show(&pair[0]), show(&pair[1])));
    }
    reported.sort_unstable();
    if reported == expected {
        return Ok(());
    }
    if let Some(pair) = reported.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(format!("{} came twice", show(&pair[0])));
    }
    let only_in = |these: &[Hit], others: &[Hit]| {
        let absent = these.iter().filter(|hit| others.binary_search(hit).is_err());
        absent.take(8).map(show).collect::<Vec<_>>().join(" ")
    };
    let (missing, extra) = (only_in(expected, &reported), only_in(&reported, expected));
    Err(format!("missing [{missing}], extra [{extra}]"))
}

/// Fails with all the failures at once, so that one run shows a bug's extent.
#[track_caller]
pub fn assert_none_failed(failures: &[String]) {
    let shown = &failures[..failures.len().min(40)];
    assert!(failures.is_empty(), "{} failed:\n{}", failures.len(), shown.join("\n"));
}
