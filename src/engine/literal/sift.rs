//! Runs each kind of sieve over a part of a chunk, and hands its candidates to the confirmer.

use super::buffer::Lag;
use super::candidates::Candidates;
use super::confirm::{Batch, Confirmer, word_before};
use super::{BYTE_SIEVE, FLOOD_SIEVE, HASH_SIEVE, NIBBLE_SIEVE, RUN_SIEVE};
use super::{Sieve, first_bytes, flood, hash, nibble, run};
use crate::bits;
use crate::simd::{ByteSearch, ByteTest, Kernel, Vector};
use std::ops::Range;

/// The first and the last end of the windows to test.
type Ends = (usize, usize);

/// `floods` are runs of one byte in the chunk, in order.
///
/// # Safety
/// The sieves, the confirmer and its chunk must be one matcher's, and its part within the chunk. With
/// a lag, that must be all of the chunk, and there must be no flood.
#[inline(always)]
pub(super) unsafe fn all<V: Vector>(
    sieves: &[Sieve],
    (mut lag, floods): (Lag<'_>, &[Range<usize>]),
    confirmer: &mut Confirmer<'_>,
) {
    let (from, len) = (confirmer.part.start, confirmer.part.end - confirmer.part.start);
    let offset = (confirmer.origin + from as i64) as u64;
    for sieve in sieves {
        let wanted = sieve.max_end.saturating_sub(offset).min(len as u64) as usize;
        let (mut first, last) =
            (from + 1 - u64::from(sieve.max_tail).min(offset) as usize, from + wanted);
        if wanted == 0 || sieve.has_retiring != 0 && offset > 0 && is_spent(sieve, confirmer) {
            continue;
        }
        for flood in floods.iter().filter(|_| sieve.kind >= NIBBLE_SIEVE) {
            let reach = usize::from(sieve.longest_flood);
            if flood.len() > 2 * reach + 64 {
                // SAFETY: these are some of the windows' ends.
                unsafe { one::<V>(sieve, (first, last.min(flood.start + reach)), lag, confirmer) };
                first = first.max(flood.end + 1 - reach);
            }
        }
        // SAFETY: a tail is at most `MAX_TAIL`, so both are windows' ends.
        unsafe {
            one::<V>(sieve, (first, last), std::mem::replace(&mut lag, Lag::NONE), confirmer)
        };
    }
}

/// Whether a sieve by sets has only retired literals. It is never the one with a lag.
fn is_spent(sieve: &Sieve, confirmer: &Confirmer<'_>) -> bool {
    let entries = confirmer.image.get(sieve.entries);
    entries[..entries.len() - 2].iter().all(|entry| confirmer.is_retired(entry.literal()))
}

/// # Safety
/// As for `all`. The ends must be windows' ends, unless the first is past the last.
#[inline(always)]
unsafe fn one<V: Vector>(sieve: &Sieve, ends: Ends, lag: Lag<'_>, confirmer: &mut Confirmer<'_>) {
    macro_rules! pass {
        ($kind:expr, $width:literal, $stride:literal) => {
            V::apart(Pass::<{ $kind }, $width, $stride> { sieve, ends, lag, confirmer })
        };
    }
    match (sieve.kind, sieve.width, sieve.stride) {
        (HASH_SIEVE, _, 4) => pass!(HASH_SIEVE, 0, 4),
        (HASH_SIEVE, _, 2) => pass!(HASH_SIEVE, 0, 2),
        (HASH_SIEVE, ..) => pass!(HASH_SIEVE, 0, 1),
        (NIBBLE_SIEVE, 6, _) => pass!(NIBBLE_SIEVE, 6, 2),
        (NIBBLE_SIEVE, 4, 4) => pass!(NIBBLE_SIEVE, 4, 4),
        (NIBBLE_SIEVE, 4, 2) => pass!(NIBBLE_SIEVE, 4, 2),
        (NIBBLE_SIEVE, 4, _) => pass!(NIBBLE_SIEVE, 4, 1),
        (NIBBLE_SIEVE, 3, _) => pass!(NIBBLE_SIEVE, 3, 3),
        (NIBBLE_SIEVE, ..) => pass!(NIBBLE_SIEVE, 2, 2),
        (BYTE_SIEVE, ..) => pass!(BYTE_SIEVE, 0, 0),
        (FLOOD_SIEVE, ..) => pass!(FLOOD_SIEVE, 0, 0),
        (_, 1, _) => pass!(RUN_SIEVE, 1, 0),
        _ => pass!(RUN_SIEVE, 0, 0),
    }
}

/// One sieve. Its width and stride are known where its loop depends on them, and 0 otherwise.
struct Pass<'p, 'c, const KIND: u8, const WIDTH: usize, const STRIDE: usize> {
    sieve: &'p Sieve,
    ends: Ends,
    lag: Lag<'p>,
    confirmer: &'p mut Confirmer<'c>,
}

impl<const KIND: u8, const WIDTH: usize, const STRIDE: usize> Kernel
    for Pass<'_, '_, KIND, WIDTH, STRIDE>
{
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let (Self { sieve, ends, lag, confirmer }, room) = (self, &mut Candidates::new());
        // SAFETY: only `one` makes a pass, and its caller vouches for the ends.
        unsafe {
            match KIND {
                HASH_SIEVE => hashes::<V, STRIDE>(sieve, (ends, lag), room, confirmer),
                NIBBLE_SIEVE => nibbles::<V, WIDTH, STRIDE>(sieve, (ends, lag), room, confirmer),
                BYTE_SIEVE => first_bytes::sift::<V>(sieve, ends.0 - 1..ends.1, confirmer),
                FLOOD_SIEVE => flood::sift::<V>(sieve, ends, confirmer),
                _ if WIDTH == 1 => bytes::<V>(sieve, ends, room, confirmer),
                _ => runs::<V>(sieve, ends.1, room, confirmer),
            }
        }
    }
}

