//! The cost model that chooses the sieves. Costs are in cycles for each byte of input.
//!
//! Literals are ranked by how long a stretch of them can be hashed. Each hash sieve takes all that
//! are left and long enough for its shape; a nibble sieve may take the rest. The cheapest such
//! cascade is found by dynamic programming.

#![forbid(unsafe_code)]

use super::Literal;
use super::nibble::{self, Bucket, Buckets};
use super::window::WindowChooser;
use crate::byte_set::ByteSet;
use crate::frequency::Chance;
use crate::report::Mark;

/// Setting up one more pass, spread over a packet.
const PASS_CYCLES: f32 = 0.1;
/// One run sieve.
pub const RUN_CYCLES: f32 = PASS_CYCLES + 0.1;
/// More literals than this swamp the eight buckets of a nibble sieve.
const MAX_NIBBLE_LITERALS: usize = 128;
/// The literals of each rank whose windows are weighed. More cost compile time.
const SAMPLE: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Byte,
    Run,
    Nibble,
    Hash { width: usize, stride: usize },
}

/// Each width and stride that is tried, with the cycles of its filter.
const HASH_SHAPES: [(usize, usize, f32); 9] = [
    (6, 4, 0.55),
    (4, 4, 0.45),
    (6, 2, 0.85),
    (3, 4, 0.45),
    (4, 2, 0.75),
    (3, 2, 0.75),
    (4, 1, 1.45),
    (3, 1, 1.45),
    (2, 1, 1.35),
];
const TOP_RANK: usize = 9;

/// The cycles that one candidate costs if its bucket has this many entries.
pub fn confirm_cycles(entries: f32) -> f32 {
    12.0 + 5.0 * entries
}

/// Sorts some of the literals, given by index, into sieves.
pub fn choose(
    literals: &[Literal],
    indices: &[usize],
    windows: &WindowChooser,
) -> Vec<(Shape, Vec<usize>)> {
    let mut ranks = vec![Vec::new(); TOP_RANK + 1];
    let (mut single_bytes, mut runs) = (Vec::new(), Vec::new());
    for &index in indices {
        match literals[index].needle.symbols.as_slice() {
 _ if literals[index].needle.is_aligned_run => runs.push(index),
 [_] => single_bytes.push(index),
            symbols => ranks[windows.hashable_len(symbols).min(TOP_RANK)].push(index),
        }
    }
    let model = Model { literals, windows, ranks };
    let mut known = [None; TOP_RANK + 2];
    model.cheapest(TOP_RANK + 1, &mut known);

    let mut sieves = Vec::new();
    let mut below = model.occupied_below(TOP_RANK + 1);
    while below > 0 {
        let (_, shape) = known[below].expect("the cheapest cascade was worked out");
        let lowest = match shape {
            Shape::Hash { width, stride } => width + stride - 1,
            _ => 0,
        };
        sieves.push((shape, model.ranks[lowest..below].concat()));
        below = model.occupied_below(lowest);
    }
    let (retiring, lasting): (Vec<_>, _) = single_bytes.into_iter().partition(|&index| literals[index].once != Mark::NONE);
sieves.extend([retiring, lasting].into_iter().filter(|members| !members.is_empty()).map(|members| (Shape::Byte, members)));
    sieves.extend(run_sieves(literals, runs).map(|members| (Shape::Run, members)));
    sieves
}

/// Runs of one length share a sieve if the union of their classes passes little more.
fn run_sieves(literals: &[Literal], runs: Vec<usize>) -> impl Iterator<Item = Vec<usize>> {
    let mut sieves: Vec<(ByteSet, usize, Vec<usize>)> = Vec::new();
    for index in runs {
        let (class, len) = (literals[index].needle.class(0), literals[index].needle.len());
        let cost = |set: ByteSet, entries: usize| {
            let chance = Chance::of_set(&set).to_the_power(len as u32).overall();
            RUN_CYCLES + chance / len as f32 * confirm_cycles(4.0 * entries as f32)
        };
        let gains = |&&mut (set, own_len, ref members): &&mut (ByteSet, usize, Vec<usize>)| {
            own_len == len && cost(set | class, members.len() + 1) < cost(set, members.len()) + cost(class, 1)
        };
        match sieves.iter_mut().find(gains) {
            Some((set, _, members)) => {
                *set |= class;
                members.push(index);
            }
            None => sieves.push((class, len, vec![index])),
        }
    }
    sieves.into_iter().map(|sieve| sieve.2)
}

struct Model<'a> {
    literals: &'a [Literal],
    windows: &'a WindowChooser,
    ranks: Vec<Vec<usize>>,
}

impl Model<'_> {
    /// One more than the highest rank under `below` that has literals.
    fn occupied_below(&self, below: usize) -> usize {
        self.ranks[..below].iter().rposition(|rank| !rank.is_empty()).map_or(0, |rank| rank + 1)
    }

    /// The cost of the ranks under `below`. Notes it in `known`, with the shape of the first sieve.
    fn cheapest(&self, below: usize, known: &mut [Option<(f32, Shape)>]) -> f32 {
        let below = self.occupied_below(below);
        if below == 0 {
            return 0.0;
        } else if let Some((cost, _)) = known[below] {
            return cost;
        }
        let mut best = (self.nibble_cost(below), Shape::Nibble);
        for (width, stride, filter_cycles) in HASH_SHAPES {
            let lowest = width + stride - 1;
            let mut cost = PASS_CYCLES + filter_cycles;
            if lowest < below && cost < best.0 {
                cost += self.cheapest(lowest, known);
                if cost < best.0 {
                    cost += (lowest..below)
                        .map(|rank| self.hash_cost(rank, width, stride))
                        .sum::<f32>();
                }
                if cost < best.0 {
                    best = (cost, Shape::Hash { width, stride });
                }
            }
        }
        known[below] = Some(best);
        best.0
    }

    fn nibble_cost(&self, below: usize) -> f32 {
        let ranks = &self.ranks[..below];
        // Ranks 0 and 1 fit no hash sieve, however many they are.
        if below > 2 && ranks.iter().map(Vec::len).sum::<usize>() > MAX_NIBBLE_LITERALS {
            return f32::MAX;
        }
        let (mut chance, mut width) = (0.0, 0);
        let window = |&index: &usize| {
            let needle = &self.literals[index].needle;
            let (window, own_chance) = self.windows.for_nibbles(&needle.symbols, nibble::MAX_WIDTH);
            (chance, width) = (chance + own_chance, width.max(window.len()));
            Bucket::of(needle, window)
        };
        let windows: Vec<_> = ranks.iter().flatten().take(MAX_NIBBLE_LITERALS).map(window).collect();
        let filter_cycles = 0.1 + 0.065 * width as f32;
        PASS_CYCLES + filter_cycles + Buckets::new(&windows).cost() + chance * confirm_cycles(1.0)
    }

    fn hash_cost(&self, rank: usize, width: usize, stride: usize) -> f32 {
        let members = &self.ranks[rank];
        let sample = members.iter().step_by(members.len().div_ceil(SAMPLE).max(1));
        let scale = members.len() as f32 / sample.len().max(1) as f32;
        let chance = |&index: &usize| {
            self.windows.for_hash(&self.literals[index].needle.symbols, width, stride).chance
        };
        let true_hits = sample.map(chance).sum::<f32>() * scale / stride as f32;
        // Each key also adds false hits, and lines to the cache.
        (true_hits + members.len() as f32 * 2e-6) * confirm_cycles(1.5)
    }
}
