//! Builds the sieves' tables.

#![forbid(unsafe_code)]

use super::choose::{Shape, choose};
use super::nibble::{self, Bucket, Buckets};
use super::record::Records;
use super::window::WindowChooser;
use super::{BYTE_SIEVE, HASH_SIEVE, MAX_TAIL, NIBBLE_SIEVE, RUN_SIEVE};
use super::{Entry, Literal, Matcher, Sieve, hash};
use crate::Mode;
use crate::byte_set::ByteSet;
use crate::image::ImageBuilder;
use crate::report::Mark;
use crate::simd::ByteSearch;
use crate::symbol::Symbol;
use std::ops::Range;

/// A stream reads this much again with every piece, so its windows lie nearer the literals' ends.
const MAX_STREAM_TAIL: usize = 24;

pub fn build(literals: &[Literal], mode: Mode, image: &mut ImageBuilder) -> Matcher {
    if literals.is_empty() {
        return Matcher::default();
    }
    let windows =
        WindowChooser::new(literals, if mode == Mode::Stream { MAX_STREAM_TAIL } else { MAX_TAIL });
    let mut builder =
        Builder { literals, windows: &windows, sifted: vec![0..0; literals.len()], image };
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
    Matcher {
        sieves: image.push(&sieves),
        records: image.push(&records),
        texts: image.push(&texts),
        classes: image.push(&classes),
        longest: records.iter().map(|record| record.len.into()).max().unwrap_or(0),
        most_at_once: by_last_byte.into_iter().max().unwrap_or(0),
    }
}

struct Builder<'a> {
    literals: &'a [Literal],
    windows: &'a WindowChooser,
    /// The bytes of each literal that every one of its windows holds.
    sifted: Vec<Range<usize>>,
    image: &'a mut ImageBuilder,
}

impl Builder<'_> {
    fn sieve(&mut self, shape: Shape, members: &[usize]) -> Sieve {
        let mut entries = Vec::with_capacity(members.len());
        let sieve = match shape {
            Shape::Byte => self.byte_sieve(members, &mut entries),
            Shape::Run => self.run_sieve(members, &mut entries),
            Shape::Nibble { width } => self.nibble_sieve(members, width, &mut entries),
            Shape::Hash { width, stride } => self.hash_sieve(members, width, stride, &mut entries),
        };
        let buckets = 1 << sieve.bucket_bits;
        // Within a bucket a literal's shorter tails come first, so that its finds are in order.
        entries.sort_unstable_by_key(|&(bucket, entry)| (bucket as u64) << 32 | u64::from(entry.0));
        entries.dedup();
        let mut starts = vec![0u32; buckets + 1];
        entries.iter().for_each(|&(bucket, _)| starts[bucket + 1] += 1);
        (0..buckets).for_each(|bucket| starts[bucket + 1] += starts[bucket]);
        let entries: Vec<Entry> =
            entries.iter().map(|entry| entry.1).chain([Entry(0); 2]).collect();
        Sieve {
            max_end: members.iter().map(|&index| self.literals[index].max_end).max().unwrap_or(0),
            max_tail: entries.iter().map(|entry| entry.tail() as u32).max().unwrap_or(0),
            buckets: self.image.push(&starts),
            entries: self.image.push(&entries),
            ..sieve
        }
    }

    fn set_sieve(&mut self, kind: u8, members: &[usize]) -> Sieve {
        let needles = members.iter().map(|&index| &self.literals[index].needle);
        let set = needles.fold(ByteSet::EMPTY, |all, needle| all | needle.class(0));
        let filter = self.image.push(&bytemuck::cast::<_, [u16; 16]>(ByteSearch::new(&set)));
        let width = self.literals[members[0]].needle.len() as u8;
        Sieve {
            kind,
            width,
            stride: width,
            bucket_bits: if width == 1 { 8 } else { 0 },
            filter,
            ..Sieve::default()
        }
    }

    fn byte_sieve(&mut self, members: &[usize], entries: &mut Vec<(usize, Entry)>) -> Sieve {
        for &index in members {
            let bytes = self.literals[index].needle.class(0).iter();
            entries.extend(bytes.map(|byte| (usize::from(byte), Entry::new(index, 0))));
        }
        let all_retire = members.iter().all(|&index| self.literals[index].once != Mark::NONE);
        self.set_sieve(if all_retire { BYTE_SIEVE } else { RUN_SIEVE }, members)
    }

    fn run_sieve(&mut self, members: &[usize], entries: &mut Vec<(usize, Entry)>) -> Sieve {
        entries.extend(members.iter().map(|&index| (0, Entry::new(index, 0))));
        self.set_sieve(RUN_SIEVE, members)
    }

    fn nibble_sieve(
        &mut self,
        members: &[usize],
        width: usize,
        entries: &mut Vec<(usize, Entry)>,
    ) -> Sieve {
        let bucket_bits = (4 * members.len()).next_power_of_two().ilog2().clamp(4, 9) as u8;
        let mut windows = Vec::new();
        for &index in members {
            let needle = &self.literals[index].needle;
            let window = self.windows.for_nibbles(&needle.symbols, width).0;
            let (entry, mut is_listed) =
                (Entry::new(index, needle.len() - window.end), [false; 1 << 9]);
            for_each_key(
                &needle.symbols[window.end - nibble::KEY_WIDTH..window.end],
                0,
                &mut |key| {
                    let bucket = hash::bucket(key, bucket_bits);
                    if !std::mem::replace(&mut is_listed[bucket], true) {
                        entries.push((bucket, entry));
                    }
                },
            );
            windows.push(Bucket::of(needle, window.clone()));
            self.sifted[index] = window;
        }
        let buckets = Buckets::new(&windows);
        let filter: Vec<[u16; 16]> =
            buckets.tables(width).into_iter().map(bytemuck::cast).collect();
        let filter = self.image.push(filter.as_flattened());
        Sieve {
            kind: NIBBLE_SIEVE,
            width: width as u8,
            stride: 1,
            bucket_bits,
            filter,
            ..Sieve::default()
        }
    }

    fn hash_sieve(
        &mut self,
        members: &[usize],
        width: usize,
        stride: usize,
        entries: &mut Vec<(usize, Entry)>,
    ) -> Sieve {
        let mut keys = Vec::with_capacity(members.len() * stride);
        for &index in members {
            let symbols = &self.literals[index].needle.symbols;
            let first = self.windows.for_hash(symbols, width, stride).end;
            self.sifted[index] = first + stride - 1 - width..first;
            for end in first..first + stride {
                let entry = Entry::new(index, symbols.len() - end);
                for_each_key(&symbols[end - width..end], 0, &mut |key| keys.push((key, entry)));
            }
        }
        let mut filter = vec![0; hash::filter_words(keys.len())];
        let bucket_bits = (keys.len() * 3 / 2).next_power_of_two().ilog2().max(1) as u8;
        for (key, entry) in keys {
            hash::insert(&mut filter, key);
            entries.push((hash::bucket(key, bucket_bits), entry));
        }
        let (width, stride, filter) = (width as u8, stride as u8, self.image.push(&filter));
        Sieve { kind: HASH_SIEVE, width, stride, bucket_bits, filter, ..Sieve::default() }
    }
}

/// Visits the key of each string that the window matches.
fn for_each_key(window: &[Symbol], key: u64, visit: &mut impl FnMut(u64)) {
    let Some((symbol, rest)) = window.split_first() else { return visit(key) };
    for byte in symbol.folded().bytes() {
        for_each_key(rest, key >> 8 | u64::from(byte) << 56, visit);
    }
}
