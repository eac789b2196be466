//! Keeps a rule file's text, so that an error can be shown where it stands.
//!
//! The readers work on slices of that text. So a slice's address tells its place, and no reader has
//! to count.

use std::fmt;

/// A place in the text of a [`Source`]. The default is none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mark(usize);

impl Mark {
    /// The first byte of this part of a source's text.
    pub(super) fn of(part: &[u8]) -> Self {
        Self(part.as_ptr().addr())
    }

    pub(super) fn plus(self, bytes: usize) -> Self {
        if self == Self::default() { self } else { Self(self.0 + bytes) }
    }
}

/// Why a rule cannot be read, and where.
#[derive(Clone, Debug)]
pub struct Flaw {
    pub mark: Mark,
    pub cause: String,
}

pub type Result<T> = std::result::Result<T, Flaw>;

/// A flaw at the first byte of this part of the text.
pub fn flaw(part: &[u8], cause: impl fmt::Display) -> Flaw {
    Flaw { mark: Mark::of(part), cause: cause.to_string() }
}

impl Flaw {
    /// The flaw, as one of the option with this keyword.
    pub fn within(self, keyword: &str) -> Self {
        Self { cause: format!("{keyword}: {}", self.cause), ..self }
    }
}

/// A line of a rule file, and a place in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spot<'a> {
    /// The line's number, counted from 1.
    pub line: usize,
    /// The line up to the place.
    pub before: &'a [u8],
    /// The rest of it.
    pub after: &'a [u8],
}

/// The text of one file.
#[derive(Debug)]
pub struct Source {
    text: Vec<u8>,
    /// Where in `text` each line of the file starts.
    line_starts: Vec<usize>,
}

impl Source {
    /// If lines may continue, those that end with a backslash are joined to the next.
    pub fn new(file: &[u8], may_continue: bool) -> Self {
        let mut source = Self { text: Vec::with_capacity(file.len() + 1), line_starts: Vec::new() };
        let mut continues = false;
        for line in file.split(|&byte| byte == b'\n') {
            source.line_starts.push(source.text.len());
            let is_comment = line.trim_ascii_start().starts_with(b"#");
            if is_comment && continues {
                continue;
            }
            let continued = line.trim_ascii_end().strip_suffix(b"\\");
            let continued = continued.filter(|_| may_continue && !is_comment);
            continues = continued.is_some();
            source.text.extend_from_slice(continued.unwrap_or(line));
            source.text.extend((!continues).then_some(b'\n'));
        }
        source
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// The number of the line that holds this offset of the text.
    pub fn line_at(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// Where the mark is, if it is in this text.
    pub fn spot(&self, mark: Mark) -> Option<Spot<'_>> {
        let offset = mark.0.checked_sub(Mark::of(&self.text).0)?;
        // The very end is that of the last line.
        let offset = offset - usize::from(offset == self.text.len() && self.text.ends_with(b"\n"));
        let (before, after) = self.text.split_at_checked(offset)?;
        let line = self.line_at(offset);
        let after = &after[..self.line_starts.get(line).map_or(after.len(), |end| end - offset)];
        let (before, after) = (&before[self.line_starts[line - 1]..], after.trim_ascii_end());
        Some(Spot { line, before, after })
    }
}
