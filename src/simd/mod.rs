//! Vector operations, written once against [`Vector`] and run on the best instruction set.
//!
//! Invariant: the types that implement [`Vector`] are private to this module, and only
//! [`Cpu::run`] hands one to generic code, after checking that this CPU has its instructions.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod byte_search;
mod portable;
#[cfg(target_arch = "x86_64")]
mod ssse3;

pub use byte_search::{ByteSearch, ByteTest, StopTest, Stops};

use std::mem::MaybeUninit;

/// A family of vector instructions. Every one gives the same matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InstructionSet {
    /// Plain Rust, for any CPU.
    Portable,
    /// 16-byte vectors on x86-64.
    Ssse3,
    /// 32-byte vectors on x86-64.
    Avx2,
}

impl InstructionSet {
    const ALL: [Self; 3] = [Self::Portable, Self::Ssse3, Self::Avx2];

    /// The sets that this CPU runs, slowest first.
    pub fn available() -> Vec<Self> {
        Self::ALL.into_iter().filter(|set| set.is_available()).collect()
    }

    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            Self::Ssse3 => "ssse3",
            Self::Avx2 => "avx2",
        }
    }

    fn is_available(self) -> bool {
        match self {
            Self::Portable => true,
            #[cfg(target_arch = "x86_64")]
            Self::Ssse3 => ssse3::is_available(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => avx2::is_available(),
            #[cfg(not(target_arch = "x86_64"))]
            _ => false,
        }
    }
}

/// An instruction set that this CPU is known to run.
#[derive(Clone, Copy, Debug)]
pub struct Cpu(InstructionSet);

impl Cpu {
    pub fn new(set: InstructionSet) -> Option<Self> {
        set.is_available().then_some(Self(set))
    }

    pub fn best() -> Self {
        let best = InstructionSet::ALL.into_iter().rev().find_map(Self::new);
        best.unwrap_or(Self(InstructionSet::Portable))
    }

    /// The best set whose vectors fit into this many bytes, or else the narrowest.
    #[inline(always)]
    pub fn for_len(self, bytes: usize) -> Self {
        if self.0 == InstructionSet::Avx2 && bytes < 32 {
            Self(InstructionSet::Ssse3)
        } else {
            self
        }
    }

    pub fn to_word(self) -> u64 {
        self.0 as u64
    }

    /// # Safety
    /// The word must come from `to_word`, on this machine.
    #[inline(always)]
    pub unsafe fn from_word(word: u64) -> Self {
        Self(InstructionSet::ALL[word as usize])
    }

    #[inline(always)]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            // SAFETY: `new` has checked the CPU.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => unsafe { avx2::run(kernel) },
            // SAFETY: `new` has checked the CPU.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Ssse3 => unsafe { ssse3::run(kernel) },
            _ => portable::run(kernel),
        }
    }
}

/// A piece of work that is compiled once for each instruction set.
pub trait Kernel {
    type Output;

    /// Must be `#[inline(always)]`, as must all that it calls with a `V`: only inlined code is
    /// compiled with the instruction set's features.
    fn run<V: Vector>(self) -> Self::Output;
}

/// A vector of bytes. Some operations see it as little-endian pairs of bytes.
pub trait Vector: Copy {
    /// 16 or 32.
    const BYTES: usize;

    /// # Safety
    /// `BYTES` bytes must be readable at `from`.
    unsafe fn load(from: *const u8) -> Self;
    /// # Safety
    /// `BYTES` bytes must be writable at `to`.
    unsafe fn store(self, to: *mut u8);
    fn splat_pair(pair: u16) -> Self;
    /// A table for `look_up`.
    fn table(entries: &[u8; 16]) -> Self;

    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    /// For each index the entry at its low nibble, or zero if its top bit is set.
    fn look_up(self, indices: Self) -> Self;
    /// One bit for each byte that is zero.
    fn zero_bytes(self) -> u32;

    fn shift_pairs_right(self, bits: u32) -> Self;
    /// The low half of each product.
    fn multiply_pairs(self, other: Self) -> Self;
    /// Two bits for each pair that is equal in both vectors.
    fn equal_pairs(self, other: Self) -> u32;
    /// For every `STEP`th pair the entry of the table that the pair at `indices` names; zero for the
    /// others.
    ///
    /// # Safety
    /// `BYTES` bytes must be readable at `indices`, and each pair an index into the table.
    unsafe fn gather_pairs<const STEP: usize>(indices: *const u16, table: *const u16) -> Self;

    /// The first `BYTES` bytes.
    #[inline(always)]
    fn read(bytes: &[u8]) -> Self {
        // SAFETY: the slice is as long as the load.
        unsafe { Self::load(bytes[..Self::BYTES].as_ptr()) }
    }

    /// Fills the first `BYTES` bytes.
    #[inline(always)]
    fn write(self, bytes: &mut [MaybeUninit<u8>]) {
        // SAFETY: the slice is as long as the store.
        unsafe { self.store(bytes[..Self::BYTES].as_mut_ptr().cast()) }
    }

    #[inline(always)]
    fn splat(byte: u8) -> Self {
        Self::splat_pair(u16::from_le_bytes([byte; 2]))
    }

    #[inline(always)]
    fn low_nibbles(self) -> Self {
        self.and(Self::splat(0x0f))
    }

    #[inline(always)]
    fn high_nibbles(self) -> Self {
        self.shift_pairs_right(4).low_nibbles()
    }

    /// One bit for each byte that is not zero.
    #[inline(always)]
    fn nonzero_bytes(self) -> u32 {
        self.zero_bytes() ^ (u32::MAX >> (32 - Self::BYTES))
    }
}

/// Starts loading the first bytes into the cache, so that this overlaps with a scan's set-up.
#[inline(always)]
pub fn prefetch(bytes: &[u8]) {
    #[cfg(target_arch = "x86_64")]
    for line in 0..8 {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: SSE is part of x86-64, and a prefetch is only a hint.
        unsafe {
            _mm_prefetch::<_MM_HINT_T0>(
                bytes.as_ptr().wrapping_add(bytes.len().min(64 * line)).cast(),
            )
        };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = bytes;
}

/// A `look_up` table that turns the low three bits of an index into a single bit.
pub const SINGLE_BITS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];
