//! Vector skipping while an automaton only waits.
//!
//! A state *waits* if most bytes leave it as it is: `[^\n]*`, or a counter. While every active
//! state waits, a vector search finds the next byte that ends one of them, or that opens
//! a path out of one, or from a start, which lives for three bytes.

#![forbid(unsafe_code)]

use super::counter::{Counter, Counters};
use crate::automata::{Nfa, StateId};
use crate::base::byte_set::ByteSet;
use crate::base::image::{Image, ImageBuilder, Place, Span};
use crate::frequency::Chance;
use crate::simd::{ByteSearch, Cpu, Routine, StopTest, Stops, Vector};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// A state that stops on more of all traffic than this is not worth a search.
const MAX_STOP_CHANCE: f32 = 0.6;

/// A path whose first byte is rarer than this is not worth testing two more.
const RARE: f32 = 0.002;

/// A search that skips fewer bytes than this costs more than stepping over them.
const WORTHWHILE_SKIP: usize = 4;
/// The steps before the next search after a poor one. More wastes less on dense traffic, and
/// notices later that it has thinned.
const STEPS_AFTER_POOR_SKIP: usize = 12;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Wait {
    bit: u32,
    /// Nonzero if, while it is active, the earlier states and the starts can add nothing.
    subsumes: u32,
    stops: Place<Stops>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Waiting {
    waits: Span<Wait>,
    starts: Place<Stops>,
}

impl Waiting {
    /// `may_subsume` says that all paths to a match are alike: of one pattern, and without a start to
    /// report. Looks at the states, which have the bits 0, 1, 2 and so on, and names those that do not wait.
    pub fn new(
        nfa: &Nfa,
        states: impl Iterator<Item = StateId>,
        counters: &Counters,
        may_subsume: bool,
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
            match stays.then(|| stops(nfa, !state.label, onward.collect())) {
                Some((stops, chance)) if chance <= MAX_STOP_CHANCE => {
                    let subsumes = may_subsume
                        && (!is_counter || counters.is_unbounded(bit))
                        && subsumes_earlier(nfa, id);
                    waits.push(Wait {
                        bit: bit as u32,
                        subsumes: subsumes.into(),
                        stops: image.share(&stops),
                    });
                }
                _ => mark_restless(bit),
            }
        }
        let starts = stops(nfa, ByteSet::EMPTY, nfa.floating.clone()).0;
        Self { waits: image.push(&waits), starts: image.share(&starts) }
    }

    /// Skips, within a range of the text, the bytes that change nothing but counts. All `active`
    /// states must wait. Returns the position reached, and the one at which to try again.
    #[inline]
    pub fn skip(
        &self,
        (image, cpu): (Image<'_>, Cpu),
        active: &[u64],
        (counters, cells): (&[Counter], &mut [u16]),
        text: &[u8],
        Range { start, end }: Range<usize>,
    ) -> (usize, usize) {
        let patience = counters.iter().map(|counter| counter.patience(cells));
        let range = start..start + patience.fold(end - start, usize::min);
        let reached = cpu.run(Skip { waiting: self, image, active, text, range });
        counters.iter().for_each(|counter| counter.skip(cells, reached - start));
        (
            reached,
            reached + if reached - start < WORTHWHILE_SKIP { STEPS_AFTER_POOR_SKIP } else { 1 },
        )
    }
}

/// The stops at any of some bytes and at the paths that enter some states, with their chance.
fn stops(nfa: &Nfa, bytes: ByteSet, entered: Vec<StateId>) -> (Stops, f32) {
    let path: [ByteSet; 3] = nfa.outline(entered, |id| nfa.accepts(id));
    let [first, second, third] = path.each_ref().map(Chance::of_set);
    let (opening, whole) = (first.overall(), (first * second * third).overall());
    let (single, sequence, chance) = match opening < RARE || whole > opening / 2.0 {
        true => (bytes | path[0], [ByteSet::EMPTY; 3], 0.0),
        false => (bytes, path, whole),
    };
    let stops = Stops {
        single: ByteSearch::new(&single),
        sequence: sequence.each_ref().map(ByteSearch::new),
    };
    (stops, chance + Chance::of_set(&single).overall())
}

/// Whether each path from an earlier state or a start lives only while this loop does, and leaves
/// the earlier states only for the loop or its successors. In `a.*b.*c` the second loop is such.
fn subsumes_earlier(nfa: &Nfa, id: StateId) -> bool {
    /// The test is linear for each loop, so huge patterns go without.
    const MAX_STATES: usize = 1024;
    let label = &nfa.state(id).label;
    // A counter may not be left yet.
    let is_open = nfa.state(id).counter.is_none();
    let is_covered = |to: StateId| to <= id || is_open && nfa.successors(id).any(|next| next == to);
    // A start may have other bytes: the search stops at those anyway, for they end the loop.
    let keeps_loop = |to: StateId| to > id || nfa.state(to).label.is_subset(label);
    nfa.states.len() <= MAX_STATES
        && nfa.floating.iter().all(|&start| is_covered(start))
        && nfa.ids().take(id.index()).all(|from| {
            !nfa.accepts(from)
                && (nfa.state(from).counter.is_none() || keeps_loop(from))
                && nfa.successors(from).all(|to| is_covered(to) && keeps_loop(to))
        })
        && nfa.edges().iter().all(|&(from, to)| from < id || to >= id)
}

struct Skip<'a> {
    waiting: &'a Waiting,
    image: Image<'a>,
    active: &'a [u64],
    text: &'a [u8],
    range: Range<usize>,
}

impl Routine for Skip<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self) -> usize {
        let mut stops = StopTest::<V>::new();
        'gather: {
            for wait in self.image.get(self.waiting.waits).iter().rev() {
                if self.active[wait.bit as usize / 64] >> (wait.bit % 64) & 1 != 0 {
                    stops.add(self.image.at(wait.stops));
                    if wait.subsumes != 0 {
                        break 'gather;
                    }
                }
            }
            stops.add(self.image.at(self.waiting.starts));
        }
        stops.find(self.text, self.range)
    }
}
