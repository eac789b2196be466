//! What follows an opening parenthesis: group spellings, names, comments and option settings.

use super::reader::{Modes, Reader};
use super::{Result, invalid, unsupported};
use crate::base::byte_set::ByteSet;
use rustc_hash::FxHashMap;

/// What a `(` began.
pub enum Opening<'a> {
    Group,
    /// A group that has taken the next number, with its name.
    Capture(Option<&'a [u8]>),
    /// `(?|`: a group whose branches each number their captures from the same start.
    BranchReset,
    /// `(?i)` and its like, read to the end.
    OptionSetting,
    /// `(?#...)`, read to the end.
    Comment,
}

/// The capturing groups so far. Nothing is captured, but their number tells a back-reference from
/// a character code.
#[derive(Default)]
pub struct Captures<'a> {
    pub count: u32,
    numbers_by_name: FxHashMap<&'a [u8], u32>,
    /// The least number, with its position, that was read as digits for want of such a group.
    least_forward_reference: Option<(u32, usize)>,
}

impl Captures<'_> {
    /// Notes an escape that is a back-reference if the group of this number follows.
    pub fn note_forward_reference(&mut self, number: u32, position: usize) {
        if self.least_forward_reference.is_none_or(|(least, _)| number < least) {
            self.least_forward_reference = Some((number, position));
        }
    }

    /// To be called once all groups are counted.
    pub fn check_forward_references(&self) -> Result<()> {
        match self.least_forward_reference {
            Some((number, position)) if number <= self.count => {
                Err(unsupported(position, "a back-reference"))
            }
            _ => Ok(()),
        }
    }
}

impl<'a> Reader<'a> {
    /// Reads on from the `(` at `position`, and applies the options that it sets.
    pub fn group_opening(
        &mut self,
        position: usize,
        captures: &mut Captures<'a>,
    ) -> Result<Opening<'a>> {
        if let Some(construct) = unsupported_construct(self.rest()) {
            return Err(unsupported(position, construct));
        }
        if !self.eat(b'?') {
            let is_capture = !self.has(Modes::NO_CAPTURE);
            captures.count += u32::from(is_capture);
            Ok(if is_capture { Opening::Capture(None) } else { Opening::Group })
        } else if self.eat(b'|') {
            self.is_beyond_hyperscan = true;
            Ok(Opening::BranchReset)
        } else if self.eat(b'#') {
            self.take_while(|byte| byte != b')');
            if !self.eat(b')') {
                return Err(invalid(position, "this comment has no closing parenthesis"));
            }
            Ok(Opening::Comment)
        } else if self.eat(b'<') || self.eat_all(b"P<") {
            self.group_name(b'>', captures)
        } else if self.eat(b'\'') {
            self.group_name(b'\'', captures)
        } else {
            let opening = self.options(position)?;
            let text = self.since(position);
            let ends_with_hyphen = text[text.len() - 2] == b'-';
            self.is_beyond_hyperscan |=
                ends_with_hyphen || text.iter().any(|it| b"^nJU".contains(it));
            Ok(opening)
        }
    }

    /// Reads the characters that a group's name may have.
    pub fn name(&mut self) -> &'a [u8] {
        let utf8 = self.utf8;
        self.take_while(|byte| ByteSet::WORD.contains(byte) || utf8 && !byte.is_ascii())
    }

    fn group_name(&mut self, closer: u8, captures: &mut Captures<'a>) -> Result<Opening<'a>> {
        let (position, name) = (self.at, self.name());
        if name.first().is_none_or(u8::is_ascii_digit) {
            return Err(invalid(
                position,
                "a group name must start with a letter or an underscore",
            ));
        }
        if !self.eat(closer) {
            let message = format!("the group name must be followed by {}", char::from(closer));
            return Err(invalid(position, message));
        }
        self.is_beyond_hyperscan |= !name.is_ascii();
        captures.count += 1;
        let earlier = captures.numbers_by_name.insert(name, captures.count);
        if earlier.is_some_and(|n| n != captures.count) && !self.has(Modes::DUPLICATE_NAMES) {
            return Err(invalid(position, "another group has this name"));
        }
        Ok(Opening::Capture(Some(name)))
    }

    /// Reads `on-off:` or `on-off)`, where `^` may stand first in place of the hyphen.
    fn options(&mut self, position: usize) -> Result<Opening<'a>> {
        let resets = self.eat(b'^');
        if resets {
            self.modes &= Modes::DUPLICATE_NAMES | Modes::UNGREEDY;
        }
        let mut on = true;
        loop {
            let modes = match self.byte() {
                Some(b':') => return Ok(Opening::Group),
                Some(b')') => return Ok(Opening::OptionSetting),
                Some(b'-') if on && !resets => {
                    on = false;
                    continue;
                }
                Some(b'i') => Modes::CASELESS,
                Some(b'm') => Modes::MULTI_LINE,
                Some(b's') => Modes::DOT_ALL,
                Some(b'n') => Modes::NO_CAPTURE,
                Some(b'J') => Modes::DUPLICATE_NAMES,
                Some(b'U') => Modes::UNGREEDY,
                Some(b'x') => {
                    let doubled = self.eat(b'x');
                    self.modes.set(Modes::EXTENDED_IN_CLASSES, on && doubled);
                    Modes::EXTENDED
                }
                Some(byte) => {
                    let message =
                        format!("'{}' is no option or group type here", byte.escape_ascii());
                    return Err(invalid(self.at - 1, message));
                }
                None => return Err(invalid(position, "this group has no closing parenthesis")),
            };
            self.modes.set(modes, on);
        }
    }
}

/// Names the construct that starts with a `(` and then `text`, if no tree expresses it.
fn unsupported_construct(text: &[u8]) -> Option<&'static str> {
    Some(match text {
        [b'?', b'=' | b'!' | b'*', ..] => "lookahead",
        [b'?', b'<', b'=' | b'!' | b'*', ..] => "lookbehind",
        [b'?', b'>', ..] => "an atomic group",
        [b'?', b'(', ..] => "a conditional group",
        [b'?', b'C', ..] => "a callout",
        [b'?', b'P', b'=', ..] => "a back-reference",
        [b'?', b'R' | b'&' | b'0'..=b'9', ..]
        | [b'?', b'+' | b'-', b'0'..=b'9', ..]
        | [b'?', b'P', b'>', ..] => "recursion or a subroutine call",
        [b'*', b'A'..=b'Z' | b'a'..=b'z' | b':', ..] => {
            "a verb other than a leading (*UTF8), (*UTF) or (*UCP)"
        }
        _ => return None,
    })
}
