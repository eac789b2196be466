//! The lexer's part for classes, and the way around a fault in how PCRE2 compiles them.
//!
//! PCRE2 10.45 to 10.47 store a class as lists once it has six ranges above U+00FF. If one range
//! spans U+00FF and U+0100 and the next starts above U+7FFF, they leave out that range's upper part.
//! Such a class is respelled as an extended class, whose other operands put the part back.

use super::Reads;
use super::lexer::Lexer;
use crate::syntax::bracket::Bracket;
use crate::syntax::reader::Modes;
use crate::syntax::{Result, unicode};

const RANGES_FOR_LISTS: usize = 6;
/// PCRE2 adds these cases of ASCII letters only under some settings.
const DOUBTFUL_CASES: [char; 2] = ['\u{17f}', '\u{212a}'];

impl Lexer<'_> {
    /// Reads on from the `[` at `position`.
    pub(super) fn bracket(&mut self, position: usize) -> Result<()> {
        let bracket = self.reader.bracket(position)?;
        let spelling = self.mended(&bracket).map(|terms| [b"(?[", &terms[..], b"])"].concat());
        self.note_properties(bracket.named.len());
        let bytes = self.reader.members(bracket)?.bytes();
        self.atom(position, Reads::Character(Some(bytes)), spelling);
        Ok(())
    }

    /// Reads on from the `(` of `(?[`.
    pub(super) fn extended_class(&mut self, position: usize) -> Result<()> {
        let (outer, mut spelling, mut operands) = (self.reader.modes, b"(?[".to_vec(), 0);
        self.reader.at += b"?[".len();
        self.reader.modes |= Modes::EXTENDED_IN_CLASSES;
        while !self.reader.eat_all(b"])")
            && let Some(byte) = self.reader.byte()
        {
            let (start, mut mended) = (self.reader.at - 1, None);
            match byte {
                b'[' if self.reader.posix_item().is_none() => {
                    let bracket = self.reader.bracket(start)?;
                    operands += bracket.named.len();
                    mended = self.mended(&bracket).map(|terms| [b"(", &terms[..], b")"].concat());
                }
                b'\\' => _ = self.reader.escape_in_class(start)?,
                _ => {}
            }
            operands += usize::from(matches!(byte, b'[' | b'\\'));
            spelling.extend(mended.as_deref().unwrap_or(self.reader.since(start)));
        }
        spelling.extend(b"])");
        self.reader.modes = outer;
        self.note_properties(operands);
        self.atom(position, Reads::Character(None), Some(spelling));
        Ok(())
    }

    fn note_properties(&mut self, count: usize) {
        if self.reader.utf8 || self.reader.unicode_properties || self.reader.has_read_table {
            self.choices.most_properties = self.choices.most_properties.max(count as u32);
        }
    }

    /// The operands and operators that stand for a class, if PCRE2 may get it wrong.
    fn mended(&self, bracket: &Bracket<'_>) -> Option<Vec<u8>> {
        if !self.reader.utf8 {
            return None;
        }
        let mut members = bracket.listed.clone();
        if self.reader.has(Modes::CASELESS) {
            unicode::add_other_cases(&mut members);
        }
        members.add(&bracket.fixed);
        let wide: Vec<_> = members.characters().filter(|range| range.1 > '\u{ff}').collect();
        let is_far = |&(low, _): &(char, char)| low > '\u{7fff}' || DOUBTFUL_CASES.contains(&low);
        // Surrogates are no characters here, but PCRE2 may count ranges on either side of them.
        if wide.len() + 1 < RANGES_FOR_LISTS
            || wide[0].0 > '\u{ff}'
            || !wide[1..].iter().all(is_far)
        {
            return None;
        }

        let range = |(low, high): (char, char)| {
            format!(r"\x{{{:x}}}-\x{{{:x}}}", u32::from(low), u32::from(high)).into_bytes()
        };
        let (opener, operator): (&[u8], &[u8]) =
            if bracket.is_negated { (b"[^", b"]-[") } else { (b"[", b"]+[") };
        let mut terms = opener.to_vec();
        terms.extend(bracket.listed.characters().flat_map(range));
        terms.extend(bracket.named.concat());
        // In two parts, so that neither spans U+00FF and U+0100 once other cases are added.
        let last = wide[0].1;
        for (low, high) in [('\u{100}', last.min('\u{101}')), ('\u{102}', last)] {
            if low <= high {
                terms.extend(operator);
                terms.extend(range((low, high)));
            }
        }
        terms.push(b']');
        Some(terms)
    }
}
