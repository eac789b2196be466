//! Turns what each kind of filter has passed into candidates, and hands them to the verifier.

mod entries;
mod first_bytes;
mod flood;
pub mod order;
mod verifier;

pub(super) use verifier::Verifier;

use super::filter::candidates::{Candidates, Passed};
use super::filter::{Filtered, nibble};
use super::tables::{Filter, Kind};
use crate::base::bits;
use crate::simd::{ByteSearch, ByteTest, Routine, Vector};
use bytemuck::Pod;

/// Tells whether the hits are sure to be in order. The verifier must be for a part of this chunk.
#[inline(always)]
pub(super) fn all<V: Vector>(filtered: &Filtered<'_>, verifier: &mut Verifier<'_>) -> bool {
    let filters = verifier.image.get(filtered.matcher.filters);
    let (is_whole, is_at_start) = (verifier.part.len() == filtered.len, verifier.is_at_start());
    let (room, mut in_part) = (&mut Candidates::new(), None);
    let mut in_order = 0;
    for (filter, mut passed) in filters.iter().zip(filtered.passed()) {
        let is_first = verifier.found == 0;
        if passed.occupied == 0 {
            continue;
        } else if filter.kind == Kind::FirstBytes {
            V::apart(first_bytes::Verify { filter, verifier });
        } else if !filter.has_retiring || is_at_start || !is_spent(filter, verifier) {
            if !is_whole {
                let copy = in_part.insert(*passed);
                copy.remove(0..verifier.part.start + 1 - usize::from(filter.max_tail));
                copy.remove(verifier.part.end + 1..usize::MAX);
                passed = copy;
            }
            match filter.kind {
                Kind::Hash => {
                    V::apart(entries::Verify { filter, ends: room.list(passed), verifier })
                }
                Kind::Nibble => match (room.list(passed), filter.entries.len()) {
                    (ends, ..=nibble::FEW_LITERALS) => nibbles::<u16>(filter, ends, verifier),
                    (ends, _) => nibbles::<u64>(filter, ends, verifier),
                },
                Kind::Flood => flood::verify(filter, passed, verifier),
                _ if filter.width == 1 => V::apart(Bytes { filter, passed, room, verifier }),
                _ => runs::<V>(filter, room.list(passed), verifier),
            }
        }
        let keeps_order = filter.width == 1 || filter.kind == Kind::Flood && !filter.has_retiring;
        in_order = if is_first & keeps_order { verifier.found } else { in_order };
    }
    verifier.found == in_order
}

/// Whether a filter by sets has only retired literals.
fn is_spent(filter: &Filter, verifier: &Verifier<'_>) -> bool {
    verifier.image.get(filter.entries).iter().all(|entry| verifier.is_retired(entry.literal()))
}

/// Here the bucket is the whole test.
struct Bytes<'a, 'c> {
    filter: &'a Filter,
    passed: &'a Passed,
    room: &'a mut Candidates,
    verifier: &'a mut Verifier<'c>,
}

impl Routine for Bytes<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { filter, passed, room, verifier } = self;
        let (chunk, image, ends) = (verifier.chunk, verifier.image, room.list(passed));
        // SAFETY: a key's last byte is in the buffer.
        let byte = |end: usize| usize::from(unsafe { chunk.at(end - 1).read() });
        let entries = |end: usize| filter.bucket(image, byte(end));
        if !filter.has_retiring {
            let only =
                |end| image.item(filter.entries, *image.item(filter.buckets, byte(end)) as usize);
            return match filter.is_simple {
                false => verifier.note_each(ends, entries),
                true => verifier.note_each(ends, |end| std::slice::from_ref(only(end))),
            };
        }
        for end in ends.iter().map(|&end| usize::from(end)) {
            for entry in entries(end) {
                verifier.take(entry.literal(), end);
            }
        }
    }
}

#[inline(always)]
fn runs<V: Vector>(filter: &Filter, ends: &[u16], verifier: &mut Verifier<'_>) {
    let (image, width) = (verifier.image, usize::from(filter.width));
    let sets: &[ByteSearch] = bytemuck::cast_slice(image.get(filter.tables));
    for (entry, set) in filter.bucket(image, 0).iter().zip(&sets[1..]) {
        let (test, bytes) = (ByteTest::<V>::new(set), verifier.chunk.bytes());
        for end in ends.iter().map(|&end| usize::from(end)) {
            let others =
                test.others(bytes[end - width..].first_chunk().expect("the padding follows"));
            if others.trailing_zeros() as usize >= width && verifier.take(entry.literal(), end) {
                break;
            }
        }
    }
}

#[inline(always)]
fn nibbles<T: Pod + Into<u64>>(filter: &Filter, ends: &[u16], verifier: &mut Verifier<'_>) {
    let (chunk, image, mut live) = (verifier.chunk, verifier.image, u64::MAX);
    let tables: &nibble::Tables<T> = filter.tables_as(image);
    for end in ends.iter().map(|&end| usize::from(end)) {
        // SAFETY: so many bytes before a key's end are in the buffer.
        let bytes = unsafe { &*chunk.at(end - nibble::LOOKED_UP).cast() };
        for index in bits::ones(live & tables.literals_for(bytes)) {
            let entry = image.item(filter.entries, index);
            let (literal, end) = (entry.literal(), end + entry.tail());
            // SAFETY: it is a tail after a key's end.
            if unsafe { verifier.has_word(literal, end) } && verifier.complete(literal, end) {
                live &= !(1 << index);
            } else if verifier.overflow.is_some() {
                return;
            }
        }
    }
}
