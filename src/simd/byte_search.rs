//! Searches for bytes out of any set, with three shuffles for each vector.

#![forbid(unsafe_code)]

use super::{Cpu, Line, Routine, SINGLE_BITS, Vector};
use crate::base::byte_set::ByteSet;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// A set of bytes, laid out for shuffles: by top bit, then by low nibble, then by the bits between.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct ByteSearch([[u8; 16]; 2]);

impl ByteSearch {
    pub fn new(set: &ByteSet) -> Self {
        let (mut search, differing) =
            if set.len() > 128 { (Self([[0xff; 16]; 2]), !*set) } else { (Self::default(), *set) };
        differing.iter().for_each(|byte| search.toggle(byte));
        search
    }

    #[inline(always)]
    fn toggle(&mut self, byte: u8) {
        self.0[usize::from(byte >> 7)][usize::from(byte & 15)] ^= 1 << (byte >> 4 & 7);
    }

    #[inline(always)]
    pub fn insert(&mut self, byte: u8) {
        self.0[usize::from(byte >> 7)][usize::from(byte & 15)] |= 1 << (byte >> 4 & 7);
    }

    #[inline(always)]
    pub fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte >> 7)][usize::from(byte & 15)] >> (byte >> 4 & 7) & 1 != 0
    }

    /// The number of trailing bytes that are not in the set.
    #[inline]
    pub fn skip_back(&self, cpu: Cpu, bytes: &[u8]) -> usize {
        cpu.run(Backward(self, bytes))
    }
}

/// A [`ByteSearch`] in registers.
#[derive(Clone, Copy)]
pub struct ByteTest<V>(V, V);

impl<V: Vector> ByteTest<V> {
    #[inline(always)]
    pub fn new(search: &ByteSearch) -> Self {
        Self(V::table(&search.0[0]), V::table(&search.0[1]))
    }

    #[inline(always)]
    fn add(&mut self, search: &ByteSearch) {
        let other = Self::new(search);
        *self = Self(self.0.or(other.0), self.1.or(other.1));
    }

    /// Takes out the byte that fills a vector.
    #[inline(always)]
    pub fn remove(&mut self, byte: V) {
        const NIBBLES: [u8; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
        let (bit, column) =
            (V::table(&SINGLE_BITS).look_up(byte.high_nibbles()), V::table(&NIBBLES));
        let place = byte.and(V::splat(0x8f));
        self.0 = self.0.and_not(bit.and(place.equal_bytes(column)));
        self.1 = self.1.and_not(bit.and(place.equal_bytes(column.or(V::splat(0x80)))));
    }

    /// One bit for each of the first `V::BYTES` bytes that is in the set.
    #[inline(always)]
    pub fn members(self, bytes: &[u8]) -> u32 {
        self.test(V::read(bytes)).nonzero_bytes()
    }

    /// Nonzero for each of the first 64 bytes that is in the set.
    #[inline(always)]
    pub fn line(self, bytes: &[u8; 64]) -> Line<V> {
        let mut line = Line::zero();
        for part in 0..Line::<V>::PARTS {
            line.add(part, self.test(V::read(&bytes[part * V::BYTES..])));
        }
        line
    }

    /// One bit for each of them that is not.
    #[inline(always)]
    pub fn others(self, bytes: &[u8; 64]) -> u64 {
        !self.line(bytes).nonzero_bytes()
    }

    /// Nonzero for the members.
    #[inline(always)]
    fn test(self, bytes: V) -> V {
        let rows = self.0.look_up(bytes).or(self.1.look_up(bytes.xor(V::splat(0x80))));
        rows.and(V::table(&SINGLE_BITS).look_up(bytes.high_nibbles()))
    }
}

/// Where a search stops: at a byte out of one set, or at three bytes in a row out of three others.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Stops {
    pub single: ByteSearch,
    pub sequence: [ByteSearch; 3],
}

/// [`Stops`] in registers.
pub struct StopTest<V> {
    single: ByteTest<V>,
    sequence: [ByteTest<V>; 3],
}

impl<V: Vector> StopTest<V> {
    /// It stops nowhere.
    #[inline(always)]
    pub fn new() -> Self {
        let nothing = ByteTest(V::splat(0), V::splat(0));
        Self { single: nothing, sequence: [nothing; 3] }
    }

