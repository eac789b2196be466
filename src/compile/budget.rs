//! Keeps the memory of a compile within a limit, by an estimate from what each pattern needs.
//!
//! A few bytes of text can stand for a million states. So once a set turns out to be large, all its
//! trees are measured, which is quick, and a set that cannot fit is refused before it is built.

use super::branch::Branch;
use super::{Planned, with_stack_for};
use crate::automata::Size;
use crate::engine::literal;
use crate::syntax::{self, MAX_TREE_NODES, Node};
use crate::{CompileError, Engine, Flags, Pattern, PatternError, PatternErrorKind};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The most patterns in a database.
pub const MAX_PATTERNS: usize = 1 << 20;
/// The most memory of a compile. It leaves room for the caller in a process of 2 GB.
const MAX_BYTES: usize = 1 << 30;
/// A set is measured ahead once it has taken this much. Less would slow ordinary sets.
const LARGE: usize = 64 << 20;

/// What each thing takes at the peak of a compile, in the plan and in the tables together.
const PATTERN_BYTES: usize = 128;
const TEXT_BYTES: usize = 3;
const LITERAL_BYTES: usize = 256;
const SYMBOL_BYTES: usize = 8;
const AUTOMATON_BYTES: usize = 1536;
const STATE_BYTES: usize = 128;
const TRANSITION_BYTES: usize = 16;
/// The most nodes that one byte of text can cost, as in `\pL`.
const NODES_PER_BYTE: usize = 400;

pub fn check_count(patterns: usize) -> Result<(), CompileError> {
    if patterns > MAX_PATTERNS {
        return Err(CompileError::TooLarge(format!("there are more than {MAX_PATTERNS} patterns")));
    }
    Ok(())
}

fn of_text(pattern: &Pattern<'_>) -> usize {
    PATTERN_BYTES + TEXT_BYTES * pattern.text.len().min(syntax::MAX_PATTERN_LENGTH)
}

fn of_automaton(Size { states, transitions }: Size) -> usize {
    AUTOMATON_BYTES + STATE_BYTES * states + TRANSITION_BYTES * transitions
}

/// A pattern that is past a limit of its own may have taken long to get there. It counts, so that
/// a set of many such is refused soon.
fn of_refusal(pattern: &Pattern<'_>, error: &PatternError) -> usize {
    let nodes = pattern.text.len().saturating_mul(NODES_PER_BYTE).min(MAX_TREE_NODES);
    if error.kind == PatternErrorKind::TooLarge { nodes * size_of::<Node>() } else { 0 }
}

fn of_plan(Planned { plan, confirmation }: &Planned) -> usize {
    let of_branch = |(branch, _): &(Branch, _)| match branch {
        Branch::Literal(exact) => LITERAL_BYTES + SYMBOL_BYTES * exact.len(),
        Branch::Automaton(planned) => of_automaton(planned.0.size()),
    };
    plan.branches.iter().map(of_branch).sum::<usize>()
        + confirmation.as_ref().map_or(0, |it| it.bytes())
}

/// What a pattern will take, judging by its tree.
fn forecast(pattern: &Pattern<'_>, engine: Engine) -> usize {
    if pattern.flags.contains(Flags::COMBINATION) {
        return 0;
    }
    let of_tree = |tree: Node| match tree.items() {
        items
            if engine == Engine::Auto
                && items.len() <= literal::MAX_LEN
                && items.iter().all(|item| item.as_class().is_some()) =>
        {
            LITERAL_BYTES + SYMBOL_BYTES * items.len()
        }
        _ => Size::forecast(&tree).map_or(0, of_automaton),
    };
    let tree = syntax::parse(pattern).or_else(|error| match error.kind {
        PatternErrorKind::Unsupported => {
            syntax::parse(&pattern.flags(pattern.flags | Flags::PREFILTER))
        }
        _ => Err(error),
    });
    tree.map_or_else(|error| of_refusal(pattern, &error), |tree| with_stack_for(tree, of_tree))
}

/// Whether it runs out does not depend on the order in which patterns are counted.
pub struct Budget<'a> {
    patterns: &'a [Pattern<'a>],
    engine: Engine,
    spent: AtomicUsize,
    will_fit: OnceLock<bool>,
}

impl<'a> Budget<'a> {
    pub fn new(patterns: &'a [Pattern<'a>], engine: Engine) -> Self {
        let spent = AtomicUsize::new(patterns.iter().map(of_text).sum());
        Self { patterns, engine, spent, will_fit: OnceLock::new() }
    }

    pub fn spend(&self, pattern: &Pattern<'_>, result: &Result<Option<Planned>, PatternError>) {
        let bytes = match result {
            Ok(planned) => planned.as_ref().map_or(0, of_plan),
            Err(error) => of_refusal(pattern, error),
        };
        self.spent.fetch_add(bytes, Ordering::Relaxed);
    }

    pub fn check(&self) -> Result<(), CompileError> {
        let will_fit = || {
            let mut needs = self.patterns.iter().map(|it| of_text(it) + forecast(it, self.engine));
            needs.try_fold(MAX_BYTES, usize::checked_sub).is_some()
        };
        match self.spent.load(Ordering::Relaxed) {
            ..LARGE => Ok(()),
            ..=MAX_BYTES if *self.will_fit.get_or_init(will_fit) => Ok(()),
            _ => Err(CompileError::TooLarge(format!(
                "compiling the patterns would take more than {} MiB of memory; \
                 split them over several databases",
                MAX_BYTES >> 20
            ))),
        }
    }
}
