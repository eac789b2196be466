//! Widens the classes of an approximation to what they can match in PCRE2, whose Unicode tables are
//! not Hyperscan's, and which reads some classes and characters otherwise.

use super::{Last, Parser};
use crate::base::byte_set::ByteSet;
use crate::syntax::char_set::CharSet;
use crate::syntax::escape::{Atom, Escape};
use crate::syntax::group::Captures;
use crate::syntax::prefilter::Purpose;
use crate::syntax::reader::{Modes, Reader};
use crate::syntax::{Node, Result, Unicode, unicode, unsupported};

impl Parser<'_, '_> {
    /// In a prefilter, the class just read from `position` holds its members under all tables.
    pub(super) fn add_other_tables(&self, position: usize, set: &mut CharSet) {
        if !self.reader.has_read_table || self.purpose() != Some(Purpose::Prefilter) {
            return;
        }
        for unicode in Unicode::ALL.into_iter().filter(|&it| it != self.reader.unicode) {
            let mut reader = self.reader.clone();
            (reader.at, reader.unicode, reader.judges_names) = (position, unicode, false);
            set.add(&reader.class_again().unwrap_or_else(|| CharSet::default().negated(true)));
        }
    }

    /// Where PCRE2 decides, a class that depends on tables simply holds all that is not ASCII.
    pub(super) fn widen(&mut self, set: &mut CharSet) {
        let (has_read_table, caseless) =
            (std::mem::take(&mut self.reader.has_read_table), self.reader.has(Modes::CASELESS));
        let folds_latin_1 = caseless && self.reader.unicode_properties && !self.reader.utf8;
        let Some(prefilter) = self.prefilter.as_mut().filter(|_| has_read_table || folds_latin_1)
        else {
            return;
        };
        match prefilter.purpose {
            Purpose::Exact { .. } => return,
            Purpose::Prefilter if folds_latin_1 => _ = unicode::add_other_cases(set),
            Purpose::Prefilter => {}
            Purpose::Confirmation => {
                set.add_range(0x80, char::MAX.into());
                if caseless && has_read_table {
                    set.add(&ByteSet::range(b'a', b'z').ignoring_ascii_case().into());
                }
            }
        }
        prefilter.stand_ins.add(self.reader.at, "a Unicode property");
    }

    /// Some are white space to PCRE2 alone. A prefilter makes them optional.
    pub(super) fn character_beyond_ascii(&mut self, code: u32) -> Result<()> {
        let position = self.reader.at - 1;
        self.character(code)?;
        if !self.reader.pcre2_ignores(code) {
            return Ok(());
        }
        const NAME: &str = "white space beyond ASCII";
        match (&mut self.prefilter, self.last) {
            (Some(prefilter), Last::Atom(item)) if prefilter.purpose == Purpose::Prefilter => {
                prefilter.stand_ins.add(position, NAME);
                let node = self.take_items(item);
                self.items.push(Node::repeat(node, 0, 1));
            }
            (Some(prefilter), _) if prefilter.purpose == Purpose::Confirmation => {
                return Err(unsupported(position, NAME));
            }
            _ => {}
        }
        Ok(())
    }
}

impl Reader<'_> {
    /// Reads a bracket class or the escape of a class. It fails only for size.
    fn class_again(&mut self) -> Option<CharSet> {
        let position = self.at;
        if self.byte()? == b'[' {
            return self.bracket_class(position).ok();
        }
        match self.escape(position, &mut Captures::default()) {
            Ok(Escape::Atom(Atom::Class(set))) => Some(set),
            _ => None,
        }
    }

    /// Whether PCRE2 takes this character, which is not ASCII, for white space here.
    pub fn pcre2_ignores(&self, code: u32) -> bool {
        matches!(code, 0x85 | 0x200e | 0x200f | 0x2028 | 0x2029)
            && self.has(Modes::EXTENDED)
            && !self.quoting
    }
}
