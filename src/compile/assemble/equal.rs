//! Makes one literal of those that many patterns have, so that a hit is verified once.

use crate::engine::literal::{Action, Literal};
use crate::report::{AcceptId, Mark, ReportsBuilder};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Fewer are verified one by one, and may then be reported without a look at their accepts.
const FEWEST_EQUAL: usize = 4;

/// Takes such literals out of the list, and gives one for each kind. Those that retire stay apart.
pub fn merge(literals: &mut Vec<Literal>, reports: &mut ReportsBuilder) -> Vec<Literal> {
    let mut kinds = FxHashMap::<_, SmallVec<[(u32, AcceptId); 2]>>::default();
    kinds.reserve(literals.iter().filter(|it| it.once == Mark::NONE).count());
    for (index, literal) in literals.iter().enumerate() {
        if let (Action::Report(accept), Mark::NONE) = (literal.action, literal.once) {
            kinds
                .entry((&literal.needle, literal.max_end))
                .or_default()
                .push((index as u32, accept));
        }
    }
    let (mut merged, mut is_kept) = (Vec::new(), vec![true; literals.len()]);
    for ((needle, max_end), equal) in kinds.into_iter().filter(|it| it.1.len() >= FEWEST_EQUAL) {
        equal.iter().for_each(|&(index, _)| is_kept[index as usize] = false);
        let action = Action::Report(reports.add_list(equal.iter().map(|it| it.1)));
        merged.push(Literal { needle: needle.clone(), action, once: Mark::NONE, max_end });
    }
    let mut is_kept = is_kept.into_iter();
    literals.retain(|_| is_kept.next() == Some(true));
    merged
}
