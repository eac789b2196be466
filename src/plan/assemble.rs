//! Builds the engines for the planned branches.

use super::branch::{Branch, Plan};
use super::factor::SecondFactor;
use super::group::{self, Budget};
use super::layout::Contents;
use super::logic::Logic;
use super::treatment::{Apart, DUAL_FA_CYCLES, Treatment};
use crate::automata::Nfa;
use crate::confirm::ChecksBuilder;
use crate::database::Header;
use crate::engine::anchor::Outline;
use crate::engine::guard::Guard;
use crate::engine::literal::{Action, Literal, MAX_LITERALS};
use crate::engine::{Automaton, AutomatonId, Lookback, Part, Program, Role, Sleep};
use crate::engine::{nfa, small_dfa};
use crate::image::{ImageBuilder, MAX_IMAGE_BYTES};
use crate::report::{Mark, ReportsBuilder, Start};
use crate::sweep::{Sweep, Unfit};
use crate::symbol::Needle;
use crate::syntax::UNBOUNDED;
use crate::{Database, Engine, Mode, Pattern, Target};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;
use std::ops::Range;

/// The most states of a small DFA. Up to 256 take one byte in a cell and in a stream.
const DFA_STATES: usize = 256;
/// The same for a *busy* branch: one that more of all inputs wake, or that costs more cycles a byte.
const BUSY_DFA_STATES: usize = 4096;
const BUSY: f32 = 0.05;
/// Anchored branches that more of all blocks wake than this share DFAs.
const SHARING: f32 = 0.002;
/// Past this size of the image a branch gets its NFA, which the compile's budget has counted.
const DFA_IMAGE_BYTES: usize = 128 << 20;
/// A stream keeps no state of an automaton that can read this much history again instead.
const MAX_REPLAY: u32 = 32;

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

/// The automata that one string wakes.
#[derive(Default)]
struct Wakes {
    automata: Vec<AutomatonId>,
    /// The mark that retires them all, if there is one.
    once: Option<Mark>,
    max_end: u64,
}

