//! The `infant` engine: an NFA with a list of transitions for each symbol, after Cascarano and
//! others' iNFAnt, with the three optimizations of Yu and Becchi, "GPU Acceleration of Regular
//! Expression Matching for Large Datasets".
//!
//! A flow's state is a bit for each NFA state. For each byte, the threads of a work-group divide that
//! byte's list among themselves. A thread whose transition has an active source sets the target's
//! bit in the next vector, or reports a match.
//!
//! # Example
//!
//! `abc` and `a.d` have the states S, which is always active, A after `a`, B after `ab`, and X after
//! `a` and any byte. A scan of `abd` goes:
//!
//! ```text
//! byte   its list                  active before   active after
//! a      S→A  A→X                  S               S A
//! b      A→B  A→X                  S A             S B X
//! d      A→X  X→report of `a.d`    S B X           S, and a match ends at 3
//! ```
//!
//! Most of a real list has inactive sources, and the optimizations avoid reading that part. Only `a`
//! enters A, so A is in the *compatibility group* of `a`, and can be active only right after one. At
//! `d` the byte before was `b`, so `A→X` is not even loaded. Many bytes enter X, so it *overlaps*,
//! and its transitions are read at every step. Lists are also sorted by source, and end early at the
//! highest active state; the numbering keeps that low.
//!
//! # The index
//!
//! The index has a row for each class of bytes, and in it the bounds of a list for each column: the
//! transitions out of the states that overlap, out of all groups, and out of each group.

mod build;
#[cfg(test)]
mod tests;

pub use build::{Optimizations, build};

use super::lists::{self, NfaHeader, Run};
use super::words::header;
use super::{Builder, Kernel, LaunchSize, Limits, OnAccept, Pass, Runner, Tables};
use crate::Target;
use crate::engine::Part;
use crate::engine::full_scan::Unfit;
use bytemuck::{Pod, Zeroable};

const SOURCE: &str = concat!(
    include_str!("../../../../kernels/lists.cl"),
    include_str!("../../../../kernels/infant.cl")
);

static KERNELS: [Kernel; 2] = [
    Kernel { name: "infant", defines: "", source: SOURCE },
    Kernel { name: "infant", defines: "#define IN_WORK", source: SOURCE },
];

/// One warp. Lists end early, so more threads would mostly load transitions in vain.
const THREADS: u32 = 32;
const SLOT_WORDS: u32 = 4;

const OVERLAP: usize = 0;
const ALL_GROUPS: usize = 1;
const FIRST_GROUP: usize = 2;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct InfantHeader {
    nfa: NfaHeader,
    index: u32,
    /// 1 if there are no compatibility groups.
    columns: u32,
    ends_early: u32,
    padding: u32,
    /// For each byte its row, and the column of the group that it activates.
    bytes: [[u8; 2]; 256],
}

pub struct Infant;

impl Infant {
    /// The transitions that a byte lists, on average over all bytes.
    pub fn transitions_per_symbol(tables: &[u32]) -> f64 {
        let header = header::<InfantHeader>(tables);
        let columns = OVERLAP..FIRST_GROUP.min(header.columns as usize);
        let lists = (0..=255).flat_map(|byte| columns.clone().map(move |column| (byte, column)));
        lists.map(|(byte, column)| header.list(tables, byte, column).len()).sum::<usize>() as f64
            / 256.0
    }
}

impl InfantHeader {
    fn list(&self, tables: &[u32], byte: u8, column: usize) -> std::ops::Range<usize> {
        let row = usize::from(self.bytes[usize::from(byte)][0]);
        let at = self.index as usize + 2 * (row * self.columns as usize + column);
        tables[at] as usize..tables[at + 1] as usize
    }
}

impl Builder for Infant {
    fn build(&self, parts: &[&Part], _: &Target) -> Result<Tables, Unfit> {
        build(parts, Optimizations::ALL)
    }

    fn kernels(&self) -> &'static [Kernel] {
        &KERNELS
    }
}

impl Runner for Infant {
    fn pass(&self, tables: &[u32], size: &LaunchSize, limits: &Limits) -> Pass {
        let opening = size_of::<InfantHeader>() as u32 / 4;
        let vectors = header::<NfaHeader>(tables).vectors_words();
        let local_words = opening + SLOT_WORDS * (THREADS + 1) + vectors;
        let (kernel, blocks, args) = (&KERNELS[0], size.jobs, [local_words, 0, 0, 0]);
        let pass = Pass { kernel, blocks, threads: THREADS, local_words, work_words: 0, args };
        lists::fit(pass, &KERNELS[1], limits)
    }

    fn interpret(&self, tables: &[u32], state: &mut [u32], bytes: &[u8], found: OnAccept<'_>) {
        let header = header::<InfantHeader>(tables);
        let mut run = Run::new(tables, state, found);
        let mut group = ALL_GROUPS;
        for (offset, &byte) in bytes.iter().enumerate() {
            run.follow(header.list(tables, byte, OVERLAP), offset);
            if header.columns > 1 {
                run.follow(header.list(tables, byte, group), offset);
                group = header.bytes[usize::from(byte)][1].into();
            }
            run.end_step();
        }
    }
}
