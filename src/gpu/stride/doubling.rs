//! Stride doubling: each path of two transitions becomes one transition on pairs of symbols.

use super::budget::{Budget, Exceeded};
use super::graph::{Effect, Graph, Transition, by_source};
use super::ranges::Pairs;
use super::{LabelId, Level};
use crate::automata::StateId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Sorting and hashing a path, or merging a range, in visits of a map's cell.
const PATH_WORK: usize = 32;
const RANGE_WORK: usize = 8;

/// The transitions at twice the stride, and their labels. [`LabelId::ANY`] keeps its meaning.
pub fn double(
    graph: &Graph,
    level: &Level,
    budget: &mut Budget,
) -> Result<(Vec<Transition<LabelId>>, Vec<Pairs>), Exceeded> {
    let outgoing = by_source(&level.transitions, graph.states);
    let onward = |it: &Transition<LabelId>| match it.effect {
        Effect::Enter(via) => 2 + outgoing[via.index()].len(),
        Effect::Report { .. } => 2,
    };
    let path_count: usize = level.transitions.iter().map(onward).sum();
    budget.spend(path_count.saturating_mul(PATH_WORK))?;

    // A label is known by the pairs of old labels that it unites, and is worked out only once.
    type Recipe = SmallVec<[(LabelId, LabelId); 2]>;
    let mut known: FxHashMap<Recipe, LabelId> = FxHashMap::default();
    let any = level.label(LabelId::ANY);
    let (mut transitions, mut labels) = (Vec::new(), vec![Pairs::of(any, any)]);
    let mut paths = Vec::new();
    let is_persistent = |id: StateId| id.index() < graph.persistent;
    for (from, firsts) in (0..).map(StateId).zip(&outgoing) {
        paths.clear();
        let stay = Transition { from, effect: Effect::Enter(from), label: LabelId::ANY };
        for first in firsts.iter().chain(is_persistent(from).then_some(&stay)) {
            // A report stands, and a persistent state stays, whatever the second half is.
            match first.effect {
                Effect::Enter(via) if !is_persistent(via) => {}
                effect => paths.push((effect, first.label, LabelId::ANY)),
            }
            if let Effect::Enter(via) = first.effect {
                paths.extend(
                    outgoing[via.index()].iter().map(|second| {
                        (second.effect.later(level.stride), first.label, second.label)
                    }),
                );
            }
        }
        paths.retain(|path| !(is_persistent(from) && path.0 == stay.effect));
        paths.sort_unstable();
        paths.dedup();
        for run in paths.chunk_by(|a, b| a.0 == b.0) {
            let recipe: Recipe = run.iter().map(|path| (path.1, path.2)).collect();
            let label = match known.get(&recipe) {
                Some(&label) => label,
                None => {
                    labels.push(unite(level, &recipe, budget)?);
                    *known.entry(recipe).or_insert(LabelId(labels.len() as u32 - 1))
                }
            };
            transitions.push(Transition { from, effect: run[0].0, label });
        }
        budget.check(size_of_val(&*transitions))?;
    }
    Ok((transitions, labels))
}

fn unite(
    level: &Level,
    recipe: &[(LabelId, LabelId)],
    budget: &mut Budget,
) -> Result<Pairs, Exceeded> {
    let mut pairs = Pairs::of(level.label(recipe[0].0), level.label(recipe[0].1));
    for &(first, second) in &recipe[1..] {
        pairs.add(level.label(first), level.label(second));
        let added = level.label(first).ranges().len() * pairs.products().len();
        budget.spend((pairs.range_count() + added) * RANGE_WORK)?;
    }
    Ok(pairs)
}

impl Effect {
    /// The same in the second half of a step.
    fn later(self, stride: u32) -> Self {
        match self {
            Self::Enter(_) => self,
            Self::Report { accept, byte } => Self::Report { accept, byte: byte + stride as u8 },
        }
    }
}
