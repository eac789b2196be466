//! The notation of a content: text, with escapes, and with hex between bars.

use super::Dialect;
use crate::rules::{
    quote,
    source::{Result, flaw},
    split_once,
};

const ONLY_SNORT3: &str = "only Snort 3 takes that, see --rules-format";

/// The bytes that a content's text stands for.
pub fn decode(text: &[u8], dialect: Dialect) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(text.len());
    let mut rest = text;
    loop {
        rest = match rest {
            // Suricata drops a backslash at the end, and Snort 3 a line break.
            [] | [b'\\'] => break,
            [b'\n', after @ ..] => after,
            [b'|', after @ ..] => {
                let (hex, after) = split_once(after, b'|')
                    .ok_or_else(|| flaw(rest, "the hex has no closing `|`"))?;
                decode_hex(hex, dialect, &mut bytes)?;
                after
            }
            [b'\\', byte, after @ ..] if byte.is_ascii_alphanumeric() => {
                if dialect != Dialect::Snort3 {
                    let (letter, advice) = (*byte as char, "write bytes in hex, as in |0d 0a|");
                    let cause = format!("`\\{letter}` is no escape here; {advice}; {ONLY_SNORT3}");
                    return Err(flaw(rest, cause));
                }
                escape(*byte, after, &mut bytes)
            }
            [b'\\', byte, after @ ..] | [byte, after @ ..] => {
                bytes.push(*byte);
                after
            }
        };
    }
    if bytes.is_empty() { Err(flaw(text, "the string is empty")) } else { Ok(bytes) }
}

/// Adds the byte of one of Snort 3's escapes, which are those of C, and gives what follows it.
fn escape<'a>(letter: u8, after: &'a [u8], bytes: &mut Vec<u8>) -> &'a [u8] {
    if letter == b'x' {
        let digits = after.iter().take(2).take_while(|byte| byte.is_ascii_hexdigit()).count();
        bytes.extend((digits > 0).then(|| hex_value(&after[..digits])));
        return &after[digits..];
    }
    let control = b"abtnvfr".iter().zip(7..).find(|(own, _)| **own == letter);
    bytes.push(control.map_or(letter, |(_, byte)| byte));
    after
}

fn decode_hex(hex: &[u8], dialect: Dialect, bytes: &mut Vec<u8>) -> Result<()> {
    let is_spacing = |byte: &u8| byte.is_ascii_whitespace() || *byte == b',';
    if let Some(at) = hex.iter().position(|byte| !byte.is_ascii_hexdigit() && !is_spacing(byte)) {
        return Err(flaw(&hex[at..], format!("{} is not hex", quote(hex))));
    }
    // In Snort 3 a space ends a byte, so that `|d a|` is two. The others pair the digits.
    if dialect == Dialect::Snort3 {
        bytes.extend(hex.split(is_spacing).flat_map(|run| run.chunks(2)).map(hex_value));
        return Ok(());
    }
    let digits: Vec<u8> = hex.iter().copied().filter(u8::is_ascii_hexdigit).collect();
    if digits.len() % 2 == 1 {
        let cause = format!("{} has an odd number of hex digits; {ONLY_SNORT3}", quote(hex));
        return Err(flaw(hex, cause));
    }
    bytes.extend(digits.chunks(2).map(hex_value));
    Ok(())
}

/// The value of one or two hex digits.
pub fn hex_value(digits: &[u8]) -> u8 {
    let digits = digits.iter().filter_map(|&digit| char::from(digit).to_digit(16));
    digits.fold(0, |value, digit| value << 4 | digit as u8)
}

/// The bytes in a content's notation.
pub fn encode(bytes: &[u8]) -> Vec<u8> {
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
