//! Narrows the entries in the buckets of a hash filter's candidates down to the likely finds.
//!
//! Whether a candidate is a find cannot be predicted, so the work is cut into loops without
//! branches: list the entries whose context fits, then keep those that have their word.

use super::Verifier;
use crate::base::bits;
use crate::base::symbol::CASE_BIT;
use crate::engine::literal::filter::hash;
use crate::engine::literal::tables::Filter;
use crate::simd::{self, Routine, Vector};
use std::mem::MaybeUninit;

/// The entries listed before they are compared. Each gets a bit of a word.
const BATCH: usize = u64::BITS as usize;

/// The ends must be of keys that the filter has tested.
pub(super) struct Verify<'a, 'c> {
    pub filter: &'a Filter,
    pub ends: &'a [u16],
    pub verifier: &'a mut Verifier<'c>,
}

impl Routine for Verify<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { filter, ends, verifier } = self;
        let (chunk, image, width) = (verifier.chunk, verifier.image, usize::from(filter.width));
        let (contexts, starts, entries) =
            (image.address(filter.contexts), image.get(filter.buckets), image.get(filter.entries));
        let mut buckets = [MaybeUninit::<[u32; 2]>::uninit(); BATCH];
        // The end of a key, and in the lower half the index of an entry.
        let (mut batch, mut len) = ([MaybeUninit::<u64>::uninit(); BATCH], 0);
        for ends in ends.chunks(BATCH) {
            // The tables are large, so all their cache misses start before a branch depends on one.
            for (&end, place) in ends.iter().zip(&mut buckets) {
                // SAFETY: eight bytes before a key's end are in the chunk or its padding.
                let last = unsafe { chunk.at(usize::from(end) - 8).cast::<[u8; 8]>().read() };
                let key = hash::key(u64::from_le_bytes(last), width);
                let bucket = hash::bucket(hash::hash(key), filter.bucket_bits);
                let [at, _] = *place.write([bucket, bucket + 1].map(|it| starts[it]));
                let at = simd::opaque(at as usize);
                simd::prefetch(contexts.wrapping_add(at).cast());
                simd::prefetch(entries.as_ptr().wrapping_add(at).cast());
            }
            for (end, bucket) in ends.iter().map(|&end| usize::from(end)).zip(&buckets) {
                // SAFETY: the bytes around a key are in the buffer, and its bucket has just been written.
                let (before, after, [mut at, bucket_end]) = unsafe {
                    let pair =
                        |at: usize| u16::from_le_bytes(chunk.at(at).cast::<[u8; 2]>().read());
                    let bucket = bucket.assume_init().map(|it| it as usize);
                    (V::splat_pair(pair(end - width - 2)), V::splat_pair(pair(end)), bucket)
                };
                let context = before.join_pairs(after).or(V::splat(CASE_BIT));
                loop {
                    // SAFETY: a vector can be read from the context of any entry, or from their end.
                    let wanted = unsafe { V::load(contexts.add(at).cast()) };
                    let wrong = wanted.and_not(wanted.equal_bytes(context));
                    let in_bucket = !(u64::MAX << (4 * (bucket_end - at).min(V::BYTES / 4)));
                    let mut fitting = wrong.zero_quads().top_bits() & 0x1111_1111 & in_bucket;
                    loop {
                        let entry = at + fitting.trailing_zeros() as usize / 4;
                        batch[len % BATCH].write((end as u64) << 32 | entry as u64);
                        len += usize::from(fitting != 0);
                        if len == BATCH {
                            // SAFETY: all have been written.
                            let batch = unsafe { batch.assume_init_ref() };
                            V::apart(Compare { filter, batch, verifier });
                            len = 0;
                        }
                        fitting &= fitting.wrapping_sub(1);
                        if fitting == 0 {
                            break;
                        }
                    }
                    at += V::BYTES / 4;
                    if at >= bucket_end {
                        break;
                    }
                }
            }
        }
        // SAFETY: as many have been written.
        Compare { filter, batch: unsafe { batch[..len].assume_init_ref() }, verifier }.run::<V>();
    }
}

struct Compare<'a, 'c> {
    filter: &'a Filter,
    batch: &'a [u64],
    verifier: &'a mut Verifier<'c>,
}

impl Routine for Compare<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { filter, batch, verifier } = self;
        let (entries, mut passed) = (verifier.image.get(filter.entries), 0);
        let find = |item: u64| {
            let entry = entries[item as u32 as usize];
            (entry.literal(), (item >> 32) as usize + entry.tail())
        };
        if verifier.overflow.is_some() {
            return;
        }
        for &item in batch.iter().rev() {
            let (literal, end) = find(item);
            let passes = verifier.has_word(literal, end);
            passed = 2 * passed + u64::from(passes & !verifier.is_retired(literal));
        }
        for index in bits::ones(passed) {
            let (literal, end) = find(batch[index]);
            verifier.complete(literal, end);
        }
    }
}
