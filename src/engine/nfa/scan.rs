//! Runs a bit-parallel NFA. The loop is written once, and compiled for each size of state set.

use super::{SET_COUNT, Set, Tables};
use crate::bits;
use crate::engine::automaton::{Halt, Run};
use crate::engine::counter::{self, Counter};
use crate::image::Image;
use crate::report::{Offer, Sink};
use crate::simd::Cpu;

/// The steps before the first try at skipping. Most runs start at a match, or end within these.
const FIRST_STEPS: usize = 4;

impl Tables {
    #[inline]
    pub(in crate::engine) fn run(&self, run: Run<'_>, sink: &mut Sink<'_>) -> Halt {
        match (self.words, self.counters.is_empty()) {
            (1, true) => self.run_fixed::<1, false>(run, sink),
            (1, false) => self.run_fixed::<1, true>(run, sink),
            (2, true) => self.run_fixed::<2, false>(run, sink),
            (2, false) => self.run_fixed::<2, true>(run, sink),
            (4, true) => self.run_fixed::<4, false>(run, sink),
            (4, false) => self.run_fixed::<4, true>(run, sink),
            _ => self.run_long(run, sink),
        }
    }

    #[inline(never)]
    fn run_fixed<const WORDS: usize, const COUNTS: bool>(
        &self,
        mut run: Run<'_>,
        sink: &mut Sink<'_>,
    ) -> Halt {
        let stored = &mut std::mem::take(&mut run.state)[..WORDS];
        let mut sets = [[0; WORDS]; 3];
        sets[0].copy_from_slice(stored);
        let (halt, active) = Scanner::<_, COUNTS>::run(self, run, sets, sink);
        stored.copy_from_slice(&active);
        halt
    }

    #[inline(never)]
    fn run_long(&self, mut run: Run<'_>, sink: &mut Sink<'_>) -> Halt {
        let (active, rest) = std::mem::take(&mut run.state).split_at_mut(self.words as usize);
        let (counting, spare) = rest.split_at_mut(active.len());
        counting.fill(0);
        Scanner::<_, true>::run(self, run, [active, counting, spare], sink).0
    }
}

/// A state set: an array that stays in registers, or a slice of the slot.
trait Words: AsRef<[u64]> + AsMut<[u64]> {
    /// Adds the targets of one state's jumps.
    fn add_jumps(&mut self, tables: &Tables, image: Image<'_>, state: usize);
}

impl<const WORDS: usize> Words for [u64; WORDS] {
    #[inline(always)]
    fn add_jumps(&mut self, tables: &Tables, image: Image<'_>, state: usize) {
        let index = usize::from(image.get(tables.dense_jumps)[state]);
        let targets = &image.get(tables.jumps)[index * WORDS..][..WORDS];
        self.iter_mut().zip(targets).for_each(|(word, targets)| *word |= targets);
    }
}

impl Words for &mut [u64] {
    #[inline(always)]
    fn add_jumps(&mut self, tables: &Tables, image: Image<'_>, state: usize) {
        let (starts, pairs) =
            (image.get(tables.sparse_jumps), image.get(tables.jumps).as_chunks().0);
        for &[word, targets] in &pairs[starts[state] as usize..starts[state + 1] as usize] {
            self[word as usize] |= targets;
        }
    }
}

struct Scanner<'a, W, const COUNTS: bool> {
    tables: &'a Tables,
    image: Image<'a>,
    cpu: Cpu,
    sets: &'a [u64],
    labels: &'a [u64],
    classes: &'a [u8; 256],
    counters: &'a [Counter],
    cells: &'a mut [u16],
    active: W,
    counting: W,
    spare: W,
}

impl<'a, W: Words, const COUNTS: bool> Scanner<'a, W, COUNTS> {
    #[inline(always)]
    fn run(tables: &'a Tables, run: Run<'a>, sets: [W; 3], sink: &mut Sink<'_>) -> (Halt, W) {
        let Run { image, cpu, position, cells, until, end, .. } = run;
        let [active, mut counting, spare] = sets;
        let words = active.as_ref().len();
        let all_sets = image.get(tables.sets);
        let counters = if COUNTS { image.get(tables.counters) } else { &[] };
        counter::find_counting(counters, cells, counting.as_mut());
        let mut scanner = Self {
            tables,
            image,
            cpu,
            sets: &all_sets[..SET_COUNT * words],
            labels: &all_sets[(SET_COUNT + tables.accepts.len()) * words..],
            classes: image.at(tables.classes),
            counters,
            cells,
            active,
            counting,
            spare,
        };
        let (halt, reached) = scanner.scan(*position, until, end, sink);
        *position = reached;
        (halt, scanner.active)
    }

