//! Determinizes branches, under a budget.

#![forbid(unsafe_code)]

use super::{ACCELERATED, ACCEPTS, ACCEPTS_INSIDE, Details, GOES_ON, MAY_GO_ON, SLEEPS, SmallDfa};
use crate::automata::simulation::{Member, Simulation};
use crate::automata::state_set::{Matrix, StateSet, members};
use crate::automata::subset::{self, Budget, Subsets, determinize};
use crate::automata::{Alphabet, Nfa, StateId};
use crate::base::byte_set::ByteSet;
use crate::base::image::ImageBuilder;
use crate::engine::accel::Choice;
use crate::engine::automaton::{self, Part, Program, Sleep};
use bytemuck::Zeroable;

/// A search is kept if, in some kind of traffic, it stops at fewer bytes than this.
const MAX_STOP_CHANCE: f32 = 0.1;

/// The most states of the NFAs together.
const MAX_NFA_STATES: usize = 1024;

pub struct Request<'a> {
    /// Each with whether nothing matters after its first match. Several must all be anchored.
    pub parts: &'a [(&'a Part, bool)],
    pub sleep: Sleep,
    /// At most 32,768.
    pub max_states: usize,
}

/// Gives `None` if the parts have too many states, or need what only an NFA has.
pub fn build(request: &Request<'_>, image: &mut ImageBuilder) -> Option<Program> {
    let parts = || request.parts.iter().map(|part| part.0);
    let mut branches: Vec<Member> = Vec::new();
    for &(part, matches_once) in request.parts {
        let start = branches.last().map_or(0, |last| last.states.end);
        branches.push(Member { states: start..start + part.nfa.states.len(), matches_once });
    }
    if branches.last()?.states.end > MAX_NFA_STATES
        || parts().any(|part| part.tracks_starts || part.nfa.has_counters())
    {
        return None;
    }
    let nfa = match request.parts {
        [(only, _)] => &only.nfa,
        _ => &Nfa::union(parts().map(|part| &part.nfa)),
    };
    let alphabet = Alphabet::new(nfa.states.iter().map(|state| &state.label));
    let simulation = Simulation::new(nfa, &alphabet, &branches, usize::MAX)?;
    let Subsets { sets, rows, initial, .. } = determinize(&subset::Request {
        nfa,
        labels: &Matrix::of_labels(nfa, &alphabet, |_| true),
        classes: alphabet.len(),
        simulation: Some(&simulation),
        additions: &[],
        budget: Budget { states: request.max_states, cells: usize::MAX },
    })?;

    let is_inside = |id: StateId| !nfa.state(id).accept.only_at_end();
    let is_committed = |id: StateId| request.sleep.is_kept_awake_by(nfa.state(id));
    let owners = Vec::from_iter(parts().flat_map(|part| part.nfa.ids().map(move |_| part)));
    let mut describe = |set: &StateSet| {
        let goes_on = nfa.floating.is_empty()
            && members(set).all(|id| !is_inside(id) || simulation.is_last(id));
        let is_live = if goes_on {
            simulation.unfinished(set).any(is_committed)
        } else {
            members(set).any(is_committed)
        };
        let flag = |flag, is_set| if is_set { flag } else { 0 };
        let mut flags = flag(ACCEPTS, members(set).any(|id| nfa.accepts(id)))
            | flag(ACCEPTS_INSIDE, members(set).any(is_inside))
            | flag(GOES_ON, goes_on)
            | flag(MAY_GO_ON, request.parts.iter().all(|part| !part.1))
            | flag(SLEEPS, request.sleep != Sleep::Never && !is_live);
        let mut details = Details::zeroed();
        if flags & ACCEPTS != 0 {
            let of = |id: StateId| {
                owners[id.index()].accepts.iter().filter(move |it| it.0 == nfa.state(id).accept)
            };
            let mut list: Vec<u32> = members(set).flat_map(of).map(|accept| accept.1.0).collect();
            list.sort_unstable();
            list.dedup();
            list.insert(0, list.len() as u32);
            details.accepts = image.push(&list).place();
        }
        let mut accelerator = || {
            let onward =
                members(set).flat_map(|id| nfa.successors(id)).chain(nfa.floating.iter().copied());
            let is_new = |&id: &StateId| {
                members(set).all(|it| it != id) && !simulation.makes_redundant(set, id)
            };
            let entered = onward.filter(is_new).collect();
            let ending = members(set).fold(ByteSet::EMPTY, |all, id| all | !nfa.state(id).label);
            let choice = Choice::new(nfa, ending, entered);
            (choice.chance.least() < MAX_STOP_CHANCE).then(|| image.share(&choice.accelerator))
        };
        if members(set).all(|id| !is_inside(id) && nfa.loops(id))
            && let Some(accelerator) = accelerator()
        {
            (details.accelerator, flags) = (accelerator, flags | ACCELERATED);
        }
        (flags, details)
    };
    let is_initial = |state| initial != 0 && state == initial as usize;
    let states = sets
        .iter()
        .enumerate()
        .map(|(state, set)| if is_initial(state) { (0, Details::zeroed()) } else { describe(set) });
    let (states, mut details): (Vec<u8>, Vec<Details>) = states.unzip();
    details.truncate(
        states
            .iter()
            .rposition(|flags| flags & (ACCEPTS | ACCELERATED) != 0)
            .map_or(0, |last| last + 1),
    );

    let (is_wide, classes) = (states.len() > 256, alphabet.len());
    let cells = (0..classes).flat_map(|class| rows[class..].iter().copied().step_by(classes));
    let cells = match is_wide {
        true => bytemuck::cast(image.push(&Vec::from_iter(cells.map(|id| id as u16))).place()),
        false => image.push(&Vec::from_iter(cells.map(|id| id as u8))).place(),
    };
    let tables = SmallDfa {
        initial: initial as u16,
        is_wide: is_wide.into(),
        watches_end: nfa.ids().any(|id| nfa.accepts(id) != is_inside(id)).into(),
        classes: image.share(&alphabet.classes),
        cells,
        states: image.push(&states),
        details: image.push(&details),
    };
    Some(Program {
        tables: automaton::Tables::SmallDfa(image.place(&tables)),
        cells: 0,
        kept_bits: if is_wide { 16 } else { 8 },
        state_words: 1,
        // One that goes on may fire at both of the last two positions.
        accepts: request.parts.iter().map(|part| 2 * part.0.accepts.len()).sum(),
    })
}
