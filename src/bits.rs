//! Bit sets over borrowed memory, as scanners keep them in scratches and stream states.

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
pub fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}
