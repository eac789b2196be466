//! The tables of a set of multi-stride automata.
//!
//! A [`Set`] and the place of each automaton come first. An automaton has a [`StrideHeader`], its
//! inner maps with a halfword for each symbol, and its last map, whose entries are [`List`]s.

use crate::gpu::engine::Tables;
use crate::gpu::engine::lists::{self, NfaHeader};
use crate::gpu::engine::words::{align, header, packed, write_header};
use crate::gpu::stride::{Automaton, Level, NO_SYMBOL};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// The threads that share a list. With fewer their translation would lag; more would span warps.
const LEAST_THREADS: u32 = 4;
const MOST_THREADS: u32 = 32;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Set {
    pub automata: u32,
    /// Of the sub-group that runs a job, unless a block has threads to spare.
    pub threads: u32,
    /// The most that any automaton needs for a job's vectors, and for a slot.
    pub vectors_words: u32,
    pub slot_words: u32,
    /// The longest header with its map of pairs. Every automaton is followed by so many words.
    pub opening_words: u32,
    /// The bits of the transitions that a symbol lists on average, over all automata.
    pub transitions_per_symbol: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct StrideHeader {
    pub nfa: NfaHeader,
    pub stride: u32,
    pub maps: u32,
    /// Its vector's place in a flow's state, and the length of that state.
    pub state_at: u32,
    state_words: u32,
    /// Room for the set of symbols of half a step, and for two of those and a set of lists.
    half_words: u32,
    slot_words: u32,
    /// The list of each byte, for steps of one byte.
    pub byte_lists: u32,
    /// Only at stride 8. From stride 4 on, the map of pairs follows the header.
    pub quad_map: Map,
    pub last_map: Map,
    padding: u32,
    pub classes: [u8; 256],
}

/// The entries of a level's maps lie side by side in each cell.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Map {
    pub at: u32,
    pub columns: u32,
}

impl Map {
    pub fn cell(self, first: u32, second: u32) -> u32 {
        first * self.columns + second
    }
}

/// The map of pairs is ordered by the higher of two classes, and frequent classes are low. So
/// however little of it a kernel stages, that is the part which it needs most.
pub fn pair_cell(first: u32, second: u32) -> u32 {
    if first >= second { first * first + second } else { second * (second + 1) + 1 + first }
}

/// The first transition of a list, above a byte for its length. From 128 on that is a
/// floating-point number with three bits of fraction, and the list is padded to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct List(pub u32);

impl List {
    pub const EMPTY: Self = Self(0);

    pub fn new(first: usize, length: usize) -> Self {
        let code = match length {
            0 => return Self::EMPTY,
            1..128 => length,
            _ => {
                let shift = length.ilog2() as usize - 3;
                8 * (shift + 11) + length.div_ceil(1 << shift)
            }
        };
        assert!(code < 256 && first < 1 << 24, "an automaton lists too many transitions");
        Self((first << 8 | code) as u32)
    }

    pub fn range(self) -> Range<usize> {
        let (first, code) = (self.0 as usize >> 8, self.0 as usize & 255);
        first..first + if code < 128 { code } else { (8 + code % 8) << (code / 8 - 12) }
    }
}

/// The tables of each automaton, up to the end of all.
pub fn automata(tables: &[u32]) -> impl Iterator<Item = &[u32]> {
    let count = header::<Set>(tables).automata as usize;
    tables[size_of::<Set>() / 4..][..count].iter().map(|&at| &tables[at as usize..])
}

pub fn lay_out(automata: &[Automaton]) -> Tables {
    let choice = automata[0].choice();
    let expected: Vec<f32> = automata.iter().map(|it| it.top().expected_transitions()).collect();
    let wanted = expected.iter().copied().fold(0.0, f32::max) as u32 / choice.maps;
    let per_list = wanted.next_power_of_two().clamp(LEAST_THREADS, MOST_THREADS);
    let threads = (per_list * choice.maps).min(MOST_THREADS);
    let per_symbol = |it: &Automaton| it.top().listed() as f32 / it.top().alphabet() as f32;
    let mut set = Set {
        automata: automata.len() as u32,
        threads,
        transitions_per_symbol: automata.iter().map(per_symbol).sum::<f32>().to_bits(),
        ..Set::zeroed()
    };

    let mut words = vec![0; size_of::<Set>() / 4 + automata.len()];
    words.reserve(automata.iter().map(most_words).sum());
    let state_words = automata.iter().map(|it| it.graph.states.div_ceil(32) as u32).sum();
    let (mut state_at, mut loads_per_byte, mut last) = (0, 0.0, 0);
    for (index, automaton) in automata.iter().enumerate() {
        let (mut own, header, opening_words) = lay_out_one(automaton);
        write_header(&mut own, &StrideHeader { state_at, state_words, ..header });
        last = align(&mut words);
        words[size_of::<Set>() / 4 + index] = last;
        words.append(&mut own);
        state_at += header.nfa.state_words();
        set.vectors_words = set.vectors_words.max(header.nfa.vectors_words());
        set.opening_words = set.opening_words.max(opening_words);
        set.slot_words = header.slot_words;
        let step = 1.0 + lists::early_loads(expected[index], threads);
        loads_per_byte += automaton.expected_lookups() + step / choice.stride as f32;
    }
    words.resize(words.len().max((last + set.opening_words) as usize), 0);
    write_header(&mut words, &set);
    Tables { words, state_words, loads_per_byte }
}

