//! The product construction: one DFA that runs two.

use super::{AcceptLists, Budget, Dfa};
use rustc_hash::FxHashMap;

/// The entries of the accept lists for each cell of the budget. They grow quadratically where
/// many members match together.
const ACCEPTS_PER_CELL: usize = 4;

impl Dfa {
    /// Reports what either does. It is minimal if both are, and they share no accept.
    pub fn union(&self, other: &Self, budget: Budget) -> Option<Self> {
        let (mut columns, mut known) = (Vec::new(), FxHashMap::default());
        let classes = std::array::from_fn(|byte| {
            *known.entry((self.classes[byte], other.classes[byte])).or_insert_with_key(|&(a, b)| {
                columns.push((usize::from(a), usize::from(b)));
                (columns.len() - 1) as u8
            })
        });
        let (class_count, most_states) = (columns.len(), budget.most_states(columns.len()));
        if self.state_count().max(other.state_count()) > most_states {
            return None;
        }

        let (mut pairs, mut ids) = (vec![(0, 0)], FxHashMap::from_iter([((0, 0), 0)]));
        let (mut next, mut list_of, mut lists) = (Vec::new(), Vec::new(), AcceptLists::new());
        let (mut joined_lists, mut listed) = (FxHashMap::default(), 0);
        // Most cells equal the one above them, which spares the look-up.
        let mut above = vec![((0, 0), 0); class_count];
        while let Some(&(a, b)) = pairs.get(list_of.len()) {
            let rows = (self.row(a), other.row(b));
            next.extend(columns.iter().zip(&mut above).map(|(column, above)| {
                let pair = (rows.0[column.0], rows.1[column.1]);
                if pair != above.0 {
                    let id = ids.entry(pair).or_insert_with(|| {
                        pairs.push(pair);
                        pairs.len() as u32 - 1
                    });
                    *above = (pair, *id);
                }
                above.1
            }));
            list_of.push(match (self.list_of[a as usize], other.list_of[b as usize]) {
                (0, 0) => 0,
                both => *joined_lists.entry(both).or_insert_with(|| {
                    listed += self.accepts(a).len() + other.accepts(b).len();
                    lists.index_of(self.accepts(a).iter().chain(other.accepts(b)).copied())
                }),
            });
            if pairs.len() > most_states || listed / ACCEPTS_PER_CELL > budget.cells {
                return None;
            }
        }
        Some(Self { classes, class_count, next, list_of, accept_lists: lists.lists })
    }
}
