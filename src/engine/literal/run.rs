//! The filter of the run sieve and of the byte sieves: aligned runs of bytes out of one set.

use super::candidates;
use crate::simd::{ByteSearch, ByteTest, Vector};

pub struct Filter<V> {
    members: ByteTest<V>,
    /// A power of two, up to 32.
    len: usize,
    /// The bits of a block at which runs start.
    starts: u64,
}

impl<V: Vector> Filter<V> {
    #[inline(always)]
    pub fn new(set: &ByteSearch, len: usize) -> Self {
        const STARTS: [u64; 6] = {
            let (mut starts, mut log) = ([0; 6], 0);
            while log < 6 {
                starts[log] = u64::MAX / ((1 << (1 << log)) - 1);
                log += 1;
            }
            starts
        };
        Self { members: ByteTest::new(set), len, starts: STARTS[len.trailing_zeros() as usize] }
    }
}

impl<V: Vector> candidates::Filter for Filter<V> {
    #[inline(always)]
    unsafe fn test(&mut self, first: *const u8) -> u64 {
        // SAFETY: the caller vouches for the end, and the run is a literal.
        let members = !self.members.others(unsafe { &*first.sub(self.len).cast() });
        // A one that is added at a run's start carries into its last bit only if all before are set.
        let lasts = self.starts << (self.len - 1);
        (((members & !lasts) + self.starts) & members & lasts) >> (self.len - 1)
    }
}
