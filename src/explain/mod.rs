//! Tells how a pattern will run.
//!
//! The answer is the planner's for the pattern on its own, and may change with any release. Among
//! others, a pattern may share its automaton with them.
//!
//! ```
//! use dragnet::explain::{Method, explain};
//! use dragnet::{Options, Pattern};
//!
//! let plan = explain(&Pattern::regex(1, br"user-agent: \w+/\d"), &Options::default())?;
//! assert_eq!(plan.branches[0].method, Method::Woken);
//! assert!(plan.warnings().is_empty());
//! assert!(plan.dot().starts_with("digraph"));
//! # Ok::<(), dragnet::CompileError>(())
//! ```

#![forbid(unsafe_code)]

mod dot;
mod notation;
mod planned;
mod warning;

pub use warning::Warning;

use crate::automata::Nfa;
use crate::compile::{check_options, with_stack_for};
use crate::report::Start;
use crate::symbol::Needle;
use crate::{CompileError, Engine, Flags, Mode, Options, Pattern, PatternError};
use crate::{PatternErrorKind, Target, plan, syntax};
use std::fmt;

/// How one pattern will run.
#[derive(Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// The engine, whether an option or the environment chose it.
    pub engine: Engine,
    /// The alternatives into which the pattern is split. With none it cannot match.
    pub branches: Vec<Branch>,
    /// Whether the branches match more than the pattern does, so that PCRE2 confirms their matches.
    pub needs_confirmation: bool,
    /// Whether every state has to carry the offset at which its match started.
    pub tracks_start: bool,
    max_offset: u64,
}

/// One alternative of a pattern.
#[derive(Debug)]
#[non_exhaustive]
pub struct Branch {
    /// What runs it.
    pub method: Method,
    /// The planner's estimate of its cycles for each byte of ordinary traffic, where it makes one.
    pub cycles_per_byte: Option<f32>,
    needles: Vec<Needle>,
    nfa: Option<Nfa>,
}

/// What runs a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The literal matcher alone.
    Literal,
    /// An automaton that runs from the start of the input until it dies.
    AtStart,
    /// An automaton that runs over the end of a block.
    AtEnd,
    /// An automaton that runs only around its literals.
    Woken,
    /// A table that it shares with the branches like it, and that reads every byte.
    Shared,
    /// An automaton of its own that reads every byte.
    Everywhere,
    /// The tables of the forced engine or of the device, which read every byte.
    Swept,
}

/// Plans a pattern as [`compile`](crate::compile) would, and builds no tables.
pub fn explain(pattern: &Pattern<'_>, options: &Options) -> Result<Explanation, CompileError> {
    let mut target = options.resolve()?;
    if target.mode == Mode::Vectored {
        target.mode = Mode::Stream;
    }
    let (plan, needs_confirmation) =
        plan_alone(pattern, &target).map_err(|error| CompileError::Patterns(vec![error]))?;
    Ok(Explanation {
        engine: target.engine,
        needs_confirmation,
        tracks_start: plan.start == Start::Tracked,
        max_offset: pattern.max_offset,
        branches: plan.branches.into_iter().map(planned::read).collect(),
    })
}

fn plan_alone(pattern: &Pattern<'_>, target: &Target) -> Result<(plan::Plan, bool), PatternError> {
    if pattern.flags.contains(Flags::COMBINATION) {
        let message = "a combination reads no input, and has no plan";
        return Err(PatternError::new(PatternErrorKind::Options, message));
    }
    check_options(pattern)?;
    Ok((with_stack_for(syntax::parse(pattern)?, |tree| plan::plan(pattern, tree, target))?, false))
}

impl Explanation {
    /// The reasons, if any, to expect the pattern to be slow.
    pub fn warnings(&self) -> Vec<Warning> {
        warning::all(self)
    }

    /// The automata of all branches as one graph in Graphviz's DOT language.
    pub fn dot(&self) -> String {
        dot::Graph(&self.branches).to_string()
    }
}

impl Branch {
    /// The strings that the literal matcher looks for, each as a regex in printable ASCII.
    pub fn literals(&self) -> Vec<String> {
        self.needles.iter().map(notation::needle).collect()
    }

    /// The states of its NFA; 0 if it needs none.
    pub fn states(&self) -> usize {
        self.nfa.as_ref().map_or(0, |nfa| nfa.states.len())
    }

    /// The transitions between those states.
    pub fn transitions(&self) -> usize {
        self.nfa.as_ref().map_or(0, |nfa| nfa.edges().len())
    }

    /// How many of those states count a long repeat.
    pub fn counters(&self) -> usize {
        let states = self.nfa.iter().flat_map(|nfa| &nfa.states);
        states.filter(|state| state.counter.is_some()).count()
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Literal => "the literal matcher alone",
            Self::AtStart => "an automaton that runs from the start of the input until it dies",
            Self::AtEnd => "an automaton that runs over the end of the input",
            Self::Woken => "an automaton that runs only around its literals",
            Self::Shared => "a table that reads every byte, shared with the patterns like it",
            Self::Everywhere => "an automaton of its own that reads every byte",
            Self::Swept => "the engine's tables, which read every byte",
        })
    }
}
