//! The first-byte sieve: literals of one byte that retire, so that only their first finds count.
//!
//! It searches for a set of bytes, and takes each out of the set once it is found.

#![forbid(unsafe_code)]

use super::Sieve;
use super::confirm::Confirmer;
use crate::simd::{ByteSearch, ByteTest, Line, Routine, Vector};

pub(super) struct Sift<'a, 'c> {
    pub sieve: &'a Sieve,
    pub confirmer: &'a mut Confirmer<'c>,
}

impl Routine for Sift<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { sieve, confirmer } = self;
        let (bytes, image) = (confirmer.chunk.bytes(), confirmer.image);
        let mut set = *sieve.set(image);
        if !confirmer.is_at_start() {
            let mut entries = image.get(sieve.entries).iter();
            let mut live = || entries.find(|entry| !confirmer.is_retired(entry.literal()));
            let Some(first) = live() else { return };
            set = ByteSearch::default();
            set.insert(first.byte());
            while let Some(entry) = live() {
                set.insert(entry.byte());
            }
        }
        let (mut test, mut at) = (ByteTest::<V>::new(&set), confirmer.part.start);
        let end = confirmer.end_within(sieve.max_end);
        while at < end {
            let line: &[u8; 64] = bytes[at..].first_chunk().expect("the padding follows");
            let mut members = !test.others(line) & u64::MAX >> (at + 64).saturating_sub(end);
            while members != 0 {
                let index = members.trailing_zeros() as usize;
                let (byte, mut are_retired) = (V::splat(line[index]), true);
                for entry in sieve.bucket(image, line[index].into()) {
                    are_retired &= confirmer.take_once(entry.literal(), at + index + 1);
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
