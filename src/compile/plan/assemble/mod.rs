//! Builds the engines for the planned branches.

mod lanes;
mod own;
mod prechecks;
mod shared;
mod wakes;

use super::branch::{Branch, Plan};
use super::layout::Contents;
use super::logic::Logic;
use super::treatment::{Apart, Treatment};
use crate::automata::Nfa;
use crate::base::image::{ImageBuilder, MAX_IMAGE_BYTES};
use crate::engine::anchor::Outline;
use crate::engine::confirm::ChecksBuilder;
use crate::engine::literal::{Action, Literal, MAX_LITERALS};
use crate::engine::sweep::{Sweep, Unfit};
use crate::engine::{Automaton, AutomatonId, Lookback, Part, Sleep};
use crate::report::{Mark, ReportsBuilder, Start};
use crate::scan::database::Header;
use crate::syntax::UNBOUNDED;
use crate::{Database, Mode, Pattern, Target};
use prechecks::Prechecks;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;
use wakes::Wakes;

/// A branch is *busy* if more of all inputs wake it than this, or if it costs more cycles a byte.
const BUSY: f32 = 0.05;

pub enum Refusal {
    /// The forced engine cannot run the patterns with these indices.
    Patterns(Vec<usize>),
    /// The database would pass this limit.
    TooLarge(String),
    /// The device cannot be opened, or a forced option cannot be met.
    Options(String),
}

/// A branch with an automaton of its own or a share in one.
struct Member {
    pattern: usize,
    part: Part,
    onces: Vec<Mark>,
    max_end: u64,
    /// Whether nothing matters after its first match.
    matches_once: bool,
}

pub struct Assembler {
    target: Target,
    image: ImageBuilder,
    reports: ReportsBuilder,
    literals: Vec<Literal>,
    wakes: Wakes,
    automata: Vec<Automaton>,
    at_start: Vec<(AutomatonId, Outline)>,
    at_end: Vec<(AutomatonId, Outline)>,
    nfas: Vec<(Member, Treatment)>,
    nfa_indices: FxHashMap<u64, usize>,
    for_dual_fas: Vec<(Member, Apart)>,
    for_sweep: Vec<(Member, Option<Treatment>)>,
    prechecks: Prechecks,
    catching_up: Vec<AutomatonId>,
    /// What the wakes in a stream need.
    history: u32,
    queue_len: usize,
}

impl Assembler {
    pub fn new(target: Target) -> Self {
        Self {
            target,
            image: ImageBuilder::new::<Header>(),
            reports: ReportsBuilder::default(),
            literals: Vec::new(),
            wakes: Wakes::default(),
            automata: Vec::new(),
            at_start: Vec::new(),
            at_end: Vec::new(),
            nfas: Vec::new(),
            nfa_indices: FxHashMap::default(),
            for_dual_fas: Vec::new(),
            for_sweep: Vec::new(),
            prechecks: Prechecks::default(),
            catching_up: Vec::new(),
            history: 1,
            queue_len: 0,
        }
    }

    pub fn add(&mut self, index: usize, pattern: &Pattern<'_>, plan: Plan) {
        for branch in plan.branches {
            match branch {
                Branch::Literal(needle, next) => {
                    let accept = self.reports.add(pattern, next, plan.start);
                    let (action, once) =
                        (Action::Report(accept), self.reports.once_for_literal(accept));
                    self.literals.push(Literal {
                        needle,
                        action,
                        once,
                        max_end: pattern.max_offset,
                    });
                }
                Branch::Automaton(planned) => {
                    if let Some(member) = self.member(index, pattern, planned.0, plan.start) {
                        self.share(member, planned.1);
                    }
                }
            }
        }
    }

    /// Registers the NFA's accepts. Gives `None` if it has no states to run.
    fn member(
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
        let onces = vec![once; if matches!(start, Start::Checked(_)) { 2 } else { 1 }];
        let matches_once = onces.len() == 1 && once != Mark::NONE && pattern.min_offset == 0;
        Some(Member { pattern: index, part, onces, matches_once, max_end: pattern.max_offset })
    }

    /// Equal branches of different patterns get one NFA.
    fn share(&mut self, member: Member, treatment: Treatment) {
        if matches!(treatment, Treatment::DualFa(_) | Treatment::Swept(_)) {
            return self.treat(member, treatment);
        }
        let key = FxBuildHasher.hash_one((
            &member.part.nfa,
            member.max_end,
            member.onces[0] == Mark::NONE,
        ));
        let index = *self.nfa_indices.entry(key).or_insert(self.nfas.len());
        match self.nfas.get_mut(index) {
            Some((known, _))
                if known.part.nfa == member.part.nfa
                    && (known.max_end, known.part.tracks_starts)
                        == (member.max_end, member.part.tracks_starts) =>
            {
                known.part.accepts.extend(member.part.accepts);
                known.onces.extend(member.onces);
                known.matches_once &= member.matches_once;
            }
            _ => self.nfas.push((member, treatment)),
        }
    }

