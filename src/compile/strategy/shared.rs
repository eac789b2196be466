//! Packs branches into automata that they share: small DFAs and dual FAs.

use super::Strategy;
use super::dual_fa::{self, Budget};
use super::own::DFA_STATES;
use super::{BUSY, Member, Planner, Refusal};
use crate::compile::cost;
use crate::engine::anchor::Outline;
use crate::engine::{AutomatonId, Lookback, Part, Role, Sleep, small_dfa};
use crate::report::Mark;
use crate::{Engine, Mode};
use std::ops::Range;

/// Anchored branches that more of all blocks trigger than this share DFAs.
const SHARING: f32 = 0.002;
/// The longest match of an always-on branch that shares one. Longer ones multiply each other's states.
const BRIEF: u32 = 8;

impl Planner {
    /// Builds the automata of all but the dual FAs and the full scan.
    pub(super) fn add_shared_and_own(&mut self) {
        let (mut anchored, mut brief) = (Vec::new(), Vec::new());
        for (member, strategy) in std::mem::take(&mut self.nfas) {
            match strategy {
                Strategy::AtStart(outline, lookback) if self.may_share_a_dfa(&member, &outline) => {
                    anchored.push((member, outline, lookback));
                }
                Strategy::AlwaysOn if self.is_brief(&member) => brief.push(member),
                strategy => self.apply(member, strategy),
            }
        }
        self.add_anchored(anchored);
        for member in &mut brief {
            member.part.nfa = member.part.nfa.with_leading_loop();
        }
        self.add_anchored(brief.into_iter().map(|it| (it, Outline::ANY, Lookback::NONE)).collect());
    }

    /// Whether an always-on branch is a few classes that match once. Such branches mostly retire within
    /// a few bytes or never start, so that one run serves several.
    fn is_brief(&self, member: &Member) -> bool {
        member.matches_once
            && self.may_share_a_dfa(member, &Outline::ANY)
            && member.part.nfa.longest_path().is_some_and(|len| len <= BRIEF)
    }

    /// Sharing spares runs where branches are busy, and state in a stream.
    fn may_share_a_dfa(&self, member: &Member, outline: &Outline) -> bool {
        let Part { nfa, tracks_starts, .. } = &member.part;
        self.may_determinize()
            && (self.target.mode == Mode::Stream || outline.chance() > SHARING)
            && !(*tracks_starts || nfa.has_counters() || nfa.states.len() > DFA_STATES / 2)
    }

    /// Packs alike branches together, and halves a group whose DFA is too large.
    fn add_anchored(&mut self, mut members: Vec<(Member, Outline, Lookback)>) {
        let loops =
            |member: &Member| member.part.nfa.ids().filter(|&id| member.part.nfa.loops(id)).count();
        members.sort_by_cached_key(|(member, outline, _)| {
            (loops(member) > 0, outline.chance() > BUSY, outline.key())
        });
        let (mut groups, mut states) = (Vec::<Range<usize>>::new(), 0);
        for (index, (member, ..)) in members.iter().enumerate() {
            states += member.part.nfa.states.len();
            match groups.last_mut() {
                Some(group) if states < DFA_STATES => group.end += 1,
                _ => {
                    groups.push(index..index + 1);
                    states = member.part.nfa.states.len();
                }
            }
        }
        // From the last, so that each group is the end of what is left.
        while let Some(group) = groups.pop() {
            let parts: Vec<_> =
                members[group.clone()].iter().map(|it| (&it.0.part, it.0.matches_once)).collect();
            let request = small_dfa::Request {
                parts: &parts,
                sleep: Sleep::BeforeItem(0),
                max_states: DFA_STATES,
            };
            if group.len() == 1 {
                let (member, outline, lookback) = members.pop().expect("the group has it");
                self.apply(member, Strategy::AtStart(outline, lookback));
            } else if self.may_determinize()
                && let Some(program) = small_dfa::build(&request, &mut self.out.image)
            {
                let members = members.split_off(group.start);
                let retired_by: Vec<Mark> =
                    members.iter().flat_map(|it| &it.0.retired_by).copied().collect();
                let ahead = members.iter().map(|it| it.2.ahead).min().unwrap_or(0);
                let (lookback, max_end) = (
                    &Lookback { ahead, ..Lookback::NONE },
                    members.iter().map(|it| it.0.max_end).max(),
                );
                let role = Role {
                    lookback,
                    retired_by: &retired_by,
                    max_end: max_end.unwrap_or(0),
                    tracks_starts: false,
                    replay: 0,
                };
                let id = self.out.add_automaton(&program, &role);
                self.out.at_start.extend(
                    Outline::merged(members.iter().map(|it| it.1))
                        .into_iter()
                        .map(|outline| (id, outline)),
                );
            } else {
                let middle = group.start + group.len() / 2;
                groups.extend([group.start..middle, middle..group.end]);
            }
        }
    }

    pub(super) fn add_dual_fas(&mut self) -> Result<(), Refusal> {
        let is_forced = self.target.engine == Engine::DualFa;
        let mut waiting = std::mem::take(&mut self.for_dual_fas);

        let cost_apart = waiting.iter().map(|(_, apart)| apart.cost);
        let mut is_grouped = vec![false; waiting.len()];
        if is_forced || self.may_determinize() && cost_apart.sum::<f32>() > cost::DUAL_FA {
            // Anchored branches share groups, which then die early.
            waiting.sort_by_key(|(member, _)| member.part.nfa.floating.is_empty());
            let parts: Vec<&Part> = waiting.iter().map(|(member, _)| &member.part).collect();
            let budget = if is_forced { Budget::FORCED } else { Budget::CACHED };
            for (group, program) in dual_fa::groups(&parts, budget, &mut self.out.image) {
                let Some(program) = program else { continue };
                let retired_by: Vec<Mark> = waiting[group.clone()]
                    .iter()
                    .flat_map(|(member, _)| &member.retired_by)
                    .copied()
                    .collect();
                let max_end = waiting[group.clone()].iter().map(|(member, _)| member.max_end).max();
                let (lookback, max_end) = (&Lookback::NONE, max_end.unwrap_or(0));
                let role = Role {
                    lookback,
                    retired_by: &retired_by,
                    max_end,
                    tracks_starts: false,
                    replay: 0,
                };
                let id = self.out.add_automaton(&program, &role);
                self.out.at_start.push((id, Outline::ANY));
                is_grouped[group].fill(true);
            }
        }
        let mut refused = Vec::new();
        for ((member, apart), _) in
            waiting.into_iter().zip(is_grouped).filter(|(_, is_grouped)| !is_grouped)
        {
            if is_forced {
                refused.push(member.pattern);
            } else {
                if self.target.mode == Mode::Block && apart.factor.is_none() {
                    self.trials.offer(
                        AutomatonId(self.out.automata.len() as u32),
                        &member,
                        apart.cost,
                    );
                }
                self.apply(member, apart.into_strategy());
            }
        }
        if refused.is_empty() { Ok(()) } else { Err(Refusal::Patterns(refused)) }
    }
}
