//! Builds what confirms each literal.

#![forbid(unsafe_code)]

use super::{Action, Class, Literal, MAX_TAIL, Record};
use super::{CASELESS, CHECKED, CLASSED, EXACT, MASKED, REPORTS, WAKES};
use crate::base::image::ImageBuilder;
use crate::base::symbol::{CASE_BIT, Symbol};
use crate::frequency::Chance;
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
    /// `sifted` are the bytes of the literal that its sieve has tested.
    pub fn add(&mut self, literal: &Literal, sifted: Range<usize>, image: &mut ImageBuilder) {
        let (symbols, classes) = (literal.needle.symbols.as_slice(), &literal.needle.classes);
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
        let comparison = match symbols {
            _ if !classes.is_empty() => CLASSED,
            _ if symbols.len() <= 8 => CHECKED,
            _ if symbols.iter().all(|symbol| symbol.mask == 0xff) => EXACT,
            _ if symbols.iter().all(is_caseless) => CASELESS,
            _ => MASKED,
        };

        let text = self.texts.len() as u32;
        if symbols.len() > 8 {
            self.texts.extend(symbols.iter().map(|symbol| symbol.value));
            if comparison >= MASKED {
                self.texts.extend(symbols.iter().map(|symbol| symbol.mask));
            }
        }
        if comparison == CLASSED {
            self.texts.extend((self.classes.len() as u32).to_le_bytes());
            self.classes.extend(classes.iter().enumerate().map(|(index, (position, class))| {
                Class {
                    members: image.share(&ByteSearch::new(class)),
                    position: *position as u16,
                    is_last: (index + 1 == classes.len()).into(),
                }
            }));
        }
        let (action_kind, action) = match literal.action {
            Action::Match(id) => (0, id),
            Action::Report(AcceptId(accept)) => (REPORTS, accept),
            Action::Trigger(list) => (WAKES, list),
        };
        self.records.push(Record {
            value,
            mask,
            after_check: (symbols.len() - check_end) as u8,
            kind: comparison | action_kind,
            len: symbols.len() as u16,
            text,
            action,
            once: literal.once,
        });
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
