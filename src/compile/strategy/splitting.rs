//! The choices that are made as a pattern is split into branches, before the set is known.

use crate::base::byte_set::ByteSet;
use crate::compile::analysis::exact::{self, Exact, Strings};
use crate::compile::analysis::measure;
use crate::compile::analysis::stages::{self, Stage};
use crate::engine::literal::MAX_LEN;
use crate::frequency::StringChance;
use crate::syntax::{Look, Node};
use crate::{Engine, Mode, Target};

/// Each stream keeps the longest literal's length of history, and copies it with every piece.
const MAX_STREAM_LITERAL: usize = 64;
/// An anchor filter serves so few patterns better than the literal matcher does.
const FEW_PATTERNS: usize = 16;
/// With more, a short first stage is likely to be shared, and so to be worth its hits. It
/// always is before a `.*` that nothing ends.
const MANY_PATTERNS: usize = 100;
/// A shorter string at an anchor would be found in vain all over a buffer.
const SHORTEST_ANCHORED: usize = 7;

/// A string that ends at more of all offsets is hit too often, if few of its hits count.
const COMMON: f32 = 1e-3;

/// A lazy DFA has no counters. A longer repeat needs one more than its pattern needs compact classes.
const LONGEST_BESIDE_CLASSES: u32 = 1024;

/// The plain bytes in a row that a stage must have, to be searched for by itself.
const SHORTEST_STAGE: usize = 4;

#[derive(Clone, Copy)]
pub struct Splitting {
    pub engine: Engine,
    /// Whether long repeats of a class are counters.
    pub has_counters: bool,
    mode: Mode,
    has_gates: bool,
    patterns: usize,
}

impl Splitting {
    pub fn new(&Target { engine, mode, .. }: &Target, patterns: usize) -> Self {
        Self {
            engine,
            has_counters: matches!(engine, Engine::Auto | Engine::Nfa | Engine::DualFa),
            mode,
            has_gates: engine == Engine::Auto,
            patterns,
        }
    }

    /// Whether the large Unicode classes of a pattern become conditions.
    pub fn compacts_classes(&self, tree: &Node) -> bool {
        matches!(self.engine, Engine::Auto | Engine::Nfa)
            && tree.items().iter().any(|item| item.as_class().is_none())
            && measure::longest_class_repeat(tree) <= LONGEST_BESIDE_CLASSES
    }

    /// A stream must run an automaton over every piece for as long as it waits in a `.*`. A block can
    /// wait for the rarest stage and look back, but only a newline keeps that short.
    pub fn stages(&self, branch: Node) -> Vec<Stage> {
        let is_rare = |items: &[Node]| measure::shortest_plain_run(items) >= SHORTEST_STAGE;
        let is_anchored = |items: &[Node]| items.first() == Some(&Node::Look(Look::Start));
        let is_usable = |barriers: &ByteSet, items: &[Node]| {
            (self.patterns > MANY_PATTERNS || barriers.is_empty())
                && (items.first() == Some(&Node::Look(Look::LineStart))
                    || measure::shortest_plain_run(items) >= SHORTEST_STAGE - 1)
        };
        stages::stages(branch, |barriers, before, after| match self.mode {
            _ if !self.has_gates => false,
            Mode::Block => {
                barriers.is_empty()
                    && self.patterns > FEW_PATTERNS
                    && is_rare(before)
                    && is_rare(after)
                    && !is_anchored(before)
            }
            _ => {
                is_rare(after)
                    && (is_rare(before) || is_anchored(before) || is_usable(barriers, before))
            }
        })
    }

    /// For a pattern whose matches are confirmed.
    pub fn without_gates(self) -> Self {
        Self { has_gates: false, ..self }
    }

    /// The strings of a branch, if the literal matcher is to report it.
    pub fn strings(&self, branch: &Node) -> Option<Strings> {
        let max_len = if self.mode == Mode::Stream { MAX_STREAM_LITERAL } else { MAX_LEN };
        let strings = (self.engine == Engine::Auto).then(|| exact::strings(branch, max_len))??;
        let has_anchor =
            |it: &Exact| it.is_anchored || self.mode == Mode::Block && it.next.only_at_end();
        let suits = |it: &Exact| self.patterns > FEW_PATTERNS && it.len() >= SHORTEST_ANCHORED;
        // As a trigger it is found only before a newline.
        let is_common_before_line_end = |it: &Exact| {
            it.next.bytes() == ByteSet::NEWLINE
                && !it.is_anchored
                && StringChance::of(&it.needle.symbols) > COMMON
        };
        if strings.iter().any(is_common_before_line_end) {
            return None;
        }
        (!strings.iter().all(has_anchor) || strings.iter().all(suits)).then_some(strings)
    }
}
