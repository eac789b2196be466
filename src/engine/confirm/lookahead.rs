//! Remembers what came of the runs in lookaheads, so that `(?=.*a)` reads a line once, and not once
//! from each offset.
//!
//! Such a run is made lazy. If the lookahead then matches with the run ending at `p`, it also does
//! from every later offset that leaves the run its least count before `p`. If it fails, it fails from
//! every later offset of the run. In the script, `.*a` becomes:
//!
//! ```text
//! (?C start)(?:(?C if known to match)(*ACCEPT)|.*?a(?C after)|.*+(?C failed)(*F))
//! ```
//!
//! The runs that a search is inside of form a stack, for it leaves them in reverse order.

#![forbid(unsafe_code)]

use bytemuck::{Pod, Zeroable};

/// A run of a lookahead.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Remembered {
    /// The index of the first run of its lookahead.
    lookahead: u32,
    least: u32,
    /// Its outcomes: one for each round of the group around it.
    outcomes: [u32; 2],
}

impl Remembered {
    pub fn after(earlier: &[Self], lookahead: u32, least: u32, rounds: u32) -> Self {
        let first = earlier.last().map_or(0, |last| last.outcomes[1]);
        Self { lookahead, least, outcomes: [first, first + rounds] }
    }

    /// The words for the outcomes of these runs. All zeros know nothing.
    pub fn words(runs: &[Self]) -> u32 {
        runs.last().map_or(0, |last| last.outcomes[1]) * (size_of::<Outcome>() / 8) as u32
    }
}

/// What is known of a run from the offsets `first..limit`, unless the search is inside it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Outcome {
    first: u64,
    /// Inside the run: where it ends for now.
    limit: u64,
    /// Nonzero if the lookahead matches from there.
    matches: u64,
    run: u32,
    is_inside: u32,
    /// The outcome below it on the stack, plus 1.
    below: u32,
    /// The rounds above it on the stack that have no outcome of their own.
    further_rounds: u32,
}

pub struct Lookaheads<'a> {
    runs: &'a [Remembered],
    outcomes: &'a mut [Outcome],
    /// The text whose offsets count characters, in UTF-8 mode.
    characters: Option<&'a [u8]>,
    /// The top of the stack, plus 1.
    top: u32,
    is_known_to_match: bool,
}

impl<'a> Lookaheads<'a> {
    pub fn new(runs: &'a [Remembered], words: &'a mut [u64], characters: Option<&'a [u8]>) -> Self {
        let outcomes = bytemuck::cast_slice_mut(words);
        Self { runs, outcomes, characters, top: 0, is_known_to_match: false }
    }

    fn top(&mut self) -> Option<&mut Outcome> {
        self.outcomes.get_mut((self.top as usize).checked_sub(1)?)
    }

    /// At the start of a run. Returns false if the lookahead cannot match from here.
    #[inline]
    pub fn enter(&mut self, index: u32, offset: usize) -> bool {
        let (run, offset) = (self.runs[index as usize], offset as u64);
        self.is_known_to_match = false;
        let mut rounds = run.outcomes[0]..run.outcomes[1];
        let Some(round) = rounds.find(|&round| self.outcomes[round as usize].is_inside == 0) else {
            self.top().into_iter().for_each(|top| top.further_rounds += 1);
            return true;
        };
        let outcome = &mut self.outcomes[round as usize];
        if !(outcome.first..outcome.limit).contains(&offset) {
            let below = std::mem::replace(&mut self.top, round + 1);
            *outcome =
                Outcome { first: offset, run: index, is_inside: 1, below, ..Outcome::zeroed() };
            return true;
        } else if outcome.matches == 0 {
            return false;
        }
        self.is_known_to_match = true;
        self.has_matched(run.lookahead);
        true
    }

    /// Right after [`enter`](Self::enter).
    pub fn is_known_to_match(&self) -> bool {
        self.is_known_to_match
    }

    /// The search goes on with the run ending here.
    pub fn leaves_at(&mut self, offset: usize) {
        let top = self.top().filter(|top| top.further_rounds == 0);
        top.into_iter().for_each(|top| top.limit = offset as u64);
    }

    /// No end of the run has led to a match, and this is its last.
    pub fn has_failed(&mut self, offset: usize) {
        match self.top() {
            Some(top) if top.further_rounds > 0 => top.further_rounds -= 1,
            _ => self.pop(offset, false),
        }
    }

    /// The lookahead with this first run has matched, through all its runs on the stack.
    pub fn has_matched(&mut self, lookahead: u32) {
        while let Some(&mut Outcome { run, limit: end, .. }) = self.top()
            && self.runs[run as usize].lookahead == lookahead
        {
            let (least, end) = (self.runs[run as usize].least as usize, end as usize);
            let last_start = match self.characters.filter(|_| least > 0) {
                Some(text) => (0..end).rev().filter(|&at| text[at] as i8 >= -0x40).nth(least - 1),
                None => end.checked_sub(least),
            };
            self.pop(last_start.unwrap_or(0), true);
        }
    }

    /// What came of the run holds up to the offset `last`.
    fn pop(&mut self, last: usize, matches: bool) {
        if let Some(top) = self.top() {
            (top.limit, top.matches, top.is_inside) = (last as u64 + 1, matches.into(), 0);
            self.top = top.below;
        }
    }
}
