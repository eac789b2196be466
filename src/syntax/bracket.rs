//! Bracket classes: `[a-z\d[:punct:]]`.

use super::char_set::CharSet;
use super::escape::Atom;
use super::reader::{Modes, Reader};
use super::{Result, invalid, unicode};

/// One piece of a bracket class.
enum Token {
    Character(u32),
    /// A `-` that is neither escaped nor quoted.
    Hyphen,
    Class(CharSet),
    Close,
}

impl<'a> Reader<'a> {
    /// Reads on from the `[` at `position`.
    pub fn bracket_class(&mut self, position: usize) -> Result<CharSet> {
        if self.posix_item().is_some() {
            return Err(invalid(position, "a POSIX class belongs inside brackets: [[:alpha:]]"));
        }
        self.skip_ignored();
        let negated = !self.quoting && self.eat(b'^');
        self.skip_ignored();

        // Caseless matching widens listed characters and ranges, but not classes such as `\W`.
        let (mut listed, mut classes) = (CharSet::default(), CharSet::default());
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
                    classes.add(&set);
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

        if self.has(Modes::CASELESS) {
            if self.utf8 {
                self.spend(unicode::add_other_cases(&mut listed))?;
            } else {
                listed = listed.bytes().ignoring_ascii_case().into();
            }
        }
        listed.add(&classes);
        Ok(if negated { listed.negated(self.utf8) } else { listed })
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
    fn posix_item(&mut self) -> Option<(u8, &'a [u8])> {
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
