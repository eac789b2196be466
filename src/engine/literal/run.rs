//! The filter of the run sieve and of the byte sieve: aligned runs of bytes out of one set.

use super::buffer::Chunk;
use super::candidates;
use crate::simd::{ByteSearch, ByteTest, Vector};

pub struct Filter<'a, V> {
    members: ByteTest<V>,
    chunk: Chunk<'a>,
    /// A power of two, up to 32.
    len: usize,
    /// The bits of a block at which runs start.
    starts: u64,
}

impl<'a, V: Vector> Filter<'a, V> {
    #[inline(always)]
    pub fn new(set: &ByteSearch, len: usize, chunk: Chunk<'a>) -> Self {
        const STARTS: [u64; 6] = {
            let (mut starts, mut log) = ([0; 6], 0);
            while log < 6 {
                starts[log] = u64::MAX / ((1 << (1 << log)) - 1);
                log += 1;
            }
            starts
        };
        Self {
            members: ByteTest::new(set),
            chunk,
            len,
            starts: STARTS[len.trailing_zeros() as usize],
        }
    }
}

impl<V: Vector> candidates::Filter for Filter<'_, V> {
    #[inline(always)]
    unsafe fn test<const BUSY: bool>(&self, first: usize) -> u64 {
        // SAFETY: the caller vouches for the end, and the run is a literal.
        let members = !self.members.others(unsafe { &*self.chunk.at(first - self.len).cast() });
        // A one that is added at a run's start carries into its last bit only if all before are set.
        let lasts = self.starts << (self.len - 1);
        (((members & !lasts) + self.starts) & members & lasts) >> (self.len - 1)
    }
}
