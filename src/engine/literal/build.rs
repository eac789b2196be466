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

/// Short literals that end by this offset get sieves of their own, which stop there, so that they
/// do not slow the sieves that read everything.
const EARLY_END: u64 = 128;
const SHORT_LEN: usize = 6;

/// Words of Bloom filter for each window. With two, one in a hundred other windows passes.
const FILTER_WORDS_PER_KEY: usize = 4;
/// A filter larger than this leaves the L1 cache, and is worth it only for more keys than words.
const CACHED_FILTER_WORDS: usize = 8192;

pub fn build(literals: &[Literal], mode: Mode, image: &mut ImageBuilder) -> Matcher {
    if literals.is_empty() {
        return Matcher::default();
    }
    let windows =
        WindowChooser::new(literals, if mode == Mode::Stream { MAX_STREAM_TAIL } else { MAX_TAIL });
    let (early, others): (Vec<usize>, Vec<usize>) = (0..literals.len()).partition(|&index| {
        literals[index].max_end <= EARLY_END && literals[index].needle.symbols.len() <= SHORT_LEN
    });
    let mut builder =
        Builder { literals, windows: &windows, sifted: vec![0..0; literals.len()], image };
    let sieves =
        [others, early].into_iter().flat_map(|indices| choose(literals, &indices, &windows));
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
        let (sieve, buckets) = match shape {
            Shape::Byte => (self.byte_sieve(members, &mut entries), 256),
            Shape::Run => (self.run_sieve(members, &mut entries), 1),
            Shape::Nibble => (self.nibble_sieve(members, &mut entries), nibble::BUCKETS),
            Shape::Hash { width, stride } => {
                let sieve = self.hash_sieve(members, width, stride, &mut entries);
                (sieve, 1 << sieve.bucket_bits)
            }
        };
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
        Sieve { kind, width, stride: width, filter, ..Sieve::default() }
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

    fn nibble_sieve(&mut self, members: &[usize], entries: &mut Vec<(usize, Entry)>) -> Sieve {
        let window = |&index: &usize| {
            let needle = &self.literals[index].needle;
            self.sifted[index] = self.windows.for_nibbles(&needle.symbols, nibble::MAX_WIDTH).0;
            Bucket::of(needle, self.sifted[index].clone())
        };
        let buckets = Buckets::new(&members.iter().map(window).collect::<Vec<_>>());
        let width = members.iter().map(|&index| self.sifted[index].len()).max().unwrap_or(0);
        for (&index, &bucket) in members.iter().zip(&buckets.of_window) {
            let tail = self.literals[index].needle.len() - self.sifted[index].end;
            entries.push((bucket.into(), Entry::new(index, tail)));
        }
        let filter: Vec<[u16; 16]> =
            buckets.tables(width).into_iter().map(bytemuck::cast).collect();
        let filter = self.image.push(filter.as_flattened());
        Sieve { kind: NIBBLE_SIEVE, width: width as u8, stride: 1, filter, ..Sieve::default() }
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
        let words = (keys.len() * FILTER_WORDS_PER_KEY).min(CACHED_FILTER_WORDS.max(keys.len()));
        let mut filter = vec![0; words.next_power_of_two().clamp(256, 1 << 16)];
        let bucket_bits = keys.len().next_power_of_two().ilog2().max(1) as u8;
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

