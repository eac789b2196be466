//! Default transitions, after Kumar and others, "Algorithms to Accelerate Multiple Regular
//! Expressions Matching for Deep Packet Inspection": the D2FA.
//!
//! A state keeps only the cells in which it differs from its *default*; a *root* has none, and keeps
//! a full row. Comparing all pairs of states would be quadratic, so a few likely ones are tried.

use super::Dfa;
use rustc_hash::FxHashMap;

pub struct Defaults {
    /// For each state its default, which has a lower number; `None` for a root.
    pub of: Vec<Option<u32>>,
}

impl Defaults {
    /// No state is more than `most_hops` defaults from a root, and none but a root keeps more than
    /// `most_exceptions` cells.
    pub fn new(dfa: &Dfa, most_hops: usize, most_exceptions: usize) -> Self {
        let mut parents = vec![None; dfa.state_count()];
        for state in dfa.states() {
            for (class, &target) in dfa.row(state).iter().enumerate() {
                parents[target as usize].get_or_insert((state, class));
            }
        }
        let (mut of, mut hops): (Vec<Option<u32>>, Vec<usize>) = (Vec::new(), Vec::new());
        // As in Aho and Corasick: the state of the same bytes, without the first.
        let mut suffixes: Vec<u32> = Vec::new();
        let (mut last_root_with, mut first_with) = (FxHashMap::default(), FxHashMap::default());
        let mut candidates = Vec::new();
        for state in dfa.states() {
            let (row, usual) = (dfa.row(state), majority(dfa.row(state)));
            let parent = parents[state as usize].filter(|&(parent, _)| parent < state);
            let after = |from: u32| parent.map_or(0, |(_, class)| dfa.row(from)[class]);
            let parent = parent.map(|(parent, _)| parent);
            let suffix = parent.filter(|&it| it != 0).map_or(0, |it| after(suffixes[it as usize]));
            suffixes.push(suffix);
            let likely = [
                Some(suffix),
                parent.and_then(|parent| of[parent as usize]).map(after),
                Some(after(usual)),
                Some(usual),
                parent,
                last_root_with.get(&usual).copied(),
                Some(*first_with.entry(usual).or_insert(state)),
            ];
            candidates.clear();
            for first in likely.into_iter().flatten().filter(|&other| other < state) {
                let chain = std::iter::successors(Some(first), |&other| of[other as usize]);
                candidates.extend(chain.filter(|&other| hops[other as usize] < most_hops));
            }
            candidates.sort_unstable();
            candidates.dedup();
            let differences =
                |other| row.iter().zip(dfa.row(other)).filter(|(a, b)| a != b).count();
            let default = (candidates.iter())
                .map(|&other| (differences(other), hops[other as usize], other))
                .min()
                .filter(|best| best.0 <= most_exceptions);
            of.push(default.map(|best| best.2));
            hops.push(default.map_or(0, |best| best.1 + 1));
            if default.is_none() {
                last_root_with.insert(usual, state);
            }
        }
        Self { of }
    }

    /// The classes and next states that a state keeps, by ascending class: all of them for a root.
    pub fn exceptions<'a>(
        &self,
        dfa: &'a Dfa,
        state: u32,
    ) -> impl Iterator<Item = (u8, u32)> + use<'a> {
        let default = self.of[state as usize].map(|default| dfa.row(default));
        (dfa.row(state).iter().enumerate())
            .filter(move |&(class, next)| default.is_none_or(|row| row[class] != *next))
            .map(|(class, &next)| (class as u8, next))
    }
}

/// The state in more than half of the cells, if there is one; else any of the row.
fn majority(row: &[u32]) -> u32 {
    let vote = |(leader, lead): (u32, usize), &next: &u32| match lead {
        0 => (next, 1),
        _ if next == leader => (leader, lead + 1),
        _ => (leader, lead - 1),
    };
    row.iter().fold((0, 0), vote).0
}
