//! The first-byte filter: literals of one byte that retire, so that only their first finds count.
//!
//! It searches for a set of bytes, and takes each out of the set once it is found.

#![forbid(unsafe_code)]

use super::Verifier;
use crate::engine::literal::tables::Filter;
use crate::simd::{ByteSearch, ByteTest, Line, Routine, Vector};

pub(super) struct Verify<'a, 'c> {
    pub filter: &'a Filter,
    pub verifier: &'a mut Verifier<'c>,
}

impl Routine for Verify<'_, '_> {
    type Output = ();
    const IS_WIDE: bool = true;

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { filter, verifier } = self;
        let (bytes, image) = (verifier.chunk.bytes(), verifier.image);
        let mut set = *filter.set(image);
        if !verifier.is_at_start() {
            let mut entries = image.get(filter.entries).iter();
            let mut live = || entries.find(|entry| !verifier.is_retired(entry.literal()));
            let Some(first) = live() else { return };
            set = ByteSearch::default();
            set.insert(first.byte());
            while let Some(entry) = live() {
                set.insert(entry.byte());
            }
        }
        let (mut test, mut at) = (ByteTest::<V>::new(&set), verifier.part.start);
        let end = verifier.end_within(filter.max_end);
        while at < end {
            let line: &[u8; 64] = bytes[at..].first_chunk().expect("the padding follows");
            let mut members = !test.others(line) & u64::MAX >> (at + 64).saturating_sub(end);
            while members != 0 {
                let index = members.trailing_zeros() as usize;
                let (byte, mut are_retired) = (V::splat(line[index]), true);
                for entry in filter.bucket(image, line[index].into()) {
                    are_retired &= verifier.take_once(entry.literal(), at + index + 1);
                }
                if are_retired {
                    members &= !Line::<V>::equal_to(line, byte);
                    test.remove(byte);
                } else {
                    members &= members - 1;
                }
            }
            at += 64;
        }
    }
}
