//! Searches for a byte out of one set, or for the outline of a path: stretches of other sets.

#![forbid(unsafe_code)]

use super::{ByteSearch, ByteTest, Vector};
use crate::byte_set::ByteSet;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// Bytes out of one set, at a fixed distance from a stop.
#[derive(Clone)]
pub struct Stretch {
    pub set: ByteSet,
    /// Within `0..Lookout::DEPTH`.
    pub range: Range<usize>,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Test {
    members: ByteSearch,
    /// Shifts that spread one byte's verdict over the stretch, by doubling.
    spreads: [u8; 4],
    offset: u32,
}

/// Where a search stops.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Lookout {
    single: ByteSearch,
    count: u16,
    /// The starts that 64 bytes can decide.
    step: u16,
    tests: [Test; Lookout::MAX_STRETCHES],
}

impl Lookout {
    pub const DEPTH: usize = 16;
    pub const MAX_STRETCHES: usize = 3;
    /// The bytes that a search reads at once.
    pub const WIDTH: usize = 64;

    /// It stops at each of `single`, and, if there are stretches, where all of them follow.
    pub fn new(single: &ByteSet, stretches: &[Stretch]) -> Self {
        let mut lookout = Self { single: ByteSearch::new(single), ..Self::default() };
        for (test, Stretch { set, range }) in lookout.tests.iter_mut().zip(stretches) {
            let spreads =
                [1, 2, 4, 8].map(|covered| range.len().saturating_sub(covered).min(covered) as u8);
            *test = Test { members: ByteSearch::new(set), spreads, offset: range.start as u32 };
        }
        let depth = stretches.iter().map(|stretch| stretch.range.end).max().unwrap_or(1);
        Self { count: stretches.len() as u16, step: (Self::WIDTH + 1 - depth) as u16, ..lookout }
    }

    /// The first stop in the range, or its end. The text is the first `len` of `padded`, which has
    /// at least `WIDTH` bytes. What would lie past the text's end passes.
    #[inline(always)]
    pub fn find<V: Vector>(&self, (padded, len): (&[u8], usize), range: Range<usize>) -> usize {
        match self.count {
            0 => self.find_single::<V>(padded, range),
            1 => self.find_with::<V, 1>(padded, len, range),
            2 => self.find_with::<V, 2>(padded, len, range),
            _ => self.find_with::<V, 3>(padded, len, range),
        }
    }

    #[inline(always)]
    fn find_single<V: Vector>(
        &self,
        padded: &[u8],
        Range { start: mut at, end }: Range<usize>,
    ) -> usize {
        let (single, last) = (ByteTest::<V>::new(&self.single), padded.len() - Self::WIDTH);
        loop {
            let first = at.min(last);
            let window = padded[first..].first_chunk().expect("it starts by the last window");
            let stops = !single.others(window) >> (at - first);
            if stops != 0 || at + Self::WIDTH >= end {
                return end.min(at + stops.trailing_zeros() as usize);
            }
            at += Self::WIDTH;
        }
    }

    #[inline(always)]
    fn find_with<V: Vector, const COUNT: usize>(
        &self,
        padded: &[u8],
        len: usize,
        Range { start: mut at, end }: Range<usize>,
    ) -> usize {
        let (single, last) = (ByteTest::<V>::new(&self.single), padded.len() - Self::WIDTH);
        let step = usize::from(self.step);
        loop {
            let first = at.min(last);
            let window = padded[first..].first_chunk().expect("it starts by the last window");
            let within = !u64::MAX.unbounded_shl((len - first).min(Self::WIDTH) as u32);
            let mut misses = 0;
            for test in &self.tests[..COUNT] {
                let mut others = ByteTest::<V>::new(&test.members).others(window) & within;
                for spread in test.spreads {
                    others |= others.wrapping_shr(spread.into());
                }
                misses |= others.wrapping_shr(test.offset);
            }
            let stops = !(misses & single.others(window)) >> (at - first);
            // The last starts lack some of their bytes, and wait for the next window if there is one.
            let distance = stops.trailing_zeros() as usize;
            if distance < step || at >= last || at + step >= end {
                return end.min(at + distance);
            }
            at += step;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::InstructionSet;
    use crate::simd::{Cpu, Kernel};

    struct Find<'a>(&'a Lookout, (&'a [u8], usize), Range<usize>);

    impl Kernel for Find<'_> {
        type Output = usize;

        #[inline(always)]
        fn run<V: Vector>(self) -> usize {
            self.0.find::<V>(self.1, self.2)
        }
    }

    #[test]
    fn stops_at_single_bytes_and_at_whole_or_cut_outlines() {
        let stretch = |byte, range| Stretch { set: ByteSet::of(byte), range };
        let lookout =
            Lookout::new(&ByteSet::of(0xff), &[stretch(b'a', 0..11), stretch(b'b', 12..13)]);
        for cpu in InstructionSet::available().into_iter().filter_map(Cpu::new) {
            for (len, at) in (1..200).flat_map(|len| (0..len).map(move |at| (len, at))) {
                for planted in [&b"\xff"[..], b"aaaaaaaaaaa-b", b"aaaaaaaaaaa-c", b"aaaaaaaaaa--b"]
                {
                    let mut bytes = vec![b'c'; len.max(Lookout::WIDTH)];
                    bytes[at..len].iter_mut().zip(planted).for_each(|(byte, new)| *byte = *new);
                    let fits = |at: usize, byte: u8| at >= len || bytes[at] == byte;
                    let is_stop = |&at: &usize| {
                        bytes[at] == 0xff
                            || (at..at + 11).all(|at| fits(at, b'a')) && fits(at + 12, b'b')
                    };
                    for range in [at / 2..len, 0..at.max(1)] {
                        let expected = range.clone().find(is_stop).unwrap_or(range.end);
                        assert_eq!(cpu.run(Find(&lookout, (&bytes, len), range)), expected);
                    }
                }
            }
        }
    }
}
