//! A pattern as the caller gives it.

bitflags::bitflags! {
    /// What a pattern means, and how its matches are reported.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Flags: u32 {
        /// Letters match in either case: PCRE's `i`.
        const CASELESS = 1;
        /// `.` matches a newline too: PCRE's `s`.
        const DOT_ALL = 1 << 1;
        /// `^` and `$` match at every line: PCRE's `m`.
        const MULTI_LINE = 1 << 2;
        /// Report only the earliest end. Single-match patterns with one id share that report.
        const SINGLE_MATCH = 1 << 3;
        /// Accept a pattern such as `a*`, which matches at every offset of any input.
        const ALLOW_EMPTY = 1 << 4;
        /// The pattern and the input are UTF-8.
        const UTF8 = 1 << 5;
        /// `\d`, `\s`, `\w` and the POSIX classes follow Unicode properties.
        const UNICODE_PROPERTIES = 1 << 6;
        /// White space and `#` comments in the pattern are ignored: PCRE's `x`.
        const EXTENDED = 1 << 7;
        /// Report the leftmost start of the matches at each end, in [`Match::start`](crate::Match).
        const START_OF_MATCH = 1 << 8;
        /// Accept what is not regular, and report at least every end that the pattern has.
        const PREFILTER = 1 << 9;
        /// The text is a logical expression over the ids of other patterns, with `!`, `&`, `|` and
        /// parentheses. An id is true from its first match on.
        const COMBINATION = 1 << 10;
        /// Report nothing. The pattern still counts in combinations.
        const QUIET = 1 << 11;
    }
}

/// One regex or raw literal, with the id that its matches carry.
///
/// ```
/// use dragnet::{Flags, Options, Pattern, Scratch};
/// use std::ops::ControlFlow;
///
/// let flags = Flags::CASELESS | Flags::START_OF_MATCH;
/// let pattern = Pattern::regex(7, b"ab+").flags(flags).min_length(3).max_offset(6);
/// let database = dragnet::compile(&[pattern], &Options::default())?.database;
///
/// let mut found = Vec::new();
/// database.scan(&mut Scratch::new(&database), b"ab ABB abb", |m| {
///     found.push((m.id, m.start, m.end));
///     ControlFlow::Continue(())
/// })?;
/// // The first is too short, and the last ends too late.
/// assert_eq!(found, [(7, 3, 6)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Pattern<'a> {
    /// The regex, or the bytes of the literal. It may hold NULs.
    pub text: &'a [u8],
    /// Whether every byte of `text` stands for itself.
    pub is_literal: bool,
    /// Reported with each match. Patterns may share an id.
    pub id: u32,
    /// The pattern's flags.
    pub flags: Flags,
    /// Matches that end before this offset are not reported.
    pub min_offset: u64,
    /// Matches that end after this offset are not reported.
    pub max_offset: u64,
    /// Matches shorter than this are not reported.
    pub min_length: u64,
    /// Also match text that is up to this many inserted, removed or replaced bytes away.
    pub edit_distance: u32,
    /// Also match text that is up to this many replaced bytes away.
    pub hamming_distance: u32,
}

impl<'a> Pattern<'a> {
    /// A regex in PCRE's dialect.
    pub fn regex(id: u32, text: &'a [u8]) -> Self {
        let flags = Flags::empty();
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

    /// A string in which every byte stands for itself.
    pub fn literal(id: u32, text: &'a [u8]) -> Self {
        Self { is_literal: true, ..Self::regex(id, text) }
    }

    /// Sets the flags.
    #[must_use]
    pub fn flags(self, flags: Flags) -> Self {
        Self { flags, ..self }
    }

    /// Sets the least offset at which a reported match may end.
    #[must_use]
    pub fn min_offset(self, min_offset: u64) -> Self {
        Self { min_offset, ..self }
    }

    /// Sets the greatest offset at which a reported match may end.
    #[must_use]
    pub fn max_offset(self, max_offset: u64) -> Self {
        Self { max_offset, ..self }
    }

    /// Sets the least length of a reported match.
    #[must_use]
    pub fn min_length(self, min_length: u64) -> Self {
        Self { min_length, ..self }
    }

    /// Sets the number of bytes that may be inserted, removed or replaced.
    #[must_use]
    pub fn edit_distance(self, edit_distance: u32) -> Self {
        Self { edit_distance, ..self }
    }

    /// Sets the number of bytes that may be replaced.
    #[must_use]
    pub fn hamming_distance(self, hamming_distance: u32) -> Self {
        Self { hamming_distance, ..self }
    }
}
