//! Vectors as plain arrays, for CPUs without an instruction set of their own here.

use super::{Kernel, Vector};
use std::array::from_fn;

#[inline(never)]
pub fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Portable>()
}

#[derive(Clone, Copy)]
struct Portable([u8; 16]);

impl Portable {
    #[inline(always)]
    fn pair(self, index: usize) -> u16 {
        u16::from_le_bytes([self.0[2 * index], self.0[2 * index + 1]])
    }

    #[inline(always)]
    fn from_pairs(pair: impl Fn(usize) -> u16) -> Self {
        Self(bytemuck::cast::<[u16; 8], _>(from_fn(|i| pair(i).to_le())))
    }
}

impl Vector for Portable {
    const BYTES: usize = 16;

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
    fn table(entries: &[u8; 16]) -> Self {
        Self(*entries)
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(from_fn(|i| self.0[i] & other.0[i]))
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
    fn look_up(self, indices: Self) -> Self {
        Self(indices.0.map(|index| self.0[usize::from(index & 15)] & (index >> 7).wrapping_sub(1)))
    }

    #[inline(always)]
    fn zero_bytes(self) -> u32 {
        (0..16).map(|i| u32::from(self.0[i] == 0) << i).sum()
    }

    #[inline(always)]
    fn shift_pairs_right(self, bits: u32) -> Self {
        Self::from_pairs(|i| self.pair(i) >> bits)
    }

    #[inline(always)]
    fn multiply_pairs(self, other: Self) -> Self {
        Self::from_pairs(|i| self.pair(i).wrapping_mul(other.pair(i)))
    }

    #[inline(always)]
    fn equal_pairs(self, other: Self) -> u32 {
        (0..8).map(|i| (u32::from(self.pair(i) == other.pair(i)) * 3) << (2 * i)).sum()
    }

    #[inline(always)]
    unsafe fn gather_pairs<const STEP: usize>(indices: *const u16, table: *const u16) -> Self {
        // SAFETY: the caller vouches for the indices.
        let entry =
            |i| unsafe { table.add(u16::from_le(indices.add(i).read_unaligned()).into()).read() };
        Self::from_pairs(|i| if i % STEP == 0 { entry(i) } else { 0 })
    }
}
