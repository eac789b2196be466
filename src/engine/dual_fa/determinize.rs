//! The subset construction of the EDFA, straight from the NFA.
//!
//! Which LFA states are active beside an EDFA state is not tracked. A secondary transition is
//! built wherever the byte that entered the state could also have fired it, which is a superset.

use crate::automata::{Alphabet, Nfa, StateId};
use crate::base::byte_set::ByteSet;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The most NFA states that the subsets may list together, for each cell of the budget.
const MEMBERS_PER_CELL: usize = 4;

pub struct Edfa {
    /// The NFA states of each EDFA state. State 0 is empty, and state 1 is the initial one.
    pub subsets: Vec<Rc<[StateId]>>,
    /// For each state, the next state for each class and then for each secondary column.
    pub transitions: Vec<u32>,
}

struct Subsets {
    list: Vec<Rc<[StateId]>>,
    ids: FxHashMap<Rc<[StateId]>, u32>,
    members: usize,
}

impl Subsets {
    fn id_of(&mut self, states: &mut Vec<StateId>) -> u32 {
        states.sort_unstable();
        states.dedup();
        self.members += states.len();
        if let Some(&id) = self.ids.get(states.as_slice()) {
            return id;
        }
        let subset: Rc<[StateId]> = states.as_slice().into();
        self.ids.insert(subset.clone(), self.list.len() as u32);
        self.list.push(subset);
        self.list.len() as u32 - 1
    }
}

/// `columns` are the sets of EDFA states that secondary transitions add. Gives `None` if the table
/// would have more than `max_cells` cells.
pub fn determinize(
    nfa: &Nfa,
    alphabet: &Alphabet,
    in_lfa: impl Fn(StateId) -> bool,
    columns: &[Vec<StateId>],
    max_cells: usize,
) -> Option<Edfa> {
    let classes: Vec<Vec<u8>> =
        nfa.states.iter().map(|state| alphabet.classes_in(&state.label).collect()).collect();
    let spread = |by_class: &mut [Vec<StateId>], id: StateId| {
        if !in_lfa(id) {
            classes[id.index()].iter().for_each(|&class| by_class[usize::from(class)].push(id));
        }
    };
    let common_bytes =
        |ids: &[StateId]| ids.iter().fold(ByteSet::ALL, |all, &id| all & nfa.state(id).label);
    let column_bytes: Vec<ByteSet> = columns.iter().map(|column| common_bytes(column)).collect();

    let empty: Rc<[StateId]> = Rc::new([]);
    let ids = [(empty.clone(), 0)].into_iter().collect();
    let mut subsets = Subsets { list: vec![empty.clone(), empty], ids, members: 0 };
    let mut starts = vec![Vec::new(); alphabet.len()];
    nfa.floating.iter().for_each(|&id| spread(&mut starts, id));
    let restarts: Vec<u32> = starts.iter_mut().map(|states| subsets.id_of(states)).collect();

    let width = alphabet.len() + columns.len();
    let mut transitions = Vec::new();
    let mut by_class = vec![Vec::new(); alphabet.len()];
    let (mut current, mut states) = (0, Vec::new());
    while let Some(subset) = subsets.list.get(current).cloned() {
        if subsets.list.len() * width > max_cells || subsets.members > MEMBERS_PER_CELL * max_cells
        {
            return None;
        }
        states.clear();
        states.extend(subset.iter().flat_map(|&id| nfa.successors(id)));
        if current == 1 {
            states.extend(&nfa.anchored);
        }
        states.sort_unstable();
        states.dedup();
        states.iter().for_each(|&id| spread(&mut by_class, id));
        for (class, entered) in by_class.iter_mut().enumerate() {
            transitions.push(if entered.is_empty() {
                restarts[class]
            } else {
                entered.extend(&starts[class]);
                subsets.id_of(entered)
            });
            entered.clear();
        }
        let entering_bytes = common_bytes(&subset);
        for (column, bytes) in columns.iter().zip(&column_bytes) {
            transitions.push(if bytes.intersects(&entering_bytes) {
                states.clear();
                states.extend(subset.iter().chain(column));
                subsets.id_of(&mut states)
            } else {
                0
            });
        }
        current += 1;
    }
    Some(Edfa { subsets: subsets.list, transitions })
}
