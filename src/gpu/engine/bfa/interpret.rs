//! Multiplies by the tables of `bfa` on the CPU.

use super::layout::{BfaHeader, SYMBOLS_AT};
use crate::base::bits::ones;
use crate::gpu::engine::OnAccept;
use crate::gpu::engine::words::{LAST, accepts, header};
use std::mem;

/// State 0. A flow keeps it inverted, so that zeros stand for the start.
const BEFORE_INPUT: u32 = 1;

/// A state vector, with a list of its words that are not 0.
struct Vector {
    words: Vec<u32>,
    list: Vec<usize>,
}

impl Vector {
    fn include(&mut self, word: usize, bits: u32) {
        if bits != 0 && self.words[word] == 0 {
            self.list.push(word);
        }
        self.words[word] |= bits;
    }
}

pub fn run(tables: &[u32], state: &mut [u32], bytes: &[u8], found: OnAccept<'_>) {
    let header = header::<BfaHeader>(tables);
    let bands = header.bands(tables);
    let empty = || Vector { words: vec![0; state.len()], list: Vec::new() };
    let (mut vector, mut product) = (empty(), empty());
    state[0] ^= BEFORE_INPUT;
    state.iter().enumerate().for_each(|(word, &bits)| vector.include(word, bits));
    for (end, &byte) in (1..).zip(bytes) {
        if header.floats == 0 && vector.list.is_empty() {
            break;
        }
        multiply(tables, &mut vector, byte, &mut product);
        mem::swap(&mut vector, &mut product);
        for &word in &vector.list {
            for bit in ones((vector.words[word] & bands[word].accepting).into()) {
                let list = tables[header.accept_lists_at() + 32 * word + bit];
                accepts(tables, list).for_each(|accept| found(end, accept));
            }
        }
    }
    state.copy_from_slice(&vector.words);
    state[0] ^= BEFORE_INPUT;
}

/// Moves what follows from the vector into an empty product, and leaves the vector empty.
fn multiply(tables: &[u32], vector: &mut Vector, byte: u8, product: &mut Vector) {
    let header = header::<BfaHeader>(tables);
    let [place, starts] = tables[SYMBOLS_AT..].as_chunks().0[usize::from(byte)];
    let (before, columns) = tables.split_at(place as usize);
    for &[word, bits] in before[before.len() - 2 * starts as usize..].as_chunks().0 {
        product.include(word as usize, bits);
    }
    let mut enter = |word: usize, bits: u32| product.include(word, bits & columns[word]);
    for word in vector.list.drain(..) {
        let (bits, band) = (mem::take(&mut vector.words[word]), &header.bands(tables)[word]);
        let chained = bits & band.chained;
        enter(word, bits & band.loops | chained << 1);
        if chained >> 31 != 0 {
            enter(word + 1, 1);
        }
        for bit in ones((bits & band.sparse).into()) {
            let row = tables[header.rows_at() + 32 * word + bit];
            for &[to, bits] in tables[row as usize..].as_chunks().0 {
                enter((to & !LAST) as usize, bits);
                if to & LAST != 0 {
                    break;
                }
            }
        }
    }
}
