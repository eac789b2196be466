//! Every choice of the planner. [`cost`](super::cost) has the estimates that they rest on.
//!
//! A pattern is simplified and split into its top-level alternatives, its *branches*. [`branch`]
//! gives each its cheapest [`Strategy`]. The [`Planner`] then looks at them together: which share an
//! automaton ([`shared`], [`lanes`], [`dual_fa`]), and which engine runs each of the rest ([`own`]).

mod branch;
mod dual_fa;
mod lanes;
mod own;
mod shared;
mod trials;

pub use branch::{Strategy, choose, on_device};

use super::assemble::{Assembler, Member};
use super::branch::{Branch, Plan};
use super::logic::Logic;
use crate::base::image::MAX_IMAGE_BYTES;
use crate::engine::anchor::Outline;
use crate::engine::confirm::ChecksBuilder;
use crate::engine::full_scan::Unfit;
use crate::engine::literal::MAX_LITERALS;
use crate::engine::table;
use crate::engine::{Lookback, Part, Sleep};
use crate::report::Mark;
use crate::scan::FullScan;
use crate::{Database, Pattern, Target};
use crate::{Device, gpu};
use branch::Apart;
use bytemuck::Zeroable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;
use trials::Trials;

/// A branch is *busy* if more of all inputs trigger it than this, or if it costs more cycles a byte.
const BUSY: f32 = 0.05;

pub enum Refusal {
    /// The forced engine cannot run the patterns with these indices.
    Patterns(Vec<usize>),
    /// The database would pass this limit.
    TooLarge(String),
    /// A forced option cannot be met.
    Options(String),
}

pub struct Planner {
    target: Target,
    out: Assembler,
    nfas: Vec<(Member, Strategy)>,
    nfa_indices: FxHashMap<u64, usize>,
    for_dual_fas: Vec<(Member, Apart)>,
    for_full_scan: Vec<(Member, Option<Strategy>)>,
    trials: Trials,
}

impl Planner {
    pub fn new(target: Target) -> Self {
        let (nfas, nfa_indices, for_dual_fas, for_full_scan, trials) = Default::default();
        Self {
            target,
            out: Assembler::new(target),
            nfas,
            nfa_indices,
            for_dual_fas,
            for_full_scan,
            trials,
        }
    }

    pub fn add(&mut self, index: usize, pattern: &Pattern<'_>, plan: Plan) {
        for branch in plan.branches {
            match branch {
                Branch::Literal(needle, next) => {
                    self.out.add_literal(pattern, needle, next, plan.start)
                }
                Branch::Automaton(planned) => {
                    if let Some(member) = self.out.member(index, pattern, planned.0, plan.start) {
                        self.share(member, planned.1);
                    }
                }
            }
        }
    }

    /// Equal branches of different patterns get one NFA.
    fn share(&mut self, member: Member, strategy: Strategy) {
        if matches!(strategy, Strategy::DualFa(_) | Strategy::FullScan(_)) {
            return self.apply(member, strategy);
        }
        let key = FxBuildHasher.hash_one((
            &member.part.nfa,
            member.max_end,
            member.retired_by[0] == Mark::NONE,
        ));
        let index = *self.nfa_indices.entry(key).or_insert(self.nfas.len());
        match self.nfas.get_mut(index) {
            Some((known, _))
                if known.part.nfa == member.part.nfa
                    && (known.max_end, known.part.tracks_starts)
                        == (member.max_end, member.part.tracks_starts) =>
            {
                known.part.accepts.extend(member.part.accepts);
                known.retired_by.extend(member.retired_by);
                known.matches_once &= member.matches_once;
            }
            _ => self.nfas.push((member, strategy)),
        }
    }

    fn apply(&mut self, member: Member, strategy: Strategy) {
        match strategy {
            Strategy::AtStart(outline, lookback) => {
                let id =
                    self.add_own(&member, Sleep::BeforeItem(0), &lookback, outline.chance() > BUSY);
                self.out.at_start.push((id, outline));
            }
            Strategy::AlwaysOn => {
                let id = self.add_own(&member, Sleep::Never, &Lookback::NONE, true);
                self.out.at_start.push((id, Outline::ANY));
            }
            Strategy::AtEnd(outline, lookback) => {
                let id = self.add_own(&member, Sleep::Never, &lookback, outline.chance() > BUSY);
                self.out.at_end.push((id, outline));
            }
            Strategy::Triggered(factor) => {
                let id = self.add_own(
                    &member,
                    Sleep::BeforeItem(factor.item),
                    &factor.lookback,
                    factor.cost > BUSY,
                );
                self.out.add_triggers(id, &member, factor);
            }
            Strategy::DualFa(apart) => self.for_dual_fas.push((member, apart)),
            Strategy::FullScan(otherwise) => {
                self.for_full_scan.push((member, otherwise.map(|it| *it)))
            }
        }
    }

    /// A branch that the full scan cannot run gets its other strategy, if it has one.
    fn build_full_scan(&mut self) -> Result<FullScan, Refusal> {
        let mut members = std::mem::take(&mut self.for_full_scan);
        loop {
            let parts: Vec<&Part> = members.iter().map(|(member, _)| &member.part).collect();
            let (mut full_scan, target, image) =
                (FullScan::zeroed(), &self.target, &mut self.out.image);
            let built = match target.device {
                Device::Cpu if parts.is_empty() => Ok(()),
                Device::Cpu => table::build(&parts, target, image).map(|it| full_scan.on_cpu = it),
                _ => gpu::build(&parts, target, image).map(|it| full_scan.on_device = it),
            };
            let mut unfit = match built {
                Ok(()) => return Ok(full_scan),
                Err(Unfit::Options(message)) => return Err(Refusal::Options(message)),
                Err(Unfit::Parts(indices)) => indices,
            };
            unfit.sort_unstable();
            unfit.dedup();
            let mut refused = Vec::new();
            for index in unfit.into_iter().rev() {
                match members.remove(index) {
                    (member, Some(strategy)) => self.apply(member, strategy),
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
        let lanes = self.build_lanes().map(|on_cpu| FullScan { on_cpu, ..Zeroable::zeroed() });
        self.add_shared_and_own();
        let full_scan = lanes.map_or_else(|| self.build_full_scan(), Ok)?;
        self.add_dual_fas()?;
        let trials = self.trials.finish(&mut self.out.image);
        self.out.finish_literals();
        if self.out.literals.len() > MAX_LITERALS {
            let message = format!("the patterns have more than {MAX_LITERALS} literals together");
            return Err(Refusal::TooLarge(message));
        }
        self.out.lay_out(pattern_count, logic, checks, full_scan, &trials).ok_or_else(|| {
            Refusal::TooLarge(format!(
                "the tables or a stream's state would pass {MAX_IMAGE_BYTES} bytes"
            ))
        })
    }
}
