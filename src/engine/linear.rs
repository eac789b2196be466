//! The transitions that word operations can take for all states at once.
//!
//! In the order of the pattern's text, most transitions lead to the same state or to the next one,
//! which a mask and a shift do, as in Shift-And. Most others lead to the next few states, past
//! optional ones: an addition does these, as its carry runs through a row of ones.

#![forbid(unsafe_code)]

/// The masks of a linear automaton, one word of each.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Linear {
    /// Entered from themselves.
    looping: u64,
    /// Entered from the state before.
    shifted: u64,
    /// States that lead to the next, and on through the `passable` ones.
    spreading: u64,
    passable: u64,
}

/// What one word of a step hands to the next.
#[derive(Clone, Copy, Default)]
pub struct Carry {
    shifted: u64,
    spreading: u64,
    sum: bool,
}

impl Carry {
    #[inline(always)]
    pub fn is_zero(self) -> bool {
        self.shifted == 0 && !self.sum
    }
}

impl Linear {
    /// The successors of one word of states, whatever the next byte.
    #[inline(always)]
    pub fn follow(&self, active: u64, carry: &mut Carry) -> u64 {
        let spreading = active & self.spreading;
        let (sum, overflow) = (spreading << 1 | carry.spreading).overflowing_add(self.passable);
        let (sum, carried) = sum.overflowing_add(carry.sum.into());
        let shifted = (active << 1 | carry.shifted) & self.shifted;
        *carry =
            Carry { shifted: active >> 63, spreading: spreading >> 63, sum: overflow | carried };
        (shifted | active & self.looping) | (sum ^ self.passable)
    }
}

/// Fits transitions into the masks, one state after another.
pub struct LinearBuilder {
    pub words: Vec<Linear>,
    /// The last state of the latest row. A row that starts within it must end there too.
    row_end: usize,
}

impl LinearBuilder {
    pub fn new(words: usize) -> Self {
        Self { words: vec![Linear::default(); words], row_end: 0 }
    }

    /// Takes what it can of a state's transitions, and returns the last state that it takes: all
    /// from `from` to that one are done. States must come in order, and their targets sorted.
    pub fn add(&mut self, from: usize, targets: impl Iterator<Item = usize>) -> usize {
        let mut last = from;
        for to in targets {
            if to == from {
                self.words[to / 64].looping |= 1 << (to % 64);
            } else if to == last + 1 {
                last = to;
            }
        }
        if last == from {
            return last;
        }
        self.words[(from + 1) / 64].shifted |= 1 << ((from + 1) % 64);
        if from < self.row_end {
            last = if last >= self.row_end { self.row_end } else { from + 1 };
        } else if last > from + 1 {
            (from + 1..last).for_each(|bit| self.words[bit / 64].passable |= 1 << (bit % 64));
            self.row_end = last;
        }
        if last > from + 1 {
            self.words[from / 64].spreading |= 1 << (from % 64);
        }
        last
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn takes_exactly_the_transitions_that_it_claims() {
        let reach = |from: usize| (from + [1, 4, 3, 9, 0, 2, 70][from % 7]).min(191);
        let mut builder = LinearBuilder::new(3);
        let lasts: Vec<usize> =
            (0..192).map(|from| builder.add(from, from + 1..=reach(from))).collect();
        assert!(
            lasts.iter().enumerate().any(|(from, last)| last / 64 > from / 64 && *last > from + 1)
        );
        for (one, other) in (0..192).flat_map(|one| (one..192).map(move |other| (one, other))) {
            let set = |bits: &mut dyn Iterator<Item = usize>| {
                let mut words = [0u64; 3];
                bits.for_each(|bit| words[bit / 64] |= 1 << (bit % 64));
                words
            };
            let (active, mut carry) = (set(&mut [one, other].into_iter()), Carry::default());
            let followed =
                [0, 1, 2].map(|word| builder.words[word].follow(active[word], &mut carry));
            assert_eq!(followed, set(&mut (one + 1..=lasts[one]).chain(other + 1..=lasts[other])));
        }
    }
}
