//! The `multi-stride` engine: iNFAnt's lists over [automata](crate::gpu::stride) that read
//! several bytes in a step.
//!
//! A step first translates its bytes to a symbol, through one map for each doubling of the stride.
//! It then follows that symbol's list of transitions, as [`infant`](super::infant) does for a byte.
//! At stride 4, the input `GET /a` is read as:
//!
//! ```text
//! bytes       G   E   T   ␣      /   a
//! classes     c₁  c₂  c₃  c₄     c₅  c₆    the last two bytes fill no step,
//! stride 2     └p₁┘    └p₂┘                so each takes its list of stride 1
//! stride 4       └──q───┘
//! ```
//!
//! With two maps each look-up gives up to two symbols, and the step follows the lists of all.
//!
//! The kernel translates its own input. On the host that would cost as many lookups as running a
//! DFA, and two maps would double the bytes to copy.

mod layout;
#[cfg(test)]
mod tests;
mod translate;

pub use layout::lay_out;

use super::lists::{self, Run};
use super::words::header;
use super::{Builder, Kernel, LaunchSize, Limits, OnAccept, Pass, Runner, Tables};
use crate::Target;
use crate::engine::Part;
use crate::engine::full_scan::Unfit;
use crate::gpu::stride::{self, Choice};
use layout::{Set, StrideHeader};

const SOURCE: &str = concat!(
    include_str!("../../../../kernels/lists.cl"),
    include_str!("../../../../kernels/multi_stride.cl")
);

static KERNELS: [Kernel; 2] = [
    Kernel { name: "multi_stride", defines: "", source: SOURCE },
    Kernel { name: "multi_stride", defines: "#define IN_WORK", source: SOURCE },
];

/// The sizes of a block. A larger one shares its staged tables among more jobs, but waits for the
/// longest of them.
const WARP: u32 = 32;
const FULL_BLOCK: u32 = 128;

/// Where slots are large, a tile has fewer steps than a sub-group has threads, to stay within this.
const TILE_WORDS: u32 = 640;

/// A block stages a word of the map of pairs for so many bytes of its input. Beyond that, the
/// general model of traffic expects a word to be looked up too seldom to repay its load.
const BYTES_PER_STAGED_WORD: u32 = 4;

pub struct MultiStride;

impl MultiStride {
    /// The stride and the maps that were chosen, and the groups that the set was split into.
    pub fn choice(tables: &[u32]) -> (Choice, usize) {
        let header = header::<StrideHeader>(layout::automata(tables).next().expect("there is one"));
        (Choice { stride: header.stride, maps: header.maps }, layout::automata(tables).count())
    }

    /// The transitions that a symbol lists on average, summed over the groups.
    pub fn transitions_per_symbol(tables: &[u32]) -> f64 {
        f32::from_bits(header::<Set>(tables).transitions_per_symbol).into()
    }
}

impl Builder for MultiStride {
    fn build(&self, parts: &[&Part], target: &Target) -> Result<Tables, Unfit> {
        let asked = Choice { stride: target.stride, maps: target.stride_maps };
        Ok(lay_out(&stride::choose(parts, asked)?))
    }

    fn kernels(&self) -> &'static [Kernel] {
        &KERNELS
    }
}

impl Runner for MultiStride {
    fn pass(&self, tables: &[u32], size: &LaunchSize, limits: &Limits) -> Pass {
        let set = header::<Set>(tables);
        let header_words = size_of::<StrideHeader>() as u32 / 4;
        let tile = set.threads.min(1 << (TILE_WORDS / set.slot_words).ilog2());
        let own_words = 1 + set.slot_words * (tile + 1) + set.vectors_words;

        // If not even one sub-group fits, all is in work memory, and nothing limits their number.
        let room = limits.local_words.saturating_sub(header_words) / own_words;
        let fitting = room.checked_ilog2().map_or(u32::MAX, |log| 1 << log);
        let is_full = size.jobs.min(fitting) * set.threads > WARP && limits.threads >= FULL_BLOCK;
        let threads = if is_full { FULL_BLOCK } else { WARP };
        let subgroups = (threads / set.threads).min(fitting);
        let job_blocks = size.jobs.div_ceil(subgroups);

        let spare = limits.local_words.saturating_sub(subgroups * own_words);
        let repaid = size.input_bytes / job_blocks / BYTES_PER_STAGED_WORD;
        let staged = (set.opening_words.min(spare).min(repaid) & !3).max(header_words);
        let pass = Pass {
            kernel: &KERNELS[0],
            blocks: job_blocks * set.automata,
            threads,
            local_words: staged + subgroups * own_words,
            work_words: 0,
            args: [(threads / subgroups) | tile << 16, staged, own_words, set.automata],
        };
        lists::fit(pass, &KERNELS[1], limits)
    }

    fn interpret(&self, tables: &[u32], state: &mut [u32], bytes: &[u8], found: OnAccept<'_>) {
        for tables in layout::automata(tables) {
            let header = header::<StrideHeader>(tables);
            let vector =
                &mut state[header.state_at as usize..][..header.nfa.state_words() as usize];
            let (mut run, mut offset) = (Run::new(tables, vector, found), 0);
            let strides = bytes.chunks_exact(header.stride as usize);
            let rest = strides.remainder().chunks(1);
            for step in strides.chain(rest) {
                for list in translate::lists(header, tables, step) {
                    run.follow(list.range(), offset);
                }
                run.end_step();
                offset += step.len();
            }
        }
    }
}