pub struct Assembler {
    target: Target,
    image: ImageBuilder,
    reports: ReportsBuilder,
    literals: Vec<Literal>,
    wakes: FxHashMap<Needle, Wakes>,
    automata: Vec<Automaton>,
    guarded: Vec<(AutomatonId, SecondFactor)>,
    at_start: Vec<(AutomatonId, Outline)>,
    at_end: Vec<(AutomatonId, Outline)>,
    nfas: Vec<(Member, Treatment)>,
    nfa_indices: FxHashMap<u64, usize>,
    for_dual_fas: Vec<(Member, Apart)>,
    for_sweep: Vec<(Member, Option<Treatment>)>,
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
            wakes: FxHashMap::default(),
            automata: Vec::new(),
            guarded: Vec::new(),
            at_start: Vec::new(),
            at_end: Vec::new(),
            nfas: Vec::new(),
            nfa_indices: FxHashMap::default(),
            for_dual_fas: Vec::new(),
            for_sweep: Vec::new(),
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
                self.guarded.extend(factor.second.map(|second| (id, second)));
                for string in factor.strings {
                    let wakes = self.wakes.entry(string).or_default();
                    let once = if let [once] = member.onces[..] { once } else { Mark::NONE };
                    wakes.once = Some(if wakes.once.is_none_or(|known| known == once) {
                        once
                    } else {
                        Mark::NONE
                    });
                    wakes.automata.push(id);
                    wakes.max_end = wakes.max_end.max(max_end);
                }
            }
            Treatment::DualFa(apart) => self.for_dual_fas.push((member, apart)),
            Treatment::Swept(otherwise) => self.for_sweep.push((member, otherwise.map(|it| *it))),
        }
    }

    /// Gives a member an automaton of its own: a small DFA if that fits, or else an NFA.
    fn add_own(
        &mut self,
        member: &Member,
        (sleep, lookback): (Sleep, &Lookback),
        is_busy: bool,
    ) -> AutomatonId {
        let Member { part, onces, max_end, matches_once, .. } = member;
        let max_states = match (is_busy, self.target.mode) {
            (true, _) => BUSY_DFA_STATES,
            (false, Mode::Stream) if part.nfa.states.len() > 24 => 4 * DFA_STATES,
            (false, _) => DFA_STATES,
        };
        let request = small_dfa::Request { parts: &[(part, *matches_once)], sleep, max_states };
        let program = self.may_determinize().then(|| small_dfa::build(&request, &mut self.image));
        let program = program.flatten().unwrap_or_else(|| nfa::build(part, sleep, &mut self.image));
        let may_replay =
            self.target.mode == Mode::Stream && program.kept_bits > 16 && !part.tracks_starts;
        let replay = may_replay
            .then(|| part.nfa.longest_path())
            .flatten()
            .filter(|&len| len <= MAX_REPLAY)
            .unwrap_or(0);
        self.history = self.history.max(replay);
        let role = Role {
            lookback,
            onces,
            max_end: *max_end,
            tracks_starts: part.tracks_starts,
            replay: replay as u16,
        };
        self.add_automaton(&program, &role)
    }

    fn may_determinize(&self) -> bool {
        self.target.engine == Engine::Auto && self.image.len() < DFA_IMAGE_BYTES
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
                self.treat(member, Treatment::AtStart(outline, lookback));
            } else if self.may_determinize()
                && let Some(program) = small_dfa::build(&request, &mut self.image)
            {
                let members = members.split_off(group.start);
                let onces: Vec<Mark> = members.iter().flat_map(|it| &it.0.onces).copied().collect();
                let ahead = members.iter().map(|it| it.2.ahead).min().unwrap_or(0);
                let (lookback, max_end) = (
                    &Lookback { ahead, ..Lookback::NONE },
                    members.iter().map(|it| it.0.max_end).max(),
                );
                let role = Role {
                    lookback,
                    onces: &onces,
                    max_end: max_end.unwrap_or(0),
                    tracks_starts: false,
                    replay: 0,
                };
                let id = self.add_automaton(&program, &role);
                self.at_start.extend(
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

    fn add_automaton(&mut self, program: &Program, role: &Role<'_>) -> AutomatonId {
        self.queue_len += program.accepts + 1;
        self.automata.push(Automaton::new(program, self.automata.last(), role, &mut self.image));
        AutomatonId(self.automata.len() as u32 - 1)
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

    fn add_dual_fas(&mut self) -> Result<(), Refusal> {
        let is_forced = self.target.engine == Engine::DualFa;
        let mut waiting = std::mem::take(&mut self.for_dual_fas);

        let cost_apart = waiting.iter().map(|(_, apart)| apart.cost);
        let mut is_grouped = vec![false; waiting.len()];
        if is_forced || self.may_determinize() && cost_apart.sum::<f32>() > DUAL_FA_CYCLES {
            // Anchored branches share groups, which then die early.
            waiting.sort_by_key(|(member, _)| member.part.nfa.floating.is_empty());
            let parts: Vec<&Part> = waiting.iter().map(|(member, _)| &member.part).collect();
            let budget = if is_forced { Budget::FORCED } else { Budget::CACHED };
            for (group, program) in group::dual_fas(&parts, budget, &mut self.image) {
                let Some(program) = program else { continue };
                let onces: Vec<Mark> = waiting[group.clone()]
                    .iter()
                    .flat_map(|(member, _)| &member.onces)
                    .copied()
                    .collect();
                let max_end = waiting[group.clone()].iter().map(|(member, _)| member.max_end).max();
                let (lookback, max_end) = (&Lookback::NONE, max_end.unwrap_or(0));
                let role =
                    Role { lookback, onces: &onces, max_end, tracks_starts: false, replay: 0 };
                let id = self.add_automaton(&program, &role);
                self.at_start.push((id, Outline::ANY));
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
                self.treat(member, apart.into_treatment());
            }
        }
        if refused.is_empty() { Ok(()) } else { Err(Refusal::Patterns(refused)) }
    }

    /// Adds the strings that wake automata to the literals, and those of their guards. Returns their
    /// lists, and the guards.
    fn add_wakes(&mut self) -> (Vec<AutomatonId>, Vec<Guard>) {
        for string in self.guarded.iter().flat_map(|(_, second)| &second.strings) {
            let wakes = self.wakes.entry(string.clone()).or_default();
            (wakes.once, wakes.max_end) = (Some(Mark::NONE), u64::MAX);
        }
        let (mut lists, mut indices) = (Vec::new(), FxHashMap::default());
        for (string, Wakes { automata, once, max_end }) in std::mem::take(&mut self.wakes) {
            if !self.guarded.is_empty() {
                indices.insert(string.clone(), self.literals.len());
            }
            let action = Action::Wake(lists.len() as u32);
            self.literals.push(Literal {
                needle: string,
                action,
                once: once.unwrap_or(Mark::NONE),
                max_end,
            });
            lists.push(AutomatonId(automata.len() as u32));
            lists.extend(automata);
        }
        let mut guards =
            vec![Guard::NONE; if self.guarded.is_empty() { 0 } else { self.automata.len() }];
        for (id, SecondFactor { strings, span }) in &self.guarded {
            guards[id.0 as usize] = Guard::new(strings.iter().map(|string| indices[string]), *span);
        }
        (lists, guards)
    }

    pub fn finish(
        mut self,
        pattern_count: usize,
        logic: &Logic<'_>,
        checks: &ChecksBuilder,
    ) -> Result<Box<Database>, Refusal> {
        let mut anchored = Vec::new();
        for (member, treatment) in std::mem::take(&mut self.nfas) {
            match treatment {
                Treatment::AtStart(outline, lookback)
                    if self.may_share_a_dfa(&member, &outline) =>
                {
                    anchored.push((member, outline, lookback));
                }
                treatment => self.treat(member, treatment),
            }
        }
        self.add_anchored(anchored);
        let sweep = self.build_sweep()?;
        self.add_dual_fas()?;
        for literal in &mut self.literals {
            if let Action::Report(accept) = literal.action {
                literal.action =
                    self.reports.unconditional_id(accept).map_or(literal.action, Action::Match);
            }
        }
        let (wake_lists, guards) = self.add_wakes();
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
