//! Turns a parsed pattern into branches: literals, and NFAs with their strategies.

use super::analysis::{exact, measure, simplify};
use super::strategy::{self, Strategy, on_device};
use crate::automata::{Distance, LONGEST_UNROLLED, Next, Nfa, approximate};
use crate::base::symbol::Needle;
use crate::report::Start;
use crate::syntax::{Node, UNBOUNDED};
use crate::{Device, Engine, Flags, Mode, Pattern, PatternError, PatternErrorKind, Target};
use smallvec::{SmallVec, smallvec};

pub enum Branch {
    /// A string that the literal matcher reports, if one of these follows it.
    Literal(Needle, Next),
    Automaton(Box<(Nfa, Strategy)>),
}

pub struct Plan {
    pub branches: SmallVec<[Branch; 1]>,
    pub start: Start,
}

/// The branches of a parsed pattern, each with its strategy.
pub fn plan(pattern: &Pattern<'_>, tree: Node, target: &Target) -> Result<Plan, PatternError> {
    let Target { engine, mode, device, .. } = *target;
    if !pattern.flags.contains(Flags::ALLOW_EMPTY)
        && measure::always_matches_empty(&tree)
        && !crate::syntax::needs_prefilter(pattern)
    {
        let message = "the pattern matches the empty string, and so at every offset; set the allow-empty flag if that is meant";
        return Err(PatternError::new(PatternErrorKind::MatchesEmpty, message));
    }
    let distance = distance(pattern, &tree)?;
    let Some(start) = start(pattern, &tree, distance) else {
        return Ok(Plan { branches: SmallVec::new(), start: Start::Zero });
    };
    if start == Start::Tracked || distance.is_some() {
        return plan_whole(pattern, &tree, (start, distance), engine, mode);
    }
    let earliest_only = pattern.flags.contains(Flags::SINGLE_MATCH) && pattern.min_offset == 0;
    let nodes = simplify::branches(tree, earliest_only);
    let has_counters = matches!(engine, Engine::Auto | Engine::Nfa | Engine::DualFa);
    let longest_unrolled = if has_counters { LONGEST_UNROLLED } else { u32::MAX };
    if let Err(error) = Nfa::check_size(&nodes, longest_unrolled) {
        Nfa::check_size(&nodes, LONGEST_UNROLLED)?;
        let message = format!("the pattern needs too many states for the {engine} engine");
        return Err(PatternError { kind: PatternErrorKind::Engine, message, ..error });
    }
    let mut branches = SmallVec::new();
    for node in &nodes {
        // At the end of a block, the anchor filter is cheaper than any literal.
        let ends_block = mode == Mode::Block
            && matches!(node.items().last(), Some(Node::Look(look)) if look.is_end());
        if engine == Engine::Auto
            && !ends_block
            && let Some(strings) = exact::strings(node, mode)
        {
            branches.extend(strings.map(|(string, next)| Branch::Literal(string, next)));
            continue;
        }
        let nfa = Nfa::new(node, longest_unrolled)?;
        let mut strategy = strategy::choose(pattern, node, &nfa, engine, mode);
        if engine == Engine::Auto && device != Device::Cpu {
            strategy = on_device(&nfa, strategy);
        }
        branches.push(Branch::Automaton(Box::new((nfa, strategy))));
    }
    Ok(Plan { branches, start })
}

fn distance(pattern: &Pattern<'_>, tree: &Node) -> Result<Option<Distance>, PatternError> {
    let distance = Distance {
        errors: pattern.edit_distance.max(pattern.hamming_distance),
        edits: pattern.edit_distance > 0,
    };
    let (kind, message) = if distance.errors == 0 {
        return Ok(None);
    } else if measure::has_inner_assertion(tree) {
        (
            PatternErrorKind::Unsupported,
            "a distance cannot be combined with word boundaries or multi-line anchors",
        )
    } else if measure::min_len(tree) <= pattern.edit_distance {
        (PatternErrorKind::MatchesEmpty, "within its distance the pattern matches the empty string")
    } else {
        return Ok(Some(distance));
    };
    Err(PatternError::new(kind, message))
}

/// How its matches' starts are known; `None` if no match is long enough.
fn start(pattern: &Pattern<'_>, tree: &Node, distance: Option<Distance>) -> Option<Start> {
    let is_reported = pattern.flags.contains(Flags::START_OF_MATCH);
    if !is_reported && pattern.min_length == 0 {
        return Some(Start::Zero);
    }
    let slack = distance.filter(|distance| distance.edits).map_or(0, |distance| distance.errors);
    let (min, max) = (measure::min_len(tree) - slack, measure::max_len(tree).saturating_add(slack));
    if max != UNBOUNDED && pattern.min_length > max.into() {
        None
    } else if min == max {
        Some(Start::ByLength(min))
    } else if is_reported || pattern.min_length > min.into() {
        Some(Start::Tracked)
    } else {
        Some(Start::Zero)
    }
}

/// One NFA, without counters, for a pattern of which more than the exact ends matter.
fn plan_whole(
    pattern: &Pattern<'_>,
    tree: &Node,
    (start, distance): (Start, Option<Distance>),
    engine: Engine,
    mode: Mode,
) -> Result<Plan, PatternError> {
    if start == Start::Tracked && !matches!(engine, Engine::Auto | Engine::Nfa) {
        let message =
            format!("the {engine} engine cannot tell where a match of varying length starts");
        return Err(PatternError::new(PatternErrorKind::Engine, message));
    }
    let mut nfa = Nfa::new(tree, u32::MAX)?;
    if let Some(distance) = distance {
        nfa = approximate(&nfa, distance)?;
    }
    // An approximate match need hold none of the pattern's strings.
    let engine = if distance.is_some() && engine == Engine::Auto { Engine::Nfa } else { engine };
    let strategy = match strategy::choose(pattern, tree, &nfa, engine, mode) {
        Strategy::DualFa(apart) if engine == Engine::Auto => apart.into_strategy(),
        strategy => strategy,
    };
    Ok(Plan { branches: smallvec![Branch::Automaton(Box::new((nfa, strategy)))], start })
}
