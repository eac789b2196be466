//! What the planner has chosen for each pattern, as far as an explanation tells it.

use super::assemble::Member;
use crate::automata::Nfa;
use crate::base::symbol::Needle;

/// Where a branch runs.
#[derive(Clone)]
pub enum Place {
    Literal(Needle),
    AtStart,
    AtEnd,
    /// With its strings, and their expected cycles for each byte.
    Triggered(Vec<Needle>, f32),
    AlwaysOn,
    FullScan,
}

pub struct Entry {
    pub pattern: usize,
    pub place: Place,
    pub nfa: Option<Nfa>,
    /// The other branches in its automaton.
    pub sharing: usize,
    /// Whether that takes one look-up for each byte, as a DFA does.
    pub is_deterministic: bool,
}

#[derive(Default)]
pub struct Record {
    pub entries: Vec<Entry>,
    /// The patterns that are confirmed, each with the construct that needs it.
    pub confirmed: Vec<(usize, &'static str)>,
    /// The patterns whose automata track starts.
    pub tracking: Vec<usize>,
    /// The first entry of the latest automaton.
    last: usize,
}

impl Record {
    pub(super) fn add_literal(&mut self, pattern: usize, needle: &Needle) {
        let place = Place::Literal(needle.clone());
        self.entries.push(Entry { pattern, place, nfa: None, sharing: 0, is_deterministic: true });
    }

    pub(super) fn add_automaton<'a>(
        &mut self,
        members: impl Iterator<Item = &'a Member> + Clone,
        place: Place,
        is_deterministic: bool,
    ) {
        let sharing = members.clone().map(|it| it.patterns.len()).sum::<usize>().saturating_sub(1);
        self.last = self.entries.len();
        for member in members {
            self.tracking.extend(member.patterns.iter().filter(|_| member.part.tracks_starts));
            let entry = |&pattern| Entry {
                pattern,
                place: place.clone(),
                nfa: Some(member.part.nfa.clone()),
                sharing,
                is_deterministic,
            };
            self.entries.extend(member.patterns.iter().map(entry));
        }
    }

    /// Corrects the place of the latest automaton.
    pub(super) fn place_last(&mut self, place: Place) {
        self.entries[self.last..].iter_mut().for_each(|entry| entry.place = place.clone());
    }
}
