//! A position in a pattern's text, with the modes in force there and the size spent so far.

use super::{MAX_TREE_NODES, Result, Unicode, invalid, too_large};
use crate::{Flags, Pattern};

bitflags::bitflags! {
    /// The options that `(?i)` and its like change until the group ends.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Modes: u8 {
        const CASELESS = 1;
        const DOT_ALL = 1 << 1;
        const MULTI_LINE = 1 << 2;
        const EXTENDED = 1 << 3;
        /// `xx`: spaces and tabs are ignored in bracket classes too.
        const EXTENDED_IN_CLASSES = 1 << 4;
        /// `n`: plain parentheses take no group number.
        const NO_CAPTURE = 1 << 5;
        /// `J`: groups may share a name.
        const DUPLICATE_NAMES = 1 << 6;
        /// `U`: repeats are lazy unless they are marked so. That changes no end of a regular pattern.
        const UNGREEDY = 1 << 7;
    }
}

/// The unread rest of a pattern. In UTF-8 mode the whole text is valid UTF-8.
#[derive(Clone)]
pub struct Reader<'a> {
    text: &'a [u8],
    pub at: usize,
    pub modes: Modes,
    pub utf8: bool,
    pub unicode_properties: bool,
    pub unicode: Unicode,
    /// Between `\Q` and `\E`.
    pub quoting: bool,
    /// Set by a class that comes from a Unicode table, or could.
    pub has_read_table: bool,
    /// Set by syntax that Hyperscan refuses even in prefilter mode.
    pub is_beyond_hyperscan: bool,
    /// Whether that is asked of the names in properties and conditions too, which takes time.
    pub judges_names: bool,
    /// PCRE2 has accepted the text, and only its structure is wanted. So an unknown property is
    /// empty, braces may hold blanks, and size is no limit.
    pub is_lenient: bool,
    spent: usize,
}

impl<'a> Reader<'a> {
    /// Starts after the verbs that may open a regex.
    pub fn new(pattern: &Pattern<'a>, unicode: Unicode) -> Result<Self> {
        let has = |flag| pattern.flags.contains(flag);
        let mut modes = Modes::empty();
        modes.set(Modes::CASELESS, has(Flags::CASELESS));
        modes.set(Modes::DOT_ALL, has(Flags::DOT_ALL));
        modes.set(Modes::MULTI_LINE, has(Flags::MULTI_LINE));
        modes.set(Modes::EXTENDED, has(Flags::EXTENDED));
        let mut reader = Self {
            text: pattern.text,
            at: 0,
            modes,
            utf8: has(Flags::UTF8),
            unicode_properties: has(Flags::UNICODE_PROPERTIES),
            unicode,
            quoting: false,
            has_read_table: false,
            is_beyond_hyperscan: false,
            judges_names: false,
            is_lenient: false,
            spent: 0,
        };
        if !pattern.is_literal {
            reader.leading_verbs();
        }
        if reader.utf8 {
            str::from_utf8(pattern.text)
                .map_err(|error| invalid(error.valid_up_to(), "the pattern is not valid UTF-8"))?;
        }
        Ok(reader)
    }

    fn leading_verbs(&mut self) {
        loop {
            if self.eat_all(b"(*UTF8)") || self.eat_all(b"(*UTF)") {
                self.utf8 = true;
            } else if self.eat_all(b"(*UCP)") {
                self.unicode_properties = true;
            } else {
                return;
            }
        }
    }

    pub fn has(&self, mode: Modes) -> bool {
        self.modes.contains(mode)
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    /// What has been read from this position on.
    pub fn since(&self, position: usize) -> &'a [u8] {
        &self.text[position..self.at]
    }

    pub fn peek(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    pub fn byte(&mut self) -> Option<u8> {
        let byte = self.peek()?;
        self.at += 1;
        Some(byte)
    }

    /// Reads the rest of the character that starts with `first`, and gives its code.
    #[inline]
    pub fn finish_character(&mut self, first: u8) -> u32 {
        if !self.utf8 || first.is_ascii() {
            return first.into();
        }
        let length = first.leading_ones() as usize;
        let tail = &self.rest()[..length - 1];
        self.at += tail.len();
        let high_bits = u32::from(first) & (0x7f >> length);
        tail.iter().fold(high_bits, |code, &byte| code << 6 | u32::from(byte & 0x3f))
    }

    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    pub fn eat_all(&mut self, bytes: &[u8]) -> bool {
        let found = self.rest().starts_with(bytes);
        self.at += if found { bytes.len() } else { 0 };
        found
    }

    pub fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().take_while(|&&byte| wanted(byte)).count();
        self.at += length;
        &rest[..length]
    }

    /// Reads one to `max_digits` digits. A number that overflows becomes `u32::MAX`.
    #[inline]
    pub fn number(&mut self, radix: u32, max_digits: usize) -> Option<u32> {
        let (mut value, mut digits) = (0u32, 0);
        for &byte in self.rest().iter().take(max_digits) {
            let Some(digit) = char::from(byte).to_digit(radix) else { break };
            value = value.saturating_mul(radix).saturating_add(digit);
            digits += 1;
        }
        self.at += digits;
        (digits > 0).then_some(value)
    }

    /// Counts nodes, or entries of Unicode tables, against [`MAX_TREE_NODES`].
    #[inline]
    pub fn spend(&mut self, nodes: usize) -> Result<()> {
        self.spent += nodes;
        if self.spent > MAX_TREE_NODES && !self.is_lenient {
            let message = format!("the pattern expands to more than {MAX_TREE_NODES} nodes");
            return Err(too_large(self.at - 1, message));
        }
        Ok(())
    }
}
