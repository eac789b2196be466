//! Builds the sieves' tables.

#![forbid(unsafe_code)]

use super::buckets::{Buckets, Nibbles};
use super::buffer::Layout;
use super::choose::{Members, Shape, choose};
use super::record::Records;
use super::window::{WindowChooser, folded};
use super::{Entry, Literal, Matcher, Sieve, hash, nibble};
use super::{FIRST_BYTE_SIEVE, FLOOD_SIEVE, HASH_SIEVE, MAX_TAIL, NIBBLE_SIEVE, RUN_SIEVE};
use crate::Mode;
use crate::byte_set::ByteSet;
use crate::image::ImageBuilder;
use crate::report::Mark;
use crate::simd::ByteSearch;
use crate::symbol::Needle;
use std::ops::Range;

/// A stream reads this much again with every piece, so its windows lie nearer the literals' ends.
const MAX_STREAM_TAIL: usize = 24;

/// `history` is what the buffer must hold, if that is more than the longest literal.
pub fn build(
    literals: &[Literal],
    (mode, history): (Mode, u32),
    image: &mut ImageBuilder,
) -> Matcher {
    if literals.is_empty() {
        return Matcher { buffer: Layout::new(history as usize, 0), ..Matcher::default() };
    }
    let windows =
        WindowChooser::new(literals, if mode == Mode::Stream { MAX_STREAM_TAIL } else { MAX_TAIL });
    let mut builder = Builder { literals, sifted: vec![0..0; literals.len()], image };
    let sieves = choose(literals, &windows).into_iter();
    let sieves: Vec<Sieve> =
        sieves.map(|(shape, members)| builder.sieve(shape, &members)).collect();

    let mut records = Records::default();
    for (literal, sifted) in literals.iter().zip(builder.sifted) {
        records.add(literal, sifted, image);
    }
    let Records { records, texts, classes } = records;
    let mut by_last_byte = [0; 256];
    for last in literals.iter().filter_map(|literal| literal.needle.symbols.last()) {
        last.bytes().for_each(|byte| by_last_byte[usize::from(byte)] += 1);
    }
    let longest = records.iter().map(|record| record.len.into()).max().unwrap_or(0);
    Matcher {
        sieves: image.push(&sieves),
        records: image.push(&records),
        texts: image.push(&texts),
        classes: image.push(&classes),
        longest,
        most_at_once: by_last_byte.into_iter().max().unwrap_or(0),
        buffer: Layout::new(longest.max(history) as usize, sieves.len()),
    }
}

struct Builder<'a> {
    literals: &'a [Literal],
    /// The bytes of each literal that every one of its windows holds.
    sifted: Vec<Range<usize>>,
    image: &'a mut ImageBuilder,
}

/// Entries, each with its bucket.
type Entries = Vec<(usize, Entry)>;

