//! Finds the choices in a pattern that PCRE2 has accepted.
//!
//! The parser must know what each item matches, and gives up on some. This needs to know only
//! where items begin and end, so it reads all of PCRE2's syntax, and checks nothing.

use super::{Atom, Choices, Kind, Reads, Role};
use crate::Pattern;
use crate::base::byte_set::ByteSet;
use crate::syntax::escape::{self, Escape};
use crate::syntax::group::Captures;
use crate::syntax::reader::{Modes, Reader};
use crate::syntax::{Result, UNBOUNDED, Unicode};

/// The settings that may open a pattern, apart from the kinds of newline.
const SETTINGS: &str = "UTF UTF8 UCP NOTEMPTY NOTEMPTY_ATSTART NO_AUTO_POSSESS NO_DOTSTAR_ANCHOR \
    NO_JIT NO_START_OPT CASELESS_RESTRICT TURKISH_CASING LIMIT_HEAP LIMIT_MATCH LIMIT_DEPTH \
    LIMIT_RECURSION BSR_ANYCRLF BSR_UNICODE";

const NOT_ASCII: ByteSet = ByteSet::range(0x80, 0xff);

/// What ends a line, and so a comment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Newline {
    Text(&'static [u8]),
    CrOrLf,
    Any,
}

impl Newline {
    pub const USUAL: Self = Self::Text(b"\n");

    fn named(name: &[u8]) -> Option<Self> {
        Some(match name {
            b"LF" => Self::USUAL,
            b"CR" => Self::Text(b"\r"),
            b"CRLF" => Self::Text(b"\r\n"),
            b"NUL" => Self::Text(b"\0"),
            b"ANYCRLF" => Self::CrOrLf,
            b"ANY" => Self::Any,
            _ => return None,
        })
    }
}

/// What came last, which decides what a quantifier means.
pub(super) enum Last {
    Nothing,
    Atom(Atom),
    Group,
    Quantifier,
    /// The opening of a conditional group at this position, whose assertion must come next.
    Condition(usize),
}

pub(super) struct Lexer<'a> {
    pub reader: Reader<'a>,
    pub choices: Choices,
    pub newline: Newline,
    pub last: Last,
    pub captures: u32,
    /// For each open group the modes outside it, and in `(?|` the number of captures before the
    /// group and the most after any branch.
    pub outer: Vec<(Modes, Option<(u32, u32)>)>,
    /// Nothing refers to a group, so one that captures may be respelled as a class.
    pub may_drop_captures: bool,
    pub wants_to_drop_captures: bool,
}

impl Choices {
    /// The pattern must be a regex that PCRE2 accepts.
    pub fn of(pattern: &Pattern<'_>) -> Result<Self> {
        let first = Lexer::read(pattern, false)?;
        let is_unused = first.choices.last_use_of_captures.is_none() && !first.choices.has_calls;
        match first.wants_to_drop_captures && is_unused {
            true => Ok(Lexer::read(pattern, true)?.choices),
            false => Ok(first.choices),
        }
    }
}

impl<'a> Lexer<'a> {
    fn read(pattern: &Pattern<'a>, may_drop_captures: bool) -> Result<Self> {
        let mut reader = Reader::new(pattern, Unicode::Pcre2)?;
        reader.is_lenient = true;
        let mut lexer = Self {
            reader,
            choices: Choices::default(),
            newline: Newline::USUAL,
            last: Last::Nothing,
            captures: 0,
            outer: Vec::new(),
            may_drop_captures,
            wants_to_drop_captures: false,
        };
        lexer.settings();
        lexer.choices.open(usize::MAX, Role::Plain);
        while let Some(byte) = lexer.reader.byte() {
            lexer.item(lexer.reader.at - 1, byte)?;
        }
        Ok(lexer)
    }

    fn settings(&mut self) {
        while let Some(rest) = self.reader.rest().strip_prefix(b"(*")
            && let Some(length) = rest.iter().position(|&byte| byte == b')')
            && let Some(name) = rest[..length].split(|&byte| byte == b'=').next()
            && (Newline::named(name).is_some()
                || SETTINGS.split(' ').any(|it| it.as_bytes() == name))
        {
            let position = self.reader.at;
            self.reader.at += length + b"(*)".len();
            match name {
                b"UTF" | b"UTF8" => self.reader.utf8 = true,
                b"UCP" => self.reader.unicode_properties = true,
                b"NOTEMPTY" => self.choices.forbids_empty = true,
                // PCRE2 would apply it at the first start of each search.
                b"NOTEMPTY_ATSTART" => {
                    self.choices.forbids_empty_at_start = true;
                    self.choices.add(Kind::Respell(position..self.reader.at, Vec::new()));
                }
                _ => self.newline = Newline::named(name).unwrap_or(self.newline),
            }
        }
        self.choices.settings = self.reader.at;
    }

