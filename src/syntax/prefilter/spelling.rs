//! How PCRE spells the constructs that need stand-ins.

use super::groups::{Reference, Target};
use super::{Groups, Lookaround};
use crate::base::byte_set::ByteSet;
use crate::syntax::char_set::CharSet;
use crate::syntax::reader::Reader;
use crate::syntax::{Node, Result, UNBOUNDED, invalid, utf8};

/// A construct that needs a stand-in.
pub enum Irregular<'a> {
    Reference(Reference<'a>),
    /// A group has opened.
    Group(Role),
    /// `\R`, with its stand-in.
    LineBreak(Node),
    /// `\X`, likewise.
    Cluster(Node),
    /// `\G`.
    SearchStart,
    /// `\K`.
    NewStart,
    Callout,
    /// One that cuts backtracking short.
    Verb,
    Fail,
    /// One that opens the pattern, or a mark.
    Setting {
        takes_matches_away: bool,
    },
}

impl Irregular<'_> {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Reference(Reference { is_call: true, .. }) => "recursion or a subroutine call",
            Self::Reference(_) => "a back-reference",
            Self::Group(Role::Lookaround(Lookaround { is_behind: true, .. })) => "lookbehind",
            Self::Group(Role::Lookaround(_)) => "lookahead",
            Self::Group(Role::Atomic | Role::Plain) => "an atomic group",
            Self::Group(Role::ScriptRun) => "a script run",
            Self::Group(Role::Conditional | Role::Definitions) => "a conditional group",
            Self::LineBreak(_) => r"\R (an atomic line break)",
            Self::Cluster(_) => r"\X (a grapheme cluster)",
            Self::SearchStart => r"\G (the start of the search)",
            Self::NewStart => r"\K (a new start of the match)",
            Self::Callout => "a callout",
            Self::Verb | Self::Fail | Self::Setting { .. } => "a verb",
        }
    }
}

/// What becomes of a group's content.
#[derive(Clone, Copy)]
pub enum Role {
    /// It stays.
    Plain,
    /// It stays, and gives back what it would not.
    Atomic,
    Lookaround(Lookaround),
    /// It stays, whatever scripts its characters have.
    ScriptRun,
    /// Either branch may be taken, and a missing one is empty.
    Conditional,
    /// It only defines groups to be called.
    Definitions,
}

const fn lookaround(is_behind: bool, is_negative: bool) -> Role {
    Role::Lookaround(Lookaround { is_behind, is_negative })
}

/// What may follow a `(`, in each of its spellings.
const OPENERS: [(&str, Role); 6] = [
    ("*sr: *script_run: *asr: *atomic_script_run:", Role::ScriptRun),
    ("?> *atomic:", Role::Atomic),
    (
        "?= ?* *pla: *positive_lookahead: *napla: *non_atomic_positive_lookahead:",
        lookaround(false, false),
    ),
    (
        "?<= ?<* *plb: *positive_lookbehind: *naplb: *non_atomic_positive_lookbehind:",
        lookaround(true, false),
    ),
    ("?! *nla: *negative_lookahead:", lookaround(false, true)),
    ("?<! *nlb: *negative_lookbehind:", lookaround(true, true)),
];

/// The verbs that change no match. `(*:name)` has the empty name.
const IDLE_VERBS: &str = " MARK LF BSR_UNICODE NO_AUTO_POSSESS NO_DOTSTAR_ANCHOR NO_JIT \
    LIMIT_DEPTH LIMIT_HEAP LIMIT_MATCH LIMIT_RECURSION NO_START_OPT";

