//! Vectors as plain arrays, for CPUs without an instruction set of their own here.

use super::{Routine, Vector};
use std::array::from_fn;

#[inline(never)]
pub fn run<R: Routine>(routine: R) -> R::Output {
    routine.run::<Portable>()
}

#[derive(Clone, Copy)]
struct Portable([u8; 16]);

impl Portable {
    #[inline(always)]
    fn pair(self, index: usize) -> u16 {
        u16::from_le_bytes([self.0[2 * index], self.0[2 * index + 1]])
    }

    #[inline(always)]
    fn quad(self, index: usize) -> u32 {
        u32::from_le_bytes(self.0.as_chunks().0[index])
    }

    #[inline(always)]
    fn from_pairs(pair: impl Fn(usize) -> u16) -> Self {
        Self(bytemuck::cast::<[u16; 8], _>(from_fn(|i| pair(i).to_le())))
    }

    #[inline(always)]
    fn from_quads(quad: impl Fn(usize) -> u32) -> Self {
        Self(bytemuck::cast::<[u32; 4], _>(from_fn(|i| quad(i).to_le())))
    }
}

impl Vector for Portable {
    const BYTES: usize = 16;
    const HAS_SHUFFLE: bool = false;

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller vouches for 16 bytes.
        Self(unsafe { from.cast::<[u8; 16]>().read() })
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller vouches for 16 bytes.
        unsafe { to.cast::<[u8; 16]>().write(self.0) }
    }

    #[inline(always)]
    fn splat_pair(pair: u16) -> Self {
        Self::from_pairs(|_| pair)
    }

    #[inline(always)]
    fn splat_quad(quad: u32) -> Self {
        Self::from_quads(|_| quad)
    }

    #[inline(always)]
    fn apart<R: Routine>(routine: R) -> R::Output {
        run(routine)
    }

    #[inline(always)]
    fn table(entries: &[u8; 16]) -> Self {
        Self(*entries)
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(from_fn(|i| self.0[i] & other.0[i]))
    }

    #[inline(always)]
    fn and_not(self, other: Self) -> Self {
        Self(from_fn(|i| self.0[i] & !other.0[i]))
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(from_fn(|i| self.0[i] | other.0[i]))
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(from_fn(|i| self.0[i] ^ other.0[i]))
    }

    #[inline(always)]
    fn equal_bytes(self, other: Self) -> Self {
        Self(from_fn(|i| if self.0[i] == other.0[i] { 0xff } else { 0 }))
    }

    #[inline(always)]
    fn look_up(self, indices: Self) -> Self {
        Self(indices.0.map(|index| self.0[usize::from(index & 15)] & (index >> 7).wrapping_sub(1)))
    }

    #[inline(always)]
    fn first_byte(self) -> u8 {
        self.0[0]
    }

    #[inline(always)]
    fn top_bits(self) -> u32 {
        (0..16).map(|i| u32::from(self.0[i] >> 7) << i).sum()
    }

    #[inline(always)]
    fn add_bytes(self, other: Self) -> Self {
        Self(from_fn(|i| self.0[i].wrapping_add(other.0[i])))
    }

    #[inline(always)]
    fn shift_pairs_right(self, bits: u32) -> Self {
        Self::from_pairs(|i| self.pair(i) >> bits)
    }

    #[inline(always)]
    fn shift_quads_right(self, bits: Self) -> Self {
        Self::from_quads(|i| self.quad(i) >> bits.quad(0))
    }

    #[inline(always)]
    fn multiply_quads(self, other: Self) -> Self {
        Self::from_quads(|i| self.quad(i).wrapping_mul(other.quad(i)))
    }

    #[inline(always)]
    fn join_pairs(self, other: Self) -> Self {
        Self::from_pairs(|i| if i % 2 == 0 { self.pair(i) } else { other.pair(i) })
    }

    #[inline(always)]
    fn greater_pairs(self, other: Self) -> u32 {
        (0..8).map(|i| (u32::from(self.pair(i) as i16 > other.pair(i) as i16) * 3) << (2 * i)).sum()
    }

    #[inline(always)]
    fn zero_quads(self) -> Self {
        Self::from_quads(|i| if self.quad(i) == 0 { u32::MAX } else { 0 })
    }

    #[inline(always)]
    unsafe fn gather_quads(indices: *const u8, table: *const u32) -> Self {
        // SAFETY: the caller vouches for the indices.
        Self::from_quads(|i| unsafe { table.add(Self::load(indices).pair(2 * i).into()).read() })
    }
}
