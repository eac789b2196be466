//! Takes apart the value of an option that holds a string.

use super::lexer::{lower_case, skip_blanks, unescaped, word};
use crate::rules::{
    quote,
    source::{Result, flaw},
};
use std::borrow::Cow;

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
        // Suricata lets quotes go unescaped, so one closes the string only where the value may end.
        let last = inside.iter().rposition(|&byte| byte == b'"');
        let end = unescaped(inside)
            .find(|&(at, byte)| {
                let after = inside[at + 1..].trim_ascii_start();
                byte == b'"' && (after.is_empty() || after[0] == b',' && Some(at) == last)
            })
            .ok_or_else(|| flaw(string, "the string does not end with a closing quote"))?
            .0;
        Ok(Self { negated, text: &inside[..end], rest: inside[end + 1..].trim_ascii() })
    }

    /// The comma options, each as its name in lower case and its argument.
    pub fn modifiers(&self) -> impl Iterator<Item = (Cow<'a, str>, &'a [u8])> + use<'a> {
        self.rest.split(|&byte| byte == b',').skip(1).map(|modifier| {
            let mut modifier = modifier;
            // A comment without an end leaves no name, so nothing is applied.
            let _ = skip_blanks(&mut modifier);
            let name = word(modifier);
            (lower_case(name), word(modifier[name.len()..].trim_ascii_start()))
        })
    }
}
