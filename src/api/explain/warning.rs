//! Finds in a plan the reasons for which a pattern may be slow.

use super::{Branch, Explanation, Method};
use crate::Engine;
use crate::compile::strategy::NEAR_START;
use std::fmt;

/// Literals that cost more cycles a byte than this trigger their automaton in most packets.
const COMMON_LITERAL_CYCLES: f32 = 0.5;
/// An automaton with more states than this takes many words for a step.
const MANY_STATES: usize = 1000;

/// A reason to expect a pattern to be slow. Its text says what would help.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// A branch has neither an anchor nor a usable literal, and reads every byte, by itself or outside a DFA.
    NoLiteral,
    /// A branch's literals are common in ordinary traffic.
    CommonLiterals,
    /// The automata have this many states.
    ManyStates(usize),
    /// Backtracking confirms the matches.
    Confirmation,
    /// Every state of a forced NFA carries the start of its match.
    TrackedStart,
}

pub fn all(plan: &Explanation) -> Vec<Warning> {
    // A forced engine reads every byte whatever the pattern is.
    let any = |test: fn(&Branch) -> bool| {
        plan.engine == Engine::Auto
            && plan.max_offset > NEAR_START
            && plan.branches.iter().any(test)
    };
    let reads_all = any(|b| {
        b.method == Method::Everywhere || b.method == Method::Shared && !b.is_deterministic
    });
    let triggers_often = any(|b| b.cycles_per_byte.is_some_and(|own| own > COMMON_LITERAL_CYCLES));
    let states = plan.branches.iter().filter(|b| !b.is_deterministic).map(Branch::states).sum();
    let warnings = [
        (reads_all, Warning::NoLiteral),
        (triggers_often, Warning::CommonLiterals),
        (states > MANY_STATES, Warning::ManyStates(states)),
        (plan.confirmed_construct.is_some(), Warning::Confirmation),
        (plan.tracks_start && plan.engine != Engine::Auto, Warning::TrackedStart),
    ];
    warnings.into_iter().filter_map(|(applies, warning)| applies.then_some(warning)).collect()
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoLiteral => f.write_str(
                "it has no anchor and no rare literal, so it reads every byte; add `^`, or a few \
                 bytes that every match holds",
            ),
            Self::CommonLiterals => f.write_str(
                "its literals are common, so its automaton runs often; add an anchor, or a longer \
                 literal",
            ),
            Self::ManyStates(states) => write!(
                f,
                "it has {states} states, which makes each step slow; shorten the repeats of groups"
            ),
            Self::Confirmation => f.write_str(
                "it is not regular, so backtracking confirms each candidate, up to a work limit; \
                 it cannot run in a stream",
            ),
            Self::TrackedStart => f.write_str(
                "its matches vary in length, so finding their starts takes a slower automaton",
            ),
        }
    }
}
