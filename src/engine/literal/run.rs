//! The filter of the run sieve and of the byte sieve: aligned runs of bytes out of one set.

#![forbid(unsafe_code)]

use super::candidates::Block;
use crate::simd::{ByteSearch, ByteTest, Vector};

pub struct Filter<'a, V> {
    members: ByteTest<V>,
    bytes: &'a [u8],
    /// A power of two, up to 32.
    len: usize,
    /// The bits of a block at which runs start.
    starts: u64,
}

impl<'a, V: Vector> Filter<'a, V> {
    #[inline(always)]
    pub fn new(set: &ByteSearch, len: usize, bytes: &'a [u8]) -> Self {
        let mut starts = 1;
        for shift in [32, 16, 8, 4, 2, 1] {
            starts |= if shift >= len { starts << shift } else { 0 };
        }
        Self { members: ByteTest::new(set), bytes, len, starts }
    }
}

impl<V: Vector> Block for Filter<'_, V> {
    #[inline(always)]
    fn test(&mut self, first: usize, _: usize) -> u64 {
        let block = &self.bytes[first - self.len..][..64];
        let mut members = 0;
        for offset in (0..64).step_by(V::BYTES) {
            members |= u64::from(self.members.members(&block[offset..])) << offset;
        }
        // A one that is added at a run's start carries into its last bit only if all before are set.
        let lasts = self.starts << (self.len - 1);
        (((members & !lasts) + self.starts) & members & lasts) >> (self.len - 1)
    }
}
