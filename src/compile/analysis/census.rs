//! What the branches of a set have in common.
//!
//! Patterns are written for the input that they will meet. A string that many of them hold, such as
//! `/api/v` in a router's rules, is taken to be in as large a share of the buffers, whatever the
//! frequency model says of its bytes. So each branch gets a trigger that tells it from the others.

use super::measure::is_plain;
use crate::base::symbol::{CASE_BIT, Symbol};
use crate::engine::anchor::Outline;
use crate::syntax::Node;
use rustc_hash::{FxHashMap, FxHasher};
use std::hash::{Hash, Hasher};

/// The lengths of the strings that are counted. The frequency model judges shorter ones well enough.
const GRAMS: [usize; 3] = [8, 5, 3];
/// A smaller set says too little of its input, and counts as if it had this many branches.
const FEWEST_BRANCHES: usize = 16;

#[derive(Default)]
pub struct Census {
    /// How often each string occurs, by hash. It is empty for a lone branch.
    mentions: Vec<u16>,
    /// How many branches have each outline, at the start and at the end.
    outlines: [FxHashMap<Outline, u32>; 2],
    /// How many branches begin with the same items, by hash.
    prefixes: FxHashMap<u64, u32>,
    branches: usize,
    /// Whether a branch is a literal, or has no anchor.
    pub needs_literals: bool,
}

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    End,
}

impl Census {
    /// For so many branches with so many states together.
    pub fn new(branches: usize, states: usize) -> Self {
        let slots = if branches > 1 { (16 * states).next_power_of_two().min(1 << 23) } else { 0 };
        Self { mentions: vec![0; slots], branches, ..Self::default() }
    }

    /// `recent` has the newest byte lowest.
    fn slot(&self, recent: u64, len: usize) -> usize {
        let gram = recent << (64 - 8 * len) >> 1 | len as u64;
        let hash = (gram ^ gram >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (hash >> 40) as usize & (self.mentions.len() - 1)
    }

    pub fn count_strings(&mut self, node: &Node) {
        let (mut recent, mut run) = (0, 0);
        for item in node.items().iter().take(if self.mentions.is_empty() { 0 } else { usize::MAX })
        {
            match item {
                Node::Class(set) if is_plain(item) && !set.is_empty() => {
                    (recent, run) = (then(recent, Symbol::covering(set).0), run + 1);
                    for len in GRAMS.into_iter().filter(|&len| len <= run) {
                        let slot = self.slot(recent, len);
                        self.mentions[slot] = self.mentions[slot].saturating_add(1);
                    }
                    continue;
                }
                Node::Alt(nodes) => nodes.iter().for_each(|node| self.count_strings(node)),
                Node::Repeat { node, .. } => self.count_strings(node),
                _ => {}
            }
            run = 0;
        }
    }

    pub fn count_prefixes(&mut self, items: &[Node]) {
        prefixes(items).for_each(|(_, hash)| *self.prefixes.entry(hash).or_default() += 1);
    }

    /// The lengths of the prefixes after which a string may start, each with how many branches have it.
    pub fn sharing_prefixes(&self, items: &[Node]) -> impl Iterator<Item = (usize, u32)> {
        prefixes(items).map(|(len, hash)| (len, self.prefixes.get(&hash).copied().unwrap_or(1)))
    }

    pub fn count_outline(&mut self, anchor: Anchor, outline: Outline) {
        *self.outlines[anchor as usize].entry(outline).or_default() += 1;
    }

    /// What each branch bears of running the literal matcher at all.
    pub fn share_of_first_literal(&self) -> f32 {
        if self.needs_literals { 0.0 } else { 1.0 / self.branches as f32 }
    }

    /// The share of the other branches among so many.
    pub fn share(&self, mentions: u32) -> f32 {
        (mentions.saturating_sub(1) as f32 / self.branches.max(FEWEST_BRANCHES) as f32).min(1.0)
    }

    /// At most so many branches hold a string.
    pub fn mentions_of_string(&self, symbols: &[Symbol]) -> u32 {
        let runs =
            symbols.split(|symbol| symbol.free_bits() > 1).filter(|_| !self.mentions.is_empty());
        let counts = runs.flat_map(|run| {
            let len = GRAMS.into_iter().find(|&len| len <= run.len()).unwrap_or(usize::MAX);
            let recent = run.iter().scan(0, |recent, &symbol| {
                *recent = then(*recent, symbol);
                Some(*recent)
            });
            recent.skip(len - 1).map(move |recent| self.mentions[self.slot(recent, len)])
        });
        // A string that was put together across a group was not counted in that place.
        counts.filter(|&count| count > 0).min().map_or(0, u32::from)
    }

    /// How many branches have an outline, and the share of the others among them.
    pub fn sharing_outline(&self, anchor: Anchor, outline: &Outline) -> (u32, f32) {
        let count = self.outlines[anchor as usize].get(outline).copied().unwrap_or(1);
        (count, self.share(count))
    }
}

/// The length and the hash of each prefix that ends with an item that is no plain byte.
fn prefixes(items: &[Node]) -> impl Iterator<Item = (usize, u64)> {
    const MOST_ITEMS: usize = 96;
    let mut hasher = FxHasher::default();
    (1..=MOST_ITEMS).zip(items).filter_map(move |(len, item)| {
        item.hash(&mut hasher);
        (!is_plain(item)).then(|| (len, hasher.finish()))
    })
}

fn then(recent: u64, symbol: Symbol) -> u64 {
    recent << 8 | u64::from(symbol.value & !CASE_BIT)
}
