//! Approximate matching: the NFA in layers, one for each number of errors made so far.
//!
//! Each layer has every state twice: entered by a byte of its label, and entered by any byte at the
//! price of an error. A removed byte of the pattern is a transition that passes over a state.

use super::condition::Next;
use super::glushkov::check_limits;
use super::nfa::{Nfa, State, StateId};
use crate::PatternError;
use crate::base::byte_set::ByteSet;

/// The errors that a match may have.
#[derive(Clone, Copy)]
pub struct Distance {
    pub errors: u32,
    /// Whether bytes may be inserted and removed, as well as replaced.
    pub edits: bool,
}

/// The NFA must have no counters and no states that read the byte before a match.
///
/// The pattern is taken to be cut into a piece more than it may have errors, and `piece_of` tells that
/// of each item. A state whose path has no error to spare for each later piece must yet pass one of them
/// exactly. Those states get item 0, and the others item 1.
pub fn approximate(
    nfa: &Nfa,
    distance: Distance,
    piece_of: impl Fn(u32) -> u32,
) -> Result<Nfa, PatternError> {
    // Each half of a layer opens with the two places before a match: anchored, and floating.
    let (places, errors) = (nfa.states.len() + 2, distance.errors as usize);
    check_limits(places.saturating_mul(2 * errors + 2), 0)?;
    let id = |place: usize, layer: usize, by_error: bool| {
        StateId(((2 * layer + usize::from(by_error)) * places + place) as u32)
    };
    let place_of = |id: StateId| id.index() + 2;
    let successors = |place: usize| -> Vec<usize> {
        match place {
            0 => nfa.anchored.iter().copied().map(place_of).collect(),
            1 => nfa.floating.iter().copied().map(place_of).collect(),
            _ => nfa.successors(StateId(place as u32 - 2)).map(place_of).collect(),
        }
    };
    let unused = State {
        label: ByteSet::EMPTY,
        accept: Next::empty(),
        counter: None,
        character: None,
        item: Some(0),
    };
    let original = |place: usize| place.checked_sub(2).map_or(&unused, |index| &nfa.states[index]);

    let mut layered = Nfa::default();
    layered.states = vec![unused; (2 * errors + 2) * places];
    let mut edges = Vec::new();
    for (place, layer) in
        (0..places).flat_map(|place| (0..=errors).map(move |layer| (place, layer)))
    {
        let (mut targets, mut accept, mut reached) = (Vec::new(), Next::empty(), vec![place]);
        if distance.edits && layer < errors {
            targets.push(id(place, layer + 1, true));
        }
        for made in layer..=if distance.edits { errors } else { layer } {
            accept |= reached.iter().map(|&place| original(place).accept).collect();
            reached = reached.into_iter().flat_map(successors).collect();
            reached.sort_unstable();
            reached.dedup();
            targets.extend(reached.iter().map(|&next| id(next, made, false)));
            targets.extend(
                reached.iter().filter(|_| made < errors).map(|&next| id(next, made + 1, true)),
            );
            check_limits(0, edges.len() + 2 * targets.len())?;
        }
        for by_error in [false, true] {
            let (from, label) = (
                id(place, layer, by_error),
                if by_error { ByteSet::ALL } else { original(place).label },
            );
            let is_committed =
                place >= 2 && layer as u32 <= piece_of(original(place).item.unwrap_or(0));
            layered.states[from.index()] =
                State { label, accept, item: Some(is_committed.into()), ..unused };
            edges.extend(targets.iter().map(|&to| (from, to)));
        }
        match (place, layer) {
            (0, 0) => layered.anchored = targets,
            (1, 0) => layered.floating = targets,
            _ => {}
        }
    }
    layered.accept_at_start = nfa.accept_at_start;
    Ok(layered.with_edges(edges).trimmed())
}
