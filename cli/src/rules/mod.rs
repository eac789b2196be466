//! Reads rule files of every format into one list of labelled patterns.
//!
//! A file that cannot be read is an error. A rule that cannot be read is a [`Problem`], and costs
//! only itself.

mod encoding;
mod files;
mod format;
mod ids;
mod list;
mod pattern_file;

pub use files::holds_rules;
pub use format::Format;

use crate::text;
use dragnet::{Flags, Pattern, PatternError, PatternErrorKind};
use std::{fmt, sync::Arc};

/// The most characters of a pattern or a line that a message quotes.
const QUOTED_CHARACTERS: usize = 60;

/// Where a rule starts, and what its file calls it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    /// The path of the rule file.
    pub file: Arc<str>,
    /// The rule's first line, counted from 1.
    pub line: usize,
    /// The signature of an IDS rule.
    pub sid: Option<u64>,
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)?;
        self.sid.map_or(Ok(()), |sid| write!(f, ": sid {sid}"))
    }
}

/// An IDS rule, or one line of a pattern file or a list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    /// Where it stands.
    pub origin: Origin,
    /// The sid, the id in a pattern file, or else the line number.
    pub id: u64,
    /// The `msg` of an IDS rule.
    pub message: Option<String>,
}

/// The part that a pattern plays in its rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The fast pattern of an IDS rule: a literal.
    Content,
    /// A `pcre` or `regex` option of an IDS rule.
    Pcre,
    /// A line of a pattern file or a list.
    Regex,
}

impl Kind {
    /// The name that the output uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Content => "content",
            Self::Pcre => "pcre",
            Self::Regex => "regex",
        }
    }
}

/// One pattern of a rule.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RulePattern {
    /// The rule's place in [`RuleSet::rules`].
    pub rule: usize,
    /// The part that it plays.
    pub kind: Kind,
    /// The pattern in its file's notation, for people.
    pub written: String,
    /// The regex, the bytes of the literal, or a combination over places in [`RuleSet::patterns`].
    pub text: Vec<u8>,
    /// How many bytes at the start of `text` a modifier added to what the user wrote.
    pub added_prefix: usize,
    /// The library's flags.
    pub flags: Flags,
    /// The least offset at which a match may end.
    pub min_offset: u64,
    /// The greatest offset at which a match may end.
    pub max_offset: u64,
    /// The least length of a match.
    pub min_length: u64,
    /// How many bytes may be inserted, removed or replaced.
    pub edit_distance: u32,
    /// How many bytes may be replaced.
    pub hamming_distance: u32,
}

impl RulePattern {
    /// An unbounded pattern. [`RuleSet::add`] ties it to its rule.
    fn new(kind: Kind, written: &[u8], text: &[u8], flags: Flags) -> Self {
        Self {
            rule: 0,
            kind,
            written: text::from_bytes(written),
            text: text.to_vec(),
            added_prefix: 0,
            flags,
            min_offset: 0,
            max_offset: u64::MAX,
            min_length: 0,
            edit_distance: 0,
            hamming_distance: 0,
        }
    }
}

/// A rule or a pattern that was left out, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// Where the rule stands.
    pub origin: Origin,
    /// The cause, in words.
    pub cause: String,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.origin, self.cause)
    }
}

/// All that a list of rule files holds.
#[derive(Clone, Debug, Default)]
pub struct RuleSet {
    /// How many files were read.
    pub files: usize,
    /// The rules in the files' order, with those that have no pattern.
    pub rules: Vec<Rule>,
    /// The patterns in the rules' order. A pattern's place here is its id in the library.
    pub patterns: Vec<RulePattern>,
    /// The rules that could not be read.
    pub problems: Vec<Problem>,
    /// What else the user should know, such as a file that was passed over.
    pub notes: Vec<String>,
}

impl RuleSet {
    /// The patterns as the library takes them.
    pub fn library_patterns(&self) -> Vec<Pattern<'_>> {
        let patterns = self.patterns.iter().zip(0..).map(|(pattern, id)| {
            let bare = match pattern.kind {
                Kind::Content => Pattern::literal(id, &pattern.text),
                Kind::Pcre | Kind::Regex => Pattern::regex(id, &pattern.text),
            };
            bare.flags(pattern.flags)
                .min_offset(pattern.min_offset)
                .max_offset(pattern.max_offset)
                .min_length(pattern.min_length)
                .edit_distance(pattern.edit_distance)
                .hamming_distance(pattern.hamming_distance)
        });
        patterns.collect()
    }

    /// Makes every pattern report its earliest end alone, or else all its ends.
    pub fn set_single_match(&mut self, single: bool) {
        for pattern in &mut self.patterns {
            pattern.flags.set(Flags::SINGLE_MATCH, single);
        }
    }

    /// Says in the rule file's terms why the library refused one of [`Self::library_patterns`].
    pub fn explain(&self, error: &PatternError) -> Problem {
        let pattern = &self.patterns[error.index];
        let quoted = text::excerpt(&pattern.written, QUOTED_CHARACTERS);
        // The library has seen a combination with other numbers in it, so neither its position nor
        // the id that it names would mean anything to the user.
        let (message, position) = match (pattern.flags.contains(Flags::COMBINATION), error.kind) {
            (true, PatternErrorKind::Options) if error.position.is_some() => {
                ("it names a regex that could not be compiled", None)
            }
            (true, _) => (&error.message[..], None),
            (false, _) => (&error.message[..], error.position),
        };
        let place = position.map_or_else(String::new, |position| {
            format!(" at byte {}", position.saturating_sub(pattern.added_prefix))
        });
        let cause = format!("{message} ({} {quoted}{place})", pattern.kind.name());
        Problem { origin: self.rules[pattern.rule].origin.clone(), cause }
    }

    /// How many rules have nothing to scan for.
    pub fn rules_without_pattern(&self) -> usize {
        self.rules.len() - self.patterns.chunk_by(|a, b| a.rule == b.rule).count()
    }

    fn add(&mut self, rule: Rule, patterns: impl IntoIterator<Item = RulePattern>) {
        let index = self.rules.len();
        self.rules.push(rule);
        self.patterns.extend(patterns.into_iter().map(|p| RulePattern { rule: index, ..p }));
    }
}

/// The lines that are neither blank nor comments, with their numbers.
fn significant_lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let lines = (1..).zip(text.split(|&byte| byte == b'\n'));
    lines.filter(|(_, line)| !matches!(line.trim_ascii_start().first(), None | Some(b'#')))
}

/// The parts before and after the first `separator`.
fn split_once(bytes: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let at = bytes.iter().position(|&byte| byte == separator)?;
    Some((&bytes[..at], &bytes[at + 1..]))
}

fn contains(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

fn number(bytes: &[u8]) -> Option<u64> {
    str::from_utf8(bytes.trim_ascii()).ok()?.parse().ok()
}

/// The user's bytes, cut to a length that suits a message.
fn quote(bytes: &[u8]) -> String {
    // Rules that are pasted from a web page have no-break spaces, which look like good ones.
    let text = text::from_bytes(bytes.trim_ascii()).replace('\u{a0}', "<no-break space>");
    format!("`{}`", text::excerpt(&text, QUOTED_CHARACTERS))
}
