//! From patterns to a database: text, tree, plan, engines.

#![forbid(unsafe_code)]

use crate::plan::{self, Assembler, Refusal};
use crate::syntax::Node;
use crate::{
    CompileError, Database, Flags, Options, Pattern, PatternError, PatternErrorKind, syntax,
};
use crate::{Engine, Mode, Target, log, serial};

/// The result of [`compile`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Compiled {
    /// The compiled patterns.
    pub database: Box<Database>,
    /// The patterns that [`Options::skip_invalid`] has left out, in order of index.
    pub skipped: Vec<PatternError>,
}

/// Compiles patterns into a database. With no patterns it matches nothing.
///
/// The error names every bad pattern, not just the first.
pub fn compile(patterns: &[Pattern<'_>], options: &Options) -> Result<Compiled, CompileError> {
    log::compile(|| {
        let (mode, (engine, device)) = (options.mode, options.resolve()?);
        // To the engines a list of buffers is a stream.
        let tables_for = if mode == Mode::Vectored { Mode::Stream } else { mode };
        let Compiled { database, skipped } = build(patterns, &options.mode(tables_for), engine)?;
        let is_kept = |index: &usize| skipped.binary_search_by_key(index, |bad| bad.index).is_err();
        let kept = (0..patterns.len()).filter(is_kept).map(|index| &patterns[index]);
        let serialized = serial::serialize(Target { mode, engine, device }, kept);
        Ok(Compiled { database: database.complete(mode, &serialized)?, skipped })
    })
}

/// Makes the tables.
fn build(
    patterns: &[Pattern<'_>],
    options: &Options,
    engine: Engine,
) -> Result<Compiled, CompileError> {
    // That a forced engine cannot run a pattern shows only late, and then takes a second round.
    let mut unfit = Vec::new();
    loop {
        let mut assembler = Assembler::new(engine, options.mode);
        let mut errors = Vec::new();
        for (index, pattern) in patterns.iter().enumerate() {
            let planned = if unfit.binary_search(&index).is_ok() {
                let message = format!("the pattern needs too many states for the {engine} engine");
                Err(PatternError::new(PatternErrorKind::Engine, message))
            } else {
                check_options(pattern).and_then(|()| syntax::parse(pattern)).and_then(|tree| {
                    with_stack_for(tree, |tree| plan::plan(pattern, tree, engine, options.mode))
                })
            };
            match planned {
                Ok(branches) => assembler.add(index, pattern, branches),
                Err(error) => errors.push(PatternError { index, ..error }),
            }
        }
        match assembler.finish() {
            Err(Refusal::Patterns(indices)) => {
                unfit.extend(indices);
                unfit.sort_unstable();
            }
            _ if !errors.is_empty() && !options.skip_invalid => {
                return Err(CompileError::Patterns(errors));
            }
            Err(Refusal::TooLarge(message)) => return Err(CompileError::TooLarge(message)),
            Ok(database) => return Ok(Compiled { database, skipped: errors }),
        }
    }
}

/// The planner recurses over the tree, and a host's thread may have little stack. A deep tree is
/// therefore planned on a stack of its own.
pub fn with_stack_for<T>(tree: Node, work: impl FnOnce(Node) -> T) -> T {
    const SHALLOW: usize = 32;
    const BYTES_PER_LEVEL: usize = 8 << 10;
    match tree.depth() {
        ..=SHALLOW => work(tree),
        depth => stacker::grow(depth * BYTES_PER_LEVEL, || work(tree)),
    }
}

pub fn check_options(pattern: &Pattern<'_>) -> Result<(), PatternError> {
    let Pattern { flags, min_offset, max_offset, .. } = *pattern;
    let unknown = flags.bits() & !Flags::all().bits();
    let message = if unknown != 0 {
        format!("the flags have unknown bits: {unknown:#x}")
    } else if flags.intersects(Flags::START_OF_MATCH | Flags::COMBINATION | Flags::QUIET)
        || (pattern.min_length, pattern.edit_distance, pattern.hamming_distance) != (0, 0, 0)
    {
        "start of match, combinations, minimum length and distances are not supported".into()
    } else if min_offset > max_offset {
        format!("the least offset, {min_offset}, is past the greatest, {max_offset}")
    } else {
        return Ok(());
    };
    Err(PatternError::new(PatternErrorKind::Options, message))
}
