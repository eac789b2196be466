//! Chooses the accelerator of a state. Costs are in cycles for each byte.

use super::search::{Accelerator, Repeat};
use crate::automata::{Nfa, StateId};
use crate::base::byte_set::ByteSet;
use crate::frequency::Chance;

/// Leaving a search, a few steps, and coming back.
const STOP_CYCLES: f32 = 90.0;
/// One probe; and one repeat, or the single bytes beside repeats.
const PROBE_CYCLES: f32 = 0.06;
const REPEAT_CYCLES: f32 = 0.13;

/// A search is kept if, in some kind of traffic, it stops at fewer bytes than this.
const MAX_STOP_CHANCE: f32 = 0.1;

/// Probes lie within this many bytes of the first, which are stepped at the end of each text.
const NEAR: usize = 7;

/// The search for any of some bytes and for the paths that enter some states.
pub struct Choice {
    accelerator: Accelerator,
    /// That it stops at a byte.
    chance: Chance,
    pub cycles: f32,
}

impl Choice {
    /// The accelerator, unless it would stop too often.
    pub fn worthwhile(self) -> Option<Accelerator> {
        (self.chance.least() < MAX_STOP_CHANCE).then_some(self.accelerator)
    }

    pub fn new(nfa: &Nfa, bytes: ByteSet, entered: Vec<StateId>) -> Self {
        let outline: [ByteSet; Accelerator::DEPTH] = nfa.outline(entered, |id| nfa.accepts(id));
        let (single, ending) = (bytes | outline[0], Chance::of_set(&bytes));
        let mut best = (Chance::of_set(&single), PROBE_CYCLES, None);
        let cost = |chance: Chance, cycles: f32| cycles + chance.overall() * STOP_CYCLES;
        let mut offer = |path: Chance, cycles: f32, accelerator: &dyn Fn() -> Accelerator| {
            if cost(ending + path, cycles) < cost(best.0, best.1) {
                best = (ending + path, cycles, Some(accelerator()));
            }
        };

        let telling = &outline
            [..outline.iter().rposition(|set| *set != ByteSet::ALL).map_or(0, |last| last + 1)];
        if let [first, later @ ..] = telling
            && !later.is_empty()
        {
            let blurred = |set| Chance::of_set(&Accelerator::blurred(set));
            let mut choices = Vec::from_iter(
                (1..).zip(later.iter().take(NEAR)).map(|(at, set)| (blurred(set), (at, *set))),
            );
            let (mut path, mut probes) = (blurred(first), vec![(0, *first)]);
            while probes.len() < Accelerator::MAX_TESTS
                && let Some(probe) = take_rarest(&mut choices, &mut path)
            {
                probes.push(probe);
                offer(path, PROBE_CYCLES * probes.len() as f32, &|| {
                    Accelerator::probing(&bytes, &probes)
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
                    Repeat { set, range },
                ));
            }
        }
        let (mut path, mut repeats) = (Chance::CERTAIN, Vec::new());
        while repeats.len() < Accelerator::MAX_TESTS
            && let Some(repeat) = take_rarest(&mut choices, &mut path)
        {
            repeats.push(repeat);
            offer(path, REPEAT_CYCLES * (1 + repeats.len()) as f32, &|| {
                Accelerator::with_repeats(&bytes, &repeats)
            });
        }
        let accelerator =
            best.2.unwrap_or_else(|| Accelerator::probing(&single, &[(0, ByteSet::EMPTY)]));
        Self { accelerator, chance: best.0, cycles: cost(best.0, best.1) }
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
