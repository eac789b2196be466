//! Under `auto`, moves branches without a good literal into DFAs on ParaRegex's lanes, where they cost
//! less together than apart. Costs are in cycles for each byte.

use super::Strategy;
use super::{Member, Planner};
use crate::Device;
use crate::automata::dfa::{self, Budget};
use crate::compile::cost;
use crate::engine::table::{self, Dfas};

/// A table that stays in the second cache.
const BUDGET: Budget = Budget { states: 1 << 12, cells: 1 << 16 };
/// More branches, or larger ones, cost compile time and seldom fit.
const MOST_BRANCHES: usize = 64;
const MOST_STATES: usize = 32;
/// A branch that waits for so many plain bytes in a row is cheap in the literal matcher.
const GOOD_LITERAL: usize = 2;

impl Member {
    /// Those that share an NFA have several marks, and a full scan knows no bound at which to stop.
    fn suits_lanes(&self) -> bool {
        let nfa = &self.part.nfa;
        (self.retired_by.len(), self.max_end) == (1, u64::MAX)
            && nfa.states.len() <= MOST_STATES
            && !(self.part.tracks_starts || nfa.has_counters())
    }
}

impl Planner {
    /// Gives `None`, and leaves all branches as they are, if no DFA would pay.
    pub(super) fn build_lanes(&mut self) -> Option<Dfas> {
        if !self.may_determinize() || self.target.device != Device::Cpu {
            return None;
        }
        let triggered = self.nfas.iter().map(|(member, strategy)| match strategy {
            Strategy::Triggered(factor) if !factor.has_plain_run(GOOD_LITERAL) => {
                (member, factor.cost)
            }
            _ => (member, 0.0),
        });
        let all =
            triggered.chain(self.for_dual_fas.iter().map(|(member, apart)| (member, apart.cost)));
        let mut costly = Vec::from_iter(
            all.enumerate().filter(|(_, (member, cost))| *cost > 0.0 && member.suits_lanes()),
        );
        costly.sort_by(|a, b| b.1.1.total_cmp(&a.1.1));
        costly.truncate(MOST_BRANCHES);
        let pays = |members: &mut dyn Iterator<Item = usize>| {
            members.map(|index| costly[index].1.1).sum::<f32>() > cost::LANES
        };
        if !pays(&mut (0..costly.len())) {
            return None;
        }
        let parts = Vec::from_iter(costly.iter().map(|(_, (member, _))| &member.part));
        let mut groups = dfa::group(&parts, BUDGET, BUDGET).groups;
        groups.retain(|group| pays(&mut group.members.iter().copied()));

        let mut is_taken = vec![false; self.nfas.len() + self.for_dual_fas.len()];
        for &member in groups.iter().flat_map(|group| &group.members) {
            is_taken[costly[member].0] = true;
        }
        let mut is_left = is_taken.into_iter().map(|is_taken| !is_taken);
        self.nfas.retain(|_| is_left.next() == Some(true));
        self.for_dual_fas.retain(|_| is_left.next() == Some(true));
        let dfas = Vec::from_iter(groups.into_iter().map(|group| group.dfa));
        (!dfas.is_empty()).then(|| table::lay_out(dfas, &self.target, &mut self.out.image))
    }
}
