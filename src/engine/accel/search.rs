//! Searches for a byte out of one set, or for the outline of a path: repeats of other sets.
//!
//! A search may stop where it need not. That lets short repeats be *probed* as in a nibble filter,
//! with a few operations for each vector. Longer ones are tested exactly, on masks of bits.

use crate::base::byte_set::ByteSet;
use crate::report::Text;
use crate::simd::{ByteSearch, ByteTest, Line, Vector};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// The starts that are tested at once.
const WIDTH: usize = 64;
/// In a probe's tables, the bit of the path. The others are for the single bytes.
const PATH: u8 = 0x80;

/// Bytes out of one set, at a fixed distance from a stop.
#[derive(Clone)]
pub struct Repeat {
    pub set: ByteSet,
    /// Within `0..Accelerator::DEPTH`.
    pub range: Range<usize>,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Test {
    /// A `ByteSearch`, or a probe's tables for the low and the high nibble.
    tables: [[u8; 16]; 2],
    /// Shifts that spread one byte's verdict over the repeat, by doubling.
    spreads: [u8; 4],
    offset: u8,
}

/// Where a search stops.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Accelerator {
    /// The number of tests; negative for repeats.
    kind: i8,
    /// The bytes after a stop that it depends on.
    reach: u8,
    tests: [Test; Accelerator::MAX_TESTS],
    /// Beside repeats.
    single: ByteSearch,
}

impl Accelerator {
    pub const DEPTH: usize = 16;
    pub const MAX_TESTS: usize = 3;
    /// A text that is shorter than this with its padding is not searched.
    pub const PADDED: usize = WIDTH + Self::DEPTH;

    /// What a probe passes for a set: each mix of its low and its high nibbles.
    pub fn blurred(set: &ByteSet) -> ByteSet {
        let [lows, highs] = nibbles(set);
        let row = |high: usize| {
            crate::base::bits::ones(lows.into()).map(move |low| (high << 4 | low) as u8)
        };
        crate::base::bits::ones(highs.into()).flat_map(row).collect()
    }

    /// It stops at each of `single`, and where the blurred sets lie at their offsets, of which the
    /// first is 0.
    pub fn probing(single: &ByteSet, path: &[(usize, ByteSet)]) -> Self {
        let mut accelerator = Self { kind: path.len() as i8, ..Self::default() };
        for (test, (offset, set)) in accelerator.tests.iter_mut().zip(path) {
            let others = if *offset == 0 { 0 } else { !PATH };
            let table = |mask: u16| {
                std::array::from_fn(|nibble| others | (PATH * (mask >> nibble & 1) as u8))
            };
            *test =
                Test { tables: nibbles(set).map(table), offset: *offset as u8, ..Test::default() };
            accelerator.reach = accelerator.reach.max(*offset as u8);
        }
        // High nibbles with the same low ones share a bit, and the last bit takes all that are left.
        let (mut rows, mut known, [lows, highs]) =
            ([0u16; 16], Vec::new(), &mut accelerator.tests[0].tables);
        single.iter().for_each(|byte| rows[usize::from(byte >> 4)] |= 1 << (byte & 15));
        for (high, &row) in highs.iter_mut().zip(&rows).filter(|(_, row)| **row != 0) {
            let index = known.iter().position(|&other| other == row).unwrap_or_else(|| {
                known.push(row);
                known.len() - 1
            });
            *high |= 1 << index.min(6);
            crate::base::bits::ones(row.into()).for_each(|low| lows[low] |= 1 << index.min(6));
        }
        accelerator
    }

    /// It stops at each of `single`, and where all the repeats follow.
    pub fn with_repeats(single: &ByteSet, repeats: &[Repeat]) -> Self {
        let mut accelerator = Self {
            kind: -(repeats.len() as i8),
            single: ByteSearch::new(single),
            ..Self::default()
        };
        for (test, Repeat { set, range }) in accelerator.tests.iter_mut().zip(repeats) {
            let spreads =
                [1, 2, 4, 8].map(|covered| range.len().saturating_sub(covered).min(covered) as u8);
            *test = Test {
                tables: bytemuck::cast(ByteSearch::new(set)),
                spreads,
                offset: range.start as u8,
            };
            accelerator.reach = accelerator.reach.max(range.end as u8 - 1);
        }
        accelerator
    }

    /// Makes it stop where another does too. Both come from [`with_repeats`](Self::with_repeats),
    /// with none or with the same ranges.
    #[inline(always)]
    pub fn unite(&mut self, other: &Self) {
        self.single.unite(&other.single);
        if other.kind != 0 {
            (self.kind, self.reach) = (other.kind, other.reach);
            for (own, other) in self.tests.iter_mut().zip(&other.tests) {
                let set: &mut ByteSearch = bytemuck::cast_mut(&mut own.tables);
                set.unite(bytemuck::cast_ref(&other.tables));
                own.offset = other.offset;
            }
        }
    }

    /// A position in the range, or its end, before which there is no stop.
    #[inline(always)]
    pub fn find<V: Vector>(&self, text: &Text<'_>, range: Range<usize>) -> usize {
        let (padded, len) = (text.padded, text.bytes.len());
        let end = range
            .end
            .min(len.saturating_sub(self.reach.into()))
            .min(padded.len().saturating_sub(Self::DEPTH));
        let range = range.start..end;
        match self.kind {
            _ if range.is_empty() || padded.len() < Self::PADDED => range.start,
            1 => self.search::<V, 1, true>(padded, range),
            2 => self.search::<V, 2, true>(padded, range),
            3 => self.search::<V, 3, true>(padded, range),
            0 => self.search::<V, 0, false>(padded, range),
            -1 => self.search::<V, 1, false>(padded, range),
            -2 => self.search::<V, 2, false>(padded, range),
            _ => self.search::<V, 3, false>(padded, range),
        }
    }

