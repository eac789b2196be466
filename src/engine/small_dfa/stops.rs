//! Chooses what a waiting state looks out for. Costs are in cycles for each byte.

#![forbid(unsafe_code)]

use crate::automata::{Nfa, StateId};
use crate::base::byte_set::ByteSet;
use crate::frequency::Chance;
use crate::simd::{Lookout, Stretch};

/// Leaving a search, a few steps, and coming back.
const STOP_CYCLES: f32 = 90.0;
/// One probe; and one stretch, or the single bytes beside stretches.
const PROBE_CYCLES: f32 = 0.06;
const STRETCH_CYCLES: f32 = 0.13;

/// Probes lie within this many bytes of the first, which are stepped at the end of each text.
const NEAR: usize = 7;

/// The search for any of some bytes and for the paths that enter some states.
pub struct Stops {
    pub lookout: Lookout,
    /// That it stops at a byte.
    pub chance: Chance,
    cycles: f32,
}

impl Stops {
    pub fn new(nfa: &Nfa, bytes: ByteSet, entered: Vec<StateId>) -> Self {
        let outline: [ByteSet; Lookout::DEPTH] = nfa.outline(entered, |id| nfa.accepts(id));
        let (single, ending) = (bytes | outline[0], Chance::of_set(&bytes));
        let mut best = (Chance::of_set(&single), PROBE_CYCLES, None);
        let cost = |chance: Chance, cycles: f32| cycles + chance.overall() * STOP_CYCLES;
        let mut offer = |path: Chance, cycles: f32, lookout: &dyn Fn() -> Lookout| {
            if cost(ending + path, cycles) < cost(best.0, best.1) {
                best = (ending + path, cycles, Some(lookout()));
            }
        };

        let telling = &outline
            [..outline.iter().rposition(|set| *set != ByteSet::ALL).map_or(0, |last| last + 1)];
        if let [first, later @ ..] = telling
            && !later.is_empty()
        {
            let blurred = |set| Chance::of_set(&Lookout::blurred(set));
            let mut choices = Vec::from_iter(
                (1..).zip(later.iter().take(NEAR)).map(|(at, set)| (blurred(set), (at, *set))),
            );
            let (mut path, mut probes) = (blurred(first), vec![(0, *first)]);
            while probes.len() < Lookout::MAX_TESTS
                && let Some(probe) = take_rarest(&mut choices, &mut path)
            {
                probes.push(probe);
                offer(path, PROBE_CYCLES * probes.len() as f32, &|| {
                    Lookout::probing(&bytes, &probes)
                });
            }
        }

        let (mut choices, mut start) = (Vec::new(), 0);
        for sets in telling.chunk_by(|a, b| a == b) {
            let (set, range) = (sets[0], start..start + sets.len());
            start = range.end;
            // Probes serve as well for all else.
            if set.len() > 2 && set != ByteSet::ALL || range.start == 0 {
                choices.push((
                    Chance::of_set(&set).to_the_power(sets.len() as u32),
                    Stretch { set, range },
                ));
            }
        }
        let (mut path, mut stretches) = (Chance::CERTAIN, Vec::new());
        while stretches.len() < Lookout::MAX_TESTS
            && let Some(stretch) = take_rarest(&mut choices, &mut path)
        {
            stretches.push(stretch);
            offer(path, STRETCH_CYCLES * (1 + stretches.len()) as f32, &|| {
                Lookout::with_stretches(&bytes, &stretches)
            });
        }
        let lookout = best.2.unwrap_or_else(|| Lookout::probing(&single, &[(0, ByteSet::EMPTY)]));
        Self { lookout, chance: best.0, cycles: cost(best.0, best.1) }
    }
}

/// Takes the test that makes the path rarest.
fn take_rarest<T>(choices: &mut Vec<(Chance, T)>, path: &mut Chance) -> Option<T> {
    let joined = |at: &usize| (*path * choices[*at].0).overall();
    let (chance, test) =
        choices.remove((0..choices.len()).min_by(|a, b| joined(a).total_cmp(&joined(b)))?);
    *path = *path * chance;
    Some(test)
}

/// What it costs to wait for the start of a match, by searching.
pub fn waiting_cycles(nfa: &Nfa) -> f32 {
    Stops::new(nfa, ByteSet::EMPTY, nfa.floating.clone()).cycles
}
