//! Chooses what a waiting state looks out for. Costs are in cycles for each byte.

#![forbid(unsafe_code)]

use crate::automata::{Nfa, StateId};
use crate::byte_set::ByteSet;
use crate::frequency::Chance;
use crate::simd::{Lookout, Stretch};

/// Leaving a search, a few steps, and coming back.
pub const STOP_CYCLES: f32 = 60.0;
/// Testing one set.
const SET_CYCLES: f32 = 0.08;

/// The search for any of some bytes and for the paths that enter some states.
pub struct Stops {
    single: ByteSet,
    stretches: Vec<Stretch>,
    /// That it stops at a byte.
    pub chance: Chance,
}

impl Stops {
    pub fn new(nfa: &Nfa, bytes: ByteSet, entered: Vec<StateId>) -> Self {
        let outline: [ByteSet; Lookout::DEPTH] = nfa.outline(entered, |id| nfa.accepts(id));
        let single = bytes | outline[0];
        let mut best = Self { single, stretches: Vec::new(), chance: Chance::of_set(&single) };
        let (mut choices, mut start) = (Vec::new(), 0);
        for sets in outline.chunk_by(|a, b| a == b) {
            let (set, range) = (sets[0], start..start + sets.len());
            start = range.end;
            if set != ByteSet::ALL {
                choices.push((
                    Chance::of_set(&set).to_the_power(sets.len() as u32),
                    Stretch { set, range },
                ));
            }
        }
        let (ending, mut path, mut stretches) =
            (Chance::of_set(&bytes), Chance::CERTAIN, Vec::new());
        while stretches.len() < Lookout::MAX_STRETCHES {
            let joined = |at: &usize| (path * choices[*at].0).overall();
            let Some(at) = (0..choices.len()).min_by(|a, b| joined(a).total_cmp(&joined(b))) else {
                break;
            };
            let (chance, stretch) = choices.remove(at);
            path = path * chance;
            stretches.push(stretch);
            let longer =
                Self { single: bytes, stretches: stretches.clone(), chance: ending + path };
            if longer.cycles() < best.cycles() {
                best = longer;
            }
        }
        best
    }

    fn cycles(&self) -> f32 {
        SET_CYCLES * (1 + self.stretches.len()) as f32 + self.chance.overall() * STOP_CYCLES
    }

    pub fn lookout(&self) -> Lookout {
        Lookout::new(&self.single, &self.stretches)
    }
}

/// What it costs to wait for the start of a match, by searching.
pub fn waiting_cycles(nfa: &Nfa) -> f32 {
    Stops::new(nfa, ByteSet::EMPTY, nfa.floating.clone()).cycles()
}
