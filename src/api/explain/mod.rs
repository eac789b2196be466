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
use crate::base::symbol::Needle;
use crate::compile::{Planned, plan_pattern};
use crate::report::Start;
use crate::{CompileError, Engine, Mode, Options, Pattern, PatternError, PatternErrorKind};
use std::fmt;

/// How one pattern will run.
#[derive(Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// The engine, whether an option or the environment chose it.
    pub engine: Engine,
    /// The alternatives into which the pattern is split. With none it cannot match.
    pub branches: Vec<Branch>,
    /// Set if the branches match more than the pattern does, so that PCRE2 confirms their matches.
    /// It names the first construct that needs this, such as "a back-reference".
    pub confirmed_construct: Option<&'static str>,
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
    let message = "a combination reads no input, and has no plan";
    let Planned { plan, check } = plan_pattern(pattern, &target, options)
        .and_then(|planned| planned.ok_or(PatternError::new(PatternErrorKind::Options, message)))
        .map_err(|error| CompileError::Patterns(vec![error]))?;
    Ok(Explanation {
        engine: target.engine,
        confirmed_construct: check.map(|check| check.construct.name),
        tracks_start: plan.start == Start::Tracked,
        max_offset: pattern.max_offset,
        branches: plan.branches.into_iter().map(planned::read).collect(),
    })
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

    /// Whether it needs more than the literal matcher.
    pub fn has_automaton(&self) -> bool {
        self.nfa.is_some()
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
