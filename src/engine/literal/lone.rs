//! The search for a database that is one literal and nothing else.
//!
//! Hosts compile thousands of these, and scan short buffers with them. So there are no filters and
//! no copy: a vector compares the literal's two rarest bytes, in the input itself.

#![forbid(unsafe_code)]

use super::{Action, Literal};
use crate::base::image::{Image, ImageBuilder, Span};
use crate::frequency::Chance;
use crate::report::{Mark, Match, OnMatch};
use crate::simd::{Cpu, Routine, Vector};
use bytemuck::{Pod, Zeroable};
use std::ops::ControlFlow;

/// The longest literal. Each candidate may be compared to its end, a byte at a time.
const MAX_LEN: usize = 256;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct LoneLiteral {
    /// Values and masks. Empty if the database is of another kind.
    symbols: Span<[u8; 2]>,
    rarest: [u8; 2],
    is_single: u16,
    id: u32,
}

impl LoneLiteral {
    /// Gives `None` if the literal needs more than this search can do.
    pub fn new(literal: &Literal, image: &mut ImageBuilder) -> Option<Self> {
        let (Action::Match(id), symbols) = (literal.action, &literal.needle.symbols) else {
            return None;
        };
        if symbols.len() > MAX_LEN
            || !literal.needle.classes.is_empty()
            || literal.needle.has_context
        {
            return None;
        }
        let chance = |at: &usize| Chance::of_symbol(symbols[*at]).overall();
        let rarest_of = |places: &mut dyn Iterator<Item = usize>| {
            places.min_by(|a, b| chance(a).total_cmp(&chance(b)))
        };
        let first = rarest_of(&mut (0..symbols.len()))?;
        let second = rarest_of(&mut (0..symbols.len()).filter(|&at| symbols[at] != symbols[first]));
        let pairs: Vec<[u8; 2]> =
            symbols.iter().map(|symbol| [symbol.value, symbol.mask]).collect();
        Some(Self {
            symbols: image.push(&pairs),
            rarest: [first, second.unwrap_or(symbols.len() - 1)].map(|at| at as u8),
            is_single: (literal.once != Mark::NONE).into(),
            id,
        })
    }

    #[inline(always)]
    pub fn exists(&self) -> bool {
        !self.symbols.is_empty()
    }

    #[inline(always)]
    pub fn scan(
        &self,
        image: Image<'_>,
        cpu: Cpu,
        data: &[u8],
        on_match: &mut OnMatch<'_>,
    ) -> ControlFlow<()> {
        let (symbols, mut from) = (image.get(self.symbols), 0);
        while let Some(last) = data.len().checked_sub(from + symbols.len())
            && let Some(start) = cpu.for_len(last + 1).run(Find {
                symbols,
                rarest: self.rarest,
                data: &data[from..],
            })
        {
            on_match(Match { id: self.id, start: 0, end: (from + start + symbols.len()) as u64 })?;
            if self.is_single != 0 {
                break;
            }
            from += start + 1;
        }
        ControlFlow::Continue(())
    }
}

/// Finds the first start. The data is at least as long as the literal.
struct Find<'a> {
    symbols: &'a [[u8; 2]],
    rarest: [u8; 2],
    data: &'a [u8],
}

impl Routine for Find<'_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn run<V: Vector>(self) -> Option<usize> {
        let Self { symbols, rarest, data } = self;
        let is_at = |&start: &usize| {
            symbols.iter().zip(&data[start..]).all(|(&[value, mask], byte)| byte & mask == value)
        };
        let ([first, second], starts) = (rarest.map(usize::from), data.len() - symbols.len() + 1);
        let ([value, mask], [second_value, second_mask]) = (symbols[first], symbols[second]);
        let (firsts, seconds) = (&data[first..][..starts], &data[second..][..starts]);
        let Some(last) = starts.checked_sub(V::BYTES) else {
            return (0..starts).filter(|&start| firsts[start] & mask == value).find(is_at);
        };
        let mut at = 0;
        loop {
            let one = V::read(&firsts[at..]).and(V::splat(mask)).xor(V::splat(value));
            let other =
                V::read(&seconds[at..]).and(V::splat(second_mask)).xor(V::splat(second_value));
            let found = crate::base::bits::ones(one.or(other).zero_bytes().into())
                .map(|bit| at + bit)
                .find(is_at);
            if found.is_some() || at == last {
                return found;
            }
            at = last.min(at + V::BYTES);
        }
    }
}
