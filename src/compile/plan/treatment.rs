//! Chooses the treatment of each branch. This is the one place where engines are chosen.

use super::factor::{self, Factor, STEP_CYCLES, TYPICAL_BUFFER, WAKE_CYCLES};
use super::measure;
use crate::automata::Nfa;
use crate::base::byte_set::ByteSet;
use crate::engine::anchor::Outline;
use crate::engine::{Lookback, accel, dual_fa};
use crate::syntax::Node;
use crate::{Engine, Flags, Mode, Pattern, gpu};

/// The bytes that an automaton is taken to read if it has a repeat that traffic stays in.
const LINGERING_STEPS: f32 = 80.0;

/// A single-match pattern that matches at more offsets than this retires within a few bytes.
const RETIRES_SOON: f32 = 0.01;
/// A pattern that must end by this offset is cheap to run up to there.
const NEAR_START: u64 = 64;

/// The cycles for each byte of one dual FA.
pub const DUAL_FA_CYCLES: f32 = 14.0;

pub enum Treatment {
    /// An NFA that runs from the start of the input until it dies.
    AtStart(Outline, Lookback),
    /// An NFA that runs over the end of a block.
    AtEnd(Outline, Lookback),
    /// An NFA that runs around the strings of a factor.
    Woken(Factor),
    /// A part of a dual FA, if the branches like it are worth one together.
    DualFa(Apart),
    /// An NFA that reads everything.
    Sleepless,
    /// A part of the sweep; under `auto` with its treatment if the sweep cannot run it.
    Swept(Option<Box<Treatment>>),
}

/// How a branch runs outside a dual FA: woken by the factor, or sleepless.
#[derive(Default)]
pub struct Apart {
    pub factor: Option<Factor>,
    pub cost: f32,
}

impl Apart {
    pub fn into_treatment(self) -> Treatment {
        self.factor.map_or(Treatment::Sleepless, Treatment::Woken)
    }
}

pub fn treatment(
    pattern: &Pattern<'_>,
    node: &Node,
    nfa: &Nfa,
    engine: Engine,
    mode: Mode,
) -> Treatment {
    match engine {
        Engine::Auto => cheapest(pattern, node, nfa, mode),
        Engine::DualFa => Treatment::DualFa(Apart::default()),
        Engine::Nfa if nfa.floating.is_empty() => Treatment::AtStart(Outline::ANY, Lookback::NONE),
        Engine::Nfa => Treatment::Sleepless,
        _ => Treatment::Swept(None),
    }
}

/// Under `auto`, gives a branch to the device if it suits it.
pub fn on_device(nfa: &Nfa, on_cpu: Treatment) -> Treatment {
    let cpu_cycles = match &on_cpu {
        Treatment::Woken(factor) => factor.cost,
        Treatment::DualFa(apart) => apart.cost.min(dual_fa_share(nfa)),
        Treatment::Sleepless => sleepless_cost(nfa),
        _ => 0.0,
    };
    match nfa.states.iter().all(|state| state.counter.is_none()) && gpu::suits(nfa, cpu_cycles) {
        true => Treatment::Swept(Some(Box::new(on_cpu))),
        false => on_cpu,
    }
}

fn cheapest(pattern: &Pattern<'_>, node: &Node, nfa: &Nfa, mode: Mode) -> Treatment {
    let anchored = anchored(node, nfa, mode);
    let factor = match (mode, &anchored) {
        (_, Some((cost, _))) if *cost <= factor::LEAST_COST => None,
        (Mode::Stream, Some(_)) => None,
        _ => factor::best(node, mode),
    };
    let woken_cost = factor.as_ref().map_or(f32::INFINITY, |factor| factor.cost);
    let retires_soon = || {
        pattern.flags.contains(Flags::SINGLE_MATCH)
            && nfa.states.iter().any(|state| !state.accept.only_at_end())
            && measure::match_chance(node).overall() > RETIRES_SOON
    };
    match (anchored, factor) {
        (Some((cost, treatment)), _) if cost <= woken_cost => treatment,
        (Some(_), Some(factor)) => Treatment::Woken(factor),
        (_, Some(factor)) if factor.cost <= dual_fa_share(nfa) => Treatment::Woken(factor),
        _ if pattern.max_offset <= NEAR_START || retires_soon() => Treatment::Sleepless,
        (_, factor) => {
            let sleepless = sleepless_cost(nfa);
            Treatment::DualFa(Apart {
                factor: factor.filter(|_| woken_cost < sleepless),
                cost: woken_cost.min(sleepless),
            })
        }
    }
}

/// It skips to each place where a match could start, or steps over everything if that is cheaper.
fn sleepless_cost(nfa: &Nfa) -> f32 {
    let waiting = accel::Choice::new(nfa, ByteSet::EMPTY, nfa.floating.clone()).cycles;
    (WAKE_CYCLES / TYPICAL_BUFFER + waiting).min(STEP_CYCLES)
}

/// The cheaper treatment by an anchor, with its cost.
fn anchored(node: &Node, nfa: &Nfa, mode: Mode) -> Option<(f32, Treatment)> {
    let cost = |outline: &Outline| {
        let steps = if measure::lingers(node) { LINGERING_STEPS } else { 0.0 };
        outline.chance() * (WAKE_CYCLES + STEP_CYCLES * steps) / TYPICAL_BUFFER
    };
    let at_start = nfa.floating.is_empty().then(|| {
        let outline = Outline::of_start(nfa);
        (
            cost(&outline),
            Treatment::AtStart(
                outline,
                Lookback { ahead: measure::min_len(node), ..Lookback::NONE },
            ),
        )
    });
    let is_cheap = at_start.as_ref().is_some_and(|treatment| treatment.0 <= factor::LEAST_COST);
    let ends_block =
        mode == Mode::Block && nfa.states.iter().all(|state| state.accept.only_at_end());
    let at_end = (ends_block && !is_cheap).then(|| {
        let outline = Outline::of_end(nfa);
        let barriers = !measure::bytes_of(node.items());
        let lookback =
            Lookback { distance: measure::max_len(node).max(1), barriers, ..Lookback::NONE };
        (cost(&outline), Treatment::AtEnd(outline, lookback))
    });
    [at_start, at_end].into_iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0))
}

/// What a branch adds to the cost of the dual FAs, once there are any.
fn dual_fa_share(nfa: &Nfa) -> f32 {
    /// Even a branch without LFA states uses up a part of the EDFA's budget.
    const LEAST_BITS: usize = 3;
    /// A counter keeps the whole group from its fast path while it is on.
    const COUNTER_CYCLES: f32 = 3.0;
    let bits = LEAST_BITS + dual_fa::wanted_bits(nfa);
    let counters = nfa.states.iter().filter(|state| state.counter.is_some()).count();
    DUAL_FA_CYCLES * bits as f32 / dual_fa::LFA_BITS as f32 + COUNTER_CYCLES * counters as f32
}
