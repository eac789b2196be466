//! Quick Start: for the first one or two bytes of a segment, the states that a DFA can be in after
//! them. Beyond the paper, they are sorted by *phase*.
//!
//! A state's phase is what remains of it after bytes that no pattern names: which loops over wide
//! classes, such as `.*`, are active. These loops keep units from merging, and they are the states
//! that a dual FA moves into its LFA. Like an LFA's bits they seldom change, so a segment takes the
//! phase from the last state that is known, and has units only for the rest.

#![forbid(unsafe_code)]

use super::rows::{Rows, State};
use crate::automata::dfa::Dfa;
use crate::base::image::{Image, ImageBuilder, Span};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// An index for two bytes may have this many entries, or one for every second cell of the DFA.
const SMALL_INDEX: usize = 1 << 14;
/// The steps that building it may take for each entry that it may have.
const STEPS_PER_ENTRY: usize = 32;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct QuickStart {
    /// 1 or 2.
    pub bytes: u32,
    class_count: u32,
    /// For each class, or pair of classes, where its states start; then their end.
    starts: Span<u32>,
    states: Span<State>,
}

/// For each state its phase: a state of the cycle into which the largest class leads it.
pub fn phases(dfa: &Dfa) -> Vec<u32> {
    const UNKNOWN: u32 = u32::MAX;
    let (class, mut phases, mut path) =
        (dfa.largest_class(), vec![UNKNOWN; dfa.state_count()], Vec::new());
    for first in dfa.states() {
        let mut state = first;
        while phases[state as usize] == UNKNOWN {
            phases[state as usize] = state;
            path.push(state);
            state = dfa.row(state)[class];
        }
        let phase = phases[state as usize];
        path.drain(..).for_each(|state| phases[state as usize] = phase);
    }
    phases
}

/// The active states after each of some strings of classes, in the strings' order.
pub struct Active {
    bytes: u32,
    starts: Vec<u32>,
    states: Vec<u32>,
}

impl Active {
    pub fn after_one_byte(dfa: &Dfa) -> Self {
        let all =
            Self { bytes: 0, starts: vec![0, dfa.states().end], states: dfa.states().collect() };
        all.extended(dfa, usize::MAX).expect("there is no limit")
    }

    pub fn after(&self, string: usize) -> &[u32] {
        &self.states[self.starts[string] as usize..self.starts[string + 1] as usize]
    }

    /// For strings of one class more; `None` if that takes more than `most_entries`.
    pub fn extended(&self, dfa: &Dfa, most_entries: usize) -> Option<Self> {
        if self.states.len() * dfa.class_count / STEPS_PER_ENTRY > most_entries {
            return None;
        }
        let (mut starts, mut states) = (vec![0], Vec::new());
        let mut listed_in = vec![0; dfa.state_count()];
        for string in 0..self.starts.len() - 1 {
            for class in 0..dfa.class_count {
                let list = starts.len();
                let targets = self.after(string).iter().map(|&state| dfa.row(state)[class]);
                states.extend(targets.filter(|&target| {
                    std::mem::replace(&mut listed_in[target as usize], list) != list
                }));
                starts.push(states.len() as u32);
            }
            if starts.len() + states.len() > most_entries {
                return None;
            }
        }
        Some(Self { bytes: self.bytes + 1, starts, states })
    }
}

impl QuickStart {
    /// It is for two bytes if that stays small.
    pub fn new(
        dfa: &Dfa,
        placed: &[State],
        phases: &[u32],
        one_byte: Active,
        image: &mut ImageBuilder,
    ) -> Self {
        let most_entries = SMALL_INDEX.max(dfa.next.len() / 2);
        let two_bytes = one_byte.extended(dfa, most_entries);
        let Active { bytes, starts, mut states } = two_bytes.unwrap_or(one_byte);
        for list in starts.windows(2) {
            states[list[0] as usize..list[1] as usize]
                .sort_unstable_by_key(|&state| (phases[state as usize], placed[state as usize]));
        }
        let states: Vec<State> = states.iter().map(|&state| placed[state as usize]).collect();
        let class_count = dfa.class_count as u32;
        Self { bytes, class_count, starts: image.push(&starts), states: image.push(&states) }
    }

    pub fn size(&self) -> usize {
        4 * (self.starts.len() + self.states.len())
    }

    #[inline(always)]
    pub fn states<'a>(&self, image: Image<'a>) -> &'a [State] {
        image.get(self.states)
    }

    /// Those of [`Self::states`] that `first_bytes` can lead to within a phase. They ascend.
    #[inline]
    pub fn find<const SPARSE: bool>(
        &self,
        image: Image<'_>,
        rows: &Rows<'_, SPARSE>,
        first_bytes: &[u8],
        phase: u32,
    ) -> Range<usize> {
        let digit = |string, &byte| string * self.class_count as usize + rows.class(byte);
        let starts = &image.get(self.starts)[first_bytes.iter().fold(0, digit)..];
        let (start, end) = (starts[0] as usize, starts[1] as usize);
        let list = &self.states(image)[start..end];
        start + list.partition_point(|&state| rows.phase(state) < phase)
            ..start + list.partition_point(|&state| rows.phase(state) <= phase)
    }
}
