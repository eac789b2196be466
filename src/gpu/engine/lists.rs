//! Transition lists and their interpreter, for both engines that use `kernels/lists.cl`.

use super::words::{align, header};
use super::{Kernel, Limits, OnAccept, Pass};
use crate::automata::StateId;
use crate::gpu::stride::{Effect, Graph};
use crate::report::AcceptId;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// The words before the bits of each of a job's three vectors.
const VECTOR_HEAD: u32 = 2;

/// What tables open with. Places are in words from here.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct NfaHeader {
    pub states: u32,
    persistent: u32,
    /// The states from here on, if any, are those in compatibility groups.
    pub grouped: u32,
    /// Whether a transition's source and target take a word each, or share one.
    is_wide: u32,
    transitions: u32,
    accepts: u32,
}

impl NfaHeader {
    /// Appends the accepts to the tables, and room for transitions. Those start as padding, whose
    /// source is higher than any state.
    pub fn append(graph: &Graph, transitions: usize, tables: &mut Vec<u32>) -> Self {
        let accepts = tables.len() as u32;
        tables.extend(graph.accepts.iter().map(|accept| accept.0));
        let (first, words) = (align(tables), graph.transition_bytes() / 4);
        tables.resize(tables.len() + transitions * words, u32::MAX);
        let (states, persistent) = (graph.states as u32, graph.persistent as u32);
        let is_wide = u32::from(words == 2);
        Self { states, persistent, grouped: states, is_wide, transitions: first, accepts }
    }

    pub fn write(&self, tables: &mut [u32], index: usize, from: StateId, effect: Effect) {
        let to = match effect {
            Effect::Enter(to) => to.0,
            Effect::Report { accept, byte } => self.states + 8 * accept + u32::from(byte),
        };
        let transitions = &mut tables[self.transitions as usize..];
        match self.is_wide {
            0 => transitions[index] = from.0 | to << 16,
            _ => transitions[2 * index..][..2].copy_from_slice(&[from.0, to]),
        }
    }

    fn read(&self, tables: &[u32], index: usize) -> (u32, u32) {
        let transitions = &tables[self.transitions as usize..];
        match self.is_wide {
            0 => (transitions[index] & 0xffff, transitions[index] >> 16),
            _ => (transitions[2 * index], transitions[2 * index + 1]),
        }
    }

    pub fn state_words(&self) -> u32 {
        self.states.div_ceil(32)
    }

    /// What a kernel needs for the vectors of a job.
    pub fn vectors_words(&self) -> u32 {
        3 * (VECTOR_HEAD + self.state_words())
    }
}

/// The loads that a list is expected to take if it ends early: one for each thread, and a part of
/// the rest.
pub fn early_loads(length: f32, threads: u32) -> f32 {
    length.min(threads as f32 + length / 4.0)
}

/// Leaves a pass in local memory if its `local_words` fit, and else has the second kernel run it in
/// work memory.
pub fn fit(pass: Pass, in_work: &'static Kernel, limits: &Limits) -> Pass {
    if pass.local_words <= limits.local_words {
        return pass;
    }
    let work_words = pass.blocks as usize * pass.local_words as usize;
    Pass { kernel: in_work, local_words: 0, work_words, ..pass }
}

/// One job in the interpreter.
pub struct Run<'a> {
    nfa: &'a NfaHeader,
    tables: &'a [u32],
    current: &'a mut [u32],
    next: Vec<u32>,
    /// No higher state is active.
    highest: u32,
    entered: u32,
    found: OnAccept<'a>,
}

impl<'a> Run<'a> {
    pub fn new(tables: &'a [u32], state: &'a mut [u32], found: OnAccept<'a>) -> Self {
        let nfa: &NfaHeader = header(tables);
        if state[0] == 0 {
            insert(state, Graph::ALWAYS.0);
            insert(state, nfa.persistent);
        }
        let (next, highest) = (vec![0; state.len()], nfa.states - 1);
        Self { nfa, tables, current: state, next, highest, entered: 0, found }
    }

    /// Takes the transitions of a list, in a step that begins after `offset` bytes.
    pub fn follow(&mut self, list: Range<usize>, offset: usize) {
        for (from, to) in list.map(|index| self.nfa.read(self.tables, index)) {
            if from > self.highest {
                break;
            } else if self.current[from as usize / 32] >> (from % 32) & 1 == 0 {
                continue;
            }
            if let Some(report) = to.checked_sub(self.nfa.states) {
                let accept = self.tables[(self.nfa.accepts + report / 8) as usize];
                (self.found)(offset as u32 + report % 8 + 1, AcceptId(accept));
            } else {
                insert(&mut self.next, to);
                self.entered = self.entered.max(to);
            }
        }
    }

    pub fn end_step(&mut self) {
        let words = self.highest.max(self.entered) as usize / 32 + 1;
        self.highest = std::mem::take(&mut self.entered);
        for ((current, next), first) in
            self.current[..words].iter_mut().zip(&mut self.next).zip((0..).step_by(32))
        {
            let persistent = self.nfa.persistent.saturating_sub(first).min(32);
            let kept = *current & ((1u64 << persistent) - 1) as u32;
            self.highest = self.highest.max(kept.checked_ilog2().map_or(0, |bit| first + bit));
            *current = std::mem::take(next) | kept;
        }
    }
}

fn insert(vector: &mut [u32], state: u32) {
    vector[state as usize / 32] |= 1 << (state % 32);
}