impl<'a> Reader<'a> {
    /// Reads on from the `(` at `position`, after `opened` captures. Reads nothing for `None`.
    pub fn irregular_group(
        &mut self,
        position: usize,
        opened: u32,
    ) -> Result<Option<Irregular<'a>>> {
        if !matches!(self.peek(), Some(b'?' | b'*')) {
            return Ok(None);
        }
        for (spellings, role) in OPENERS {
            if spellings.split(' ').any(|spelling| self.eat_all(spelling.as_bytes())) {
                return Ok(Some(Irregular::Group(role)));
            }
        }
        let (skipped, is_call) = match self.rest() {
            [b'*', b'A'..=b'Z' | b':', ..] => return self.verb(position),
            [b'?', b'(', ..] => return self.condition(position).map(Some),
            [b'?', b'C', b')' | b'0'..=b'9', ..] => {
                self.up_to_parenthesis(position)?;
                return Ok(Some(Irregular::Callout));
            }
            [b'?', b'R', b')', ..] => {
                self.at += 3;
                let whole = Reference { target: Target::Number(0), is_call: true };
                return Ok(Some(Irregular::Reference(whole)));
            }
            [b'?', b'P', kind @ (b'=' | b'>'), ..] => (3, *kind == b'>'),
            [b'?', b'&', ..] => (2, true),
            [b'?', b'0'..=b'9', ..] | [b'?', b'+' | b'-', b'0'..=b'9', ..] => (1, true),
            _ => return Ok(None),
        };
        self.at += skipped;
        self.reference(position, opened, Some(b')'), is_call).map(Some)
    }

    /// Reads on from the backslash at `position`, likewise. `known` has all groups of the pattern.
    pub fn irregular_escape(
        &mut self,
        position: usize,
        opened: u32,
        known: Option<&Groups<'a>>,
    ) -> Result<Option<Irregular<'a>>> {
        let (closer, is_call) = match self.rest() {
            [b'1'..=b'9', ..] => return Ok(self.numbered_reference(opened, known)),
            [letter @ (b'G' | b'K' | b'R' | b'X'), ..] => {
                self.at += 1;
                return self.lettered_stand_in(*letter).map(Some);
            }
            [b'g' | b'k', b'{', ..] => (Some(b'}'), false),
            [letter @ (b'g' | b'k'), b'<', ..] => (Some(b'>'), *letter == b'g'),
            [letter @ (b'g' | b'k'), b'\'', ..] => (Some(b'\''), *letter == b'g'),
            [b'g', b'0'..=b'9' | b'+' | b'-', ..] => (None, false),
            [b'g' | b'k', ..] => return Err(invalid(position, "this reference names no group")),
            _ => return Ok(None),
        };
        self.at += 1 + usize::from(closer.is_some());
        self.reference(position, opened, closer, is_call).map(Some)
    }

    fn lettered_stand_in(&mut self, letter: u8) -> Result<Irregular<'a>> {
        let is_utf8 = self.utf8;
        let one_of =
            |set: CharSet| if is_utf8 { utf8::lower(set) } else { Node::Class(set.bytes()) };
        Ok(match letter {
            b'G' => Irregular::SearchStart,
            b'R' => {
                let pair = b"\r\n".map(|byte| Node::Class(ByteSet::of(byte)));
                let single = one_of(self.shorthand_class(b'v')?);
                Irregular::LineBreak(Node::alt(vec![Node::concat(pair.into()), single]))
            }
            b'X' => {
                let any = one_of(CharSet::default().negated(is_utf8));
                Irregular::Cluster(Node::repeat(any, 1, UNBOUNDED))
            }
            _ => Irregular::NewStart,
        })
    }

    /// Digits are a character unless there is such a group. Those that can be octal look only at
    /// earlier groups.
    fn numbered_reference(
        &mut self,
        opened: u32,
        known: Option<&Groups<'a>>,
    ) -> Option<Irregular<'a>> {
        let (start, cannot_be_octal) = (self.at, matches!(self.peek(), Some(b'8' | b'9')));
        let number = self.number(10, usize::MAX)?;
        let may_follow =
            cannot_be_octal && known.is_none_or(|groups| groups.has(Target::Number(number)));
        if number < 8 || number <= opened || may_follow {
            let target = Target::Number(number);
            return Some(Irregular::Reference(Reference { target, is_call: false }));
        }
        self.at = start;
        None
    }

    /// Reads a name, a number or a signed distance in groups, and then the closer.
    fn reference(
        &mut self,
        position: usize,
        opened: u32,
        closer: Option<u8>,
        is_call: bool,
    ) -> Result<Irregular<'a>> {
        let target = if self.eat(b'-') {
            let back = self.number(10, usize::MAX).filter(|back| (1..=opened).contains(back));
            back.map(|back| Target::Number(opened - back + 1))
        } else if self.eat(b'+') {
            let ahead = self.number(10, usize::MAX).filter(|&ahead| ahead > 0);
            ahead.map(|ahead| Target::Number(opened.saturating_add(ahead)))
        } else if let Some(number) = self.number(10, usize::MAX) {
            (is_call || number > 0).then_some(Target::Number(number))
        } else {
            Some(Target::Name(self.name()))
        };
        match target {
            Some(target) if closer.is_none_or(|closer| self.eat(closer)) => {
                Ok(Irregular::Reference(Reference { target, is_call }))
            }
            _ => Err(invalid(position, "this reference names no group")),
        }
    }

    /// Reads `?(condition)`. A condition that is an assertion is left to be read as a group.
    fn condition(&mut self, position: usize) -> Result<Irregular<'a>> {
        self.at += 1;
        let role = match self.rest() {
            [b'(', b'?' | b'*', ..] => Role::Conditional,
            _ => match self.up_to_parenthesis(position)? {
                b"(" => return Err(invalid(position, "this group has no condition")),
                b"(DEFINE" => Role::Definitions,
                _ => Role::Conditional,
            },
        };
        Ok(Irregular::Group(role))
    }

    /// The other verbs add matches or change what a line is, and have no stand-in.
    fn verb(&mut self, position: usize) -> Result<Option<Irregular<'a>>> {
        let text = &self.up_to_parenthesis(position)?[1..];
        let name = text.split(|byte| b":=".contains(byte)).next().unwrap_or(text);
        Ok(Some(match name {
            b"F" | b"FAIL" => Irregular::Fail,
            b"COMMIT" | b"PRUNE" | b"SKIP" | b"THEN" => Irregular::Verb,
            b"BSR_ANYCRLF" | b"NOTEMPTY" | b"NOTEMPTY_ATSTART" => {
                Irregular::Setting { takes_matches_away: true }
            }
            _ if IDLE_VERBS.split(' ').any(|verb| verb.as_bytes() == name) => {
                Irregular::Setting { takes_matches_away: false }
            }
            _ => {
                self.at = position + 1;
                return Ok(None);
            }
        }))
    }

    fn up_to_parenthesis(&mut self, position: usize) -> Result<&'a [u8]> {
        let text = self.take_while(|byte| byte != b')');
        self.byte().ok_or_else(|| invalid(position, "this group has no closing parenthesis"))?;
        Ok(text)
    }
}
