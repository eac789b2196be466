//! Bracket classes: `[a-z\d[:punct:]]`.

use super::char_set::CharSet;
use super::escape::Atom;
use super::reader::{Modes, Reader};
use super::{Result, invalid, unicode};

/// One item of a bracket class.
enum Token {
    Character(u32),
    /// A `-` that is neither escaped nor quoted.
    Hyphen,
    Class(CharSet),
    Close,
}

/// A bracket class as it is written.
#[derive(Default)]
pub struct Bracket<'a> {
    pub is_negated: bool,
    /// Its characters and ranges. Caseless matching widens these, but not classes such as `\W`.
    pub listed: CharSet,
    /// The members of its named classes: of those that need no Unicode table, and of the others.
    pub fixed: CharSet,
    by_table: CharSet,
    /// The text of each named class, if the reader is lenient.
    pub named: Vec<&'a [u8]>,
}

impl<'a> Reader<'a> {
    /// Reads on from the `[` at `position`, and gives the members.
    pub fn bracket_class(&mut self, position: usize) -> Result<CharSet> {
        let bracket = self.bracket(position)?;
        self.members(bracket)
    }

    /// Reads on from the `[` at `position`.
    #[inline]
    pub fn bracket(&mut self, position: usize) -> Result<Bracket<'a>> {
        if self.posix_item().is_some() {
            return Err(invalid(position, "a POSIX class belongs inside brackets: [[:alpha:]]"));
        }
        self.skip_ignored();
        let is_negated = !self.quoting && self.eat(b'^');
        self.skip_ignored();

        let mut bracket = Bracket { is_negated, ..Bracket::default() };
        let Bracket { listed, fixed, by_table, named, .. } = &mut bracket;
        let mut has_read_table = false;
        self.has_read_table = false;
        // The character that a hyphen would make the start of a range.
        let mut previous = None;
        if self.eat(b']') {
            listed.add_range(b']'.into(), b']'.into());
            previous = Some(b']'.into());
        }
        loop {
            let token_position = self.at;
            let code = match (self.class_token(position)?, previous.take()) {
                (Token::Close, _) => break,
                (Token::Class(set), _) => {
                    let is_by_table = std::mem::take(&mut self.has_read_table);
                    has_read_table |= is_by_table;
                    if is_by_table { &mut *by_table } else { &mut *fixed }.add(&set);
                    named.extend(self.is_lenient.then(|| self.since(token_position)));
                    continue;
                }
                (Token::Hyphen, Some(low)) if !self.at_class_end() => {
                    listed.add_range(low, self.range_end(position, token_position, low)?);
                    continue;
                }
                (Token::Hyphen, _) => b'-'.into(),
                (Token::Character(code), _) => code,
            };
            listed.add_range(code, code);
            previous = Some(code);
        }
        self.has_read_table = has_read_table;
        Ok(bracket)
    }

    #[inline]
    pub fn members(&mut self, bracket: Bracket<'a>) -> Result<CharSet> {
        let Bracket { is_negated, mut listed, fixed, by_table, .. } = bracket;
        if self.has(Modes::CASELESS) {
            if self.utf8 {
                self.spend(unicode::add_other_cases(&mut listed))?;
            } else {
                listed = listed.bytes().ignoring_ascii_case().into();
            }
        }
        listed.add(&fixed);
        listed.add(&by_table);
        Ok(if is_negated { listed.negated(self.utf8) } else { listed })
    }

    fn range_end(&mut self, class_position: usize, hyphen: usize, low: u32) -> Result<u32> {
        let high = match self.class_token(class_position)? {
            Token::Character(code) => code,
            Token::Hyphen => b'-'.into(),
            Token::Class(_) | Token::Close => {
                return Err(invalid(hyphen, "a range must end with a single character"));
            }
        };
        if high < low {
            return Err(invalid(hyphen, "this range ends below its start"));
        }
        Ok(high)
    }

    fn at_class_end(&mut self) -> bool {
        self.skip_ignored();
        !self.quoting && self.peek() == Some(b']')
    }

    /// Passes over `\Q`, `\E` and, under `(?xx)`, blanks.
    fn skip_ignored(&mut self) {
        loop {
            match self.rest() {
                [b'\\', b'E', ..] => (self.quoting, self.at) = (false, self.at + 2),
                _ if self.quoting => return,
                [b'\\', b'Q', ..] => (self.quoting, self.at) = (true, self.at + 2),
                [b' ' | b'\t', ..] if self.has(Modes::EXTENDED_IN_CLASSES) => self.at += 1,
                _ => return,
            }
        }
    }

    fn class_token(&mut self, class_position: usize) -> Result<Token> {
        self.skip_ignored();
        let position = self.at;
        let Some(byte) = self.byte() else {
            return Err(invalid(class_position, "this class has no closing bracket"));
        };
        Ok(match byte {
            _ if self.quoting => Token::Character(self.finish_character(byte)),
            b']' => Token::Close,
            b'-' => Token::Hyphen,
            b'\\' => match self.escape_in_class(position)? {
                Atom::Character(code) => Token::Character(code),
                Atom::Class(set) => Token::Class(set),
            },
            b'[' => match self.posix_item() {
                Some((b':', name)) => Token::Class(self.posix_class(position, name)?),
                Some(_) => return Err(invalid(position, "PCRE has no POSIX collating elements")),
                None => Token::Character(byte.into()),
            },
            _ => Token::Character(self.finish_character(byte)),
        })
    }

    /// After a `[`, reads `:name:]`, `.name.]` or `=name=]`, and gives the mark and the name.
    pub fn posix_item(&mut self) -> Option<(u8, &'a [u8])> {
        let &[mark @ (b':' | b'.' | b'='), ref text @ ..] = self.rest() else { return None };
        let mut length = 0;
        loop {
            length += match text[length..] {
                [b'\\', b']' | b'\\', ..] => 2,
                [byte, b']', ..] if byte == mark => break,
                [b'[', byte, ..] if byte == mark => return None,
                [] | [b']', ..] => return None,
                _ => 1,
            };
        }
        self.at += length + 3;
        Some((mark, &text[..length]))
    }
}
