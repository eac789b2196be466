//! Bit sets over borrowed memory, as scanners keep them in scratches and stream states.

use std::ops::Range;

#[inline(always)]
pub fn get(bits: &[u8], index: u32) -> bool {
    bits[index as usize / 8] >> (index % 8) & 1 != 0
}

/// Sets a bit, and tells whether it was clear.
#[inline(always)]
pub fn insert(bits: &mut [u8], index: u32) -> bool {
    let was_clear = !get(bits, index);
    bits[index as usize / 8] |= 1 << (index % 8);
    was_clear
}

#[inline(always)]
pub fn remove(bits: &mut [u8], index: u32) {
    bits[index as usize / 8] &= !(1 << (index % 8));
}

/// They are mostly too few to be worth a call.
#[inline(always)]
pub fn clear(bits: &mut [u8]) {
    #[inline(always)]
    fn from_both_ends<const N: usize>(bits: &mut [u8]) {
        let last = bits.len() - N;
        bits[..N].fill(0);
        bits[last..].fill(0);
    }
    match bits.len() {
        8..=16 => from_both_ends::<8>(bits),
        1..=2 => from_both_ends::<1>(bits),
        3..=4 => from_both_ends::<2>(bits),
        5..=7 => from_both_ends::<4>(bits),
        17..=32 => from_both_ends::<16>(bits),
        // From 2 KB on the C library takes a string instruction, which is slow to start.
        _ => bits.chunks_mut(2040).for_each(|chunk| chunk.fill(0)),
    }
}

#[inline(always)]
pub fn any(bits: &[u8]) -> bool {
    match (bits, bits.last_chunk::<8>()) {
        (_, Some(last)) => {
            *last != [0; 8] || bits.as_chunks::<8>().0.iter().any(|word| *word != [0; 8])
        }
        ([first, .., last], None) if bits.len() <= 3 => first | bits[1] | last != 0,
        _ => bits.iter().any(|&byte| byte != 0),
    }
}

/// A range of bytes, widened to hold a bit.
#[inline(always)]
pub fn covering(bytes: &Range<usize>, index: u32) -> Range<usize> {
    let byte = index as usize / 8;
    if bytes.is_empty() { byte..byte + 1 } else { bytes.start.min(byte)..bytes.end.max(byte + 1) }
}

/// Adds the bits of another set.
pub fn unite(bits: &mut [u8], other: &[u8]) {
    bits.iter_mut().zip(other).for_each(|(own, other)| *own |= other);
}

/// The first set bit at or after `from`.
#[inline]
pub fn next(bits: &[u8], from: u32) -> Option<u32> {
    let mut at = from as usize / 8;
    let mut byte = bits.get(at)? & (0xff << (from % 8));
    while byte == 0 {
        at += 1;
        while bits[at..].first_chunk() == Some(&[0; 8]) {
            at += 8;
        }
        byte = *bits.get(at)?;
    }
    Some(at as u32 * 8 + byte.trailing_zeros())
}

/// The indices of a word's set bits, in ascending order.
#[inline(always)]
pub fn ones(mut word: u64) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}
