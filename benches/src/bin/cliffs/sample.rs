//! Writes text that a regex matches, with words of the vocabulary wherever they fit.
//!
//! Assertions are ignored, so a sample may be a near miss instead.

use crate::{
    holes,
    random::Random,
    words::{Script, Vocabulary},
};
use dragnet::Flags;
use regex_syntax::{
    ParserBuilder,
    hir::{Class, Hir, HirKind, Repetition},
};

pub fn parse(regex: &str, flags: Flags) -> Hir {
    let mut parser = ParserBuilder::new();
    parser.utf8(false).unicode(flags.contains(Flags::UTF8));
    parser.dot_matches_new_line(flags.contains(Flags::DOT_ALL));
    parser.build().parse(regex).unwrap_or_else(|error| panic!("a template is wrong: {error}"))
}

pub struct Sampler<'a> {
    pub words: &'a Vocabulary,
    pub random: &'a mut Random,
    /// Whether the regex is a template whose holes are still to be filled.
    pub has_holes: bool,
}

impl Sampler<'_> {
    pub fn write(&mut self, hir: &Hir, output: &mut Vec<u8>) {
        match hir.kind() {
            HirKind::Empty | HirKind::Look(_) => {}
            HirKind::Literal(literal) if self.has_holes => {
                let mut parts = literal.0.split(|&byte| byte == b'`');
                output.extend(parts.next().unwrap_or_default());
                for part in parts {
                    self.words.write(&holes::text(part[0], self.words, self.random), output);
                    output.extend(&part[1..]);
                }
            }
            HirKind::Literal(literal) => output.extend(&literal.0),
            HirKind::Class(class) => self.write_member(class, output),
            HirKind::Capture(capture) => self.write(&capture.sub, output),
            HirKind::Concat(parts) => parts.iter().for_each(|part| self.write(part, output)),
            HirKind::Alternation(choices) => {
                let choice = self.random.pick(choices);
                self.write(choice, output);
            }
            HirKind::Repetition(repetition) => self.write_repetition(repetition, output),
        }
    }

    fn write_repetition(&mut self, repetition: &Repetition, output: &mut Vec<u8>) {
        let (least, most) = (repetition.min as usize, repetition.max.map(|most| most as usize));
        let mut open_end = least + 3;
        if let HirKind::Class(class) = repetition.sub.kind() {
            // A long least count is a token's or a hash's.
            let is_prose = least < 8 && most != Some(least) && self.words.script != Script::Binary;
            if is_prose && let Some(text) = self.prose(class, least, most.unwrap_or(usize::MAX)) {
                return output.extend(text.as_bytes());
            }
            open_end = least + if contains(class, ' ') { 1 } else { 6 };
        }
        for _ in 0..self.random.within(least..=most.unwrap_or(open_end)) {
            self.write(&repetition.sub, output);
        }
    }

    /// Words, if the class and the counts allow the ones that are drawn.
    fn prose(&mut self, class: &Class, least: usize, most: usize) -> Option<String> {
        let mut text = self.words.word(self.random).to_owned();
        if contains(class, ' ') && !self.words.script.is_sequence() {
            for _ in 0..self.random.zipf(8) {
                text = text + " " + self.words.word(self.random);
            }
            if self.random.chance(0.8) {
                text = format!(" {text} ");
            }
        }
        let units: Vec<char> = match class {
            Class::Unicode(_) => text.chars().collect(),
            Class::Bytes(_) => text.bytes().map(char::from).collect(),
        };
        let fits = (least..=most).contains(&units.len());
        (fits && units.iter().all(|&unit| contains(class, unit))).then_some(text)
    }

    fn write_member(&mut self, class: &Class, output: &mut Vec<u8>) {
        let (script, is_unicode) = (self.words.script, matches!(class, Class::Unicode(_)));
        let letter = (script.is_sequence() || script.is_wide() && is_unicode)
            .then(|| self.words.letter(self.random))
            .filter(|&letter| contains(class, letter));
        let usual = if script == Script::Binary { ('\0', '\u{ff}') } else { (' ', '~') };
        let member = (letter.or_else(|| self.member_within(class, usual)))
            .or_else(|| self.member_within(class, ('\0', char::MAX)))
            .expect("no template has an empty class");
        match is_unicode {
            true => output.extend(member.encode_utf8(&mut [0; 4]).as_bytes()),
            false => output.push(member as u8),
        }
    }

    fn member_within(&mut self, class: &Class, (first, last): (char, char)) -> Option<char> {
        let parts = || {
            let near = ranges(class).take_while(move |&(start, _)| start <= last);
            near.map(move |(start, end)| start.max(first)..=end.min(last))
        };
        let count: usize = parts().map(Iterator::count).sum();
        parts().flatten().nth(self.random.within(0..=count.checked_sub(1)?))
    }
}

/// The first and the last member of each range. A byte is the character of its value.
fn ranges(class: &Class) -> impl Iterator<Item = (char, char)> {
    let (characters, bytes) = match class {
        Class::Unicode(own) => (own.ranges(), &[][..]),
        Class::Bytes(own) => (&[][..], own.ranges()),
    };
    let bytes = bytes.iter().map(|range| (range.start().into(), range.end().into()));
    characters.iter().map(|range| (range.start(), range.end())).chain(bytes)
}

fn contains(class: &Class, member: char) -> bool {
    ranges(class).find(|&(_, end)| member <= end).is_some_and(|(start, _)| start <= member)
}