    #[inline(always)]
    fn search<V: Vector, const TESTS: usize, const PROBES: bool>(
        &self,
        padded: &[u8],
        Range { start: mut at, end }: Range<usize>,
    ) -> usize {
        let (last, mut tables) = (padded.len() - Self::PADDED, [[V::splat(0); 2]; TESTS]);
        for (tables, test) in tables.iter_mut().zip(&self.tests) {
            *tables = [V::table(&test.tables[0]), V::table(&test.tables[1])];
        }
        let step = if PROBES { WIDTH } else { WIDTH - usize::from(self.reach) };
        loop {
            let stops = if PROBES {
                let first = at.min(last);
                self.probe(&tables, padded[first..].first_chunk().expect("it starts by the last"))
                    >> (at - first)
            } else {
                let first = at.min(last + Self::DEPTH);
                self.test::<V, TESTS>(padded[first..].first_chunk().expect("it starts by the last"))
                    >> (at - first)
            };
            let distance = stops.trailing_zeros() as usize;
            if distance < step || at + step >= end {
                return end.min(at + distance);
            }
            at += step;
        }
    }

    #[inline(always)]
    fn probe<V: Vector, const TESTS: usize>(
        &self,
        tables: &[[V; 2]; TESTS],
        window: &[u8; Self::PADDED],
    ) -> u64 {
        let mut stops = Line::<V>::zero();
        for part in 0..Line::<V>::PARTS {
            let mut passed = V::splat(0xff);
            for (index, [low, high]) in tables.iter().enumerate() {
                let offset = if index == 0 {
                    0
                } else {
                    usize::from(self.tests[index].offset) % Self::DEPTH
                };
                let bytes = V::read(&window[part * V::BYTES + offset..]);
                passed = passed
                    .and(low.look_up(bytes.low_nibbles()))
                    .and(high.look_up(bytes.high_nibbles()));
            }
            stops.add(part, passed);
        }
        stops.nonzero_bytes()
    }

    /// The last `reach` starts lack some of their bytes, and may pass in vain.
    #[inline(always)]
    fn test<V: Vector, const TESTS: usize>(&self, window: &[u8; WIDTH]) -> u64 {
        let mut misses = if TESTS == 0 { u64::MAX } else { 0 };
        for test in &self.tests[..TESTS] {
            let mut others = ByteTest::<V>::new(bytemuck::cast_ref(&test.tables)).others(window);
            for spread in test.spreads {
                others |= others.wrapping_shr(spread.into());
            }
            misses |= others.wrapping_shr(test.offset.into());
        }
        !(misses & ByteTest::<V>::new(&self.single).others(window))
    }
}

/// One bit for each low nibble in the set, and for each high one.
fn nibbles(set: &ByteSet) -> [u16; 2] {
    set.iter().fold([0, 0], |[low, high], byte| [low | 1 << (byte & 15), high | 1 << (byte >> 4)])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::InstructionSet;
    use crate::simd::{Cpu, Routine};

    struct Find<'a>(&'a Accelerator, Text<'a>, Range<usize>);

    impl Routine for Find<'_> {
        type Output = usize;

        #[inline(always)]
        fn run<V: Vector>(self) -> usize {
            self.0.find::<V>(&self.1, self.2)
        }
    }

    #[test]
    fn stops_at_single_bytes_at_outlines_and_near_the_end() {
        let (single, [a, b]) = (ByteSet::of(0xff).with(b'\n'), [b'a', b'b'].map(ByteSet::of));
        let repeats = [Repeat { set: a, range: 0..11 }, Repeat { set: b, range: 12..13 }];
        let accelerators = [
            Accelerator::with_repeats(&single, &repeats),
            Accelerator::probing(&single, &[(0, a), (10, a), (12, b)]),
        ];
        let cpus = InstructionSet::available().into_iter().filter_map(Cpu::new);
        for (cpu, accelerator) in
            cpus.flat_map(|cpu| accelerators.map(|accelerator| (cpu, accelerator)))
        {
            for (len, at) in (1..200).flat_map(|len| (0..len).map(move |at| (len, at))) {
                for (planted, is_stop) in [
                    (&b"\xff"[..], true),
                    (b"\n", true),
                    (b"\xfa", false),
                    (b"aaaaaaaaaaa-b", true),
                    (b"aaaaaaaaaa--b", false),
                ] {
                    let mut bytes = vec![b'c'; (len + at % 2 * 16).max(Accelerator::PADDED)];
                    bytes[at..len].iter_mut().zip(planted).for_each(|(byte, new)| *byte = *new);
                    let limit = len.saturating_sub(12).min(bytes.len() - Accelerator::DEPTH);
                    let expected = if is_stop { at.min(limit) } else { limit }.max(at / 2);
                    let text = Text { padded: &bytes, ..Text::block(&bytes[..len]) };
                    assert_eq!(cpu.run(Find(&accelerator, text, at / 2..len)), expected);
                }
            }
        }
    }
}
