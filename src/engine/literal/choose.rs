//! The cost model that chooses the sieves. Costs are in cycles for each byte of input.
//!
//! Literals are ranked by how long a stretch of them can be hashed. Each hash sieve takes all that
//! are left and long enough for its shape; a nibble sieve may take the rest. The cheapest such
//! cascade is found by dynamic programming.

#![forbid(unsafe_code)]

use super::nibble::{self, Bucket, Buckets};
use super::window::WindowChooser;
use super::{Literal, hash};
use crate::byte_set::ByteSet;
use crate::frequency::Chance;
use crate::report::Mark;
use crate::symbol::Needle;
use std::ops::Range;

/// Setting up one more pass, spread over a packet.
const PASS_CYCLES: f32 = 0.15;
/// One run sieve.
pub const RUN_CYCLES: f32 = PASS_CYCLES + 0.1;
/// Confirming one candidate.
const CANDIDATE_CYCLES: f32 = 25.0;
/// Each byte makes a real window this much likelier than the model says, which has no syllables.
const CORRELATION: f32 = 1.4;

/// More literals than this swamp the eight buckets of a nibble sieve.
const MAX_NIBBLE_LITERALS: usize = 96;
/// The literals of each rank whose windows are weighed. More cost compile time.
const SAMPLE: usize = 16;

/// Short literals that end by this offset may get sieves of their own, which stop there.
const EARLY_END: u64 = 128;
const SHORT_LEN: usize = 6;
/// The share of all bytes that such a sieve reads.
const EARLY_SHARE: f32 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Byte,
    Run,
    Nibble { width: usize },
    Hash { width: usize, stride: usize },
}

/// Sieves, each with the indices of its literals.
pub type Sieves = Vec<(Shape, Vec<usize>)>;

/// Each width and stride that is tried, with the cycles of its filter.
const HASH_SHAPES: [(usize, usize, f32); 9] = [
    (6, 4, 0.75),
    (4, 4, 0.6),
    (6, 2, 1.05),
    (3, 4, 0.6),
    (4, 2, 0.9),
    (3, 2, 0.9),
    (4, 1, 1.7),
    (3, 1, 1.7),
    (2, 1, 1.55),
];
const TOP_RANK: usize = 9;

pub fn choose(literals: &[Literal], windows: &WindowChooser) -> Sieves {
    let (mut runs, mut retiring, mut lasting, mut strings) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (index, literal) in literals.iter().enumerate() {
        match literal.needle.len() {
            _ if literal.needle.is_aligned_run => runs.push(index),
            1 if literal.once != Mark::NONE => retiring.push(index),
            1 => lasting.push(index),
            _ => strings.push(index),
        }
    }
    let cascade =
        |indices: &[usize], share| Model::new(literals, windows, indices, share).cascade();
    let (cost, mut sieves) = cascade(&strings, 1.0);
    let is_early = |&index: &usize| {
        literals[index].max_end <= EARLY_END && literals[index].needle.len() <= SHORT_LEN
    };
    if strings.iter().any(is_early) {
        let (early, others): (Vec<_>, Vec<_>) = strings.into_iter().partition(is_early);
        let (early, others) = (cascade(&early, EARLY_SHARE), cascade(&others, 1.0));
        if early.0 + others.0 < cost {
            sieves = [others.1, early.1].concat();
        }
    }
    let bytes = [retiring, lasting].into_iter().filter(|members| !members.is_empty());
    sieves.extend(bytes.map(|members| (Shape::Byte, members)));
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
            RUN_CYCLES + chance / len as f32 * CANDIDATE_CYCLES * entries as f32
        };
        let gains = |&&mut (set, own_len, ref members): &&mut (ByteSet, usize, Vec<usize>)| {
            own_len == len
                && cost(set | class, members.len() + 1) < cost(set, members.len()) + cost(class, 1)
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
    /// The share of all bytes that the sieves read.
    share: f32,
    /// For the ranks under each one: their least cost, and the shape of the first sieve.
    known: [Option<(f32, Shape)>; TOP_RANK + 2],
}

