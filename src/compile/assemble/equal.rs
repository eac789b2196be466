//! Makes one literal of those that many patterns have, so that a hit is verified once.

use crate::engine::literal::{Action, Literal};
use crate::report::{AcceptId, Mark, ReportsBuilder};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Fewer are verified one by one, and may then be reported without a look at their accepts.
const FEWEST_EQUAL: usize = 4;

/// Takes such literals out of the list, and gives one for each kind.
pub fn merge(literals: &mut Vec<Literal>, reports: &mut ReportsBuilder) -> Vec<Literal> {
    let mut kinds = FxHashMap::<_, SmallVec<[(u32, AcceptId); 2]>>::default();
    kinds.reserve(literals.len());
    for (index, literal) in literals.iter().enumerate() {
        // The first find retires them together, and so must count for each.
        let retires = literal.once != Mark::NONE;
        if let Action::Report(accept) = literal.action
            && !(retires && reports.has_least_end(accept))
        {
            kinds
                .entry((&literal.needle, literal.max_end, retires))
                .or_default()
                .push((index as u32, accept));
        }
    }
    let (mut merged, mut is_kept) = (Vec::new(), vec![true; literals.len()]);
    for ((needle, max_end, _), equal) in kinds.into_iter().filter(|it| it.1.len() >= FEWEST_EQUAL) {
        equal.iter().for_each(|&(index, _)| is_kept[index as usize] = false);
        let once = literals[equal[0].0 as usize].once;
        let action = Action::Report(reports.add_list(equal.iter().map(|it| it.1), once));
        merged.push(Literal { needle: needle.clone(), action, once, max_end });
    }
    let mut is_kept = is_kept.into_iter();
    literals.retain(|_| is_kept.next() == Some(true));
    merged
}
