//! The structure of a generated regex, and its text.

use crate::support::pcre2::ONCE;
use std::fmt::Write;

/// A class as it is spelled, and some of its members.
#[derive(Clone, Copy, Debug)]
pub struct Class(pub &'static str, pub &'static str);

/// One piece of a sequence.
#[derive(Clone, Debug)]
pub enum Item {
    /// Outside UTF-8 mode each character is a byte.
    Literal(Vec<char>),
    /// A class with the least and the greatest count.
    Run(Class, u32, Option<u32>),
    Assertion(&'static str),
    /// Alternatives with the least and the greatest count.
    Group(Vec<Vec<Item>>, u32, Option<u32>),
}

impl Item {
    pub fn may_be_empty(&self) -> bool {
        match self {
            Self::Literal(text) => text.is_empty(),
            Self::Run(_, min, _) => *min == 0,
            Self::Assertion(_) => true,
            Self::Group(branches, min, _) => {
                *min == 0 || branches.iter().any(|items| items.iter().all(Self::may_be_empty))
            }
        }
    }
}

/// How to write a regex.
#[derive(Clone, Copy, PartialEq)]
pub enum Spelling {
    Plain,
    /// For PCRE2, with [`ONCE`] after each item and in each loop. Counted groups are written out,
    /// so that each copy has callouts of its own.
    Linear,
}

/// The text of a sequence.
pub fn spell(items: &[Item], spelling: Spelling) -> String {
    let mut text = String::new();
    for item in items {
        match (item, spelling) {
            (Item::Literal(characters), _) => {
                characters.iter().for_each(|&c| push_character(&mut text, c))
            }
            (Item::Assertion(assertion), _) => text += assertion,
            (&Item::Run(Class(class, _), min, None), Spelling::Linear) => {
                write!(text, "{class}{{{min}}}(?:{ONCE}{class})*{ONCE}").unwrap();
            }
            (&Item::Run(Class(class, _), min, max), _) => {
                let once = if spelling == Spelling::Linear { ONCE } else { "" };
                write!(text, "{class}{}{once}", quantifier(min, max)).unwrap();
            }
            (&Item::Group(ref branches, min, max), _) => {
                let branches: Vec<_> =
                    branches.iter().map(|items| spell(items, spelling)).collect();
                let group = format!("(?:{})", branches.join("|"));
                text += &match spelling {
                    Spelling::Plain => group + &quantifier(min, max),
                    Spelling::Linear => written_out(&group, min, max),
                };
            }
        }
    }
    text
}

fn written_out(group: &str, min: u32, max: Option<u32>) -> String {
    let optional = match max {
        Some(max) => format!("{group}?{ONCE}").repeat((max - min) as usize),
        None => format!("(?:{ONCE}{group})*{ONCE}"),
    };
    format!("{group}{ONCE}").repeat(min as usize) + &optional
}

fn push_character(text: &mut String, character: char) {
    if character.is_ascii_alphabetic() {
        text.push(character);
    } else {
        write!(text, r"\x{{{:x}}}", u32::from(character)).unwrap();
    }
}

fn quantifier(min: u32, max: Option<u32>) -> String {
    match (min, max) {
        (1, Some(1)) => String::new(),
        (0, Some(1)) => "?".into(),
        (0, None) => "*".into(),
        (1, None) => "+".into(),
        (_, None) => format!("{{{min},}}"),
        (_, Some(max)) if max == min => format!("{{{min}}}"),
        (_, Some(max)) => format!("{{{min},{max}}}"),
    }
}
