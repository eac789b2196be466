//! Reads a `content` option, and the modifiers that apply to it.

use super::{
    Dialect,
    buffer::Buffer,
    lexer::lower_case,
    notation::{decode, encode},
    quoted::Quoted,
    transform,
};
use crate::rules::{
    Kind, Mark, RulePattern, number, quote,
    source::{Flaw, Result, flaw},
    split_once,
};
use dragnet::Flags;

#[derive(Debug, Default)]
pub struct Content<'a> {
    pub bytes: Vec<u8>,
    pub negated: bool,
    pub buffer: Buffer<'a>,
    /// Whether the rule marks it with `fast_pattern`.
    pub marked: bool,
    pub caseless: bool,
    /// The start and the length of the part that is the fast pattern. A length of 0 is the rest.
    part: (usize, usize),
    offset: u64,
    depth: Option<u64>,
    /// Whether its place depends on another match or on a variable.
    floats: bool,
    /// Whether it must end where its buffer does.
    is_at_end: bool,
    /// Snort 3's `width` and `endian` in words, where they have changed `bytes`.
    widening: Option<String>,
    mark: Mark,
}

impl<'a> Content<'a> {
    pub fn parse(value: &[u8], buffer: Buffer<'a>, dialect: Dialect) -> Result<Self> {
        let quoted = Quoted::parse(value)?;
        let bytes = decode(quoted.text, dialect)?;
        let (negated, mark) = (quoted.negated, Mark::of(quoted.text));
        let mut content = Self { bytes, negated, buffer, mark, ..Self::default() };
        let (mut width, mut is_little_endian) = (1, false);
        for (name, argument) in quoted.modifiers() {
            let wrong = |right| flaw(argument, format!("{right}, not {}", quote(argument)));
            match (&*lower_case(name), argument) {
                ("width", b"8") => width = 1,
                ("width", b"16") => width = 2,
                ("width", b"32") => width = 4,
                ("width", _) => return Err(wrong("the width is 8, 16 or 32")),
                ("endian", b"big" | b"little") => is_little_endian = argument == b"little",
                ("endian", _) => return Err(wrong("endian is big or little")),
                (name, _) => content.modify(name, argument, dialect)?,
            }
        }
        if width > 1 {
            content.widen(width, is_little_endian);
        }
        Ok(content)
    }

    /// Makes each byte a character of so many.
    fn widen(&mut self, width: usize, is_little_endian: bool) {
        let (place, order) = if is_little_endian { (0, "little") } else { (width - 1, "big") };
        let character = |&byte: &u8| (0..width).map(move |at| if at == place { byte } else { 0 });
        self.bytes = self.bytes.iter().flat_map(character).collect();
        self.part = (self.part.0.saturating_mul(width), self.part.1.saturating_mul(width));
        self.widening = Some(format!("`width` makes it {}-bit {order}-endian text", 8 * width));
    }

    /// Applies a modifier. Any other option changes nothing.
    pub fn modify(&mut self, name: &str, argument: &[u8], dialect: Dialect) -> Result<()> {
        let size = |digits| {
            let size = number(digits).and_then(|size| usize::try_from(size).ok());
            size.ok_or_else(|| flaw(digits, format!("{name}: {} is not a number", quote(digits))))
        };
        match (name, distance(argument, dialect)) {
            ("nocase", _) => self.caseless = true,
            ("fast_pattern", _) => {
                self.marked = true;
                if let Some((start, length)) = split_once(argument, b',') {
                    self.part = (size(start)?, size(length)?);
                }
            }
            ("fast_pattern_offset", _) => self.part.0 = size(argument)?,
            ("fast_pattern_length", _) => self.part.1 = size(argument)?,
            ("offset", Some(offset)) => self.offset = offset,
            ("depth", Some(depth)) => self.depth = Some(depth),
            ("startswith", _) => self.depth = Some(self.bytes.len() as u64),
            ("endswith", _) => self.is_at_end = true,
            ("offset" | "depth" | "distance" | "within", _) => self.floats = true,
            _ => {}
        }
        Ok(())
    }

    pub fn check(&self) -> Result<()> {
        let (length, (start, part)) = (self.bytes.len(), self.part);
        let cause = if start >= length || part > length - start {
            format!("fast_pattern: {start},{part} lies outside a content of {length} bytes")
        } else if let Some(depth) = self.depth.filter(|&depth| depth < length as u64) {
            format!("depth: {depth} is less than the content's {length} bytes")
        } else {
            return Ok(());
        };
        Err(Flaw { mark: self.mark, cause })
    }

    /// This content as the rule's fast pattern.
    pub fn pattern(&self) -> RulePattern {
        let (start, length) = self.part;
        let end = if length == 0 { self.bytes.len() } else { start + length };
        let literal = &self.bytes[start..end];
        let mut flags = Flags::SINGLE_MATCH;
        flags.set(Flags::CASELESS, self.caseless);
        let mut pattern = RulePattern::new(Kind::Content, &encode(literal), literal, flags);
        pattern.mark = self.mark;
        pattern.readings.extend(self.widening.clone());
        transform::apply(&self.buffer.transforms, &mut pattern);
        // In a decoded buffer, offsets say nothing about the place in the payload.
        if self.buffer.is_payload() && self.is_at_end && end == self.bytes.len() {
            pattern.text = (transform::escaped(literal) + r"\z").into();
            pattern.kind = Kind::ContentRegex;
        }
        if self.buffer.is_payload() && !self.floats {
            if self.offset > 0 || start > 0 {
                pattern.min_offset = self.offset.saturating_add(end as u64);
            }
            if let Some(depth) = self.depth {
                let cut_off = (self.bytes.len() - end) as u64;
                pattern.max_offset = self.offset.saturating_add(depth - cut_off);
            }
        }
        pattern
    }
}

/// The number of an `offset` or a `depth`. Suricata reads it as C does, so `010` is 8.
fn distance(digits: &[u8], dialect: Dialect) -> Option<u64> {
    let in_base = |digits, base| u64::from_str_radix(str::from_utf8(digits).ok()?, base).ok();
    match digits {
        [b'0', b'x' | b'X', hex @ ..] => in_base(hex, 16),
        [b'0', _, ..] if dialect == Dialect::Suricata => in_base(digits, 8),
        _ => number(digits),
    }
}