/// Here the bucket is the whole test.
///
/// # Safety
/// Both must be windows' ends in the confirmer's chunk. So it is for the functions below.
#[inline(always)]
unsafe fn bytes<V: Vector>(
    sieve: &Sieve,
    ends: Ends,
    room: &mut Candidates,
    confirmer: &mut Confirmer<'_>,
) {
    let (chunk, image) = (confirmer.chunk, confirmer.image);
    // SAFETY: the caller vouches for the ends.
    unsafe {
        let ends = room.list_often(ends, &run::Filter::<V>::new(sieve.set(image), 1, chunk));
        let entries = |end: usize| sieve.bucket(image, chunk.at(end - 1).read().into());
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
unsafe fn runs<V: Vector>(
    sieve: &Sieve,
    last: usize,
    room: &mut Candidates,
    confirmer: &mut Confirmer<'_>,
) {
    let (image, width) = (confirmer.image, usize::from(sieve.width));
    let offset = confirmer.origin + confirmer.part.start as i64;
    let first = confirmer.part.start + width - (offset as usize & (width - 1));
    let filter = run::Filter::<V>::new(sieve.set(image), width, confirmer.chunk);
    // SAFETY: the caller vouches for the last end, and no end before the first is tested.
    let ends = unsafe { room.list((first, last), &filter, false) };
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
unsafe fn nibbles<V: Vector, const LOWS: usize, const HIGHS: usize>(
    sieve: &Sieve,
    (ends, lag): (Ends, Lag<'_>),
    room: &mut Candidates,
    confirmer: &mut Confirmer<'_>,
) {
    let (chunk, image, mut live) = (confirmer.chunk, confirmer.image, u64::MAX);
    let filter = nibble::Filter::<V, LOWS, HIGHS>::new(sieve.filter_as(image), chunk, lag);
    // SAFETY: the caller vouches for the ends.
    unsafe {
        for &end in room.list(ends, &filter, sieve.is_busy != 0) {
            for index in bits::ones(live & filter.literals_at(end.into())) {
                let entry = image.item(sieve.entries, index);
                if confirmer.examine(entry.literal(), usize::from(end) + entry.tail()) {
                    live &= !(1 << index);
                }
            }
        }
    }
}

#[inline(always)]
unsafe fn hashes<V: Vector, const STRIDE: usize>(
    sieve: &Sieve,
    (ends, lag): (Ends, Lag<'_>),
    room: &mut Candidates,
    confirmer: &mut Confirmer<'_>,
) {
    let (chunk, image, width) = (confirmer.chunk, confirmer.image, usize::from(sieve.width));
    // Any one of a literal's windows will do, and these are aligned at the start of an input.
    let ends = (ends.0 + STRIDE - 1, ends.1);
    // SAFETY: the caller vouches for the ends. The sieve has as many buckets as `bucket_bits` say,
    // and `len` is the last result of `list`.
    unsafe {
        let filter = hash::Filter::<V, STRIDE>::new(
            bytemuck::cast_slice(image.get(sieve.filter)),
            width,
            (chunk, lag),
            ends,
        );
        let ends = room.list(ends, &filter, sieve.is_busy != 0);
        if ends.is_empty() {
            return;
        }
        let tables = (image.get(sieve.buckets), image.get(sieve.entries));
        let (shape, batch, mut len) = (hash::Shape { width, stride: STRIDE }, &mut Batch::new(), 0);
        for &end in ends {
            let key = shape.key((word_before(chunk.bytes(), end.into()) >> 32) as u32);
            len = confirmer.list(
                (batch, len),
                tables,
                hash::bucket(key, sieve.bucket_bits),
                end.into(),
            );
        }
        confirmer.confirm(batch, len);
    }
}
