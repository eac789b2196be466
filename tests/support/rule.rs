//! A pattern that owns its text, and prints as a line of a case file.

use dragnet::{Flags, Pattern};
use std::fmt;

const FLAG_LETTERS: [(char, Flags); 10] = [
    ('i', Flags::CASELESS),
    ('s', Flags::DOT_ALL),
    ('m', Flags::MULTI_LINE),
    ('x', Flags::EXTENDED),
    ('H', Flags::SINGLE_MATCH),
    ('V', Flags::ALLOW_EMPTY),
    ('8', Flags::UTF8),
    ('W', Flags::UNICODE_PROPERTIES),
    ('P', Flags::PREFILTER),
    ('L', Flags::START_OF_MATCH),
];

/// The flags that these letters stand for.
pub fn flags(letters: &str) -> Flags {
    let flag = |letter| match FLAG_LETTERS.iter().find(|&&(known, _)| known == letter) {
        Some(&(_, flag)) => flag,
        None => panic!("no flag has the letter {letter:?}"),
    };
    letters.chars().map(flag).collect()
}

/// The fields of a [`Pattern`].
#[derive(Clone)]
pub struct Rule {
    pub text: Vec<u8>,
    pub is_literal: bool,
    pub id: u32,
    pub flags: Flags,
    pub min_offset: u64,
    pub max_offset: u64,
    pub min_length: u64,
    pub edit_distance: u32,
    pub hamming_distance: u32,
}

impl Rule {
    pub fn regex(id: u32, text: impl AsRef<[u8]>, letters: &str) -> Self {
        let (text, flags) = (text.as_ref().to_vec(), flags(letters));
        Self {
            text,
            is_literal: false,
            id,
            flags,
            min_offset: 0,
            max_offset: u64::MAX,
            min_length: 0,
            edit_distance: 0,
            hamming_distance: 0,
        }
    }

    pub fn literal(id: u32, text: impl AsRef<[u8]>, letters: &str) -> Self {
        Self { is_literal: true, ..Self::regex(id, text, letters) }
    }

    pub fn pattern(&self) -> Pattern<'_> {
        let new = if self.is_literal { Pattern::literal } else { Pattern::regex };
        let pattern = new(self.id, &self.text).flags(self.flags);
        pattern
            .min_offset(self.min_offset)
            .max_offset(self.max_offset)
            .min_length(self.min_length)
            .edit_distance(self.edit_distance)
            .hamming_distance(self.hamming_distance)
    }
}

impl fmt::Debug for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_literal {
            write!(f, "literal \"{}\" /", self.text.escape_ascii())?;
        } else {
            write!(f, "/{}/", String::from_utf8_lossy(&self.text))?;
        }
        for (letter, _) in FLAG_LETTERS.iter().filter(|(_, flag)| self.flags.contains(*flag)) {
            write!(f, "{letter}")?;
        }
        write!(f, " id={}", self.id)?;
        if self.min_offset != 0 {
            write!(f, " min={}", self.min_offset)?;
        }
        if self.max_offset != u64::MAX {
            write!(f, " max={}", self.max_offset)?;
        }
        let more = [
            ("min_length", self.min_length),
            ("edit_distance", self.edit_distance.into()),
            ("hamming_distance", self.hamming_distance.into()),
        ];
        more.iter()
            .filter(|it| it.1 != 0)
            .try_for_each(|(name, value)| write!(f, " {name}={value}"))
    }
}