impl<'a> Model<'a> {
    fn new(
        literals: &'a [Literal],
        windows: &'a WindowChooser,
        indices: &[usize],
        share: f32,
    ) -> Self {
        let mut ranks = vec![Vec::new(); TOP_RANK + 1];
        for &index in indices {
            ranks[windows.hashable_len(&literals[index].needle.symbols).min(TOP_RANK)].push(index);
        }
        Self { literals, windows, ranks, share, known: [None; _] }
    }

    fn cascade(mut self) -> (f32, Sieves) {
        let (cost, mut sieves) = (self.cheapest(TOP_RANK + 1), Sieves::new());
        let mut below = self.occupied_below(TOP_RANK + 1);
        while let Some((_, shape)) = self.known[below] {
            let lowest = match shape {
                Shape::Hash { width, stride } => width + stride - 1,
                _ => 0,
            };
            sieves.push((shape, self.ranks[lowest..below].concat()));
            below = self.occupied_below(lowest);
        }
        (cost, sieves)
    }

    /// One more than the highest rank under `below` that has literals.
    fn occupied_below(&self, below: usize) -> usize {
        self.ranks[..below].iter().rposition(|rank| !rank.is_empty()).map_or(0, |rank| rank + 1)
    }

    fn cheapest(&mut self, below: usize) -> f32 {
        let below = self.occupied_below(below);
        if below == 0 {
            return 0.0;
        } else if let Some((cost, _)) = self.known[below] {
            return cost;
        }
        let mut best = self.cheapest_nibbles(below);
        for (width, stride, filter_cycles) in HASH_SHAPES {
            let lowest = width + stride - 1;
            let mut cost = PASS_CYCLES + self.share * filter_cycles;
            if lowest < below && cost < best.0 {
                cost += self.cheapest(lowest);
                if cost < best.0 {
                    cost += self.share
                        * self.hash_chance(lowest..below, width, stride)
                        * CANDIDATE_CYCLES;
                }
                if cost < best.0 {
                    best = (cost, Shape::Hash { width, stride });
                }
            }
        }
        self.known[below] = Some(best);
        best.0
    }

    fn cheapest_nibbles(&self, below: usize) -> (f32, Shape) {
        let members =
            || self.ranks[..below].iter().flatten().map(|&index| &self.literals[index].needle);
        let count = self.ranks[..below].iter().map(Vec::len).sum::<usize>();
        // Ranks 0 and 1 fit no hash sieve, however many they are.
        if below > 2 && count > MAX_NIBBLE_LITERALS {
            return (f32::MAX, Shape::Nibble { width: nibble::MAX_WIDTH });
        }
        let with = |width: usize| {
            let mut true_hits = 0.0;
            let window = |needle: &Needle| {
                let (window, chance) = self.windows.for_nibbles(&needle.symbols, width);
                true_hits += chance;
                Bucket::of(needle, window)
            };
            let windows: Vec<_> = members().take(MAX_NIBBLE_LITERALS).map(window).collect();
            let chance =
                (Buckets::new(&windows).chance() + true_hits) * CORRELATION.powi(width as i32 - 1);
            let cycles = 0.1 + 0.09 * width as f32 + chance * CANDIDATE_CYCLES;
            (PASS_CYCLES + self.share * cycles, Shape::Nibble { width })
        };
        let widest = members().map(Needle::len).max().unwrap_or(0).min(nibble::MAX_WIDTH);
        let narrower = (widest == nibble::MAX_WIDTH && count <= 16).then(|| with(widest - 1));
        narrower.into_iter().fold(with(widest), |a, b| if b.0 < a.0 { b } else { a })
    }

    /// The candidates for each byte of input.
    fn hash_chance(&self, ranks: Range<usize>, width: usize, stride: usize) -> f32 {
        let (mut true_hits, mut keys) = (0.0, 0);
        for members in self.ranks[ranks].iter().filter(|members| !members.is_empty()) {
            let sample = members.iter().step_by(members.len().div_ceil(SAMPLE));
            let scale = members.len() as f32 / sample.len() as f32;
            let chance = |&index: &usize| {
                self.windows.for_hash(&self.literals[index].needle.symbols, width, stride).chance
            };
            true_hits += scale * sample.map(chance).sum::<f32>();
            keys += stride * members.len();
        }
        (true_hits * CORRELATION.powi(width as i32 - 1) + hash::false_hits(keys)) / stride as f32
    }
}
