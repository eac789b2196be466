//! Runs each kind of sieve over a part of a chunk, and hands its candidates to the confirmer.

use super::buffer::Lag;
use super::candidates::Candidates;
use super::confirm::{Batch, Confirmer, word_before};
use super::{BYTE_SIEVE, FLOOD_SIEVE, HASH_SIEVE, NIBBLE_SIEVE, RUN_SIEVE};
use super::{Sieve, flood, hash, nibble, run};
use crate::bits;
use crate::simd::{ByteTest, Kernel, Vector};

/// The first and the last end of the windows to test.
type Ends = (usize, usize);

/// # Safety
/// The sieves, the confirmer and its chunk must be one matcher's, and its part within the chunk. With
/// a lag, that must be all of the chunk.
#[inline(always)]
pub(super) unsafe fn all<V: Vector>(
    sieves: &[Sieve],
    mut lag: Lag<'_>,
    confirmer: &mut Confirmer<'_>,
) {
    let (from, len) = (confirmer.part.start, confirmer.part.end - confirmer.part.start);
    let offset = (confirmer.origin + from as i64) as u64;
    for sieve in sieves {
        let first = from + 1 - u64::from(sieve.max_tail).min(offset) as usize;
        let wanted = sieve.max_end.saturating_sub(offset).min(len as u64) as usize;
        let ends = (first, from + wanted);
        macro_rules! pass {
            ($kind:expr, $width:literal, $stride:literal) => {
                V::apart(Pass::<{ $kind }, $width, $stride> { sieve, ends, lag, confirmer })
            };
        }
        match (sieve.kind, sieve.width, sieve.stride) {
            _ if wanted == 0 => {}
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
        lag = Lag::NONE;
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
        // SAFETY: only `all` makes a pass. A tail is at most `MAX_TAIL`, so both are windows' ends.
        unsafe {
            match KIND {
                HASH_SIEVE => hashes::<V, STRIDE>(sieve, (ends, lag), room, confirmer),
                NIBBLE_SIEVE => nibbles::<V, WIDTH, STRIDE>(sieve, (ends, lag), room, confirmer),
                BYTE_SIEVE => retiring_bytes::<V>(sieve, ends, confirmer),
                FLOOD_SIEVE => flood::sift::<V>(sieve, ends, confirmer),
                _ if WIDTH == 1 => bytes::<V>(sieve, ends, room, confirmer),
                _ => runs::<V>(sieve, ends.1, room, confirmer),
            }
        }
    }
}

/// A byte whose literals have all retired leaves the set, so that it costs nothing more.
#[inline(always)]
fn retiring_bytes<V: Vector>(sieve: &Sieve, (first, last): Ends, confirmer: &mut Confirmer<'_>) {
    let (bytes, image) = (confirmer.chunk.bytes(), confirmer.image);
    let (mut test, mut at) = (ByteTest::<V>::new(sieve.set(image)), first - 1);
    while at < last {
        let block: &[u8; 64] = bytes[at..].first_chunk().expect("the padding follows");
        let mut found = !test.others(block) & (u64::MAX >> 64usize.saturating_sub(last - at));
        while found != 0 {
            let index = found.trailing_zeros() as usize;
            let mut all_retired = true;
            for entry in sieve.bucket(image, block[index].into()) {
                all_retired &= confirmer.take(entry.literal(), at + index + 1);
            }
            found &= found - 1;
            if all_retired {
                test.toggle(block[index]);
                found &= !equal_to::<V>(block[index], block);
            }
        }
        at += 64;
    }
}

/// One bit for each of the bytes that is this one.
#[inline(always)]
fn equal_to<V: Vector>(byte: u8, bytes: &[u8; 64]) -> u64 {
    let mut equal = 0;
    for part in 0..64 / V::BYTES {
        let offset = part * V::BYTES;
        equal |= u64::from(V::read(&bytes[offset..]).xor(V::splat(byte)).zero_bytes()) << offset;
    }
    equal
}

/// Here the bucket is the whole test. The sink checks the bounds.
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
        confirmer.note_each(ends, |end| sieve.bucket(image, chunk.at(end - 1).read().into()));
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
    for &end in unsafe { room.list::<V>((first, last), &filter, (confirmer.chunk, u16::MAX)) } {
        for entry in sieve.bucket(image, 0) {
            confirmer.examine(entry.literal(), end.into());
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
        for &end in room.list::<V>(ends, &filter, (chunk, sieve.longest_flood)) {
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
        let ends = room.list::<V>(ends, &filter, (chunk, sieve.longest_flood));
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
