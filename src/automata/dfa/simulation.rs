//! Which NFA states make others redundant.
//!
//! A state *simulates* another if it reports whatever the other can, on any input. A subset that
//! has both needs only the first. This keeps `a.{50,}` and `a.{0,50}b` from exploding on the way to
//! their small minimal DFAs: of all copies of the repeat, only the last or the first counts.

use super::Member;
use crate::automata::StateId;

/// The relation takes a byte for each pair of states.
const MOST_STATES: usize = 2048;

pub struct Simulation {
    /// For each state, whether each state simulates it.
    by: Vec<Vec<bool>>,
}

impl Simulation {
    /// The greatest simulation; `None` if finding it takes more than `most_work` steps.
    pub fn new(member: &impl Member, most_work: usize) -> Option<Self> {
        let nfa = member.nfa();
        let pass_work = nfa.edges().len() * (nfa.edges().len() + nfa.states.len());
        if nfa.states.len() > MOST_STATES || pass_work > most_work {
            return None;
        }
        let accepts: Vec<Option<u32>> = nfa.ids().map(|id| member.accept(id)).collect();
        let reports_as = |own: &Option<u32>| {
            accepts.iter().map(|other| own.is_none() || own == other).collect::<Vec<bool>>()
        };
        let mut by: Vec<Vec<bool>> = accepts.iter().map(reports_as).collect();
        let (reversed, mut keeps_up) = (nfa.reversed(), vec![false; accepts.len()]);
        let (mut stale, mut is_stale): (Vec<StateId>, _) =
            (nfa.ids().collect(), vec![true; accepts.len()]);
        let mut work = 0;
        while let Some(target) = stale.pop() {
            is_stale[target.index()] = false;
            // A state keeps up with a transition if it has one as wide, to a state as good.
            keeps_up.fill(false);
            for &(from, to) in nfa.edges() {
                keeps_up[from.index()] |= by[target.index()][to.index()]
                    && nfa.state(target).label.is_subset(&nfa.state(to).label);
            }
            for source in reversed.successors(target) {
                let mut has_changed = false;
                for (simulates, &keeps_up) in by[source.index()].iter_mut().zip(&keeps_up) {
                    has_changed |= *simulates & !keeps_up;
                    *simulates &= keeps_up;
                }
                if has_changed && !std::mem::replace(&mut is_stale[source.index()], true) {
                    stale.push(source);
                }
                work += accepts.len();
            }
            work += nfa.edges().len();
            if work > most_work {
                return None;
            }
        }
        Some(Self { by })
    }

    /// Adds a state to a subset, in which no state simulates another.
    pub fn add(&self, subset: &mut Vec<StateId>, state: StateId) {
        if !subset.iter().any(|other| self.by[state.index()][other.index()]) {
            subset.retain(|other| !self.by[other.index()][state.index()]);
            subset.push(state);
        }
    }
}
