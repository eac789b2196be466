//! The `bfa` engine, after Vu, "Accelerating Bit-Based Finite Automaton on a GPGPU Device".
//!
//! The active states are a bit vector, and a step multiplies it by the byte's Boolean matrix: it
//! ORs the rows of the set bits. The threads of a block share that work for one job.
//!
//! Every transition into a state has that state's label. So the matrices of all bytes are one
//! [matrix], in which a byte blanks the columns of the states that it cannot enter.
//!
//! # Example
//!
//! `a(bc)+d` has four states, named here by their letters. The start is always active.
//!
//! ```text
//! from \ to   a  b  c  d
//! start       1  .  .  .
//! a           .  1  .  .
//! b           .  .  1  .
//! c           .  1  .  1
//! d           .  .  .  .    accepts
//! ```
//!
//! After `abc`, the state c is active. Its row and the start's together give a, b and d. If the next
//! byte is `b`, only that column is kept and the loop goes round. If it is `d`, a match ends.
//!
//! The matrix is not stored as such. a→b, b→c and c→d lie beside the diagonal, so a mask and a shift
//! take them for 32 states at once, and a second mask takes the loops on the diagonal. Only c→b needs
//! a sparse row. A step visits just the words of the vector that are not zero.

mod interpret;
mod layout;
mod matrix;

use super::words::header;
use super::{Builder, Kernel, LaunchSize, Limits, OnAccept, Pass, Runner, Tables};
use crate::Target;
use crate::engine::Part;
use crate::engine::full_scan::Unfit;
use layout::BfaHeader;
use matrix::Matrix;

/// Few words are active at a time, and the barrier of a single warp costs next to nothing.
const THREADS: u32 = 32;
/// With longer vectors local memory holds too few blocks to hide latency, unless they are wider.
const LONG_VECTOR_WORDS: u32 = 1024;
const LONG_VECTOR_THREADS: u32 = 128;
/// What a block needs beside two vectors and their lists: three counts, and two tiles of symbols.
const FIXED_WORDS: u32 = 3 + 2 * 2 * 32;

const fn kernel(defines: &'static str) -> Kernel {
    Kernel { name: "bfa", defines, source: include_str!("../../../../kernels/bfa.cl") }
}

static KERNELS: [Kernel; 2] = [kernel(""), kernel("#define VECTORS_IN_GLOBAL")];

pub struct Bfa;

impl Builder for Bfa {
    fn build(&self, parts: &[&Part], _: &Target) -> Result<Tables, Unfit> {
        let (words, loads_per_byte) = layout::lay_out(&Matrix::new(parts));
        Ok(Tables { state_words: header::<BfaHeader>(&words).words, words, loads_per_byte })
    }

    fn kernels(&self) -> &'static [Kernel] {
        &KERNELS
    }
}

/// The rows of the matrix in the tables.
pub fn states(tables: &[u32]) -> usize {
    header::<BfaHeader>(tables).states as usize
}

/// The set bits in the matrix of a byte, on average.
pub fn transitions_per_symbol(tables: &[u32]) -> f32 {
    f32::from_bits(header::<BfaHeader>(tables).transitions_per_symbol)
}

impl Runner for Bfa {
    fn pass(&self, tables: &[u32], size: &LaunchSize, limits: &Limits) -> Pass {
        let BfaHeader { words, floats, .. } = *header::<BfaHeader>(tables);
        let threads = if words < LONG_VECTOR_WORDS { THREADS } else { LONG_VECTOR_THREADS };
        let block_words = FIXED_WORDS + 4 * words;
        let (kernel, local_words, work_words) = match block_words <= limits.local_words {
            true => (&KERNELS[0], block_words, 0),
            false => (&KERNELS[1], 0, size.jobs as usize * block_words as usize),
        };
        let (threads, args) = (threads.min(limits.threads), [words, floats, 0, 0]);
        Pass { kernel, blocks: size.jobs, threads, local_words, work_words, args }
    }

    fn interpret(&self, tables: &[u32], state: &mut [u32], bytes: &[u8], found: OnAccept<'_>) {
        interpret::run(tables, state, bytes, found);
    }
}