/// With the padding of its lists. Growing a table of this size by doubling would waste much.
fn most_words(automaton: &Automaton) -> usize {
    automaton.bytes() / 4 * 9 / 8 + size_of::<StrideHeader>() + automaton.graph.accepts.len()
}

/// Also gives the length of the header with the map of pairs, which kernels stage.
fn lay_out_one(automaton: &Automaton) -> (Vec<u32>, StrideHeader, u32) {
    let (levels, choice) = (&automaton.levels, automaton.choice());
    let half = if choice.maps == 1 { 1 } else { 1 << (choice.stride / 2 - 1) };
    let mut header = StrideHeader {
        stride: choice.stride,
        maps: choice.maps,
        half_words: 1 + half,
        slot_words: 2 * (1 + half) + 1 + choice.maps * half * half,
        classes: std::array::from_fn(|byte| levels[0].maps[0][byte] as u8),
        ..StrideHeader::zeroed()
    };
    let mut words = vec![0; size_of::<StrideHeader>() / 4];
    words.reserve(most_words(automaton));
    if let [bytes, pairs, _, ..] = levels.as_slice() {
        let classes = bytes.alphabet();
        let mut order: Vec<usize> = (0..classes * classes).collect();
        order.sort_by_key(|cell| pair_cell((cell / classes) as u32, (cell % classes) as u32));
        push_inner_map(pairs, order.into_iter(), &mut words);
    }
    let opening_words = align(&mut words);
    if let [_, pairs, quads, _] = levels.as_slice() {
        header.quad_map = Map { at: opening_words, columns: pairs.alphabet() as u32 };
        push_inner_map(quads, 0..quads.maps[0].len(), &mut words);
    }

    // The first level serves the bytes that are left over, and the last one whole strides.
    let mut stepped = vec![&levels[0]];
    stepped.extend(levels[1..].last());
    let mut listed = 0;
    let lists: Vec<Vec<List>> = stepped.iter().map(|it| place_lists(it, &mut listed)).collect();
    for (level, lists) in stepped.iter().zip(&lists) {
        let at = align(&mut words);
        let list = |symbol| if symbol == NO_SYMBOL { List::EMPTY } else { lists[symbol as usize] };
        words.extend(entries(level, 0..level.maps[0].len()).map(|symbol| list(symbol).0));
        match levels.as_slice() {
            [.., below, _] if level.stride > 1 => {
                header.last_map = Map { at, columns: below.alphabet() as u32 };
            }
            _ => header.byte_lists = at,
        }
    }
    header.nfa = NfaHeader::append(&automaton.graph, listed, &mut words);
    for (level, lists) in stepped.iter().zip(&lists) {
        let mut ends: Vec<usize> = lists.iter().map(|list| list.range().start).collect();
        for transition in &level.transitions {
            for symbol in level.label(transition.label).symbols() {
                header.nfa.write(&mut words, ends[symbol], transition.from, transition.effect);
                ends[symbol] += 1;
            }
        }
    }
    (words, header, opening_words)
}

/// The entries of a level's maps in some cells.
fn entries(level: &Level, cells: impl Iterator<Item = usize>) -> impl Iterator<Item = u32> {
    cells.flat_map(|cell| level.maps.iter().map(move |map| map[cell]))
}

fn push_inner_map(level: &Level, cells: impl Iterator<Item = usize>, words: &mut Vec<u32>) {
    assert!(level.alphabet() < usize::from(u16::MAX), "its square would not have fitted");
    words.extend(packed::<2>(entries(level, cells).map(|symbol| symbol & 0xffff)));
}

/// Gives each symbol a list, after the `listed` transitions that have their places.
fn place_lists(level: &Level, listed: &mut usize) -> Vec<List> {
    let mut lengths = vec![0; level.alphabet()];
    for transition in &level.transitions {
        level.label(transition.label).symbols().for_each(|symbol| lengths[symbol] += 1);
    }
    let place = |length| {
        let list = List::new(*listed, length);
        *listed += list.range().len();
        list
    };
    lengths.into_iter().map(place).collect()
}
