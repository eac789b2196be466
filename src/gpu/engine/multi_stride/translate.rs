//! Input translation on the CPU: from the bytes of a step to its distinct lists of transitions.

use super::layout::{List, StrideHeader, pair_cell};
use smallvec::{SmallVec, smallvec};

const NO_SYMBOL: u32 = u16::MAX as u32;

/// More translations than this are rare, once the redundant ones are dropped.
type Translations<T> = SmallVec<[T; 16]>;

/// `step` is one byte, or a whole stride.
pub fn lists(header: &StrideHeader, tables: &[u32], step: &[u8]) -> Translations<List> {
    if let [byte] = step {
        return smallvec![List(tables[header.byte_lists as usize + usize::from(*byte)])];
    }
    let map = header.last_map;
    let entry = |entry: usize| List(tables[map.at as usize + entry]);
    combine(header, tables, step, |first, second| map.cell(first, second), entry, List::EMPTY)
}

fn symbols(header: &StrideHeader, tables: &[u32], bytes: &[u8]) -> Translations<u32> {
    if let [byte] = bytes {
        return smallvec![header.classes[usize::from(*byte)].into()];
    }
    let (is_pair, quads) = (bytes.len() == 2, header.quad_map);
    let at = if is_pair { size_of::<StrideHeader>() / 4 } else { quads.at as usize };
    let cell = |a, b| if is_pair { pair_cell(a, b) } else { quads.cell(a, b) };
    let entry = |entry: usize| tables[at + entry / 2] >> (entry % 2 * 16) & 0xffff;
    combine(header, tables, bytes, cell, entry, NO_SYMBOL)
}

/// Looks up each pair of a symbol of the first half and one of the second, in each map.
fn combine<T: Copy + PartialEq>(
    header: &StrideHeader,
    tables: &[u32],
    bytes: &[u8],
    cell: impl Fn(u32, u32) -> u32,
    entry: impl Fn(usize) -> T,
    none: T,
) -> Translations<T> {
    let (first_half, second_half) = bytes.split_at(bytes.len() / 2);
    let (seconds, mut distinct) = (symbols(header, tables, second_half), Translations::new());
    for first in symbols(header, tables, first_half) {
        for cell in seconds.iter().map(|&second| cell(first, second)) {
            for found in (0..header.maps).map(|map| entry((cell * header.maps + map) as usize)) {
                if found != none && !distinct.contains(&found) {
                    distinct.push(found);
                }
            }
        }
    }
    distinct
}
