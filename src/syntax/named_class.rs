//! The classes that PCRE names: `\d`, `\h`, `\s`, `\v`, `\w` and the POSIX classes.

use super::char_set::CharSet;
use super::reader::{Modes, Reader};
use super::{Result, Unicode, invalid, unicode};
use crate::base::byte_set::ByteSet;

const DIGIT: ByteSet = ByteSet::range(b'0', b'9');
const LOWER: ByteSet = ByteSet::range(b'a', b'z');
const UPPER: ByteSet = ByteSet::range(b'A', b'Z');
const ALPHA: ByteSet = LOWER.ignoring_ascii_case();
const ALNUM: ByteSet = ALPHA.with_range(b'0', b'9');
const BLANK: ByteSet = ByteSet::of(b' ').with(b'\t');
const SPACE: ByteSet = BLANK.with_range(b'\n', b'\r');
const GRAPH: ByteSet = ByteSet::range(b'!', b'~');

impl Reader<'_> {
    /// The class of `\d`, `\h`, `\s`, `\v` or `\w`.
    pub fn shorthand_class(&mut self, letter: u8) -> Result<CharSet> {
        match letter {
            b'd' => self.ascii_or_unicode(DIGIT, r"\p{Nd}"),
            b's' => self.ascii_or_unicode(SPACE, unicode::SPACE),
            b'w' => self.ascii_or_unicode(ByteSet::WORD, self.unicode.word()),
            b'h' => Ok(self.horizontal_space()),
            _ => Ok(self.vertical_space()),
        }
    }

    /// The class of `[:name:]` or `[:^name:]`.
    pub fn posix_class(&mut self, position: usize, name: &[u8]) -> Result<CharSet> {
        let (negated, name) = name.strip_prefix(b"^").map_or((false, name), |name| (true, name));
        self.has_read_table |= self.unicode_properties;
        let follows_pcre2 = self.unicode_properties && self.unicode == Unicode::Pcre2;
        let set = match name {
            b"cntrl" if follows_pcre2 => unicode::by_categories(r"\p{Cc}", self.unicode),
            b"xdigit" if follows_pcre2 => unicode::by_categories(r"\p{Hex_Digit}", self.unicode),
            b"lower" | b"upper" if self.has(Modes::CASELESS) && !follows_pcre2 => {
                self.ascii_or_unicode(ALPHA, r"\p{L}")?
            }
            b"alnum" => self.ascii_or_unicode(ALNUM, unicode::ALNUM)?,
            b"alpha" => self.ascii_or_unicode(ALPHA, r"\p{L}")?,
            b"ascii" => ByteSet::range(0, 0x7f).into(),
            b"blank" if self.unicode_properties => self.horizontal_space(),
            b"blank" => BLANK.into(),
            b"cntrl" => ByteSet::range(0, 0x1f).with(0x7f).into(),
            b"digit" => self.shorthand_class(b'd')?,
            b"graph" => self.ascii_or_unicode(GRAPH, unicode::GRAPH)?,
            b"lower" => self.ascii_or_unicode(LOWER, r"\p{Ll}")?,
            b"print" => self.ascii_or_unicode(GRAPH.with(b' '), unicode::PRINT)?,
            b"punct" => self.ascii_or_unicode(GRAPH & !ALNUM, unicode::PUNCT)?,
            b"space" => self.shorthand_class(b's')?,
            b"upper" => self.ascii_or_unicode(UPPER, r"\p{Lu}")?,
            b"word" => self.shorthand_class(b'w')?,
            b"xdigit" => DIGIT.with_range(b'a', b'f').ignoring_ascii_case().into(),
            _ => return Err(invalid(position, "no POSIX class has this name")),
        };
        Ok(if negated { set.negated(self.utf8) } else { set })
    }

    fn ascii_or_unicode(&mut self, ascii: ByteSet, expression: &'static str) -> Result<CharSet> {
        if !self.unicode_properties {
            return Ok(ascii.into());
        }
        let set = unicode::by_categories(expression, self.unicode);
        self.has_read_table = true;
        self.spend(set.range_count())?;
        Ok(set)
    }

    fn horizontal_space(&self) -> CharSet {
        let mut set = CharSet::from(BLANK.with(0xa0));
        if self.utf8 {
            set.add_range(0x2000, 0x200a);
            set.extend([0x1680, 0x180e, 0x202f, 0x205f, 0x3000].map(|code| (code, code)));
        }
        set
    }

    fn vertical_space(&self) -> CharSet {
        let mut set = CharSet::from(ByteSet::range(b'\n', b'\r').with(0x85));
        if self.utf8 {
            set.add_range(0x2028, 0x2029);
        }
        set
    }
}
