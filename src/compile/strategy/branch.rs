//! Chooses the strategy of one branch.

use crate::automata::Nfa;
use crate::compile::analysis::factor::{self, Factor};
use crate::compile::analysis::measure;
use crate::compile::cost;
use crate::engine::Lookback;
use crate::engine::anchor::Outline;
use crate::syntax::Node;
use crate::{Engine, Flags, Mode, Pattern};

/// A single-match pattern that matches at more offsets than this retires within a few bytes.
const RETIRES_SOON: f32 = 0.01;
/// A pattern that must end by this offset is cheap to run up to there.
const NEAR_START: u64 = 64;

/// A larger branch would slow a device for all the others.
const MOST_DEVICE_STATES: usize = 512;

pub enum Strategy {
    /// An NFA that runs from the start of the input until it dies.
    AtStart(Outline, Lookback),
    /// An NFA that runs over the end of a block.
    AtEnd(Outline, Lookback),
    /// An NFA that runs around the strings of a factor.
    Triggered(Factor),
    /// A part of a dual FA, if the branches like it are worth one together.
    DualFa(Apart),
    /// An NFA that reads everything.
    AlwaysOn,
    /// A part of the full scan; under `auto` with its strategy if the full scan cannot run it.
    FullScan(Option<Box<Strategy>>),
}

/// How a branch runs outside a dual FA: triggered by the factor, or always on.
#[derive(Default)]
pub struct Apart {
    pub factor: Option<Factor>,
    pub cost: f32,
}

impl Apart {
    pub fn into_strategy(self) -> Strategy {
        self.factor.map_or(Strategy::AlwaysOn, Strategy::Triggered)
    }
}

pub fn choose(
    pattern: &Pattern<'_>,
    node: &Node,
    nfa: &Nfa,
    engine: Engine,
    mode: Mode,
) -> Strategy {
    match engine {
        Engine::Auto => cheapest(pattern, node, nfa, mode),
        Engine::DualFa => Strategy::DualFa(Apart::default()),
        Engine::Nfa if nfa.floating.is_empty() => Strategy::AtStart(Outline::ANY, Lookback::NONE),
        Engine::Nfa => Strategy::AlwaysOn,
        _ => Strategy::FullScan(None),
    }
}

/// Under `auto`, gives a branch to the device if it suits it.
pub fn on_device(nfa: &Nfa, on_cpu: Strategy) -> Strategy {
    let cpu_cycles = match &on_cpu {
        Strategy::Triggered(factor) => factor.cost,
        Strategy::DualFa(apart) => apart.cost.min(cost::dual_fa_share(nfa)),
        Strategy::AlwaysOn => cost::of_always_on(nfa),
        _ => 0.0,
    };
    match !nfa.has_counters()
        && cpu_cycles >= cost::DEVICE
        && nfa.states.len() <= MOST_DEVICE_STATES
    {
        true => Strategy::FullScan(Some(Box::new(on_cpu))),
        false => on_cpu,
    }
}

fn cheapest(pattern: &Pattern<'_>, node: &Node, nfa: &Nfa, mode: Mode) -> Strategy {
    let anchored = anchored(node, nfa, mode);
    let factor = match (mode, &anchored) {
        (_, Some((cost, _))) if *cost <= cost::LEAST => None,
        (Mode::Stream, Some(_)) => None,
        _ => factor::best(node, mode),
    };
    let triggered_cost = factor.as_ref().map_or(f32::INFINITY, |factor| factor.cost);
    let retires_soon = || {
        pattern.flags.contains(Flags::SINGLE_MATCH)
            && nfa.states.iter().any(|state| !state.accept.only_at_end())
            && measure::match_chance(node).overall() > RETIRES_SOON
    };
    match (anchored, factor) {
        (Some((cost, strategy)), _) if cost <= triggered_cost => strategy,
        (Some(_), Some(factor)) => Strategy::Triggered(factor),
        (_, Some(factor)) if factor.cost <= cost::dual_fa_share(nfa) => Strategy::Triggered(factor),
        _ if pattern.max_offset <= NEAR_START || retires_soon() => Strategy::AlwaysOn,
        (_, factor) => {
            let always_on = cost::of_always_on(nfa);
            Strategy::DualFa(Apart {
                factor: factor.filter(|_| triggered_cost < always_on),
                cost: triggered_cost.min(always_on),
            })
        }
    }
}

/// The cheaper strategy by an anchor, with its cost.
fn anchored(node: &Node, nfa: &Nfa, mode: Mode) -> Option<(f32, Strategy)> {
    let cost = |outline: &Outline| cost::of_anchored(outline.chance(), measure::lingers(node));
    let at_start = nfa.floating.is_empty().then(|| {
        let outline = Outline::of_start(nfa);
        (
            cost(&outline),
            Strategy::AtStart(
                outline,
                Lookback { ahead: measure::min_len(node), ..Lookback::NONE },
            ),
        )
    });
    let is_cheap = at_start.as_ref().is_some_and(|strategy| strategy.0 <= cost::LEAST);
    let ends_block =
        mode == Mode::Block && nfa.states.iter().all(|state| state.accept.only_at_end());
    let at_end = (ends_block && !is_cheap).then(|| {
        let outline = Outline::of_end(nfa);
        let barriers = !measure::bytes_of(node.items());
        let lookback =
            Lookback { distance: measure::max_len(node).max(1), barriers, ..Lookback::NONE };
        (cost(&outline), Strategy::AtEnd(outline, lookback))
    });
    [at_start, at_end].into_iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0))
}
