//! Multi-stride NFAs, after Avalle, Risso and Sisto, "Scalable Algorithms for NFA Multi-Striding
//! and NFA-Based Deep Packet Inspection on GPUs".
//!
//! Each [`Level`] reads twice the bytes of the one before, over the same states. The bytes of a
//! step translate to a set of symbols, and a transition is taken if its label has any of them.
//!
//! # Example
//!
//! `abc` has three states that matter: S, which is always active, A after `a`, and B after `ab`. The
//! last byte needs no state, because a transition can report. [`doubling`] makes one transition of
//! each path of two, and a report remembers at which byte of the step it fires:
//!
//! ```text
//! stride 1            stride 2
//! S ─a→ A             S ─(any, a)→ A
//! A ─b→ B             S ─(a, b)→   B
//! B ─c→ report        A ─(b, c)→   report at the second byte
//!                     B ─(c, any)→ report at the first byte
//! ```
//!
//! So a match is found at either alignment. `xabc` takes the steps (x, a) and (b, c), and ends at 4.
//! `abcx` takes (a, b) and (c, x), and ends at 3.
//!
//! Doubling squares the alphabet, so [`compress`](mod@compress) gives one symbol to all pairs that no
//! label tells apart. A *map* from pairs to symbols here needs six:
//!
//! ```text
//! first \ second   a   b   c   other
//! a                1   2   0   0
//! b                1   0   3   0
//! c                4   5   5   5
//! other            1   0   0   0
//! ```
//!
//! Symbol 4 exists only because the row of (c, any) crosses the column of (any, a). With many
//! patterns such crossings multiply. So with two maps, rows mostly go to one and columns to the other,
//! and a pair translates to a symbol of each. Stride 4 then doubles this NFA over these symbols.

mod budget;
mod choose;
mod compress;
mod doubling;
mod graph;
mod merged;
mod ranges;
#[cfg(test)]
mod tests;

pub use choose::{Choice, choose, too_large};
pub use graph::{Effect, Graph, Transition};
pub use merged::Merged;

use crate::base::byte_set::ByteSet;
use crate::engine::Part;
use crate::frequency::Chance;
use budget::{Budget, Exceeded};
use compress::{Compressed, compress};
use ranges::{Pairs, Ranges};
use rustc_hash::FxHashMap;

/// A map's entry for a pair that none of its labels has.
pub const NO_SYMBOL: u32 = u32::MAX;

/// The most entries in the lists of one automaton, so that a list's place and length share a word.
pub const MAX_LISTED: usize = 7 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LabelId(u32);

impl LabelId {
    /// The label that any bytes match.
    const ANY: Self = Self(0);
}

/// The NFA at one stride.
pub struct Level {
    pub stride: u32,
    /// At stride 1, one map from bytes to symbols. Above, each maps the symbols `a` and `b` of the
    /// level below, at `a * alphabet + b`.
    pub maps: Vec<Vec<u32>>,
    /// Sorted by source.
    pub transitions: Vec<Transition<LabelId>>,
    labels: Vec<Ranges>,
    /// For each symbol, how often a step's bytes translate to it, by the general model of traffic.
    chances: Vec<f32>,
}

impl Level {
    fn of_bytes(graph: &Graph, budget: &mut Budget) -> Result<Self, Exceeded> {
        let only_row = Ranges::new(std::iter::once(0..1));
        let pairs = |bytes: &ByteSet| {
            let ranges = bytes.iter().map(|byte| u32::from(byte)..u32::from(byte) + 1);
            Pairs::of(&only_row, &Ranges::new(ranges))
        };
        let mut labels = vec![pairs(&ByteSet::ALL)];
        let mut known = FxHashMap::default();
        let transitions = graph.transitions.iter().map(|&Transition { from, effect, label }| {
            let label = *known.entry(label).or_insert_with(|| {
                labels.push(pairs(&label));
                LabelId(labels.len() as u32 - 1)
            });
            Transition { from, effect, label }
        });
        let transitions = transitions.collect();
        let chances: Vec<f32> = (0..=255).map(|byte| Chance::of_byte(byte).overall()).collect();
        let compressed = compress(&labels, 1, 256, 1, 256, budget)?;
        Ok(Self::new(1, transitions, compressed, &[1.0], &chances).frequent_first())
    }

