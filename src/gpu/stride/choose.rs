//! Chooses the stride, the number of maps, and the groups that a rule set is split into.

use super::{Automaton, Budget, MAX_LISTED};
use crate::engine::Part;
use crate::engine::full_scan::Unfit;

const STRIDES: [u32; 3] = [2, 4, 8];

/// What a stride that nobody asked for may take for each state, and at least and at most.
const DEFAULT_PER_STATE: Budget = Budget { bytes: 32 << 10, work: 1 << 18 };
const DEFAULT_LEAST: Budget = Budget { bytes: 1 << 20, work: 1 << 22 };
const DEFAULT_MOST: Budget = Budget { bytes: 128 << 20, work: 1 << 29 };
/// Every group reads the whole input, so more than this never repay a larger stride.
const DEFAULT_GROUPS: usize = 8;

/// A forced stride may take seconds, and a good part of a small GPU's memory.
const FORCED: Budget = Budget { bytes: 512 << 20, work: 1 << 32 };
const FORCED_GROUPS: usize = 64;
/// Makes up for what attempts at groups that were too large have spent.
const FORCED_RESERVE: usize = 1 << 32;

/// A group's share of the budget halves with each split down to this fraction, so that one heavy
/// part among many light ones still gets enough.
const LEAST_SHARE: usize = 16;

/// In what [`choose`] is asked for, 0 leaves a choice open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Choice {
    pub stride: u32,
    pub maps: u32,
}

impl Choice {
    pub const BYTEWISE: Self = Self { stride: 1, maps: 1 };
}

/// Builds automata that share a stride and a number of maps, and together hold all the parts.
pub fn choose(parts: &[&Part], asked: Choice) -> Result<Vec<Automaton>, Unfit> {
    // Parts with a common prefix stay together, where its states are merged.
    let mut sorted = parts.to_vec();
    sorted.sort_by_cached_key(|part| {
        let opening: Vec<_> = part.nfa.states.iter().take(8).map(|state| state.label).collect();
        (part.nfa.floating.is_empty(), opening)
    });
    let all_maps = if asked.maps == 0 { &[2, 1][..] } else { &[asked.maps] };
    let least = asked.stride.max(1);
    let mut forced = Splitter { budget: FORCED, reserve: FORCED_RESERVE, most: FORCED_GROUPS };
    let mut chosen = match least {
        1 => {
            forced.split(&sorted, Choice::BYTEWISE).ok_or_else(|| too_large(parts, FORCED.bytes))?
        }
        stride => (all_maps.iter())
            .find_map(|&maps| forced.split(&sorted, Choice { stride, maps }))
            .ok_or_else(|| Unfit::Options(refusal(asked)))?,
    };

    // Two maps build faster and reach further, so they go first. One map needs fewer lookups.
    let budget = default_budget(chosen.iter().map(|automaton| automaton.graph.states).sum());
    let mut optional = Splitter { budget, reserve: 0, most: DEFAULT_GROUPS };
    for &maps in all_maps {
        let reached = chosen[0].choice();
        for stride in STRIDES.into_iter().filter(|&it| asked.stride == 0 || it == asked.stride) {
            let choice = Choice { stride, maps };
            if stride < reached.stride || choice == reached {
                continue;
            }
            match optional.split(&sorted, choice) {
                Some(other) if cost(&other) < cost(&chosen) => chosen = other,
                _ => break,
            }
        }
    }
    Ok(chosen)
}

fn default_budget(states: usize) -> Budget {
    let scaled = |of: fn(Budget) -> usize| {
        states.saturating_mul(of(DEFAULT_PER_STATE)).clamp(of(DEFAULT_LEAST), of(DEFAULT_MOST))
    };
    Budget { bytes: scaled(|budget| budget.bytes), work: scaled(|budget| budget.work) }
}

fn cost(groups: &[Automaton]) -> f32 {
    groups.iter().map(Automaton::cost).sum()
}

/// Splits a set until its groups fit. All attempts draw on one budget of work.
struct Splitter {
    budget: Budget,
    /// Work that refills the budget, so that no one attempt can take it all.
    reserve: usize,
    /// The most groups.
    most: usize,
}

impl Splitter {
    fn split(&mut self, parts: &[&Part], choice: Choice) -> Option<Vec<Automaton>> {
        let (mut groups, mut bytes, mut done, all) = (Vec::new(), 0, 0, parts.len());
        // Each comes with the number of slices of its size that the set has.
        let mut waiting = vec![(parts, 1)];
        while let Some((parts, slices)) = waiting.pop() {
            let sharers = if parts.len() == 1 { 1 } else { LEAST_SHARE.min(slices) };
            let granted = self.budget.share(sharers);
            let mut left = granted;
            let built = Automaton::new(parts, choice, &mut left);
            let spent = granted.work - left.work;
            self.budget.work -= spent.saturating_sub(self.reserve);
            self.reserve = self.reserve.saturating_sub(spent);
            match built {
                Ok(automaton) => {
                    (bytes, done) = (bytes + automaton.bytes(), done + parts.len());
                    // The rest is taken to need at least half as much for each part, so that a
                    // hopeless set fails early. One group alone may be an outlier.
                    let rest = if groups.is_empty() { 0 } else { bytes / done * (all - done) / 2 };
                    self.budget.check(bytes + rest).ok()?;
                    groups.push(automaton);
                }
                Err(_) if parts.len() < 2 || 2 * slices > self.most => return None,
                Err(_) => {
                    let (first, second) = parts.split_at(parts.len() / 2);
                    waiting.extend([(second, 2 * slices), (first, 2 * slices)]);
                }
            }
        }
        Some(groups)
    }
}

fn refusal(Choice { stride, maps }: Choice) -> String {
    let (with, advice) = match maps {
        1 => (" with one map", "a smaller stride or two maps"),
        _ => ("", "a smaller stride"),
    };
    format!(
        "these patterns do not fit stride {stride}{with} within {} MiB of tables and the limit on \
         build time, even split into up to {FORCED_GROUPS} groups; choose {advice}",
        FORCED.bytes >> 20
    )
}

/// Lists at stride 1 would pass `limit` bytes: blames the parts that are huge alone, or the set.
pub fn too_large(parts: &[&Part], limit: usize) -> Unfit {
    let is_huge = |&index: &usize| {
        let nfa = &parts[index].nfa;
        nfa.edges().iter().map(|edge| nfa.state(edge.1).label.len()).sum::<usize>() > MAX_LISTED
    };
    match (0..parts.len()).filter(is_huge).collect::<Vec<_>>() {
        huge if huge.is_empty() => Unfit::Options(format!(
            "the transitions of these patterns would pass {} MiB on the device",
            limit >> 20
        )),
        huge => Unfit::Parts(huge),
    }
}
