//! The tests by one set of bytes: for aligned runs of its members, and for two equal ones in a row.

use super::Job;
use super::candidates::Test;
use crate::engine::literal::tables::Kind;
use crate::simd::{ByteSearch, ByteTest, Line, Routine, Vector};

/// Runs a filter that has one set of bytes.
pub struct BySet<'j, 'a>(pub &'j mut Job<'a>);

impl Routine for BySet<'_, '_> {
    type Output = usize;
    const IS_WIDE: bool = true;

    #[inline(always)]
    fn run<V: Vector>(self) -> usize {
        let Job { image, filter, keys, passed, .. } = self.0;
        match filter.kind {
            Kind::Flood => keys.test_all(Floods::<V>::new(filter.set(*image)), passed),
            _ => keys.test_all(Runs::<V>::new(filter.set(*image), filter.width.into()), passed),
        }
    }
}

struct Runs<V> {
    members: ByteTest<V>,
    /// A power of two, up to 32.
    len: usize,
    /// The bits of a block at which runs start.
    starts: u64,
}

impl<V: Vector> Runs<V> {
    #[inline(always)]
    fn new(set: &ByteSearch, len: usize) -> Self {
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

impl<V: Vector> Test for Runs<V> {
    #[inline(always)]
    unsafe fn test(&mut self, first: *const u8) -> u64 {
        // SAFETY: the caller vouches for the end, and the run is a literal.
        let members = !self.members.others(unsafe { &*first.sub(self.len).cast() });
        // A one that is added at a run's start carries into its last bit only if all before are set.
        let lasts = self.starts << (self.len - 1);
        (((members & !lasts) + self.starts) & members & lasts) >> (self.len - 1)
    }
}

/// Passes the ends of two equal bytes out of a set.
struct Floods<V> {
    members: ByteTest<V>,
}

impl<V: Vector> Floods<V> {
    #[inline(always)]
    fn new(set: &ByteSearch) -> Self {
        Self { members: ByteTest::new(set) }
    }
}

impl<V: Vector> Test for Floods<V> {
    #[inline(always)]
    unsafe fn test(&mut self, first: *const u8) -> u64 {
        // SAFETY: the caller vouches for the end.
        let [earlier, later]: [&[u8; 64]; 2] =
            unsafe { [&*first.sub(2).cast(), &*first.sub(1).cast()] };
        let (members, mut passed) = (self.members.line(later), Line::<V>::zero());
        for part in 0..Line::<V>::PARTS {
            let [earlier, later] =
                [V::read(&earlier[part * V::BYTES..]), V::read(&later[part * V::BYTES..])];
            passed.add(part, earlier.equal_bytes(later).and(members.part(part)));
        }
        passed.nonzero_bytes()
    }
}
