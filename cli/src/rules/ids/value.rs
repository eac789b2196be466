//! Finds where the value of an option ends.
//!
//! Suricata cuts at the next semicolon, and Snort 3 at the closing quote. This takes both, and
//! tells a forgotten quote or semicolon from either.

use super::{
    keywords::OPTIONS,
    lexer::{first_line, lower_case, skip_blanks, word},
};
use crate::rules::{
    quote,
    source::{Result, flaw},
};

/// How far a value reaches: to its semicolon, or to the parenthesis that closes the rule.
pub fn length(text: &[u8]) -> Result<usize> {
    let unsigned = text.strip_prefix(b"!").unwrap_or(text).trim_ascii_start();
    if !unsigned.starts_with(b"\"") {
        return unquoted_length(text);
    }
    let string = string_length(unsigned).or_else(|flaw| up_to_semicolon(unsigned).ok_or(flaw))?;
    let mut rest = &unsigned[string..];
    while !rest.is_empty() && !ends_value(rest) {
        let length = if rest[0] == b'\\' { rest.len().min(2) } else { 1 };
        rest = after_comment(rest).unwrap_or(&rest[length..]);
    }
    Ok(text.len() - rest.len())
}

fn unquoted_length(text: &[u8]) -> Result<usize> {
    let end = unescaped(text).find(|&(at, _)| ends_value(&text[at..]));
    let value = &text[..end.map_or(text.len(), |(at, _)| at)];
    // Otherwise a forgotten semicolon would silently hide the next option.
    let is_option = |part: &[u8]| {
        part[word(part).len()..].starts_with(b":\"") && OPTIONS.contains(&*lower_case(word(part)))
    };
    if value.split(u8::is_ascii_whitespace).skip(1).any(is_option) {
        return Err(flaw(text, format!("a semicolon is missing in {}", quote(value))));
    }
    Ok(value.len())
}

fn ends_value(text: &[u8]) -> bool {
    match text {
        [b';', ..] => true,
        [b')', after @ ..] => {
            let blanks = after.iter().take_while(|&&byte| matches!(byte, b' ' | b'\t')).count();
            match &after[blanks..] {
                [] | [b'\n', ..] => true,
                remark @ [b'#', ..] => blanks > 0 && !first_line(remark).contains(&b';'),
                _ => false,
            }
        }
        _ => false,
    }
}

/// What follows the comments with which the text starts, if it does. A `#` needs a blank before it.
pub fn after_comment(text: &[u8]) -> Option<&[u8]> {
    let is_comment = matches!(text, [b'/', b'*', ..] | [b' ' | b'\t' | b'\n', b'#', ..]);
    let mut rest = text;
    (is_comment && skip_blanks(&mut rest).is_ok() && !rest.is_empty()).then_some(rest)
}

/// The text without the white space and the comments at its start.
pub fn after_blanks(mut text: &[u8]) -> &[u8] {
    loop {
        text = match (after_comment(text), text) {
            (Some(rest), _) => rest,
            (None, [blank, rest @ ..]) if blank.is_ascii_whitespace() => rest,
            _ => return text,
        };
    }
}

/// The length of a string whose closing quote only seems escaped: in GBK, Big5 and Shift JIS, the
/// second byte of a character may be a backslash's.
pub fn double_byte_length(text: &[u8]) -> Option<usize> {
    let string = &text[..up_to_semicolon(text)?];
    let seems_escaped = matches!(string, [b'"', .., 0x81..=0xfe, b'\\', b'"']);
    (seems_escaped && str::from_utf8(string).is_err()).then_some(string.len())
}

/// The length of a string that ends with a backslash and a quote. Suricata takes that as closed.
fn up_to_semicolon(text: &[u8]) -> Option<usize> {
    let (end, byte) = unescaped(text).find(|(_, byte)| matches!(byte, b';' | b'\n'))?;
    let string = text[..end].trim_ascii_end();
    (byte == b';' && string.ends_with(b"\\\"")).then_some(string.len())
}

/// The length of a string, with both quotes.
fn string_length(string: &[u8]) -> Result<usize> {
    let (mut passed_semicolon, mut passed_quote) = (false, false);
    for (at, byte) in unescaped(string).skip(1) {
        passed_semicolon |= byte == b';';
        // Snort 3 lets a string go on in the next line.
        if byte == b'\n' && (passed_semicolon || passed_quote) {
            break;
        }
        if byte == b'"' {
            let after = &string[at + 1..];
            if matches!(after_blanks(after).first(), Some(b';' | b',' | b')') | None) {
                return Ok(at + 1);
            }
            // This quote opens the next option's string.
            if passed_semicolon && string[..at].trim_ascii_end().ends_with(b":") {
                return Err(flaw(string, "the closing quote is missing"));
            }
            let name = word(after.trim_ascii_start());
            let is_option = || after.trim_ascii_start()[name.len()..].starts_with(b":");
            if after.starts_with(b" ")
                && matches!(name, b"content" | b"pcre" | b"sid")
                && is_option()
            {
                return Err(flaw(after, "a semicolon is missing after the string"));
            }
            passed_quote = true;
        }
    }
    Err(flaw(string, "the closing quote, or the semicolon after it, is missing"))
}

/// The bytes that are no backslash and follow none, with their places.
pub fn unescaped(text: &[u8]) -> impl Iterator<Item = (usize, u8)> {
    let mut escaped = false;
    text.iter().copied().enumerate().filter(move |&(_, byte)| {
        let is_plain = !escaped && byte != b'\\';
        escaped = !escaped && byte == b'\\';
        is_plain
    })
}
