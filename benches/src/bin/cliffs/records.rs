//! Writes the records of the input: unrelated matter, with matches and near misses in it.

use crate::{
    holes,
    random::Random,
    rules::{Part, Rule},
    sample::{self, Sampler},
};
use dragnet::Flags;
use regex_syntax::hir::{Hir, Look};
use std::collections::HashMap;

pub struct Records<'a> {
    part: &'a Part,
    backgrounds: Vec<Hir>,
    /// The regexes that have been sampled so far.
    parsed: HashMap<&'a str, Hir>,
    /// The shares of the records that get a match and a near miss.
    match_rate: f64,
    near_miss_rate: f64,
}

impl<'a> Records<'a> {
    pub fn new(part: &'a Part, random: &mut Random) -> Self {
        let parse = |record: &&str| sample::parse(record, Flags::empty());
        let mut backgrounds: Vec<_> = part.family.records.iter().map(parse).collect();
        random.shuffle(&mut backgrounds);
        Self {
            part,
            backgrounds,
            parsed: HashMap::new(),
            match_rate: if random.chance(0.05) { 0.0 } else { random.rate(0.0005, 0.8) },
            near_miss_rate: random.rate(0.001, 0.8),
        }
    }

    pub fn next(&mut self, random: &mut Random) -> Vec<u8> {
        let Part { words, rules, siblings, .. } = self.part;
        let mut record = Vec::new();
        let background = &self.backgrounds[random.zipf(self.backgrounds.len())];
        Sampler { words, random, has_holes: true }.write(background, &mut record);

        let (rule, is_spoiled) = if random.chance(self.match_rate) {
            (&rules[random.zipf(rules.len())], false)
        } else if !random.chance(self.near_miss_rate) {
            return record;
        } else if random.chance(0.5) {
            (random.pick(rules), true)
        } else {
            (random.pick(siblings), false)
        };
        let Rule { regex, settings } = rule;
        let hir = self.parsed.entry(regex).or_insert_with(|| sample::parse(regex, settings.flags));
        let mut example = Vec::new();
        Sampler { words, random, has_holes: false }.write(hir, &mut example);
        if settings.flags.contains(Flags::CASELESS) && random.chance(0.3) {
            change_case(&mut example, random);
        }
        if is_spoiled {
            let mut letter = Vec::new();
            words.write(&words.letter(random).to_string(), &mut letter);
            spoil(&mut example, letter, random);
        }

        // The example goes between two words, with the same separator on both sides.
        let is_separator =
            |&at: &usize| record[at].is_ascii() && !record[at].is_ascii_alphanumeric();
        let separators: Vec<_> = (0..record.len()).filter(is_separator).collect();
        let (before, after) = match &separators[..] {
            [] => (&record[..], &[][..]),
            places => {
                let at = *random.pick(places);
                (&record[..=at], &record[at..])
            }
        };
        let properties = hir.properties();
        let before = if properties.look_set_prefix().contains(Look::Start) { &[] } else { before };
        let after = if properties.look_set_suffix().contains(Look::End) { &[] } else { after };
        [before, &example, after].concat()
    }
}

fn change_case(example: &mut Vec<u8>, random: &mut Random) {
    match str::from_utf8(example) {
        Ok(text) if random.chance(0.5) => *example = holes::capitalized(text).into(),
        Ok(text) => *example = text.to_uppercase().into(),
        Err(_) => example.make_ascii_uppercase(),
    }
}

/// Cuts off its head or its tail, or puts the letter in place of a character. UTF-8 stays valid.
fn spoil(example: &mut Vec<u8>, letter: Vec<u8>, random: &mut Random) {
    let start = boundary(example, random.within(0..=example.len().saturating_sub(1)));
    match random.within(0..=3) {
        0 => example.truncate(start),
        1 => drop(example.drain(..start)),
        _ => drop(example.splice(start..boundary(example, start + 1), letter)),
    }
}

/// The first place from `at` on that is not inside a character of UTF-8.
pub fn boundary(bytes: &[u8], at: usize) -> usize {
    (at..bytes.len()).find(|&place| bytes[place] & 0xc0 != 0x80).unwrap_or(bytes.len())
}
