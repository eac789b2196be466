//! Logical combinations: a stage between the sink and the caller, in databases that have any.
//!
//! An id is true from its first match on. When ids of a combination match at an offset, it is
//! judged once all matches there are known, and reported there if it is true. One that holds
//! although none of its ids has matched is reported at the end of the input.

use super::{Match, OnMatch};
use crate::base::bits;
use crate::base::image::{Image, ImageBuilder, Span};
use crate::syntax::Term;
use crate::{Flags, Pattern};
use bytemuck::{Pod, Zeroable};
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// The operators in a program. Any other term is the index of an operand.
const NOT: u32 = u32::MAX;
const AND: u32 = u32::MAX - 1;
const OR: u32 = u32::MAX - 2;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Operand {
    id: u32,
    is_quiet: u32,
    /// The combinations that name it.
    users: Span<u32>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Combination {
    min_end: u64,
    max_end: u64,
    id: u32,
    is_single: u32,
    /// In postfix order.
    program: Span<u32>,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Combinations {
    /// Sorted by id.
    operands: Span<Operand>,
    combinations: Span<Combination>,
}

impl Combinations {
    pub fn new(
        list: &[(&Pattern<'_>, Vec<Term>)],
        is_quiet: impl Fn(u32) -> bool,
        image: &mut ImageBuilder,
    ) -> Self {
        let mut users = BTreeMap::<u32, Vec<u32>>::new();
        for (index, (_, terms)) in list.iter().enumerate() {
            terms
                .iter()
                .filter_map(Term::id)
                .for_each(|(id, _)| users.entry(id).or_default().push(index as u32));
        }
        let operand = |(id, users): (u32, Vec<u32>)| Operand {
            id,
            is_quiet: is_quiet(id).into(),
            users: image.push(&users),
        };
        let operands: Vec<Operand> = users.into_iter().map(operand).collect();
        let encode = |term: &Term| match *term {
            Term::Id(id, _) => operands.partition_point(|operand| operand.id < id) as u32,
            Term::Not => NOT,
            Term::And => AND,
            Term::Or => OR,
        };
        let combination = |(pattern, terms): &(&Pattern<'_>, Vec<Term>)| Combination {
            min_end: pattern.min_offset,
            max_end: pattern.max_offset,
            id: pattern.id,
            is_single: pattern.flags.contains(Flags::SINGLE_MATCH).into(),
            program: image.push(&terms.iter().map(encode).collect::<Vec<_>>()),
        };
        let combinations: Vec<Combination> = list.iter().map(combination).collect();
        Self { operands: image.push(&operands), combinations: image.push(&combinations) }
    }

    /// The words of state for one scan or stream, which start as zeros. None without combinations.
    #[inline(always)]
    pub fn state_words(&self) -> usize {
        let bytes = self.operands.len().div_ceil(8) + 2 * self.combinations.len().div_ceil(8);
        if self.combinations.is_empty() { 0 } else { 1 + bytes.div_ceil(8) }
    }
}

pub struct Combiner<'a, 'm> {
    image: Image<'a>,
    operands: &'a [Operand],
    combinations: &'a [Combination],
    /// The latest end at which an operand has matched.
    latest: &'a mut u64,
    matched: &'a mut [u8],
    /// The combinations that are yet to be judged at `latest`.
    due: &'a mut [u8],
    retired: &'a mut [u8],
    on_match: &'a mut OnMatch<'m>,
}

impl<'a, 'm> Combiner<'a, 'm> {
    pub fn new(
        image: Image<'a>,
        tables: &Combinations,
        state: &'a mut [u64],
        on_match: &'a mut OnMatch<'m>,
    ) -> Self {
        let (operands, combinations) = (image.get(tables.operands), image.get(tables.combinations));
        let (latest, rest) = state.split_first_mut().expect("there are combinations");
        let (matched, rest) =
            bytemuck::cast_slice_mut(rest).split_at_mut(operands.len().div_ceil(8));
        let (due, retired) = rest.split_at_mut(combinations.len().div_ceil(8));
        Self { image, operands, combinations, latest, matched, due, retired, on_match }
    }

    /// Takes a match from the sink.
    pub fn take(&mut self, found: Match) -> ControlFlow<()> {
        self.judge_before(found.end)?;
        let Ok(index) = self.operands.binary_search_by_key(&found.id, |operand| operand.id) else {
            return (self.on_match)(found);
        };
        *self.latest = found.end;
        bits::insert(self.matched, index as u32);
        for &user in self.image.get(self.operands[index].users) {
            bits::insert(self.due, user);
        }
        if self.operands[index].is_quiet != 0 {
            ControlFlow::Continue(())
        } else {
            (self.on_match)(found)
        }
    }

    /// Judges what is due, if all matches that end before `end` have come.
    pub fn judge_before(&mut self, end: u64) -> ControlFlow<()> {
        let mut from = 0;
        while *self.latest < end
            && let Some(index) = bits::next(self.due, from)
        {
            bits::remove(self.due, index);
            self.judge(index, *self.latest)?;
            from = index + 1;
        }
        ControlFlow::Continue(())
    }

    /// Ends an input of this length.
    pub fn finish(&mut self, len: u64) -> ControlFlow<()> {
        self.judge_before(u64::MAX)?;
        for (index, combination) in self.combinations.iter().enumerate() {
            if !self
                .image
                .get(combination.program)
                .iter()
                .any(|&term| term < OR && bits::get(self.matched, term))
            {
                self.judge(index as u32, len)?;
            }
        }
        ControlFlow::Continue(())
    }

    fn judge(&mut self, index: u32, end: u64) -> ControlFlow<()> {
        let combination = &self.combinations[index as usize];
        let stack =
            self.image.get(combination.program).iter().fold(0u64, |stack, &term| match term {
                NOT => stack ^ 1,
                AND => stack >> 1 & (stack | !1),
                OR => stack >> 1 | stack & 1,
                operand => stack << 1 | u64::from(bits::get(self.matched, operand)),
            });
        let is_match = stack & 1 != 0
            && (combination.min_end..=combination.max_end).contains(&end)
            && (combination.is_single == 0 || bits::insert(self.retired, index));
        if is_match {
            (self.on_match)(Match { id: combination.id, start: 0, end })
        } else {
            ControlFlow::Continue(())
        }
    }
}
