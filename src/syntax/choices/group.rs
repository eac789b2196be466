//! The lexer's part for all that a parenthesis opens.

use super::lexer::{Last, Lexer, Newline};
use super::{Kind, Reads, Role};
use crate::base::byte_set::ByteSet;
use crate::syntax::Result;
use crate::syntax::reader::Modes;

/// Beside `.`, these branches make a group that matches any character.
const WITH_NEWLINE: [&[u8]; 4] = [br"\n", br"\s", br"[\r\n]", br"[\n\r]"];

impl Lexer<'_> {
    /// Reads on from the `(` at `position`.
    pub(super) fn parenthesis(&mut self, position: usize) -> Result<()> {
        if self.any_character(position) {
            return Ok(());
        }
        let rest = self.reader.rest();
        let (length, role) = match rest {
            [b'?', b'[', ..] => return self.extended_class(position),
            [b'?', b'=' | b'!', ..] => (2, Role::Lookahead),
            [b'?', b'>' | b'*', ..] => (2, Role::Other),
            [b'?', b'<', b'=' | b'!' | b'*', ..] => {
                self.lookbehind(position);
                (3, Role::Other)
            }
            [b'?', b'|', ..] => (2, Role::Plain),
            [b'?', b'(', b'?' | b'*', ..] => (1, Role::Other),
            [b'?', b'(', ..] => {
                if self.through(b')') != b"?(DEFINE" {
                    self.choices.last_use_of_captures = Some(position + 1);
                }
                (0, Role::Other)
            }
            [b'?', b'<', ..] | [b'?', b'P', b'<', ..] => {
                self.through(b'>');
                (0, Role::Capture)
            }
            [b'?', b'\'', ..] => {
                self.reader.at += 2;
                self.through(b'\'');
                (0, Role::Capture)
            }
            [b'*', b'a'..=b'z', ..] => (0, self.named_group(position)),
            [b'?' | b'*', ..] => {
                self.no_group(position, rest);
                return Ok(());
            }
            _ if self.reader.has(Modes::NO_CAPTURE) => (0, Role::Plain),
            _ => (0, Role::Capture),
        };
        self.reader.at += length;
        self.open(position, role, self.reader.modes);
        match rest {
            [b'?', b'|', ..] => {
                self.outer.last_mut().expect("it is open").1 = Some((self.captures, 0))
            }
            [b'?', b'(', b'?' | b'*', ..] => self.last = Last::Condition(position),
            _ => {}
        }
        Ok(())
    }

    /// A comment, a callout, a reference, a verb, or options, which may open a group after all.
    fn no_group(&mut self, position: usize, rest: &[u8]) {
        match rest {
            [b'?', b'#', ..] => _ = self.through(b')'),
            [b'?', b'C', ..] => self.callout(position),
            [b'?', b'P' | b'R' | b'&' | b'+' | b'0'..=b'9', ..] | [b'?', b'-', b'0'..=b'9', ..] => {
                let is_call = !self.through(b')').starts_with(b"?P=");
                self.reference(position, is_call);
            }
            [b'*', ..] => {
                let name = self.through(b')')[1..].split(|&byte| byte == b':').next();
                self.choices.has_verbs |= !matches!(name, Some(b"" | b"MARK" | b"F" | b"FAIL"));
                self.choices.has_accept |= name == Some(b"ACCEPT");
                self.choices.has_commit |= name == Some(b"COMMIT");
                self.atom(position, Reads::Other, None);
            }
            _ => self.options(position),
        }
    }

    fn open(&mut self, position: usize, role: Role, outer_modes: Modes) {
        if !matches!(std::mem::replace(&mut self.last, Last::Nothing), Last::Condition(_)) {
            self.choices.between_items(position);
        }
        self.captures += u32::from(role == Role::Capture);
        self.outer.push((outer_modes, None));
        self.choices.open(position, role);
    }

    pub(super) fn next_branch(&mut self, position: usize) {
        if let Some((_, Some((before, most)))) = self.outer.last_mut() {
            *most = std::mem::replace(&mut self.captures, *before).max(*most);
        }
        self.choices.next_branch(position);
        self.last = Last::Nothing;
    }

    pub(super) fn close(&mut self, position: usize) {
        let Some((modes, branch_reset)) = self.outer.pop() else { return };
        self.reader.modes = modes;
        self.captures = self.captures.max(branch_reset.map_or(0, |(_, most)| most));
        self.choices.close(position);
        self.last = Last::Group;
    }

    fn lookbehind(&mut self, position: usize) {
        let before = if let Last::Condition(outer) = self.last { outer } else { position };
        self.choices.add(Kind::Lookbehind(before));
    }

    /// Reads an opening such as `*pla:`.
    fn named_group(&mut self, position: usize) -> Role {
        let name = &self.through(b':')[1..];
        if name.ends_with(b"lb") || name.ends_with(b"lookbehind") {
            self.lookbehind(position);
        }
        match name {
            b"pla" | b"nla" | b"positive_lookahead" | b"negative_lookahead" => Role::Lookahead,
            b"sr" | b"asr" | b"script_run" | b"atomic_script_run" => Role::ScriptRun,
            b"scs" | b"scan_substring" => {
                self.through(b')');
                self.choices.last_use_of_captures = Some(position + 1);
                Role::Other
            }
            _ => Role::Other,
        }
    }

    /// The author's callouts lose their numbers and strings, which could be taken for ours.
    fn callout(&mut self, position: usize) {
        self.reader.at += b"?C".len();
        if let Some(opener) = self.reader.peek().filter(|byte| b"`'\"^%#${".contains(byte)) {
            let closer = if opener == b'{' { b'}' } else { opener };
            self.reader.byte();
            self.through(closer);
            while self.reader.eat(closer) {
                self.through(closer);
            }
        }
        self.through(b')');
        self.choices.add(Kind::Respell(position..self.reader.at, b"(?C)".into()));
    }

    fn options(&mut self, position: usize) {
        let (outer, mut on) = (self.reader.modes, true);
        while let Some(byte) = self.reader.byte() {
            let modes = match byte {
                b':' => return self.open(position, Role::Plain, outer),
                b')' => break,
                b'i' => Modes::CASELESS,
                b's' => Modes::DOT_ALL,
                b'n' => Modes::NO_CAPTURE,
                b'U' => Modes::UNGREEDY,
                b'x' => {
                    let is_doubled = !self.reader.take_while(|byte| byte == b'x').is_empty();
                    self.reader.modes.set(Modes::EXTENDED_IN_CLASSES, on && is_doubled);
                    Modes::EXTENDED
                }
                _ => Modes::empty(),
            };
            self.reader.modes.set(modes, on);
            on &= byte != b'-';
            if byte == b'^' {
                self.reader.modes &= Modes::UNGREEDY;
            }
        }
        self.last = Last::Nothing;
    }

    /// Reads a repeated group such as `(.|\n)` as a class, which needs no memory for its rounds.
    fn any_character(&mut self, position: usize) -> bool {
        const LONGEST: usize = 24;
        let rest = self.reader.rest();
        let Some(length) = rest.iter().take(LONGEST).position(|&byte| byte == b')') else {
            return false;
        };
        let plain = rest[..length].strip_prefix(b"?:");
        let branches = || plain.unwrap_or(&rest[..length]).split(|&byte| byte == b'|');
        let is_any = matches!(rest.get(length + 1), Some(b'*' | b'+'))
            && self.newline == Newline::USUAL
            && branches().all(|it| it == b"." || it == br"\r" || WITH_NEWLINE.contains(&it))
            && branches().any(|it| it == b".")
            && branches().any(|it| WITH_NEWLINE.contains(&it));
        self.wants_to_drop_captures |= is_any && plain.is_none();
        let is_read = is_any && (plain.is_some() || self.may_drop_captures);
        if is_read {
            self.reader.at += length + 1;
            self.atom(position, Reads::Character(Some(ByteSet::ALL)), Some(br"[\s\S]".into()));
        }
        is_read
    }
}