    /// Makes it stop at these too.
    #[inline(always)]
    pub fn add(&mut self, stops: &Stops) {
        self.single.add(&stops.single);
        for step in 0..3 {
            self.sequence[step].add(&stops.sequence[step]);
        }
    }

    /// The first stop in the range, or its end. A sequence may run on past the range, and stops the
    /// search too if the end of `bytes` cuts it short.
    #[inline(always)]
    pub fn find(&self, bytes: &[u8], range: Range<usize>) -> usize {
        let mut padded = [0; 32];
        let (len, bytes) = (
            bytes.len(),
            if bytes.len() >= V::BYTES {
                bytes
            } else {
                padded[..bytes.len()].copy_from_slice(bytes);
                &padded[..V::BYTES]
            },
        );
        let (last, single, [first, second, third]) =
            (bytes.len() - V::BYTES, self.single, self.sequence);
        let has_sequence = first.0.or(first.1).nonzero_bytes() != 0;
        let mut at = range.start;
        while at < range.end {
            let vector = &bytes[at.min(last)..];
            let mut stops = single.members(vector);
            let mut step = V::BYTES;
            if has_sequence {
                let cut_short = if at >= last { u64::MAX << (len - last) } else { 0 };
                let later = (u64::from(second.members(vector)) | cut_short) >> 1
                    & (u64::from(third.members(vector)) | cut_short) >> 2;
                stops |= first.members(vector) & later as u32;
                // The last two bytes are judged with the next vector, unless there is none.
                if at < last {
                    step -= 2;
                    stops &= u32::MAX >> (32 - step);
                }
            }
            stops >>= at.saturating_sub(last);
            if stops != 0 {
                return range.end.min(at + stops.trailing_zeros() as usize);
            }
            at += step;
        }
        range.end
    }
}

struct Backward<'a>(&'a ByteSearch, &'a [u8]);

impl Routine for Backward<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self) -> usize {
        let Self(search, bytes) = self;
        let Some(mut at) = bytes.len().checked_sub(V::BYTES) else {
            return bytes.iter().rev().take_while(|&&byte| !search.contains(byte)).count();
        };
        let test = ByteTest::<V>::new(search);
        loop {
            if let Some(last) = test.members(&bytes[at..]).checked_ilog2() {
                return bytes.len() - 1 - (at + last as usize);
            } else if at == 0 {
                return bytes.len();
            }
            at = at.saturating_sub(V::BYTES);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::InstructionSet;

    struct Find<'a>(&'a Stops, &'a [u8], Range<usize>);

    impl Routine for Find<'_> {
        type Output = usize;

        #[inline(always)]
        fn run<V: Vector>(self) -> usize {
            let mut test = StopTest::<V>::new();
            test.add(self.0);
            test.find(self.1, self.2)
        }
    }

    #[test]
    fn stops_at_single_bytes_and_whole_or_cut_sequences() {
        let set = |byte| ByteSearch::new(&ByteSet::of(byte));
        let stops = Stops { single: set(0xff), sequence: [set(b'a'), set(b'b'), set(b'c')] };
        for cpu in InstructionSet::available().into_iter().filter_map(Cpu::new) {
            for (len, at) in (1..100).flat_map(|len| (0..len).map(move |at| (len, at))) {
                for (planted, is_stop) in
                    [(&b"\xff"[..], true), (b"abc", true), (b"abd", at + 2 >= len)]
                {
                    let mut bytes = vec![b'c'; len];
                    bytes[at..]
                        .iter_mut()
                        .zip(planted)
                        .for_each(|(byte, planted)| *byte = *planted);
                    let find = |range| cpu.run(Find(&stops, &bytes, range));
                    assert_eq!(find(at / 2..len), if is_stop { at } else { len });
                    assert_eq!(find(0..at), at);
                    assert_eq!(find(at + 1..len), len);
                }
            }
        }
    }

    #[test]
    fn finds_each_byte_value_at_each_place_backwards() {
        for cpu in InstructionSet::available().into_iter().filter_map(Cpu::new) {
            for (byte, len) in (0..=255u8).zip((1..=80).cycle()) {
                let search = ByteSearch::new(&ByteSet::of(byte));
                for at in 0..len {
                    let mut bytes: Vec<u8> = (0..len).map(|i| byte ^ (1 << (i % 8))).collect();

                    assert_eq!(search.skip_back(cpu, &bytes), len);
                    bytes[at] = byte;

                    assert_eq!(search.skip_back(cpu, &bytes), len - 1 - at);
                }
            }
        }
    }
}
