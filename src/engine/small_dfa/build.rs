//! Determinizes branches, under a budget.

#![forbid(unsafe_code)]

use super::sets::{Relations, Set};
use super::{ACCELERATED, ACCEPTS, ACCEPTS_INSIDE, Details, GOES_ON, MAY_GO_ON, SLEEPS, Tables};
use crate::automata::{Alphabet, Nfa, StateId};
use crate::base::byte_set::ByteSet;
use crate::base::image::ImageBuilder;
use crate::engine::accel::Choice;
use crate::engine::automaton::{self, Part, Program, Sleep};
use bytemuck::Zeroable;
use rustc_hash::FxHashMap;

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
    let build = match parts().map(|part| part.nfa.states.len()).sum() {
        _ if parts().any(|part| part.tracks_starts || part.nfa.has_counters()) => return None,
        ..=64 => build_with::<1>,
        65..=128 => build_with::<2>,
        129..=256 => build_with::<4>,
        257..=MAX_NFA_STATES => build_with::<16>,
        _ => return None,
    };
    match request.parts {
        [(only, _)] => build(request, &only.nfa, image),
        _ => build(request, &Nfa::union(parts().map(|part| &part.nfa)), image),
    }
}

struct Subsets<const WORDS: usize> {
    sets: Vec<Set<WORDS>>,
    /// For each state, the next on each class.
    rows: Vec<u16>,
    initial: u16,
}

fn determinize<const WORDS: usize>(
    nfa: &Nfa,
    max_states: usize,
    relations: &Relations<WORDS>,
) -> Option<Subsets<WORDS>> {
    let [floating, anchored] =
        [&nfa.floating, &nfa.anchored].map(|ids| Set::of(ids.iter().copied()));
    let initial = usize::from(anchored != Set::EMPTY);
    let (mut sets, mut rows) = (vec![Set::EMPTY; 1 + initial], Vec::new());
    let mut ids = FxHashMap::from_iter([(Set::EMPTY, 0)]);
    for state in 0.. {
        let Some(&set) = sets.get(state) else { break };
        let entered = match state {
            1 if initial == 1 => floating | anchored,
            _ => floating | relations.unfinished(set).through(&relations.successors),
        };
        let mut previous = (Set::EMPTY, 0);
        for (class, &label) in relations.labels.iter().enumerate() {
            let next = entered & label;
            let id = if next == previous.0 {
                previous.1
            } else if state != 0 && next == floating & label {
                rows[class]
            } else if let Some(&id) = ids.get(&next) {
                id
            } else {
                let id = *ids.entry(relations.pruned(next)).or_insert_with_key(|&pruned| {
                    sets.push(pruned);
                    (sets.len() - 1) as u16
                });
                *ids.entry(next).or_insert(id)
            };
            previous = (next, id);
            rows.push(id);
        }
        if sets.len() > max_states {
            return None;
        }
    }
    Some(Subsets { sets, rows, initial: initial as u16 })
}

fn build_with<const WORDS: usize>(
    request: &Request<'_>,
    nfa: &Nfa,
    image: &mut ImageBuilder,
) -> Option<Program> {
    let alphabet = Alphabet::new(nfa.states.iter().map(|state| &state.label));
    let sizes =
        request.parts.iter().map(|&(part, matches_once)| (part.nfa.states.len(), matches_once));
    let relations = Relations::<WORDS>::new(nfa, &alphabet, sizes);
    let Subsets { sets, rows, initial } = determinize(nfa, request.max_states, &relations)?;

    let those =
        |holds: &dyn Fn(StateId) -> bool| Set::<WORDS>::of(nfa.ids().filter(|&id| holds(id)));
    let accepting = those(&|id| nfa.accepts(id));
    let inside = those(&|id| !nfa.state(id).accept.only_at_end());
    let unaccelerated = inside | those(&|id| !nfa.loops(id));
    let committed = those(&|id| request.sleep.is_kept_awake_by(nfa.state(id)));
    let owners = request.parts.iter().flat_map(|&(part, _)| part.nfa.ids().map(move |_| part));
    let (owners, floating) = (Vec::from_iter(owners), Set::of(nfa.floating.iter().copied()));
    let mut describe = |set: Set<WORDS>| {
        let goes_on = floating == Set::EMPTY && !(set & inside).meets(!relations.last);
        let live = if goes_on { relations.unfinished(set) } else { set };
        let flag = |flag, is_set| if is_set { flag } else { 0 };
        let mut flags = flag(ACCEPTS, set.meets(accepting))
            | flag(ACCEPTS_INSIDE, set.meets(inside))
            | flag(GOES_ON, goes_on)
            | flag(MAY_GO_ON, request.parts.iter().all(|part| !part.1))
            | flag(SLEEPS, request.sleep != Sleep::Never && !live.meets(committed));
        let mut details = Details::zeroed();
        if flags & ACCEPTS != 0 {
            let of = |id: StateId| {
                owners[id.index()].accepts.iter().filter(move |it| it.0 == nfa.state(id).accept)
            };
            let mut list: Vec<u32> =
                (set & accepting).ids().flat_map(of).map(|accept| accept.1.0).collect();
            list.sort_unstable();
            list.dedup();
            list.insert(0, list.len() as u32);
            details.accepts = image.push(&list).place();
        }
        let mut accelerator = || {
            let entered = (floating | set.through(&relations.successors))
                & !(set | set.through(&relations.needless));
            let ending = set.ids().fold(ByteSet::EMPTY, |all, id| all | !nfa.state(id).label);
            let choice = Choice::new(nfa, ending, entered.ids().collect());
            (choice.chance.least() < MAX_STOP_CHANCE).then(|| image.share(&choice.accelerator))
        };
        if !set.meets(unaccelerated)
            && let Some(accelerator) = accelerator()
        {
            (details.accelerator, flags) = (accelerator, flags | ACCELERATED);
        }
        (flags, details)
    };
    let is_initial = |state| initial != 0 && state == usize::from(initial);
    let states = sets.iter().enumerate().map(|(state, &set)| {
        if is_initial(state) { (0, Details::zeroed()) } else { describe(set) }
    });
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
        true => bytemuck::cast(image.push(&Vec::from_iter(cells)).place()),
        false => image.push(&Vec::from_iter(cells.map(|id| id as u8))).place(),
    };
    let tables = Tables {
        initial,
        is_wide: is_wide.into(),
        watches_end: (accepting != inside).into(),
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
