//! Chooses the treatment of each branch. This is the one place where engines are chosen.

use super::factor::{self, Factor, STEP_CYCLES, TYPICAL_BUFFER, WAKE_CYCLES};
use super::{LONGEST_UNROLLED, exact, measure, simplify};
use crate::automata::{Next, Nfa};
use crate::engine::anchor::Outline;
use crate::engine::{Lookback, dual_fa};
use crate::frequency::Chance;
use crate::symbol::Needle;
use crate::syntax::Node;
use crate::{Engine, Flags, Mode, Pattern, PatternError, PatternErrorKind};
use smallvec::SmallVec;

/// The bytes that an automaton is taken to read if it has a repeat that traffic stays in.
const LINGERING_STEPS: f32 = 80.0;

/// A single-match pattern that matches at more offsets than this retires within a few bytes.
const RETIRES_SOON: f32 = 0.01;
/// A pattern that must end by this offset is cheap to run up to there.
const NEAR_START: u64 = 64;

/// The cycles for each byte of one dual FA.
pub const DUAL_FA_CYCLES: f32 = 14.0;

pub enum Branch {
    /// A string that the literal matcher reports, if one of these follows it.
    Literal(Needle, Next),
    Automaton(Box<(Nfa, Treatment)>),
}

pub enum Treatment {
    /// An NFA that runs from the start of the input until it dies.
    AtStart(Outline),
    /// An NFA that runs over the end of a block.
    AtEnd(Outline, Lookback),
    /// An NFA that runs around the strings of a factor.
    Woken(Factor),
    /// A part of a dual FA, if the branches like it are worth one together.
    DualFa(Apart),
    /// An NFA that reads everything.
    Sleepless,
}

/// How a branch runs outside a dual FA: woken by the factor, or sleepless.
#[derive(Default)]
pub struct Apart {
    pub factor: Option<Factor>,
    pub cost: f32,
}

/// The branches of a parsed pattern, each with its treatment.
pub fn plan(
    pattern: &Pattern<'_>,
    tree: Node,
    engine: Engine,
    mode: Mode,
) -> Result<SmallVec<[Branch; 1]>, PatternError> {
    if !pattern.flags.contains(Flags::ALLOW_EMPTY)
        && measure::always_matches_empty(&tree)
        && !crate::syntax::needs_prefilter(pattern)
    {
        let message = "the pattern matches the empty string, and so at every offset; set the allow-empty flag if that is meant";
        return Err(PatternError::new(PatternErrorKind::MatchesEmpty, message));
    }
    let earliest_only = pattern.flags.contains(Flags::SINGLE_MATCH) && pattern.min_offset == 0;
    let nodes = simplify::branches(tree, earliest_only);
    Nfa::check_size(&nodes, LONGEST_UNROLLED)?;
    let mut branches = SmallVec::new();
    for node in &nodes {
        // At the end of a block, the anchor filter is cheaper than any literal.
        let ends_block = mode == Mode::Block
            && matches!(node.items().last(), Some(Node::Look(look)) if look.is_end());
        if engine == Engine::Auto
            && !ends_block
            && let Some(strings) = exact::strings(node)
        {
            branches.extend(strings.map(|(string, next)| Branch::Literal(string, next)));
            continue;
        }
        let nfa = Nfa::new(node, LONGEST_UNROLLED)?;
        let treatment = match engine {
            Engine::Auto => cheapest(pattern, node, &nfa, mode),
            Engine::DualFa => Treatment::DualFa(Apart::default()),
            Engine::Nfa if nfa.floating.is_empty() => Treatment::AtStart(Outline::ANY),
            Engine::Nfa => Treatment::Sleepless,
        };
        branches.push(Branch::Automaton(Box::new((nfa, treatment))));
    }
    Ok(branches)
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
    let opening: [_; 3] = nfa.outline(nfa.floating.clone(), |id| nfa.accepts(id));
    let starts =
        opening.iter().fold(Chance::CERTAIN, |all, set| all * Chance::of_set(set)).overall();
    (2.0 * WAKE_CYCLES / TYPICAL_BUFFER + starts * WAKE_CYCLES).min(STEP_CYCLES)
}

/// The cheaper treatment by an anchor, with its cost.
fn anchored(node: &Node, nfa: &Nfa, mode: Mode) -> Option<(f32, Treatment)> {
    let cost = |outline: &Outline| {
        let steps = if measure::lingers(node) { LINGERING_STEPS } else { 0.0 };
        outline.chance() * (WAKE_CYCLES + STEP_CYCLES * steps) / TYPICAL_BUFFER
    };
    let at_start = nfa.floating.is_empty().then(|| {
        let outline = Outline::of_start(nfa);
        (cost(&outline), Treatment::AtStart(outline))
    });
    let is_cheap = at_start.as_ref().is_some_and(|treatment| treatment.0 <= factor::LEAST_COST);
    let ends_block =
        mode == Mode::Block && nfa.states.iter().all(|state| state.accept.only_at_end());
    let at_end = (ends_block && !is_cheap).then(|| {
        let outline = Outline::of_end(nfa);
        let barriers = !measure::bytes_of(node.items());
        let lookback = Lookback { distance: measure::max_len(node).max(1), barriers, exempt: 0 };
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
