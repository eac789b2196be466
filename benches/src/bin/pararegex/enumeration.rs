//! The enumeration method, which ParaRegex improves on: a piece runs from every state of the DFA.

use dragnet::figures::tables::Dfa;

pub fn last_state(dfa: &Dfa, bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |state, &byte| dfa.step(state, byte))
}

/// The same state, from two pieces. It is given every advantage: the first piece runs from the
/// start state alone, and no matches are kept.
pub fn last_state_by_enumeration(dfa: &Dfa, bytes: &[u8]) -> u32 {
    let (first, second) = bytes.split_at(bytes.len() / 2);
    let mut states: Vec<u32> = dfa.states().collect();
    for &byte in second {
        let column = &dfa.next[usize::from(dfa.classes[usize::from(byte)])..];
        states.iter_mut().for_each(|state| *state = column[*state as usize * dfa.class_count]);
    }
    states[last_state(dfa, first) as usize]
}
