//! Collects the strings that wake automata, and turns them into literals.

use crate::base::symbol::Needle;
use crate::compile::plan::factor::{Factor, SecondFactor};
use crate::engine::AutomatonId;
use crate::engine::guard::Guard;
use crate::engine::literal::{Action, Literal};
use crate::report::Mark;
use rustc_hash::FxHashMap;

/// The automata that one string wakes.
#[derive(Default)]
struct Woken {
    automata: Vec<AutomatonId>,
    /// The mark that retires them all, if there is one.
    once: Option<Mark>,
    max_end: u64,
}

#[derive(Default)]
pub struct Wakes {
    by_string: FxHashMap<Needle, Woken>,
    guarded: Vec<(AutomatonId, SecondFactor)>,
}

impl Wakes {
    /// The automaton needs no wake once the mark is set, or after the offset.
    pub fn add(&mut self, id: AutomatonId, factor: Factor, (once, max_end): (Mark, u64)) {
        self.guarded.extend(factor.second.map(|second| (id, second)));
        for string in factor.strings {
            let woken = self.by_string.entry(string).or_default();
            let is_shared = woken.once.is_none_or(|known| known == once);
            woken.once = Some(if is_shared { once } else { Mark::NONE });
            woken.automata.push(id);
            woken.max_end = woken.max_end.max(max_end);
        }
    }

    /// Adds the strings to the literals, and those of the guards. Returns the lists of what they wake,
    /// and a guard for each of so many automata or for none.
    pub fn finish(
        mut self,
        literals: &mut Vec<Literal>,
        automata: usize,
    ) -> (Vec<AutomatonId>, Vec<Guard>) {
        for string in self.guarded.iter().flat_map(|(_, second)| &second.strings) {
            let woken = self.by_string.entry(string.clone()).or_default();
            (woken.once, woken.max_end) = (Some(Mark::NONE), u64::MAX);
        }
        let (mut lists, mut indices) = (Vec::new(), FxHashMap::default());
        for (needle, Woken { automata, once, max_end }) in self.by_string {
            if !self.guarded.is_empty() {
                indices.insert(needle.clone(), literals.len());
            }
            let (action, once) = (Action::Wake(lists.len() as u32), once.unwrap_or(Mark::NONE));
            literals.push(Literal { needle, action, once, max_end });
            lists.push(AutomatonId(automata.len() as u32));
            lists.extend(automata);
        }
        let mut guards = vec![Guard::NONE; if self.guarded.is_empty() { 0 } else { automata }];
        for (id, SecondFactor { strings, span }) in &self.guarded {
            guards[id.0 as usize] = Guard::new(strings.iter().map(|string| indices[string]), *span);
        }
        (lists, guards)
    }
}
