//! What the engines' tables are made of: headers, packed values and lists of accepts, all in words.

use crate::report::AcceptId;
use bytemuck::Pod;
use rustc_hash::FxHashMap;

/// Pads the tables for a kernel's 128-bit loads, and gives their length.
pub fn align(tables: &mut Vec<u32>) -> u32 {
    tables.resize(tables.len().next_multiple_of(4), 0);
    tables.len() as u32
}

/// The header that some tables open with.
pub fn header<T: Pod>(tables: &[u32]) -> &T {
    bytemuck::from_bytes(&bytemuck::cast_slice(tables)[..size_of::<T>()])
}

pub fn write_header<T: Pod>(tables: &mut [u32], header: &T) {
    bytemuck::cast_slice_mut(tables)[..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(header));
}

/// Gives the place of the first.
pub fn append(tables: &mut Vec<u32>, words: impl IntoIterator<Item = u32>) -> u32 {
    let place = tables.len() as u32;
    tables.extend(words);
    place
}

/// `N` values to a word, from its low end.
pub fn packed<const N: u32>(mut values: impl Iterator<Item = u32>) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let first = values.next()?;
        Some((1..N).zip(&mut values).fold(first, |word, (index, it)| word | it << (32 / N * index)))
    })
}

/// The value at `index` of those that [`packed`] put at `place`.
pub fn unpack<const N: u32>(tables: &[u32], place: u32, index: u32) -> u32 {
    tables[(place + index / N) as usize] >> (32 / N * (index % N)) & u32::MAX >> (32 - 32 / N)
}

/// Marks the last word of a list.
pub const LAST: u32 = 1 << 31;

/// The lists that the tables have so far.
#[derive(Default)]
pub struct AcceptLists(FxHashMap<Vec<u32>, u32>);

impl AcceptLists {
    /// Where the tables have this list, which is not empty. It is appended if it is new.
    pub fn place(&mut self, accepts: &[u32], tables: &mut Vec<u32>) -> u32 {
        if let Some(&place) = self.0.get(accepts) {
            return place;
        }
        let place = tables.len();
        tables.extend(accepts);
        tables[place + accepts.len() - 1] |= LAST;
        self.0.insert(accepts.to_vec(), place as u32);
        place as u32
    }
}

/// The list at a place.
pub fn accepts(tables: &[u32], place: u32) -> impl Iterator<Item = AcceptId> {
    let list = tables[place as usize..].split_inclusive(|accept| accept & LAST != 0).next();
    list.into_iter().flatten().map(|accept| AcceptId(accept & !LAST))
}
