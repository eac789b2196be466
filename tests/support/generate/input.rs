//! Inputs made of matches of the patterns, near misses and filler.

use super::Recipe;
use super::regex::{Class, Item};
use dragnet::Flags;
use proptest::prelude::Rng;
use proptest::sample::Index;
use proptest::test_runner::{RngAlgorithm, TestRng};

/// A piece of input. The seeds decide its details.
#[derive(Clone, Debug)]
pub enum Fragment {
    /// Text that one of the patterns matches, if its assertions hold.
    Sample { pattern: Index, seed: u64, damage: Damage },
    /// Characters drawn from an alphabet.
    Filler { alphabet: &'static str, length: usize, seed: u64 },
}

/// What turns a match into a near miss.
#[derive(Clone, Copy, Debug)]
pub enum Damage {
    None,
    KeepStart,
    KeepEnd,
    Replace,
    Remove,
    Double,
    /// A start of the match comes first, several times over.
    Stutter,
}

/// The input's bytes: valid UTF-8 if any pattern needs that.
pub fn build(fragments: &[Fragment], recipes: &[Recipe]) -> Vec<u8> {
    let mut text = Vec::new();
    for fragment in fragments {
        match *fragment {
            Fragment::Sample { pattern, seed, damage } => {
                let (recipe, mut dice) = (pattern.get(recipes), Dice::new(seed));
                let mut sample = Vec::new();
                dice.sample(&recipe.items, &mut sample);
                // Now and then the case varies for a pattern that minds it, as a near miss.
                if recipe.flags.contains(Flags::CASELESS) || dice.below(10) == 0 {
                    dice.vary_case(&mut sample);
                }
                dice.damage(&mut sample, damage);
                text.extend(sample);
            }
            Fragment::Filler { alphabet, length, seed } => {
                Dice::new(seed).draw(alphabet, length, &mut text);
            }
        }
    }
    encode(text, recipes.iter().any(|recipe| recipe.flags.contains(Flags::UTF8)))
}

/// UTF-8, or the low byte of each character.
pub fn encode(text: impl IntoIterator<Item = char>, utf8: bool) -> Vec<u8> {
    let text = text.into_iter();
    if utf8 { String::from_iter(text).into_bytes() } else { text.map(|c| c as u8).collect() }
}

struct Dice(TestRng);

impl Dice {
    fn new(seed: u64) -> Self {
        Self(TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4)))
    }

    fn below(&mut self, limit: usize) -> usize {
        self.0.next_u32() as usize % limit
    }

    fn draw(&mut self, alphabet: &str, length: usize, text: &mut Vec<char>) {
        let alphabet: Vec<char> = alphabet.chars().collect();
        text.extend((0..length).map(|_| alphabet[self.below(alphabet.len())]));
    }

    /// A count for a repeat: often one of its bounds, and sometimes just outside them.
    fn count(&mut self, min: u32, max: Option<u32>, open_range: usize) -> usize {
        let min = min as usize;
        let max = max.map_or(min + open_range, |max| max as usize);
        match self.below(16) {
            0 => min.saturating_sub(1),
            1 => max + 1,
            2..6 => min,
            6..9 => max,
            _ => min + self.below(max - min + 1),
        }
    }

    fn sample(&mut self, items: &[Item], text: &mut Vec<char>) {
        for item in items {
            match *item {
                Item::Literal(ref characters) => text.extend(characters),
                Item::Run(Class(_, members), min, max) => {
                    let open_range = [3, 12, 12, 150][self.below(4)];
                    let count = self.count(min, max, open_range);
                    self.draw(members, count, text);
                }
                Item::Assertion(_) => {
                    let count = self.below(3) / 2;
                    self.draw("\n\n ", count, text);
                }
                Item::Group(ref branches, min, max) => {
                    for _ in 0..self.count(min, max, 3) {
                        let branch = self.below(branches.len());
                        self.sample(&branches[branch], text);
                    }
                }
            }
        }
    }

    fn vary_case(&mut self, text: &mut [char]) {
        for character in text {
            *character = match (self.below(3), *character) {
                (0, 'é') => 'É',
                (0, other) => other.to_ascii_uppercase(),
                (1, other) => other.to_ascii_lowercase(),
                (_, other) => other,
            };
        }
    }

    fn damage(&mut self, text: &mut Vec<char>, damage: Damage) {
        if text.is_empty() {
            return;
        }
        let at = self.below(text.len());
        match damage {
            Damage::None => {}
            Damage::KeepStart => text.truncate(at),
            Damage::KeepEnd => drop(text.drain(..at)),
            // One bit, because hashes, nibble tables and case masks each ignore some bits.
            Damage::Replace => text[at] = char::from(text[at] as u8 ^ 1 << self.below(8)),
            Damage::Remove => drop(text.remove(at)),
            Damage::Double => text.insert(at, text[at]),
            Damage::Stutter => {
                let stutter = text[..=at].repeat(1 + self.below(4));
                text.splice(..0, stutter);
            }
        }
    }
}