    fn item(&mut self, position: usize, byte: u8) -> Result<()> {
        let is_extended = self.reader.has(Modes::EXTENDED);
        match byte {
            b'\\' => self.escape(position)?,
            b'[' if self.reader.eat_all(b"[:<:]]") || self.reader.eat_all(b"[:>:]]") => {
                self.atom(position, Reads::Other, None)
            }
            b'[' => self.bracket(position)?,
            b'(' => self.parenthesis(position)?,
            b')' => self.close(position),
            b'|' => self.next_branch(position),
            b'.' => self.dot(position, self.reader.has(Modes::DOT_ALL)),
            b'^' | b'$' => self.atom(position, Reads::Other, None),
            b'?' | b'+' if matches!(self.last, Last::Quantifier) => {
                self.choices.suffix(position, byte == b'+');
                self.last = Last::Nothing;
            }
            b'?' => self.repeat(0, 1),
            b'*' => self.repeat(0, UNBOUNDED),
            b'+' => self.repeat(1, UNBOUNDED),
            b'{' => match self.reader.repeat_counts() {
                Some((min, max)) => self.repeat(min, max.unwrap_or(UNBOUNDED)),
                // Later releases of PCRE2 take more for a repeat, such as `{,3}`.
                None => {
                    self.reader.at = position + 1;
                    self.character(position, byte.into(), Some(br"\{".into()));
                }
            },
            b' ' | b'\t'..=b'\r' if is_extended => {}
            b'#' if is_extended => self.comment(),
            _ => {
                let code = self.reader.finish_character(byte);
                if !self.reader.pcre2_ignores(code) {
                    self.character(position, code, None);
                }
            }
        }
        Ok(())
    }

    fn comment(&mut self) {
        loop {
            if let Newline::Text(text) = self.newline
                && self.reader.eat_all(text)
            {
                return;
            }
            let Some(byte) = self.reader.byte() else { return };
            match (self.newline, self.reader.finish_character(byte)) {
                (Newline::CrOrLf, 0x0a | 0x0d) => return,
                (Newline::Any, 0x0a..=0x0d | 0x85 | 0x2028 | 0x2029) => return,
                _ => {}
            }
        }
    }

    /// What has been read from `position` on. PCRE2 is given `spelling` instead, if there is one.
    pub fn atom(&mut self, position: usize, reads: Reads, spelling: Option<Vec<u8>>) {
        self.choices.between_items(position);
        self.choices.pass(1);
        if self.choices.is_in_script_run() {
            let bytes = match reads {
                Reads::Character(Some(bytes)) => bytes.ignoring_ascii_case() | NOT_ASCII,
                _ => ByteSet::ALL,
            };
            self.choices.script_run_bytes.iter_mut().for_each(|all| *all |= bytes);
        }
        if let Some(spelling) = &spelling {
            self.choices.add(Kind::Respell(position..self.reader.at, spelling.clone()));
        }
        let spelling = spelling.unwrap_or_else(|| self.reader.since(position).into());
        self.last = Last::Atom(Atom { position, spelling, reads });
    }

    fn character(&mut self, position: usize, code: u32, spelling: Option<Vec<u8>>) {
        let bytes = u8::try_from(code).map_or(ByteSet::EMPTY, ByteSet::of);
        self.atom(position, Reads::Character(Some(bytes)), spelling);
    }

    fn dot(&mut self, position: usize, matches_all: bool) {
        let but_newline = (self.newline == Newline::USUAL).then(|| !ByteSet::NEWLINE);
        let bytes = if matches_all { Some(ByteSet::ALL) } else { but_newline };
        self.atom(position, Reads::Character(bytes), None);
    }

    pub fn reference(&mut self, position: usize, is_call: bool) {
        self.atom(position, if is_call { Reads::Other } else { Reads::Capture }, None);
        if is_call {
            self.choices.has_calls = true;
            self.choices.add(Kind::Call(position));
        } else {
            self.choices.last_use_of_captures = Some(position);
            self.choices.add(Kind::BackReference(position));
        }
    }

