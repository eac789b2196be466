//! Random trials: a set of patterns, inputs made from their fragments, and cuts for streams.

mod input;
mod regex;
pub mod strategy;

use super::rule::Rule;
use dragnet::Flags;
use input::Fragment;
use regex::{Item, Spelling};
use std::fmt;

/// A pattern, with the structure from which its text and its matches are made.
#[derive(Clone, Debug)]
pub struct Recipe {
    items: Vec<Item>,
    flags: Flags,
    /// Compile it as a raw literal, if it is a single literal.
    raw: bool,
    /// An id that other patterns may have too. Otherwise the id is its own.
    shared_id: Option<u32>,
    min_offset: u64,
    max_offset: u64,
}

impl Recipe {
    fn rule(&self, index: usize, spelling: Spelling) -> Rule {
        let utf8 = self.flags.contains(Flags::UTF8);
        let (text, is_literal) = match &self.items[..] {
            [Item::Literal(text)] if self.raw => (input::encode(text.iter().copied(), utf8), true),
            items => (regex::spell(items, spelling).into_bytes(), false),
        };
        let mut flags = self.flags;
        flags.set(Flags::ALLOW_EMPTY, self.items.iter().all(Item::may_be_empty));
        let id = self.shared_id.unwrap_or(index as u32 + strategy::SHARED_IDS);
        Rule {
            is_literal,
            flags,
            min_offset: self.min_offset,
            max_offset: self.max_offset,
            ..Rule::regex(id, text, "")
        }
    }
}

/// One case of a property test. It prints in the format of the corpus.
#[derive(Clone)]
pub struct Trial {
    recipes: Vec<Recipe>,
    inputs: Vec<Vec<Fragment>>,
    /// Taken in turn, over and over, as the lengths of a stream's pieces.
    piece_lengths: Vec<usize>,
}

impl Trial {
    pub fn rules(&self) -> Vec<Rule> {
        self.spelled(Spelling::Plain)
    }

    /// The same patterns, spelled so that PCRE2 lists their ends in linear time.
    pub fn rules_for_oracle(&self) -> Vec<Rule> {
        self.spelled(Spelling::Linear)
    }

    fn spelled(&self, spelling: Spelling) -> Vec<Rule> {
        self.recipes
            .iter()
            .enumerate()
            .map(|(index, recipe)| recipe.rule(index, spelling))
            .collect()
    }

    pub fn inputs(&self) -> impl Iterator<Item = Vec<u8>> {
        self.inputs.iter().map(|fragments| input::build(fragments, &self.recipes))
    }

    /// Where to cut an input. Equal neighbours make an empty piece.
    pub fn cuts(&self, data: &[u8]) -> Vec<usize> {
        let ends = self.piece_lengths.iter().cycle().scan(0, |end, length| {
            *end += length;
            Some(*end)
        });
        ends.take_while(|&end| end <= data.len()).take(2 * data.len() + 2).collect()
    }
}

impl fmt::Debug for Trial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\n# pieces of {:?}", self.piece_lengths)?;
        self.rules().iter().try_for_each(|rule| writeln!(f, "{rule:?}"))?;
        self.inputs().try_for_each(|data| writeln!(f, "  \"{}\" ->", data.escape_ascii()))
    }
}