    #[inline(always)]
    fn scan(
        &mut self,
        mut position: usize,
        until: usize,
        end: usize,
        sink: &mut Sink<'_>,
    ) -> (Halt, usize) {
        let bytes = &sink.text.bytes[..end];
        // From here on, matches that need the end of the input are looked for too.
        let tail = sink.text.bytes.len().saturating_sub(1);
        let skip_end = tail.saturating_sub(1).min(end);
        let mut next_skip = position + FIRST_STEPS;
        let mut until = until;
        if position == 0 && sink.text.base == 0 {
            self.step(bytes[0], Set::Initial);
            (position, until) = (1, until.max(1));
        } else if position >= until {
            // It was resumed, so what ends here has been offered.
            until = position + 1;
        }
        loop {
            if position >= until {
                let accepting = if position < tail { Set::AcceptingInside } else { Set::Accepting };
                if any_of(self.active.as_ref(), self.set(accepting)) && self.offer(position, sink) {
                    return (Halt::Paused(position), position);
                } else if !self.has_any(Set::Committed) && self.tables.sleepless == 0 {
                    return (Halt::Asleep, position);
                } else if position >= end {
                    return (Halt::Awake, position);
                }
            }
            if position >= next_skip && !self.has_any(Set::Restless) && position < skip_end {
                let limit = if position < until { skip_end.min(until - 1) } else { skip_end };
                let (skipped, steps) = self.skip(&bytes[position..limit]);
                position += skipped;
                next_skip = position + steps;
                if position >= end {
                    return (Halt::Awake, position);
                }
            }
            self.step(bytes[position], Set::Floating);
            position += 1;
        }
    }

    #[inline(always)]
    fn set(&self, set: Set) -> &'a [u64] {
        let words = self.active.as_ref().len();
        &self.sets[set as usize * words..][..words]
    }

    /// Whether a state of the set is active or counting.
    #[inline(always)]
    fn has_any(&self, set: Set) -> bool {
        any_of(self.active.as_ref(), self.set(set))
            | (COUNTS && any_of(self.counting.as_ref(), self.set(set)))
    }

    #[inline(always)]
    fn step(&mut self, byte: u8, starts: Set) {
        let words = self.active.as_ref().len();
        let labels = &self.labels[usize::from(self.classes[usize::from(byte)]) * words..][..words];
        let [shifted, looping, jumping, starts] = [
            self.set(Set::Shifted),
            self.set(Set::Looping),
            self.set(Set::Jumping),
            self.set(starts),
        ];
        let active = self.active.as_ref();
        let mut carry = 0;
        for (i, next) in self.spare.as_mut()[..words].iter_mut().enumerate() {
            *next = (active[i] << 1 | carry) & shifted[i] | (active[i] & looping[i] | starts[i]);
            carry = active[i] >> 63;
        }
        for i in 0..words {
            for bit in bits::ones(active[i] & jumping[i]) {
                self.spare.add_jumps(self.tables, self.image, i * 64 + bit);
            }
        }
        let next = &self.spare.as_ref()[..words];
        for (i, active) in self.active.as_mut().iter_mut().enumerate() {
            *active = next[i] & labels[i];
        }
        if COUNTS && self.has_any(Set::Counted) {
            let (active, counting) = (self.active.as_mut(), self.counting.as_mut());
            counter::step(self.counters, self.cells, labels, active, counting);
        }
    }

    #[inline(always)]
    fn skip(&mut self, bytes: &[u8]) -> (usize, usize) {
        // A copy lets the sets themselves stay in registers.
        let sets = self.active.as_ref().iter().zip(self.counting.as_ref());
        self.spare.as_mut().iter_mut().zip(sets).for_each(|(both, sets)| *both = sets.0 | sets.1);
        let both = self.spare.as_ref();
        let is_active = |bit: usize| {
            let word = if both.len() == 1 { both[0] } else { both[bit / 64] };
            word >> (bit % 64) & 1 != 0
        };
        let counters = (self.counters, &mut *self.cells);
        self.tables.waiting.skip((self.image, self.cpu), is_active, counters, bytes)
    }

    /// Tells whether a match was queued.
    #[inline(always)]
    fn offer(&self, position: usize, sink: &mut Sink<'_>) -> bool {
        let active = self.active.as_ref();
        let sets = self.image.get(self.tables.sets)[self.sets.len()..].chunks_exact(active.len());
        let mut taken = false;
        for (&accept, states) in self.image.get(self.tables.accepts).iter().zip(sets) {
            taken |= any_of(active, states) && sink.offer(accept, position) == Offer::Taken;
        }
        taken
    }
}

#[inline(always)]
fn any_of(states: &[u64], set: &[u64]) -> bool {
    states.iter().zip(&set[..states.len()]).fold(0, |any, (a, b)| any | a & b) != 0
}