    fn repeat(&mut self, min: u32, max: u32) {
        let (end, is_greedy) = (self.reader.at, !self.reader.has(Modes::UNGREEDY));
        match std::mem::replace(&mut self.last, Last::Quantifier) {
            Last::Atom(atom) => self.choices.repeat_atom(atom, end, min, max, is_greedy),
            Last::Group => self.choices.repeat_group(end, min, max, is_greedy),
            _ => self.last = Last::Nothing,
        }
    }

    /// Reads up to and with a closer, and gives what came before it.
    pub fn through(&mut self, closer: u8) -> &'a [u8] {
        let text = self.reader.take_while(|byte| byte != closer);
        self.reader.byte();
        text
    }

    fn escape(&mut self, position: usize) -> Result<()> {
        let (rest, is_utf8) = (self.reader.rest(), self.reader.utf8);
        self.reader.byte();
        // PCRE2 is given one run of valid UTF-8 at a time. Only `^` and `$` can be told that its
        // edges are not the block's. And its `\G` would be the first start of each search.
        let anchor = |spelling: &[u8]| Some(spelling.to_vec());
        match rest {
            [b'A' | b'G', ..] if is_utf8 => self.atom(position, Reads::Other, anchor(b"(?-m:^)")),
            [b'Z', ..] if is_utf8 => self.atom(position, Reads::Other, anchor(b"(?-m:$)")),
            [b'z', ..] if is_utf8 => self.atom(position, Reads::Other, anchor(br"\z(?-m:$)")),
            [b'G', ..] => self.atom(position, Reads::Other, anchor(br"\A")),
            [b'A' | b'Z' | b'z' | b'b' | b'B', ..] => self.atom(position, Reads::Other, None),
            [b'E', ..] => {}
            [b'Q', ..] => self.quotation(position),
            [b'K', ..] => (self.choices.has_new_start, self.last) = (true, Last::Nothing),
            [b'R', ..] => self.atom(position, Reads::LineBreak, None),
            [b'X', ..] => {
                self.atom(position, Reads::Other, None);
                self.choices.add(Kind::Cluster(position..self.reader.at));
            }
            [letter @ (b'g' | b'k'), opener @ (b'{' | b'<' | b'\''), ..] => {
                self.reader.byte();
                self.through(if *opener == b'\'' { b'\'' } else { opener + 2 });
                self.reference(position, *letter == b'g' && *opener != b'{');
            }
            [b'g', ..] => {
                self.reader.take_while(|byte| byte == b'+' || byte == b'-');
                self.reader.number(10, usize::MAX);
                self.reference(position, false);
            }
            [b'N', more @ ..] if !escape::names_a_code(more) => self.not_newline(position),
            _ => {
                self.reader.at = position + 1;
                match self.reader.number(10, usize::MAX).filter(|_| rest[0] != b'0') {
                    Some(group) if group < 10 || rest[0] >= b'8' || group <= self.captures => {
                        self.reference(position, false)
                    }
                    _ => self.common_escape(position)?,
                }
            }
        }
        Ok(())
    }

    fn common_escape(&mut self, position: usize) -> Result<()> {
        self.reader.at = position + 1;
        match self.reader.escape(position, &mut Captures::default())? {
            Escape::Atom(escape::Atom::Character(code)) => self.character(position, code, None),
            Escape::Atom(escape::Atom::Class(set)) => {
                self.atom(position, Reads::Character(Some(set.bytes())), None)
            }
            Escape::Look(_) | Escape::Nothing => {}
        }
        self.reader.has_read_table = false;
        Ok(())
    }

    /// Braces after `\N` are a repeat in every spelling that PCRE2 has for one.
    fn not_newline(&mut self, position: usize) {
        self.dot(position, false);
        if self.reader.eat(b'{') {
            let count = |text: &[u8]| str::from_utf8(text).ok()?.trim().parse().ok();
            let counts: Vec<_> =
                self.through(b'}').split(|&byte| byte == b',').map(count).collect();
            self.repeat(counts[0].unwrap_or(0), counts[counts.len() - 1].unwrap_or(UNBOUNDED));
        }
    }

    /// Quoted characters are spelled by their codes, so that a callout can stand among them.
    fn quotation(&mut self, position: usize) {
        // An empty one may stand between a group and its quantifier, where no choice may be noted.
        if self.reader.eat_all(br"\E") {
            return;
        }
        self.choices.add(Kind::Respell(position..self.reader.at, br"\E".into()));
        while !self.reader.eat_all(br"\E")
            && let Some(byte) = self.reader.byte()
        {
            let (position, code) = (self.reader.at - 1, self.reader.finish_character(byte));
            self.character(position, code, Some(format!(r"\x{{{code:x}}}").into()));
        }
    }
}
