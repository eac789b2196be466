//! From patterns to a database: text, tree, plan, engines.

#![forbid(unsafe_code)]

use crate::confirm::ChecksBuilder;
use crate::plan::{self, Assembler, Logic, Plan, Refusal};
use crate::syntax::Node;
use crate::{
    CompileError, Database, Flags, Options, Pattern, PatternError, PatternErrorKind, syntax,
};
use crate::{Mode, Target, log, serial};
use rustc_hash::FxHashMap;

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
        let (mode, target) = (options.mode, options.resolve()?);
        // To the engines a list of buffers is a stream.
        let tables_for = if mode == Mode::Vectored { Mode::Stream } else { mode };
        let Compiled { database, skipped } =
            build(patterns, options, &Target { mode: tables_for, ..target })?;
        let is_kept = |index: &usize| skipped.binary_search_by_key(index, |bad| bad.index).is_err();
        let kept = (0..patterns.len()).filter(is_kept).map(|index| &patterns[index]);
        let serialized = serial::serialize(target, kept);
        Ok(Compiled { database: database.complete(mode, &serialized)?, skipped })
    })
}

/// Makes the tables.
fn build(
    patterns: &[Pattern<'_>],
    options: &Options,
    target: &Target,
) -> Result<Compiled, CompileError> {
    // Some errors show only late: a pattern that a forced engine cannot run, and a combination
    // whose operand is bad. They take another round, without the patterns that are known to be bad.
    let mut errors: Vec<PatternError> = Vec::new();
    loop {
        let is_valid = |index| errors.binary_search_by_key(&index, |error| error.index).is_err();
        let (logic, mut found) = Logic::new(patterns, is_valid);
        let mut assembler = Assembler::new(*target);
        let valid = patterns.iter().enumerate().filter(|&(index, _)| is_valid(index));
        found.extend(add_patterns(&mut assembler, valid, &logic, target));
        let is_settled = found.is_empty() || logic.is_empty();
        add_errors(&mut errors, found);
        if !is_settled {
            continue;
        }
        match assembler.finish(patterns.len() - errors.len(), &logic, &ChecksBuilder::default()) {
            Err(Refusal::Patterns(indices)) => {
                let engine = target.engine;
                let message = format!("the pattern needs too many states for the {engine} engine");
                let unfit = PatternError::new(PatternErrorKind::Engine, message);
                add_errors(
                    &mut errors,
                    indices.into_iter().map(|index| PatternError { index, ..unfit.clone() }),
                );
            }
            Err(Refusal::Options(message)) => return Err(CompileError::Options(message)),
            _ if !errors.is_empty() && !options.skip_invalid => {
                return Err(CompileError::Patterns(errors));
            }
            Err(Refusal::TooLarge(message)) => return Err(CompileError::TooLarge(message)),
            Ok(database) => return Ok(Compiled { database, skipped: errors }),
        }
    }
}

/// Plans each pattern, adds those that are needed, and returns the errors.
fn add_patterns<'a>(
    assembler: &mut Assembler,
    patterns: impl Iterator<Item = (usize, &'a Pattern<'a>)>,
    logic: &Logic<'_>,
    target: &Target,
) -> Vec<PatternError> {
    let (mut errors, mut rivals) = (Vec::new(), FxHashMap::<_, Vec<_>>::default());
    for (index, pattern) in patterns {
        match (plan_pattern(pattern, target), start_rivalry(pattern)) {
            (Err(error), _) => errors.push(PatternError { index, ..error }),
            (Ok(Some(plan)), None) if logic.needs(pattern) => assembler.add(index, pattern, plan),
            (Ok(Some(plan)), Some(key)) => {
                rivals.entry(key).or_default().push((index, pattern, plan))
            }
            _ => {}
        }
    }
    for (together, mut members) in rivals {
        let trees = members.iter().map(|(_, pattern, _)| syntax::parse(pattern));
        let plan_union =
            |trees| with_stack_for(Node::alt(trees), |tree| plan::plan(&together, tree, target));
        let union =
            (members.len() > 1).then(|| trees.collect::<Result<_, _>>().and_then(plan_union));
        let (index, _, own) = members.pop().expect("a key has a member");
        match union.unwrap_or(Ok(own)) {
            Ok(plan) => assembler.add(index, &together, plan),
            Err(error) => errors.push(PatternError { index, ..error }),
        }
    }
    errors
}

/// Patterns that report starts under one id and like conditions run as one, so that the leftmost
/// start of them all is reported. This gives the id and the conditions.
fn start_rivalry(pattern: &Pattern<'_>) -> Option<Pattern<'static>> {
    let flags = pattern.flags & (Flags::START_OF_MATCH | Flags::SINGLE_MATCH | Flags::QUIET);
    let is_exact = pattern.edit_distance == 0 && pattern.hamming_distance == 0;
    (flags - Flags::SINGLE_MATCH == Flags::START_OF_MATCH && is_exact).then_some(Pattern {
        text: b"",
        is_literal: false,
        flags: flags | Flags::ALLOW_EMPTY,
        ..*pattern
    })
}

/// Keeps one error for each pattern, in order of index.
fn add_errors(errors: &mut Vec<PatternError>, more: impl IntoIterator<Item = PatternError>) {
    errors.extend(more);
    errors.sort_by_key(|error| error.index);
    errors.dedup_by_key(|error| error.index);
}

/// A combination has no plan.
fn plan_pattern(pattern: &Pattern<'_>, target: &Target) -> Result<Option<Plan>, PatternError> {
    check_options(pattern)?;
    if pattern.flags.contains(Flags::COMBINATION) {
        return Ok(None);
    }
    with_stack_for(syntax::parse(pattern)?, |tree| plan::plan(pattern, tree, target)).map(Some)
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
    const FOR_COMBINATIONS: Flags =
        Flags::COMBINATION.union(Flags::SINGLE_MATCH).union(Flags::QUIET);
    let has_distance = pattern.edit_distance != 0 || pattern.hamming_distance != 0;
    let Pattern { flags, min_offset, max_offset, .. } = *pattern;
    let unknown = flags.bits() & !Flags::all().bits();
    let message = if unknown != 0 {
        format!("the flags have unknown bits: {unknown:#x}")
    } else if flags.contains(Flags::COMBINATION)
        && (!FOR_COMBINATIONS.contains(flags)
            || pattern.is_literal
            || pattern.min_length != 0
            || has_distance)
    {
        "a combination can only be single-match or quiet, and have offset bounds".into()
    } else if pattern.edit_distance != 0 && pattern.hamming_distance != 0 {
        "a pattern has an edit distance or a Hamming distance, not both".into()
    } else if has_distance && flags.contains(Flags::UTF8) {
        "a distance counts bytes, and cannot be combined with UTF-8".into()
    } else if min_offset > max_offset {
        format!("the least offset, {min_offset}, is past the greatest, {max_offset}")
    } else {
        return Ok(());
    };
    Err(PatternError::new(PatternErrorKind::Options, message))
}
