//! Reads a rule's `content` options, each with the modifiers and the buffer that apply to it.

use super::{
    Dialect,
    buffer::{self, Effect},
    lexer::RawRule,
    quoted::Quoted,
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
    /// The keyword that names its buffer. `None` is the packet's payload.
    pub buffer: Option<&'a str>,
    /// Whether the rule marks it with `fast_pattern`.
    pub marked: bool,
    pub caseless: bool,
    /// The start and the length of the part that is the fast pattern. A length of 0 is the rest.
    part: (usize, usize),
    offset: u64,
    depth: Option<u64>,
    /// Whether its place depends on another match or on a variable.
    floats: bool,
    mark: Mark,
}

/// The rule's contents, in order.
pub fn all<'a>(rule: &'a RawRule<'_>, dialect: Dialect) -> Result<Vec<Content<'a>>> {
    let mut contents: Vec<Content<'a>> = Vec::new();
    let mut sticky = None;
    for option in &rule.options {
        let keyword = &*option.keyword;
        if matches!(keyword, "content" | "uricontent") {
            let buffer = if keyword == "uricontent" { Some("http_uri") } else { sticky };
            contents
                .push(Content::parse(option.value, buffer).map_err(|flaw| flaw.within("content"))?);
            continue;
        }
        match (buffer::effect(keyword, !option.value.is_empty(), dialect), contents.last_mut()) {
            (Some(Effect::Following), _) => sticky = Some(keyword),
            (Some(Effect::Payload), _) => sticky = None,
            (Some(Effect::Previous), Some(content)) => content.buffer = Some(keyword),
            (None, Some(content)) => content.modify(keyword, option.value)?,
            (_, None) => {}
        }
    }
    contents.iter().try_for_each(Content::check)?;
    Ok(contents)
}

impl<'a> Content<'a> {
    fn parse(value: &[u8], buffer: Option<&'a str>) -> Result<Self> {
        let quoted = Quoted::parse(value)?;
        let bytes = decode(quoted.text)?;
        let (negated, mark) = (quoted.negated, Mark::of(quoted.text));
        let mut content = Self { bytes, negated, buffer, mark, ..Self::default() };
        for (name, argument) in quoted.modifiers() {
            content.modify(&name, argument)?;
        }
        Ok(content)
    }

    /// Applies a modifier. Any other option changes nothing.
    fn modify(&mut self, name: &str, argument: &[u8]) -> Result<()> {
        let size = |digits| {
            let size = number(digits).and_then(|size| usize::try_from(size).ok());
            size.ok_or_else(|| flaw(digits, format!("{name}: {} is not a number", quote(digits))))
        };
        match (name, number(argument)) {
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
            ("offset" | "depth" | "distance" | "within", _) => self.floats = true,
            _ => {}
        }
        Ok(())
    }

    fn check(&self) -> Result<()> {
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
        // In a decoded buffer, offsets say nothing about the place in the payload.
        if self.buffer.is_none() && !self.floats {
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

/// The bytes that a content's text stands for: `|0d 0a|` is hex, and a backslash escapes.
fn decode(text: &[u8]) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(text.len());
    let mut rest = text;
    loop {
        rest = match rest {
            [] => break,
            [b'|', after @ ..] => {
                let (hex, after) = split_once(after, b'|')
                    .ok_or_else(|| flaw(rest, "the hex has no closing `|`"))?;
                decode_hex(hex, &mut bytes)?;
                after
            }
            [b'\\', byte, ..] if byte.is_ascii_alphanumeric() => {
                let advice = "write bytes in hex, as in |0d 0a|";
                return Err(flaw(
                    rest,
                    format!("`\\{}` is no escape here; {advice}", *byte as char),
                ));
            }
            [b'\\', byte, after @ ..] | [byte, after @ ..] => {
                bytes.push(*byte);
                after
            }
        };
    }
    if bytes.is_empty() { Err(flaw(text, "the string is empty")) } else { Ok(bytes) }
}

fn decode_hex(hex: &[u8], bytes: &mut Vec<u8>) -> Result<()> {
    let is_spacing = |byte: &u8| byte.is_ascii_whitespace() || *byte == b',';
    if let Some(at) = hex.iter().position(|byte| !byte.is_ascii_hexdigit() && !is_spacing(byte)) {
        return Err(flaw(&hex[at..], format!("{} is not hex", quote(hex))));
    }
    let digits: Vec<u32> = hex.iter().filter_map(|&byte| char::from(byte).to_digit(16)).collect();
    let (pairs, []) = digits.as_chunks() else {
        return Err(flaw(hex, format!("{} has an odd number of hex digits", quote(hex))));
    };
    bytes.extend(pairs.iter().map(|[high, low]| (high << 4 | low) as u8));
    Ok(())
}

/// The bytes in a content's notation.
fn encode(bytes: &[u8]) -> Vec<u8> {
    let is_plain = |byte: &u8| matches!(byte, b' '..=b'~') && !b"\"|;\\".contains(byte);
    let mut text = Vec::with_capacity(bytes.len());
    for run in bytes.chunk_by(|a, b| is_plain(a) == is_plain(b)) {
        if is_plain(&run[0]) {
            text.extend_from_slice(run);
        } else {
            let pairs: Vec<_> = run.iter().map(|byte| format!("{byte:02x}")).collect();
            text.extend(format!("|{}|", pairs.join(" ")).bytes());
        }
    }
    text
}