    fn treat(&mut self, member: Member, treatment: Treatment) {
        match treatment {
            Treatment::AtStart(outline, lookback) => {
                let id = self.add_own(
                    &member,
                    (Sleep::BeforeItem(0), &lookback),
                    outline.chance() > BUSY,
                );
                self.at_start.push((id, outline));
            }
            Treatment::Sleepless => {
                let id = self.add_own(&member, (Sleep::Never, &Lookback::NONE), true);
                self.at_start.push((id, Outline::ANY));
            }
            Treatment::AtEnd(outline, lookback) => {
                let id = self.add_own(&member, (Sleep::Never, &lookback), outline.chance() > BUSY);
                self.at_end.push((id, outline));
            }
            Treatment::Woken(factor) => {
                let lookback = factor.lookback;
                let id = self.add_own(
                    &member,
                    (Sleep::BeforeItem(factor.item), &lookback),
                    factor.cost > BUSY,
                );
                if self.target.mode == Mode::Stream {
                    self.history = self.history.max(factor.history());
                    self.catching_up.extend(factor.must_catch_up().then_some(id));
                }
                let is_near_start =
                    member.part.nfa.floating.is_empty() && lookback.distance != UNBOUNDED;
                let max_end = member.max_end.min(if is_near_start {
                    lookback.distance.into()
                } else {
                    u64::MAX
                });
                let once = if let [once] = member.onces[..] { once } else { Mark::NONE };
                self.wakes.add(id, factor, (once, max_end));
            }
            Treatment::DualFa(apart) => self.for_dual_fas.push((member, apart)),
            Treatment::Swept(otherwise) => self.for_sweep.push((member, otherwise.map(|it| *it))),
        }
    }

    /// A branch that the sweep cannot run gets its other treatment, if it has one.
    fn build_sweep(&mut self) -> Result<Sweep, Refusal> {
        let mut members = std::mem::take(&mut self.for_sweep);
        loop {
            let parts: Vec<&Part> = members.iter().map(|(member, _)| &member.part).collect();
            let mut unfit = match Sweep::build(&parts, &self.target, &mut self.image) {
                Ok(sweep) => return Ok(sweep),
                Err(Unfit::Options(message)) => return Err(Refusal::Options(message)),
                Err(Unfit::Parts(indices)) => indices,
            };
            unfit.sort_unstable();
            unfit.dedup();
            let mut refused = Vec::new();
            for index in unfit.into_iter().rev() {
                match members.remove(index) {
                    (member, Some(treatment)) => self.treat(member, treatment),
                    (member, None) => refused.push(member.pattern),
                }
            }
            if !refused.is_empty() {
                return Err(Refusal::Patterns(refused));
            }
        }
    }

    pub fn finish(
        mut self,
        pattern_count: usize,
        logic: &Logic<'_>,
        checks: &ChecksBuilder,
    ) -> Result<Box<Database>, Refusal> {
        let lanes = self.build_lanes();
        self.add_shared_and_own();
        let sweep = lanes.map_or_else(|| self.build_sweep(), Ok)?;
        self.add_dual_fas()?;
        let prechecks = std::mem::take(&mut self.prechecks).finish(&mut self.image);
        for literal in &mut self.literals {
            if let Action::Report(accept) = literal.action {
                literal.action =
                    self.reports.unconditional_id(accept).map_or(literal.action, Action::Match);
            }
        }
        // Short ones have most of the hits, so their records should share cache lines and pages.
        self.literals.sort_by_cached_key(|literal| literal.needle.len());
        let (wake_lists, guards) =
            std::mem::take(&mut self.wakes).finish(&mut self.literals, self.automata.len());
        if self.literals.len() > MAX_LITERALS {
            let message = format!("the patterns have more than {MAX_LITERALS} literals together");
            return Err(Refusal::TooLarge(message));
        }
        let Self {
            target,
            mut image,
            reports,
            literals,
            automata,
            at_start,
            at_end,
            catching_up,
            history,
            queue_len,
            ..
        } = self;
        let contents = Contents {
            target,
            sweep,
            checks: checks.build(&mut image),
            pattern_count,
            reports,
            literals,
            wake_lists,
            guards,
            automata,
            at_start,
            at_end,
            prechecks,
            catching_up,
            history,
            queue_len,
        };
        contents.lay_out(logic, image).ok_or_else(|| {
            Refusal::TooLarge(format!(
                "the tables or a stream's state would pass {MAX_IMAGE_BYTES} bytes"
            ))
        })
    }
}
