//! The states that lanes have passed through, and a search for the special ones.
//!
//! Where matches are frequent, a branch for each would be mispredicted as often. So the search
//! takes the low bits of 64 states at a time, and lists their places with few branches.

use super::lanes::LANES;
use super::rows::State;
use bytemuck::{Pod, Zeroable};

/// The bytes that lanes run at a time. More spread the set-up, and take more of the first cache.
pub const TRACE_LEN: usize = 256;
const BLOCK: usize = u64::BITS as usize;
/// The places that are listed between two tests for the end of a block.
const AT_ONCE: usize = 2;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Trace {
    /// For each lane, the state after each byte.
    pub states: [[State; TRACE_LEN]; LANES],
    places: [u16; LANES * TRACE_LEN + AT_ONCE],
}

/// The special states of a trace.
pub struct Specials<'a> {
    states: &'a [[State; TRACE_LEN]; LANES],
    places: &'a [u16],
}

impl Specials<'_> {
    /// Each with its lane and offset, in that order.
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (usize, u32, State)> {
        self.places.iter().map(|&place| {
            let (lane, offset) =
                (usize::from(place) / TRACE_LEN % LANES, usize::from(place) % TRACE_LEN);
            (lane, offset as u32, self.states[lane][offset])
        })
    }
}

impl Trace {
    /// Searches the first `len` states of some lanes.
    #[inline(always)]
    pub fn specials(&mut self, lanes: impl Iterator<Item = usize>, len: usize) -> Specials<'_> {
        let (mut blocks, mut block_count) = ([(0, 0); LANES * TRACE_LEN / BLOCK], 0);
        for lane in lanes {
            let own = &self.states[lane].as_chunks().0[..len.div_ceil(BLOCK)];
            for (first, block) in (0..).step_by(BLOCK).zip(own) {
                let bits = special_bits(block) & u64::MAX >> (first + BLOCK).saturating_sub(len);
                blocks[block_count] = (bits, (lane * TRACE_LEN + first) as u16);
                block_count += usize::from(bits != 0);
            }
        }
        let mut count = 0;
        for &(mut bits, first) in &blocks[..block_count] {
            while bits != 0 {
                for _ in 0..AT_ONCE {
                    self.places[count] = first + bits.trailing_zeros() as u16;
                    count += usize::from(bits != 0);
                    bits &= bits.wrapping_sub(1);
                }
            }
        }
        Specials { states: &self.states, places: &self.places[..count] }
    }
}

/// Asks for a lane's next bytes, for a lane is too short for the processor to learn its course.
#[inline(always)]
pub fn prefetch(bytes: &[u8]) {
    for line in (0..TRACE_LEN).step_by(64) {
        crate::simd::prefetch(bytes.as_ptr().wrapping_add(line));
    }
}

/// One bit for each state, set if it is special.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn special_bits(states: &[State; BLOCK]) -> u64 {
    use std::arch::x86_64::{_mm_movemask_epi8, _mm_packs_epi16, _mm_packs_epi32, _mm_slli_epi32};
    let sixteen = |states: &[State; 16]| {
        let [a, b, c, d] = bytemuck::cast(*states);
        // SAFETY: SSE2 is part of x86-64.
        unsafe {
            let signs = |a, b| _mm_packs_epi32(_mm_slli_epi32(a, 31), _mm_slli_epi32(b, 31));
            _mm_movemask_epi8(_mm_packs_epi16(signs(a, b), signs(c, d))) as u64
        }
    };
    states.as_chunks().0.iter().rev().fold(0, |bits, states| bits << 16 | sixteen(states))
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn special_bits(states: &[State; BLOCK]) -> u64 {
    states.iter().rev().fold(0, |bits, state| bits << 1 | u64::from(state.is_special()))
}
