//! Turns what each kind of sieve has passed into candidates, and hands them to the confirmer.

use super::candidates::{Candidates, Passed};
use super::confirm::{Batch, Confirmer, word_before};
use super::screen::Screened;
use super::{FIRST_BYTE_SIEVE, FLOOD_SIEVE, HASH_SIEVE, NIBBLE_SIEVE};
use super::{Sieve, first_bytes, flood, hash, nibble};
use crate::bits;
use crate::simd::{ByteSearch, ByteTest, Kernel, Vector};

/// The confirmer must be for a part of this chunk.
#[inline(always)]
pub(super) fn all<V: Vector>(screened: &Screened<'_>, confirmer: &mut Confirmer<'_>) {
    let sieves = confirmer.image.get(screened.matcher.sieves);
    let (is_whole, is_at_start) = (confirmer.part.len() == screened.len, confirmer.is_at_start());
    let (room, mut in_part) = (&mut Candidates::new(), None);
    for (sieve, mut passed) in sieves.iter().zip(screened.passed()) {
        if passed.occupied == 0 {
            continue;
        } else if sieve.kind == FIRST_BYTE_SIEVE {
            V::apart(first_bytes::Sift { sieve, confirmer });
            continue;
        } else if sieve.has_retiring != 0 && !is_at_start && is_spent(sieve, confirmer) {
            continue;
        } else if !is_whole {
            let copy = in_part.insert(*passed);
            copy.remove(0..confirmer.part.start + 1 - usize::from(sieve.max_tail));
            copy.remove(confirmer.part.end + 1..usize::MAX);
            passed = copy;
        }
        match sieve.kind {
            HASH_SIEVE => V::apart(Hashes { sieve, ends: room.list(passed), confirmer }),
            NIBBLE_SIEVE => nibbles(sieve, room.list(passed), confirmer),
            FLOOD_SIEVE => flood::sift(sieve, passed, confirmer),
            _ if sieve.width == 1 => V::apart(Bytes { sieve, passed, room, confirmer }),
            _ => runs::<V>(sieve, room.list(passed), confirmer),
        }
    }
}

/// Whether a sieve by sets has only retired literals.
fn is_spent(sieve: &Sieve, confirmer: &Confirmer<'_>) -> bool {
    sieve.all_entries(confirmer.image).iter().all(|entry| confirmer.is_retired(entry.literal()))
}

/// Here the bucket is the whole test.
struct Bytes<'a, 'c> {
    sieve: &'a Sieve,
    passed: &'a Passed,
    room: &'a mut Candidates,
    confirmer: &'a mut Confirmer<'c>,
}

impl Kernel for Bytes<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { sieve, passed, room, confirmer } = self;
        let (chunk, image, ends) = (confirmer.chunk, confirmer.image, room.list(passed));
        // SAFETY: a window's last byte is in the buffer.
        let entries = |end: usize| sieve.bucket(image, unsafe { chunk.at(end - 1).read() }.into());
        if sieve.has_retiring == 0 {
            return confirmer.note_each(ends, entries);
        }
        for end in ends.iter().map(|&end| usize::from(end)) {
            for entry in entries(end) {
                confirmer.take(entry.literal(), end);
            }
        }
    }
}

#[inline(always)]
fn runs<V: Vector>(sieve: &Sieve, ends: &[u16], confirmer: &mut Confirmer<'_>) {
    let (image, width) = (confirmer.image, usize::from(sieve.width));
    let sets: &[ByteSearch] = bytemuck::cast_slice(image.get(sieve.filter));
    for (entry, set) in sieve.bucket(image, 0).iter().zip(&sets[1..]) {
        let (test, bytes) = (ByteTest::<V>::new(set), confirmer.chunk.bytes());
        for end in ends.iter().map(|&end| usize::from(end)) {
            let others =
                test.others(bytes[end - width..].first_chunk().expect("the padding follows"));
            if others.trailing_zeros() as usize >= width && confirmer.take(entry.literal(), end) {
                break;
            }
        }
    }
}

#[inline(always)]
fn nibbles(sieve: &Sieve, ends: &[u16], confirmer: &mut Confirmer<'_>) {
    let (bytes, image, mut live) = (confirmer.chunk.bytes(), confirmer.image, u64::MAX);
    let tables: &nibble::Tables = sieve.filter_as(image);
    for end in ends.iter().map(|&end| usize::from(end)) {
        // SAFETY: eight bytes before a window's end are in the buffer.
        for index in bits::ones(live & tables.literals_for(unsafe { word_before(bytes, end) })) {
            let entry = image.item(sieve.entries, index);
            if confirmer.examine(entry.literal(), end + entry.tail()) {
                live &= !(1 << index);
            }
        }
    }
}

struct Hashes<'a, 'c> {
    sieve: &'a Sieve,
    ends: &'a [u16],
    confirmer: &'a mut Confirmer<'c>,
}

impl Kernel for Hashes<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { sieve, ends, confirmer } = self;
        let (bytes, image) = (confirmer.chunk.bytes(), confirmer.image);
        let tables = (image.get(sieve.buckets), image.get(sieve.entries));
        let (width, batch, mut len) = (usize::from(sieve.width), &mut Batch::new(), 0);
        // SAFETY: the sieve has tested these ends, and has as many buckets as `bucket_bits` say. `len`
        // is the last result of `list`.
        unsafe {
            for end in ends.iter().map(|&end| usize::from(end)) {
                let key = hash::key((word_before(bytes, end) >> 32) as u32, width);
                len =
                    confirmer.list((batch, len), tables, hash::bucket(key, sieve.bucket_bits), end);
            }
            confirmer.confirm(batch, len);
        }
    }
}
