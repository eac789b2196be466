//! Builds the sieves' tables and the literals' records.

#![forbid(unsafe_code)]

use super::choose::{Shape, choose};
use super::nibble::{self, Buckets};
use super::window::WindowChooser;
use super::{Action, Entry, Literal, Matcher, Record, Sieve, hash};
use super::{
    BYTE_SIEVE, CASELESS, CHECKED, EXACT, HASH_SIEVE, MASKED, MAX_TAIL, NIBBLE_SIEVE, WAKES,
};
use crate::Mode;
use crate::frequency::Chance;
use crate::image::ImageBuilder;
use crate::simd::ByteSearch;
use crate::symbol::{CASE_BIT, Symbol};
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
        literals[index].max_end <= EARLY_END && literals[index].symbols.len() <= SHORT_LEN
    });
    let mut builder =
        Builder { literals, windows: &windows, sifted: vec![0..0; literals.len()], image };
    let sieves =
        [others, early].into_iter().flat_map(|indices| choose(literals, &indices, &windows));
    let sieves: Vec<Sieve> =
        sieves.map(|(shape, members)| builder.sieve(shape, &members)).collect();

    let mut texts = Vec::new();
    let records = literals.iter().zip(builder.sifted);
    let records: Vec<Record> =
        records.map(|(literal, sifted)| record(literal, sifted, &mut texts)).collect();
    let mut by_last_byte = [0; 256];
    for last in literals.iter().filter_map(|literal| literal.symbols.last()) {
        last.bytes().for_each(|byte| by_last_byte[usize::from(byte)] += 1);
    }
    Matcher {
        sieves: image.push(&sieves),
        records: image.push(&records),
        texts: image.push(&texts),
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

    fn byte_sieve(&mut self, members: &[usize], entries: &mut Vec<(usize, Entry)>) -> Sieve {
        for &index in members {
            let bytes = self.literals[index].symbols[0].bytes();
            entries.extend(bytes.map(|byte| (usize::from(byte), Entry::new(index, 0))));
        }
        let set = ByteSearch::new(&entries.iter().map(|entry| entry.0 as u8).collect());
        let filter = self.image.push(&bytemuck::cast::<_, [u16; 16]>(set));
        Sieve { kind: BYTE_SIEVE, width: 1, stride: 1, filter, ..Sieve::default() }
    }

    fn nibble_sieve(&mut self, members: &[usize], entries: &mut Vec<(usize, Entry)>) -> Sieve {
        let window = |&index: &usize| {
            let symbols = &self.literals[index].symbols;
            let end = self.windows.for_nibbles(symbols, nibble::MAX_WIDTH).end;
            self.sifted[index] = end.saturating_sub(nibble::MAX_WIDTH)..end;
            &symbols[self.sifted[index].clone()]
        };
        let windows: Vec<&[Symbol]> = members.iter().map(window).collect();
        let width = windows.iter().map(|window| window.len()).max().unwrap_or(0);
        let buckets = Buckets::new(&windows);
        for (&index, &bucket) in members.iter().zip(&buckets.of_window) {
            let tail = self.literals[index].symbols.len() - self.sifted[index].end;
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
            let symbols = &self.literals[index].symbols;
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

fn record(literal: &Literal, sifted: Range<usize>, texts: &mut Vec<u8>) -> Record {
    let symbols = literal.symbols.as_slice();
    let check_end = check_end(symbols, sifted);
    let (mut value, mut mask) = (0, 0);
    for symbol in &symbols[check_end.saturating_sub(8)..check_end] {
        value = value >> 8 | u64::from(symbol.value) << 56;
        mask = mask >> 8 | u64::from(symbol.mask) << 56;
    }
    let is_caseless = |symbol: &Symbol| match symbol.value.is_ascii_alphabetic() {
        true => symbol.mask == !CASE_BIT,
        false => symbol.mask == 0xff,
    };
    let kind = match symbols {
        _ if symbols.len() <= 8 => CHECKED,
        _ if symbols.iter().all(|symbol| symbol.mask == 0xff) => EXACT,
        _ if symbols.iter().all(is_caseless) => CASELESS,
        _ => MASKED,
    };
    let text = texts.len() as u32;
    if kind != CHECKED {
        texts.extend(symbols.iter().map(|symbol| symbol.value));
    }
    if kind == MASKED {
        texts.extend(symbols.iter().map(|symbol| symbol.mask));
    }
    Record {
        value,
        mask,
        after_check: (symbols.len() - check_end) as u8,
        kind,
        len: symbols.len() as u16,
        text,
        action: match literal.action {
            Action::Report(accept) => accept.0,
            Action::Wake(list) => list | WAKES,
        },
        once: literal.once,
    }
}

/// The end of the eight bytes that best tell the literal from other text with the same window.
fn check_end(symbols: &[Symbol], sifted: Range<usize>) -> usize {
    if symbols.len() <= 8 {
        return symbols.len();
    }
    // The exponent of the chance serves as its logarithm.
    let rarity = |at: usize| match sifted.contains(&at) {
        true => 0,
        false => 127 - (Chance::of_symbol(symbols[at]).overall().to_bits() >> 23) as i32,
    };
    let first = symbols.len().saturating_sub(MAX_TAIL + 8);
    let mut sum: i32 = (first..first + 8).map(rarity).sum();
    let mut best = (sum, first + 8);
    for at in first + 8..symbols.len() {
        sum += rarity(at) - rarity(at - 8);
        best = best.max((sum, at + 1));
    }
    best.1
}
