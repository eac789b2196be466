//! Builds what verifies each literal.

#![forbid(unsafe_code)]

use crate::base::byte_set::ByteSet;
use crate::base::image::ImageBuilder;
use crate::base::symbol::{CASE_BIT, Symbol};
use crate::engine::literal::tables::{Class, Record, Traits};
use crate::engine::literal::{Action, Literal, MAX_TAIL};
use crate::frequency::Model;
use crate::report::AcceptId;
use crate::simd::ByteSearch;
use std::ops::Range;

#[derive(Default)]
pub struct Records {
    pub records: Vec<Record>,
    pub texts: Vec<u8>,
    pub classes: Vec<Class>,
}

impl Records {
    /// `tested` are the bytes of the literal that its filter has tested.
    pub fn add(
        &mut self,
        literal: &Literal,
        tested: Range<usize>,
        model: &Model,
        image: &mut ImageBuilder,
    ) {
        let (symbols, classes) = (literal.needle.symbols.as_slice(), &literal.needle.classes);
        let word_end = word_end(symbols, tested, model);
        let (mut value, mut mask) = (0, 0);
        for symbol in &symbols[word_end.saturating_sub(8)..word_end] {
            value = value >> 8 | u64::from(symbol.value) << 56;
            mask = mask >> 8 | u64::from(symbol.mask) << 56;
        }
        let is_caseless = |symbol: &Symbol| match symbol.value.is_ascii_alphabetic() {
            true => symbol.mask == !CASE_BIT,
            false => symbol.mask == 0xff,
        };
        let (mut text, mut traits) = (self.texts.len() as u32, Traits::empty());
        if symbols.len() > 8 {
            traits = Traits::LONG;
            self.texts.extend(symbols.iter().map(|symbol| symbol.value));
            if symbols.iter().all(is_caseless) {
                traits |= Traits::CASELESS;
            } else if symbols.iter().any(|symbol| symbol.mask != 0xff) {
                traits |= Traits::MASKED;
                self.texts.extend(symbols.iter().map(|symbol| symbol.mask));
            }
        }
        if !classes.is_empty() {
            traits |= Traits::CLASSED;
            match traits.contains(Traits::LONG) {
                true => self.texts.extend((self.classes.len() as u32).to_le_bytes()),
                false => text = self.classes.len() as u32,
            }
            self.add_classes(classes, image);
        }
        let (effect, action) = match literal.action {
            Action::Match(id) => (Traits::empty(), id),
            Action::Report(AcceptId(accept)) => (Traits::REPORTS, accept),
            Action::Trigger(list) => (Traits::TRIGGERS, list),
        };
        traits.set(Traits::HAS_CONTEXT, literal.needle.has_context);
        self.records.push(Record {
            value,
            mask,
            after_word: (symbols.len() - word_end) as u8,
            traits: traits | effect,
            len: symbols.len() as u16,
            text,
            action,
            once: literal.once,
        });
    }

    /// Those of one position come first, for they need no vector.
    fn add_classes(&mut self, classes: &[(usize, ByteSet)], image: &mut ImageBuilder) {
        /// A vector costs as much as this many single bytes.
        const LEAST_TOGETHER: usize = 3;
        let mut groups: Vec<(ByteSet, usize, u64)> = Vec::new();
        for &(at, class) in classes {
            let is_frequent =
                classes.iter().filter(|it| it.1 == class).nth(LEAST_TOGETHER - 1).is_some();
            match groups.iter_mut().rev().find(|it| is_frequent && it.0 == class && at < it.1 + 64)
            {
                Some((_, start, positions)) => *positions |= 1 << (at - *start),
                None => groups.push((class, at, 1)),
            }
        }
        groups.sort_by_key(|group| group.2 != 1);
        self.classes.extend(groups.iter().enumerate().map(|(index, (class, start, positions))| {
            Class {
                positions: *positions,
                members: image.share(&ByteSearch::new(class)),
                start: *start as u16,
                is_last: (index + 1 == groups.len()).into(),
            }
        }));
    }
}

/// The end of the eight bytes that best tell the literal from other text with the same key.
fn word_end(symbols: &[Symbol], tested: Range<usize>, model: &Model) -> usize {
    if symbols.len() <= 8 {
        return symbols.len();
    }
    // The exponent of the chance serves as its logarithm.
    let rarity = |at: usize| match tested.contains(&at) {
        true => 0,
        false => 127 - (model.of_symbol(symbols[at]).overall().to_bits() >> 23) as i32,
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
