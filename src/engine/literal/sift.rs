//! Turns what each kind of sieve has passed into candidates, and hands them to the confirmer.

use super::candidates::{Candidates, Passed};
use super::confirm::Confirmer;
use super::screen::Screened;
use super::{FIRST_BYTE_SIEVE, FLOOD_SIEVE, HASH_SIEVE, NIBBLE_SIEVE};
use super::{Sieve, entries, first_bytes, flood, nibble};
use crate::base::bits;
use crate::simd::{ByteSearch, ByteTest, Routine, Vector};
use bytemuck::Pod;

/// Tells whether the hits are sure to be in order. The confirmer must be for a part of this chunk.
#[inline(always)]
pub(super) fn all<V: Vector>(screened: &Screened<'_>, confirmer: &mut Confirmer<'_>) -> bool {
    let sieves = confirmer.image.get(screened.matcher.sieves);
    let (is_whole, is_at_start) = (confirmer.part.len() == screened.len, confirmer.is_at_start());
    let (room, mut in_part) = (&mut Candidates::new(), None);
    let mut in_order = 0;
    for (sieve, mut passed) in sieves.iter().zip(screened.passed()) {
        let is_first = confirmer.found == 0;
        if passed.occupied == 0 {
            continue;
        } else if sieve.kind == FIRST_BYTE_SIEVE {
            V::apart(first_bytes::Sift { sieve, confirmer });
        } else if sieve.has_retiring == 0 || is_at_start || !is_spent(sieve, confirmer) {
            if !is_whole {
                let copy = in_part.insert(*passed);
                copy.remove(0..confirmer.part.start + 1 - usize::from(sieve.max_tail));
                copy.remove(confirmer.part.end + 1..usize::MAX);
                passed = copy;
            }
            match sieve.kind {
                HASH_SIEVE => V::apart(entries::Sift { sieve, ends: room.list(passed), confirmer }),
                NIBBLE_SIEVE => match (room.list(passed), sieve.entries.len()) {
                    (ends, ..=nibble::FEW_LITERALS) => nibbles::<u16>(sieve, ends, confirmer),
                    (ends, _) => nibbles::<u64>(sieve, ends, confirmer),
                },
                FLOOD_SIEVE => flood::sift(sieve, passed, confirmer),
                _ if sieve.width == 1 => V::apart(Bytes { sieve, passed, room, confirmer }),
                _ => runs::<V>(sieve, room.list(passed), confirmer),
            }
        }
        let keeps_order = sieve.width == 1 || sieve.kind == FLOOD_SIEVE && sieve.has_retiring == 0;
        in_order = if is_first & keeps_order { confirmer.found } else { in_order };
    }
    confirmer.found == in_order
}

/// Whether a sieve by sets has only retired literals.
fn is_spent(sieve: &Sieve, confirmer: &Confirmer<'_>) -> bool {
    confirmer.image.get(sieve.entries).iter().all(|entry| confirmer.is_retired(entry.literal()))
}

/// Here the bucket is the whole test.
struct Bytes<'a, 'c> {
    sieve: &'a Sieve,
    passed: &'a Passed,
    room: &'a mut Candidates,
    confirmer: &'a mut Confirmer<'c>,
}

impl Routine for Bytes<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { sieve, passed, room, confirmer } = self;
        let (chunk, image, ends) = (confirmer.chunk, confirmer.image, room.list(passed));
        // SAFETY: a window's last byte is in the buffer.
        let byte = |end: usize| usize::from(unsafe { chunk.at(end - 1).read() });
        let entries = |end: usize| sieve.bucket(image, byte(end));
        if sieve.has_retiring == 0 {
            let only =
                |end| image.item(sieve.entries, *image.item(sieve.buckets, byte(end)) as usize);
            return match sieve.is_simple {
                0 => confirmer.note_each(ends, entries),
                _ => confirmer.note_each(ends, |end| std::slice::from_ref(only(end))),
            };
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
fn nibbles<T: Pod + Into<u64>>(sieve: &Sieve, ends: &[u16], confirmer: &mut Confirmer<'_>) {
    let (chunk, image, mut live) = (confirmer.chunk, confirmer.image, u64::MAX);
    let tables: &nibble::Tables<T> = sieve.filter_as(image);
    for end in ends.iter().map(|&end| usize::from(end)) {
        // SAFETY: so many bytes before a window's end are in the buffer.
        let bytes = unsafe { &*chunk.at(end - nibble::LOOKED_UP).cast() };
        for index in bits::ones(live & tables.literals_for(bytes)) {
            let entry = image.item(sieve.entries, index);
            let (literal, end) = (entry.literal(), end + entry.tail());
            // SAFETY: it is a tail after a window's end.
            if unsafe { confirmer.passes_check(literal, end) } && confirmer.complete(literal, end) {
                live &= !(1 << index);
            } else if confirmer.overflow.is_some() {
                return;
            }
        }
    }
}
