//! In a stream, lets branches that begin alike catch up together.
//!
//! The match of `[a-z.]+@evil\.com` can start long before its trigger, in a piece that is gone. So its
//! automaton must catch up at the end of each piece, and so must each of a thousand like it. Instead one
//! small DFA runs their common *prefix*, up to the start of the history. An automaton that is triggered
//! later begins there, with the NFA states that the prefix has.

use super::{Member, Planner};
use crate::automata::Nfa;
use crate::compile::analysis::factor::{FEWEST_SHARING, Factor};
use crate::engine::{Lookback, Role, Spec, Stage, small_dfa};
use crate::report::Mark;
use crate::syntax::UNBOUNDED;
use rustc_hash::FxHashMap;

/// The most states of a prefix's DFA. Each branch has a table with an entry for each.
const MOST_STATES: usize = 64;

impl Planner<'_> {
    /// Gives back the branches that share no prefix.
    pub(super) fn add_with_prefixes(
        &mut self,
        all: Vec<(Member, Factor)>,
    ) -> Vec<(Member, Factor)> {
        let (mut groups, mut left) = (FxHashMap::<Nfa, Vec<_>>::default(), Vec::new());
        for (member, factor) in all {
            let suits = factor.must_catch_up(self.target.mode) && !member.part.tracks_starts;
            match suits.then(|| member.part.nfa.before_item(factor.prefix_items)).flatten() {
                Some(prefix) => groups.entry(prefix).or_default().push((member, factor)),
                None => left.push((member, factor)),
            }
        }
        for (prefix, group) in groups {
            let image = &mut self.out.image;
            let built = (group.len() >= FEWEST_SHARING as usize)
                .then(|| small_dfa::build_with_sets(&Spec::of_prefix(&prefix), MOST_STATES, image));
            let Some((program, sets)) = built.flatten() else {
                left.extend(group);
                continue;
            };
            let barriers =
                !prefix.labels(prefix.ids().filter(|&id| prefix.state(id).item.is_some()));
            let stages = vec![Stage { barriers, most: UNBOUNDED }];
            let lookback = &Lookback { distance: UNBOUNDED, stages, ..Lookback::NONE };
            let role = Role { lookback, retired_by: &[Mark::NONE], max_end: u64::MAX, replay: 0 };
            let id = self.out.add_prefix(&program, &role);
            for own in group {
                self.add_with_triggers(vec![own], Some((id, &sets)));
            }
        }
        left
    }
}