    /// Numbers the classes of bytes so that the pairs which traffic mostly has lie together.
    fn frequent_first(mut self) -> Self {
        let mut order: Vec<usize> = (0..self.alphabet()).collect();
        order.sort_by(|&a, &b| self.chances[b].total_cmp(&self.chances[a]));
        let mut ranks = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&symbol, rank)| ranks[symbol] = rank);
        self.chances = order.iter().map(|&symbol| self.chances[symbol]).collect();
        self.maps[0].iter_mut().for_each(|symbol| *symbol = ranks[*symbol as usize]);
        for label in &mut self.labels {
            *label = Ranges::new(label.symbols().map(|symbol| ranks[symbol]..ranks[symbol] + 1));
        }
        self
    }

    /// The next level on the way to `goal`.
    fn doubled(&self, graph: &Graph, goal: Choice, budget: &mut Budget) -> Result<Self, Exceeded> {
        let (stride, maps) = (2 * self.stride, goal.maps as usize);
        // The maps of a further level would have a cell for each pair of this one's symbols.
        let most_cells = budget.bytes / (maps * size_of::<u32>());
        let most_symbols = if stride < goal.stride { most_cells.isqrt() } else { usize::MAX };
        let (transitions, labels) = doubling::double(graph, self, budget)?;
        let compressed =
            compress(&labels, self.alphabet(), self.alphabet(), maps, most_symbols, budget)?;
        Ok(Self::new(stride, transitions, compressed, &self.chances, &self.chances))
    }

    /// `firsts` and `seconds` are the chances of the symbols that the maps pair.
    fn new(
        stride: u32,
        mut transitions: Vec<Transition<LabelId>>,
        Compressed { maps, alphabet, labels, label_ids }: Compressed,
        firsts: &[f32],
        seconds: &[f32],
    ) -> Self {
        transitions.iter_mut().for_each(|it| it.label = label_ids[it.label.0 as usize]);
        let mut chances = vec![0.0; alphabet];
        for (row, first) in maps.iter().flat_map(|map| map.chunks(seconds.len()).zip(firsts)) {
            for (&symbol, second) in row.iter().zip(seconds).filter(|it| *it.0 != NO_SYMBOL) {
                chances[symbol as usize] += first * second;
            }
        }
        Self { stride, maps, transitions, labels, chances }
    }

    pub fn alphabet(&self) -> usize {
        self.chances.len()
    }

    pub fn label(&self, id: LabelId) -> &Ranges {
        &self.labels[id.0 as usize]
    }

    /// The transitions, each counted once for each of its symbols.
    pub fn listed(&self) -> usize {
        let lengths: Vec<usize> = self.labels.iter().map(Ranges::len).collect();
        self.transitions.iter().map(|it| lengths[it.label.0 as usize]).sum()
    }

    /// The transitions that the symbols of a step are expected to list.
    pub fn expected_transitions(&self) -> f32 {
        let chance = |label: &Ranges| label.symbols().map(|symbol| self.chances[symbol]).sum();
        let chances: Vec<f32> = self.labels.iter().map(chance).collect();
        self.transitions.iter().map(|it| chances[it.label.0 as usize]).sum()
    }
}

/// A group of parts at some stride. The first level steps over what is left of an input.
pub struct Automaton {
    pub graph: Graph,
    pub levels: Vec<Level>,
}

impl Automaton {
    fn new(parts: &[&Part], choice: Choice, budget: &mut Budget) -> Result<Self, Exceeded> {
        /// Merging and numbering a state or a transition, in visits of a map's cell.
        const GRAPH_WORK: usize = 64;
        let size = parts.iter().map(|part| part.nfa.states.len() + part.nfa.edges().len());
        budget.spend(GRAPH_WORK * size.sum::<usize>())?;
        let mut graph = Graph::new(parts);
        graph.renumber_breadth_first();
        let levels = vec![Level::of_bytes(&graph, budget)?];
        let mut automaton = Self { graph, levels };
        while automaton.top().stride < choice.stride {
            let level = automaton.top().doubled(&automaton.graph, choice, budget)?;
            automaton.levels.push(level);
        }
        budget.check(automaton.bytes())?;
        if automaton.listed() <= MAX_LISTED { Ok(automaton) } else { Err(Exceeded) }
    }

    pub fn choice(&self) -> Choice {
        Choice { stride: self.top().stride, maps: self.top().maps.len() as u32 }
    }

    pub fn top(&self) -> &Level {
        self.levels.last().expect("there is a level of bytes")
    }

    fn listed(&self) -> usize {
        self.top().listed() + if self.levels.len() > 1 { self.levels[0].listed() } else { 0 }
    }

    /// About the size of its tables.
    pub fn bytes(&self) -> usize {
        let cells = self.levels.iter().flat_map(|level| &level.maps).map(Vec::len);
        size_of::<u32>() * cells.sum::<usize>() + self.graph.transition_bytes() * self.listed()
    }

    /// The lookups that translating a byte is expected to take. The first two levels are small
    /// enough for local memory, and count only where one of them is the last.
    pub fn expected_lookups(&self) -> f32 {
        let lookups =
            self.levels.windows(2).skip(1).map(|levels| {
                levels[0].chances.iter().sum::<f32>().powi(2) / levels[1].stride as f32
            });
        lookups.reduce(|a, b| a + b).unwrap_or(1.0 / self.top().stride as f32)
    }

    /// The expected loads for each byte, with a step's barrier counted as some.
    fn cost(&self) -> f32 {
        /// Every thread of a group pays for a step, with or without a transition.
        const STEP_LOADS: f32 = 16.0;
        let step = STEP_LOADS + self.top().expected_transitions();
        self.expected_lookups() + step / self.top().stride as f32
    }
}
