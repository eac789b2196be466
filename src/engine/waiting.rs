//! Vector skipping while an automaton only waits.
//!
//! A state *waits* if most bytes leave it as it is: `[^\n]*`, or a counter. While every active
//! state waits, a vector search finds the next byte that matters to one of them or to a start.

#![forbid(unsafe_code)]

use super::counter::{Counter, Counters};
use crate::automata::{Nfa, StateId};
use crate::frequency::Chance;
use crate::image::{Image, ImageBuilder, Place, Span};
use crate::simd::{ByteSearch, Cpu};
use bytemuck::{Pod, Zeroable};

/// A state that stops on more of all traffic than this is not worth a search.
const MAX_STOP_CHANCE: f32 = 0.6;

/// A search that skips fewer bytes than this costs more than stepping over them.
const WORTHWHILE_SKIP: usize = 8;
/// The steps before the next search after a poor one. More wastes less on dense traffic, and
/// notices later that it has thinned.
const STEPS_AFTER_POOR_SKIP: usize = 24;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Wait {
    bit: u32,
    stops: Place<ByteSearch>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Waiting {
    waits: Span<Wait>,
    starts: Place<ByteSearch>,
}

impl Waiting {
    /// Looks at the states, which have the bits 0, 1, 2 and so on, and names those that do not wait.
    pub fn new(
        nfa: &Nfa,
        states: impl Iterator<Item = StateId>,
        counters: &Counters,
        image: &mut ImageBuilder,
        mut mark_restless: impl FnMut(usize),
    ) -> Self {
        let mut waits = Vec::new();
        for (bit, id) in states.enumerate() {
            let state = nfa.state(id);
            let is_counter = state.counter.is_some();
            let stays = match is_counter {
                true => counters.can_skip(bit),
                false => state.accept.only_at_end() && nfa.loops(id),
            };
            let onward = nfa.successors(id).filter(|&next| is_counter || next != id);
            match stays.then(|| !state.label | nfa.labels(onward)) {
                Some(stops) if Chance::of_set(&stops).overall() <= MAX_STOP_CHANCE => {
                    waits.push(Wait {
                        bit: bit as u32,
                        stops: image.share(&ByteSearch::new(&stops)),
                    });
                }
                _ => mark_restless(bit),
            }
        }
        let starts = ByteSearch::new(&nfa.labels(nfa.floating.iter().copied()));
        Self { waits: image.push(&waits), starts: image.share(&starts) }
    }

    /// Skips the leading bytes that change nothing but counts. Every state for which `is_active`
    /// holds must be one that waits. Returns their number, and the steps to take before trying again.
    #[inline]
    pub fn skip(
        &self,
        (image, cpu): (Image<'_>, Cpu),
        is_active: impl Fn(usize) -> bool,
        (counters, cells): (&[Counter], &mut [u16]),
        bytes: &[u8],
    ) -> (usize, usize) {
        let mut stops = *image.at(self.starts);
        for wait in image.get(self.waits).iter().filter(|wait| is_active(wait.bit as usize)) {
            stops.add(image.at(wait.stops));
        }
        let patience = counters.iter().map(|counter| counter.patience(cells));
        let skipped = stops.skip(cpu, &bytes[..patience.fold(bytes.len(), usize::min)]);
        counters.iter().for_each(|counter| counter.skip(cells, skipped));
        (skipped, if skipped < WORTHWHILE_SKIP { STEPS_AFTER_POOR_SKIP } else { 1 })
    }
}
