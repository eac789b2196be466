//! Turns what each kind of filter has passed into candidates, and hands them to the verifier.

mod entries;
mod first_bytes;
mod flood;
pub mod order;
mod probed;
mod verifier;

pub(super) use verifier::Verifier;

use super::filter::Filtered;
use super::filter::candidates::{Candidates, Passed};
use super::tables::{Filter, Flags, Kind};
use crate::simd::{ByteSearch, ByteTest, Routine, Vector};

/// Tells whether the hits are sure to be in order. The verifier must be for a part of this chunk.
#[inline(always)]
pub(super) fn all<V: Vector>(filtered: &Filtered<'_>, verifier: &mut Verifier<'_>) -> bool {
    let (is_whole, is_at_start) = (verifier.part.len() == filtered.len, verifier.is_at_start());
    let (room, mut in_part) = (&mut Candidates::new(), None);
    let mut in_order = 0;
    for (index, mut passed) in filtered.passed.iter().enumerate().filter(|it| it.1.occupied != 0) {
        let filter = verifier.image.item(filtered.matcher.filters, index);
        let is_first = verifier.found == 0;
        if filter.kind == Kind::FirstBytes {
            V::apart(first_bytes::Verify { filter, verifier });
        } else if !filter.has_retiring() || is_at_start || !is_spent(filter, verifier) {
            if !is_whole {
                let (copy, part) = (in_part.insert(*passed), &verifier.part);
                copy.keep(part.start + 1 - usize::from(filter.max_tail)..part.end + 1);
                passed = copy;
            }
            match filter.kind {
                Kind::Hash => {
                    V::apart(entries::Verify { filter, ends: room.list::<V>(passed), verifier })
                }
                Kind::Single | Kind::Buckets => {
                    let mut ends = room.list::<V>(passed);
                    if ends.len() >= probed::TOO_MANY && is_whole && filtered.step.is_none() {
                        let copy = &mut passed.clone();
                        V::apart(probed::Again { filter, filtered, passed: copy, verifier });
                        ends = room.list::<V>(copy);
                    }
                    probed::verify(filter, ends, verifier)
                }
                Kind::Flood => flood::verify(filter, passed, verifier),
                _ if filter.width == 1 => V::apart(Bytes { filter, passed, room, verifier }),
                _ => runs::<V>(filter, room.list::<V>(passed), verifier),
            }
        }
        let keeps_order = filter.width == 1
            || filter.kind == Kind::Single
            || filter.kind == Kind::Flood && !filter.has_retiring();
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
    const IS_WIDE: bool = true;

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { filter, passed, room, verifier } = self;
        let (chunk, image, ends) = (verifier.chunk, verifier.image, room.list::<V>(passed));
        // SAFETY: a key's last byte is in the buffer.
        let byte = |end: usize| usize::from(unsafe { chunk.at(end - 1).read() });
        let entries = |end: usize| filter.bucket(image, byte(end));
        if !filter.has_retiring() {
            let only =
                |end| image.item(filter.entries, *image.item(filter.buckets, byte(end)) as usize);
            return match filter.flags.contains(Flags::SIMPLE) {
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
    let sets: &[ByteSearch] = filter.tables(image);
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