impl Builder<'_> {
    fn sieve(&mut self, shape: Shape, members: &Members) -> Sieve {
        let mut entries = Entries::with_capacity(members.len());
        let sieve = match shape {
            Shape::Byte | Shape::FirstBytes | Shape::Run | Shape::Flood => {
                self.set_sieve(shape, members, &mut entries)
            }
            Shape::Nibble(shape) => self.nibble_sieve(shape, members, &mut entries),
            Shape::Hash(shape) => self.hash_sieve(shape, members, &mut entries),
        };
        let buckets = 1 << sieve.bucket_bits;
        let mut starts = vec![0u32; buckets + 1];
        entries.iter().for_each(|&(bucket, _)| starts[bucket + 1] += 1);
        (0..buckets).for_each(|bucket| starts[bucket + 1] += starts[bucket]);
        let (mut sorted, mut next) = (vec![Entry(0); entries.len() + 2], starts.clone());
        for (bucket, entry) in entries {
            sorted[next[bucket] as usize] = entry;
            next[bucket] += 1;
        }
        Sieve {
            max_end: members
                .iter()
                .map(|member| self.literals[member.0].max_end)
                .max()
                .unwrap_or(0),
            max_tail: match shape {
                Shape::FirstBytes => 0,
                _ => sorted.iter().map(|entry| entry.tail() as u8).max().unwrap_or(0),
            },
            buckets: self.image.push(&starts),
            entries: self.image.push(&sorted),
            ..sieve
        }
    }

    /// A bucket has its shortest literals first.
    fn set_sieve(&mut self, shape: Shape, members: &Members, entries: &mut Entries) -> Sieve {
        let (mut set, mut members) = (ByteSet::EMPTY, members.clone());
        members.sort_by_key(|member| member.1);
        for &(index, _) in &members {
            let (class, entry) = (self.literals[index].needle.class(0), Entry::new(index, 0));
            set |= class;
            match shape {
                Shape::Run => entries.push((0, entry)),
                Shape::FirstBytes => entries.extend(
                    class.iter().map(usize::from).map(|byte| (byte, Entry::new(index, byte))),
                ),
                _ => entries.extend(class.iter().map(|byte| (usize::from(byte), entry))),
            }
        }
        let mut sets = vec![ByteSearch::new(&set)];
        if shape == Shape::Run {
            sets.extend(
                members
                    .iter()
                    .map(|member| ByteSearch::new(&self.literals[member.0].needle.class(0))),
            );
        }
        let has_retiring = members.iter().any(|member| self.literals[member.0].once != Mark::NONE);
        Sieve {
            kind: match shape {
                Shape::Flood => FLOOD_SIEVE,
                Shape::FirstBytes => FIRST_BYTE_SIEVE,
                _ => RUN_SIEVE,
            },
            width: members[0].1 as u8,
            step: if shape == Shape::Run { members[0].1 as u8 } else { 1 },
            bucket_bits: if shape == Shape::Run { 0 } else { 8 },
            longest_flood: u16::MAX,
            has_retiring: has_retiring.into(),
            filter: self.image.push(&bytemuck::pod_collect_to_vec(&sets)),
            ..Sieve::default()
        }
    }

    fn nibble_sieve(
        &mut self,
        shape: nibble::Shape,
        members: &Members,
        entries: &mut Entries,
    ) -> Sieve {
        let (mut windows, mut longest_flood) = (Vec::new(), 0);
        for &(index, end) in members {
            let needle = &self.literals[index].needle;
            entries.push((0, Entry::new(index, needle.len() - end)));
            windows.push(Nibbles::of(needle, end, shape));
            self.sifted[index] = end.saturating_sub(shape.highs)..end;
            longest_flood = longest_flood.max(flood_around(needle, end));
        }
        let tables = Buckets::new(&windows, shape).tables(&windows, shape);
        Sieve {
            kind: NIBBLE_SIEVE,
            width: shape.lows as u8,
            highs: shape.highs as u8,
            step: 1,
            longest_flood,
            filter: self.image.push(bytemuck::cast_slice(&[tables])),
            ..Sieve::default()
        }
    }

    fn hash_sieve(
        &mut self,
        shape: hash::Shape,
        members: &Members,
        entries: &mut Entries,
    ) -> Sieve {
        let hash::Shape { width, stride } = shape;
        let (mut keys, mut longest_flood) = (Vec::with_capacity(members.len() * stride), 0);
        for &(index, first) in members {
            let needle = &self.literals[index].needle;
            self.sifted[index] = first + stride - 1 - width..first;
            // Its shorter tails come first, so that its finds are in order.
            for end in (first..first + stride).rev() {
                let entry = Entry::new(index, needle.len() - end);
                for_each_key(needle, end - width..end, 0, &mut |key| keys.push((key, entry)));
                longest_flood = longest_flood.max(flood_around(needle, end));
            }
        }
        let mut filter = vec![0; hash::filter_words(keys.len())];
        // A small table can afford to keep different keys apart.
        let bucket_bits =
            keys.len().max((4 * keys.len()).min(1 << 14)).next_power_of_two().ilog2().max(1) as u8;
        for (key, entry) in keys {
            let needle = &self.literals[entry.literal()].needle;
            shape.insert(&mut filter, key, (needle, needle.len() - entry.tail()));
            // Two keys of one window may share a bucket, and must not find it twice.
            let own = entries.iter().rev().take_while(|known| known.1 == entry);
            let listed = (hash::bucket(key, bucket_bits), entry);
            if !own.clone().any(|known| *known == listed) {
                entries.push(listed);
            }
        }
        Sieve {
            kind: HASH_SIEVE,
            width: width as u8,
            step: stride as u8,
            bucket_bits,
            longest_flood,
            filter: self.image.push(&bytemuck::pod_collect_to_vec(&filter)),
            ..Sieve::default()
        }
    }
}

/// Visits the key of each string that a window of the needle matches.
fn for_each_key(needle: &Needle, mut window: Range<usize>, key: u32, visit: &mut impl FnMut(u32)) {
    let Some(at) = window.next() else { return visit(key) };
    let mut go_on =
        |byte: u8| for_each_key(needle, window.clone(), key >> 8 | u32::from(byte) << 24, visit);
    match needle.symbols[at] {
        symbol
            if symbol.mask == 0xff || symbol.is_plain() && symbol.value.is_ascii_alphabetic() =>
        {
            go_on(hash::fold(symbol.value));
        }
        _ => folded(needle, at).for_each(go_on),
    }
}

/// How far a run of one byte can reach within a needle, from the last byte of a window to either
/// side at once: the distance to the nearest symbol that rules it out. `u16::MAX` if there is none.
fn flood_around(needle: &Needle, end: usize) -> u16 {
    let last = needle.symbols[end - 1];
    let (mut value, mut mask) = (last.value, last.mask);
    for distance in 1..needle.len() {
        for at in [(end - 1).wrapping_sub(distance), end - 1 + distance] {
            if let Some(symbol) = needle.symbols.get(at) {
                if (value ^ symbol.value) & mask & symbol.mask != 0 {
                    return distance as u16;
                }
                (value, mask) = (value | symbol.value, mask | symbol.mask);
            }
        }
    }
    u16::MAX
}
