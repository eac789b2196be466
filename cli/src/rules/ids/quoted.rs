//! Takes apart the value of an option that holds a string.

use super::{
    lexer::word,
    value::{after_blanks, unescaped},
};
use crate::rules::{
    quote,
    source::{Result, flaw},
};

/// A value of the form `!"text", more`.
pub struct Quoted<'a> {
    pub negated: bool,
    /// What stands between the quotes, escapes and all.
    pub text: &'a [u8],
    /// What follows the closing quote: Snort 3's comma options.
    pub rest: &'a [u8],
}

impl<'a> Quoted<'a> {
    pub fn parse(value: &'a [u8]) -> Result<Self> {
        let negated = value.starts_with(b"!");
        let string = value[usize::from(negated)..].trim_ascii_start();
        let inside = (string.strip_prefix(b"\"")).ok_or_else(|| {
            flaw(value, format!("expected a quoted string, found {}", quote(value)))
        })?;
        // Quotes may go unescaped, so one closes the string only where the value may end.
        let may_follow = |after: &'a [u8]| match after_blanks(after) {
            [] => true,
            [b',', ..] if !after.contains(&b'"') => true,
            // The quotes that follow are in comments, or around arguments.
            rest @ [b',', ..] => Modifiers(rest).is_well_formed(),
            [b'#', ..] | [b'/', b'*', ..] => !after.contains(&b'"'),
            _ => false,
        };
        let mut quotes = unescaped(inside).filter(|&(_, byte)| byte == b'"').map(|(at, _)| at);
        let end = (quotes.find(|&at| may_follow(&inside[at + 1..])))
            .or_else(|| inside.strip_suffix(b"\"").map(<[u8]>::len))
            .ok_or_else(|| flaw(string, "the string does not end with a closing quote"))?;
        Ok(Self { negated, text: &inside[..end], rest: after_blanks(&inside[end + 1..]) })
    }

    /// The same for a `pcre`, which needs no quotes.
    pub fn parse_or_bare(value: &'a [u8]) -> Result<Self> {
        let negated = value.starts_with(b"!");
        match value[usize::from(negated)..].trim_ascii_start() {
            text @ [b'/' | b'm', ..] => Ok(Self { negated, text, rest: &[] }),
            _ => Self::parse(value),
        }
    }

    pub fn modifiers(&self) -> Modifiers<'a> {
        Modifiers(self.rest)
    }
}

/// The comma options, each as its name and its argument.
pub struct Modifiers<'a>(&'a [u8]);

impl Modifiers<'_> {
    fn is_well_formed(&mut self) -> bool {
        while let Some(after) = self.0.strip_prefix(b",") {
            let (name, _, rest) = modifier(after);
            if name.is_empty() {
                return false;
            }
            self.0 = rest;
        }
        self.0.is_empty()
    }
}

impl<'a> Iterator for Modifiers<'a> {
    type Item = (&'a [u8], &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        let comma = self.0.iter().position(|&byte| byte == b',')?;
        let (name, argument, rest) = modifier(&self.0[comma + 1..]);
        self.0 = rest;
        Some((name, argument))
    }
}

/// The name and the argument with which the text starts, and what follows them.
fn modifier(text: &[u8]) -> (&[u8], &[u8], &[u8]) {
    let text = after_blanks(text);
    let (name, rest) = text.split_at(word(text).len());
    let (argument, rest) = match after_blanks(rest) {
        [b'"', inside @ ..] if inside.get(word(inside).len()) == Some(&b'"') => {
            (word(inside), &inside[word(inside).len() + 1..])
        }
        rest => rest.split_at(word(rest).len()),
    };
    (name, argument, after_blanks(rest))
}
