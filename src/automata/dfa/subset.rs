//! The subset construction.

use super::simulation::Simulation;
use super::{AcceptLists, Budget, Dfa, Member};
use crate::automata::{Alphabet, StateId};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The NFA states that may be handled for each cell of the budget. This bounds time and memory
/// where the subsets are few but large.
const WORK_PER_CELL: usize = 16;
/// So many look-ups in a simulation cost as much as handling one state.
const CHECKS_PER_WORK: usize = 2;

/// Most DFAs have fewer states than this for each of the NFA's, and are not worth a simulation.
const USUAL_GROWTH: usize = 8;

struct Subsets {
    list: Vec<Rc<[StateId]>>,
    ids: FxHashMap<Rc<[StateId]>, u32>,
}

impl Subsets {
    fn id_of(&mut self, states: &[StateId]) -> u32 {
        if let Some(&id) = self.ids.get(states) {
            return id;
        }
        let (subset, id): (Rc<[StateId]>, _) = (states.into(), self.list.len() as u32);
        self.ids.insert(subset.clone(), id);
        self.list.push(subset);
        id
    }
}

pub fn determinize(member: &impl Member, budget: Budget) -> Option<Dfa> {
    let usual = USUAL_GROWTH * (member.nfa().states.len() + 1);
    if usual >= budget.states {
        return attempt(member, budget, None);
    }
    attempt(member, Budget { states: usual, ..budget }, None).or_else(|| {
        let simulation = Simulation::new(member, budget.cells.saturating_mul(WORK_PER_CELL));
        attempt(member, budget, simulation.as_ref())
    })
}

fn attempt(member: &impl Member, budget: Budget, simulation: Option<&Simulation>) -> Option<Dfa> {
    let nfa = member.nfa();
    debug_assert!(nfa.states.iter().all(|state| state.counter.is_none()));
    let alphabet = Alphabet::new(nfa.states.iter().map(|state| &state.label));
    let class_count = alphabet.len();
    let (mut label_classes, mut label_starts) = (Vec::new(), vec![0]);
    for state in &nfa.states {
        label_classes.extend(alphabet.classes_in(&state.label));
        label_starts.push(label_classes.len());
    }

    // The first subset is not in the map: it is empty, but the anchored states follow it.
    let mut subsets = Subsets { list: vec![Rc::from([])], ids: FxHashMap::default() };
    let (mut next, mut list_of, mut lists) = (Vec::new(), Vec::new(), AcceptLists::new());
    let (mut entered, mut by_class) = (Vec::new(), vec![Vec::new(); class_count]);
    let mut entered_from = vec![usize::MAX; nfa.states.len()];
    let mut work = 0;
    while let Some(subset) = subsets.list.get(list_of.len()).cloned() {
        let current = list_of.len();
        let anchored = if current == 0 { nfa.anchored.as_slice() } else { &[] };
        let successors = subset.iter().flat_map(|&id| nfa.successors(id));
        for id in successors.chain(nfa.floating.iter().chain(anchored).copied()) {
            work += 1;
            if std::mem::replace(&mut entered_from[id.index()], current) != current {
                entered.push(id);
            }
        }
        entered.sort_unstable();
        for id in entered.drain(..) {
            for &class in &label_classes[label_starts[id.index()]..label_starts[id.index() + 1]] {
                let states = &mut by_class[usize::from(class)];
                match simulation {
                    Some(simulation) => {
                        work += states.len() / CHECKS_PER_WORK;
                        simulation.add(states, id);
                    }
                    None => states.push(id),
                }
            }
        }
        // Most classes enter what class 0 does, which is the largest.
        let usual = subsets.id_of(&by_class[0]);
        for states in &by_class {
            work += states.len();
            next.push(if *states == by_class[0] { usual } else { subsets.id_of(states) });
        }
        by_class.iter_mut().for_each(Vec::clear);
        list_of.push(lists.index_of(subset.iter().filter_map(|&id| member.accept(id))));
        if subsets.list.len() > budget.most_states(class_count)
            || work / WORK_PER_CELL > budget.cells
        {
            return None;
        }
    }
    Some(Dfa { classes: alphabet.classes, class_count, next, list_of, accept_lists: lists.lists })
}
