//! Gives a branch an automaton of its own, and chooses its engine.

use super::{Member, Planner};
use crate::engine::{AutomatonId, Lookback, Role, Sleep, nfa, small_dfa};
use crate::{Engine, Mode};

/// The most states of a small DFA. Up to 256 take one byte in a cell and in a stream.
pub(super) const DFA_STATES: usize = 256;
/// The same for a busy branch.
const BUSY_DFA_STATES: usize = 4096;
/// Past this size of the image a branch gets its NFA, which the compile's budget has counted.
const DFA_IMAGE_BYTES: usize = 128 << 20;
/// A stream keeps no state of an automaton that can read this much history again instead.
const MAX_REPLAY: u32 = 32;

impl Planner {
    /// Gives a member an automaton of its own: a small DFA if that fits, or else an NFA.
    pub(super) fn add_own(
        &mut self,
        member: &Member,
        sleep: Sleep,
        lookback: &Lookback,
        is_busy: bool,
    ) -> AutomatonId {
        let Member { part, retired_by, max_end, matches_once, .. } = member;
        let max_states = match (is_busy, self.target.mode) {
            (true, _) => BUSY_DFA_STATES,
            (false, Mode::Stream) if part.nfa.states.len() > 24 => 4 * DFA_STATES,
            (false, _) => DFA_STATES,
        };
        let request = small_dfa::Request { parts: &[(part, *matches_once)], sleep, max_states };
        let program =
            self.may_determinize().then(|| small_dfa::build(&request, &mut self.out.image));
        let program =
            program.flatten().unwrap_or_else(|| nfa::build(part, sleep, &mut self.out.image));
        let may_replay =
            self.target.mode == Mode::Stream && program.kept_bits > 16 && !part.tracks_starts;
        let replay = may_replay
            .then(|| part.nfa.longest_path())
            .flatten()
            .filter(|&len| len <= MAX_REPLAY)
            .unwrap_or(0);
        let role = Role {
            lookback,
            retired_by,
            max_end: *max_end,
            tracks_starts: part.tracks_starts,
            replay: replay as u16,
        };
        self.out.add_automaton(&program, &role)
    }

    pub(super) fn may_determinize(&self) -> bool {
        self.target.engine == Engine::Auto && self.out.image.len() < DFA_IMAGE_BYTES
    }
}
