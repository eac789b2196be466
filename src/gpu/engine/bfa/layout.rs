//! The tables of `bfa`, as `kernels/bfa.cl` reads them. Places count words from the start.
//!
//! | table | content |
//! |---|---|
//! | [`BfaHeader`] | |
//! | symbols | For each byte, the place of its class's columns, and the number of its starts |
//! | bands | A [`Band`] for each word of a vector |
//! | rows | For each state with a sparse row, its place |
//! | accept lists | For each accepting state, the place of its list |
//! | sparse rows | Pairs of a word's index and its bits. The top bit marks the last index. |
//! | for each class | Its starts: such pairs for the floating states that it enters. Then its columns: a vector of all the states that it can enter. |

use super::matrix::Matrix;
use crate::automata::Alphabet;
use crate::frequency::Chance;
use crate::gpu::engine::words::{AcceptLists, LAST, write_header};
use bitvec::prelude::{BitVec, Lsb0, bitvec};
use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashMap;

pub const SYMBOLS_AT: usize = size_of::<BfaHeader>() / 4;
const BANDS_AT: usize = SYMBOLS_AT + 2 * 256;

/// A row with more bits keeps those on the band too, for many states then have the very same row.
const MOST_BANDED: usize = 32;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct BfaHeader {
    /// Of a vector.
    pub words: u32,
    /// Whether any state is floating.
    pub floats: u32,
    pub states: u32,
    /// The set bits in the matrix of a byte, on average, as the bits of an `f32`.
    pub transitions_per_symbol: u32,
}

impl BfaHeader {
    pub fn bands<'a>(&self, tables: &'a [u32]) -> &'a [Band] {
        bytemuck::cast_slice(&tables[BANDS_AT..self.rows_at()])
    }

    pub fn rows_at(&self) -> usize {
        BANDS_AT + 4 * self.words as usize
    }

    pub fn accept_lists_at(&self) -> usize {
        self.rows_at() + 32 * self.words as usize
    }
}

/// What the 32 states of a word do, a bit for each.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Band {
    /// The diagonal: it leads to itself.
    pub loops: u32,
    /// It leads to the state after it.
    pub chained: u32,
    /// It has a sparse row for its other transitions.
    pub sparse: u32,
    pub accepting: u32,
}

/// The tables, and the loads that they are expected to take for each byte.
pub fn lay_out(matrix: &Matrix) -> (Vec<u32>, f32) {
    let header = BfaHeader {
        words: matrix.rows.len().div_ceil(32) as u32,
        floats: u32::from(!matrix.floating.is_empty()),
        states: matrix.rows.len() as u32,
        transitions_per_symbol: transitions_per_symbol(matrix).to_bits(),
    };
    let mut tables = vec![0; header.accept_lists_at() + 32 * header.words as usize];
    write_header(&mut tables, &header);
    let loads = append_rows(matrix, &header, &mut tables) + append_classes(matrix, &mut tables);

    let mut lists = AcceptLists::default();
    for (state, row) in matrix.rows.iter().enumerate().filter(|(_, row)| !row.accepts.is_empty()) {
        tables[header.accept_lists_at() + state] = lists.place(&row.accepts, &mut tables);
    }
    (tables, loads)
}

fn transitions_per_symbol(matrix: &Matrix) -> f32 {
    let targets = matrix.rows.iter().flat_map(|row| &row.successors).chain(&matrix.floating);
    targets.map(|&to| matrix.rows[to as usize].label.len()).sum::<usize>() as f32 / 256.0
}

/// Gives the loads that the bands and rows are expected to take for each byte.
fn append_rows(matrix: &Matrix, header: &BfaHeader, tables: &mut Vec<u32>) -> f32 {
    let mut bands = vec![Band::zeroed(); header.words as usize];
    let (activity, mut known) = (matrix.activity(), FxHashMap::default());
    let mut loads = activity.chunks(32).map(|word| 2.0 * word.iter().sum::<f32>().min(1.0)).sum();
    for (state, row) in (0..).zip(&matrix.rows) {
        let (band, bit) = (&mut bands[state as usize / 32], 1 << (state % 32));
        band.accepting |= if row.accepts.is_empty() { 0 } else { bit };
        let mut others = row.successors.clone();
        if others.len() <= MOST_BANDED {
            band.loops |= if others.contains(&state) { bit } else { 0 };
            band.chained |= if others.contains(&(state + 1)) { bit } else { 0 };
            others.retain(|&to| to != state && to != state + 1);
        }
        if !others.is_empty() {
            band.sparse |= bit;
            let entries = entries(&others);
            loads += activity[state as usize] * (1 + 2 * entries.len()) as f32;
            let place = *known.entry(entries).or_insert_with_key(|entries| {
                let (place, last) = (tables.len(), tables.len() + 2 * (entries.len() - 1));
                tables.extend(entries.as_flattened());
                tables[last] |= LAST;
                place as u32
            });
            tables[header.rows_at() + state as usize] = place;
        }
    }
    tables[BANDS_AT..header.rows_at()].copy_from_slice(bytemuck::cast_slice(&bands));
    loads
}

/// Gives the loads that translating a byte and reading its starts are expected to take.
fn append_classes(matrix: &Matrix, tables: &mut Vec<u32>) -> f32 {
    let alphabet = Alphabet::new(matrix.rows.iter().map(|row| &row.label));
    // An even number of words keeps the pairs of the next class aligned.
    let length = matrix.rows.len().next_multiple_of(64);
    let mut columns = vec![bitvec![u32, Lsb0; 0; length]; alphabet.len()];
    for (state, row) in matrix.rows.iter().enumerate() {
        for class in alphabet.classes_in(&row.label) {
            columns[usize::from(class)].set(state, true);
        }
    }
    let floating = entries(&matrix.floating);
    let append = |columns: Vec<u32>| {
        let entered = floating.iter().map(|&[word, bits]| [word, bits & columns[word as usize]]);
        let starts: Vec<_> = entered.filter(|entry| entry[1] != 0).collect();
        tables.extend(starts.as_flattened());
        let symbol = [tables.len() as u32, starts.len() as u32];
        tables.extend(columns);
        symbol
    };
    let symbols: Vec<[u32; 2]> = columns.into_iter().map(BitVec::into_vec).map(append).collect();
    let symbols = alphabet.classes.map(|class| symbols[usize::from(class)]);
    tables[SYMBOLS_AT..BANDS_AT].copy_from_slice(symbols.as_flattened());
    let starts =
        (0..=255).zip(symbols).map(|(byte, it)| Chance::of_byte(byte).overall() * it[1] as f32);
    2.0 + starts.sum::<f32>()
}

/// Ascending states as pairs of a word's index and its bits.
fn entries(states: &[u32]) -> Vec<[u32; 2]> {
    let entry = |run: &[u32]| [run[0] / 32, run.iter().fold(0, |bits, it| bits | 1 << (it % 32))];
    states.chunk_by(|a, b| a / 32 == b / 32).map(entry).collect()
}
