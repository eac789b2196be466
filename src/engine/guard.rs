//! Spares a trigger where a second string that the match needs is missing.
//!
//! The hits of a chunk are all listed before any is handled. So `free.{0,30}prize` need not trigger at
//! each `free`: a few bits tell that the chunk holds no `prize`.

#![forbid(unsafe_code)]

use super::literal::Hit;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// A set of literals, in which those with the same low byte of their index are one.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
struct Signature([u64; 4]);

impl Signature {
    #[inline]
    fn of(literals: impl Iterator<Item = usize>) -> Self {
        let mut signature = Self::default();
        literals.for_each(|literal| signature.0[literal / 64 % 4] |= 1 << (literal % 64));
        signature
    }
}

/// Every match of an automaton holds one of some literals.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Guard {
    literals: Signature,
    /// The length of the longest match.
    span: u64,
}

impl Guard {
    /// It spares no trigger.
    pub const NONE: Self = Self { literals: Signature([u64::MAX; 4]), span: u64::MAX };

    /// `span` is `None` if matches have no longest.
    pub fn new(literals: impl Iterator<Item = usize>, span: Option<u32>) -> Self {
        Self { literals: Signature::of(literals), span: span.map_or(u64::MAX, u64::from) }
    }
}

/// What has been found in a part of the text.
pub struct Seen {
    literals: Signature,
    /// The positions at which every hit is known. Without a bound where the input has its own.
    first: Option<usize>,
    last: Option<usize>,
}

impl Seen {
    /// `is_edge` says whether the part starts the input, and whether it ends it.
    pub fn new(hits: &[Hit], part: Range<usize>, is_edge: [bool; 2]) -> Self {
        let [first, last] =
            [(!is_edge[0]).then_some(part.start + 1), (!is_edge[1]).then_some(part.end)];
        Self { literals: Signature::of(hits.iter().map(|hit| hit.literal())), first, last }
    }

    /// Whether no match can pass through a hit at this position, which is one of those seen.
    #[inline(always)]
    pub fn rules_out(&self, guard: &Guard, position: usize) -> bool {
        let shared =
            (0..4).fold(0, |any, word| any | self.literals.0[word] & guard.literals.0[word]);
        shared == 0
            && self.first.is_none_or(|first| (position - first) as u64 >= guard.span)
            && self.last.is_none_or(|last| (last - position) as u64 >= guard.span)
    }
}
