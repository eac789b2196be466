//! Collects what the planner has chosen, and lays it out as a database.

mod layout;
mod triggers;

use super::analysis::factor::Factor;
use crate::automata::{Next, Nfa};
use crate::base::image::ImageBuilder;
use crate::base::symbol::Needle;
use crate::engine::anchor::Outline;
use crate::engine::guard::Guard;
use crate::engine::literal::{Action, Literal};
use crate::engine::{Automaton, AutomatonId, Part, Program, Role};
use crate::report::{Mark, ReportsBuilder, Start};
use crate::scan::database::Header;
use crate::syntax::UNBOUNDED;
use crate::{Mode, Pattern, Target};
use triggers::Triggers;

/// A branch with an automaton of its own or a share in one.
pub struct Member {
    pub pattern: usize,
    pub part: Part,
    pub retired_by: Vec<Mark>,
    pub max_end: u64,
    /// Whether nothing matters after its first match.
    pub matches_once: bool,
}

pub struct Assembler {
    target: Target,
    pub image: ImageBuilder,
    reports: ReportsBuilder,
    pub literals: Vec<Literal>,
    triggers: Triggers,
    trigger_lists: Vec<AutomatonId>,
    guards: Vec<Guard>,
    pub automata: Vec<Automaton>,
    pub at_start: Vec<(AutomatonId, Outline)>,
    pub at_end: Vec<(AutomatonId, Outline)>,
    catching_up: Vec<AutomatonId>,
    /// What the automata of a stream need.
    history: u32,
    queue_len: usize,
}

impl Assembler {
    pub fn new(target: Target) -> Self {
        let (reports, literals, triggers, trigger_lists, guards) = Default::default();
        let (automata, at_start, at_end, catching_up) = Default::default();
        let image = ImageBuilder::new::<Header>();
        Self {
            target,
            image,
            reports,
            literals,
            triggers,
            trigger_lists,
            guards,
            automata,
            at_start,
            at_end,
            catching_up,
            history: 1,
            queue_len: 0,
        }
    }

    pub fn add_literal(&mut self, pattern: &Pattern<'_>, needle: Needle, next: Next, start: Start) {
        let accept = self.reports.add(pattern, next, start);
        let (action, once) = (Action::Report(accept), self.reports.once_for_literal(accept));
        self.literals.push(Literal { needle, action, once, max_end: pattern.max_offset });
    }

    /// Registers the NFA's accepts. Gives `None` if it has no states to run.
    pub fn member(
        &mut self,
        index: usize,
        pattern: &Pattern<'_>,
        nfa: Nfa,
        start: Start,
    ) -> Option<Member> {
        if !nfa.accept_at_start.is_empty() && pattern.min_length == 0 {
            self.reports.add_at_start(pattern, nfa.accept_at_start, start);
        }
        let tracks_starts = start == Start::Tracked;
        let conditions =
            if tracks_starts { nfa.disjoint_accept_conditions() } else { nfa.accept_conditions() };
        let part = Part {
            accepts: conditions
                .into_iter()
                .map(|next| (next, self.reports.add(pattern, next, start)))
                .collect(),
            nfa,
            tracks_starts,
        };
        let once = self.reports.once(part.accepts.first()?.1);
        // An automaton with one mark takes its first match for its last, which a check may deny.
        let retired_by = vec![once; if matches!(start, Start::Checked(_)) { 2 } else { 1 }];
        let matches_once = retired_by.len() == 1 && once != Mark::NONE && pattern.min_offset == 0;
        Some(Member { pattern: index, part, retired_by, matches_once, max_end: pattern.max_offset })
    }

    pub fn add_automaton(&mut self, program: &Program, role: &Role<'_>) -> AutomatonId {
        self.history = self.history.max(role.replay.into());
        self.queue_len += program.accepts + 1;
        self.automata.push(Automaton::new(program, self.automata.last(), role, &mut self.image));
        AutomatonId(self.automata.len() as u32 - 1)
    }

    /// Lets the strings of a factor start a member's automaton.
    pub fn add_triggers(&mut self, id: AutomatonId, member: &Member, factor: Factor) {
        if self.target.mode == Mode::Stream {
            self.history = self.history.max(factor.history());
            self.catching_up.extend(factor.must_catch_up().then_some(id));
        }
        let distance = factor.lookback.distance;
        let is_near_start = member.part.nfa.floating.is_empty() && distance != UNBOUNDED;
        let max_end = member.max_end.min(if is_near_start { distance.into() } else { u64::MAX });
        let once = if let [once] = member.retired_by[..] { once } else { Mark::NONE };
        self.triggers.add(id, factor, once, max_end);
    }

    /// Adds the triggers to the literals. All automata must have been added.
    pub fn finish_literals(&mut self) {
        for literal in &mut self.literals {
            if let Action::Report(accept) = literal.action {
                literal.action =
                    self.reports.unconditional_id(accept).map_or(literal.action, Action::Match);
            }
        }
        // Short ones have most of the hits, so their records should share cache lines and pages.
        self.literals.sort_by_cached_key(|literal| literal.needle.len());
        (self.trigger_lists, self.guards) =
            std::mem::take(&mut self.triggers).finish(&mut self.literals, self.automata.len());
    }
}
