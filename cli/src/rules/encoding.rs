//! Undoes what editors do to a rule file: byte-order marks, UTF-16 and line ends.
//!
//! The result is bytes, not a string: patterns match bytes, so those of a legacy code page must
//! reach the compiler as they are.

use super::significant_lines;
use anyhow::{Result, bail};

/// How much of a file's start tells text from binary data.
const SAMPLE_BYTES: usize = 1024;

const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// The file's text with `\n` line ends and no byte-order mark.
pub fn decode(bytes: &[u8]) -> Result<Vec<u8>> {
    if dragnet::Target::of_serialized(bytes).is_ok() {
        bail!("this database is the library's, and has no rules; make one with `dragnet compile`");
    }
    let converted = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            bail!("this file is in UTF-32; save it as UTF-8")
        }
        [0xff, 0xfe, ..] | [1..0x80, 0, 1..0x80, 0, ..] => Some(utf16(bytes, u16::from_le_bytes)?),
        [0xfe, 0xff, ..] | [0, 1..0x80, 0, 1..0x80, ..] => Some(utf16(bytes, u16::from_be_bytes)?),
        _ => None,
    };
    let bytes = converted.as_ref().map_or(bytes, String::as_bytes);
    if bytes.iter().take(SAMPLE_BYTES).any(|&byte| byte == 0) {
        bail!("this file holds NUL bytes, so it is no rule file; in a pattern, write \\x00");
    }

    // DOS ends a text with this byte, and `copy` on Windows still does.
    let bytes = bytes.strip_suffix(b"\x1a").unwrap_or(bytes);

    // A lone CR may be part of a pattern, so it ends a line only where nothing else does.
    let line_end = if bytes.contains(&b'\n') { b'\n' } else { b'\r' };
    let mut text = Vec::with_capacity(bytes.len() + 1);
    for line in bytes.split(|&byte| byte == line_end) {
        // Files that were concatenated have a mark in the middle too.
        let mut line = line.strip_prefix(UTF8_MARK).unwrap_or(line);
        while let [rest @ .., b'\r'] = line {
            line = rest;
        }
        text.extend_from_slice(line);
        text.push(b'\n');
    }
    text.pop();
    Ok(text)
}

/// The number of the first line that is neither UTF-8 nor a comment.
pub fn first_legacy_line(text: &[u8]) -> Option<usize> {
    significant_lines(text)
        .find(|(_, line)| str::from_utf8(line).is_err())
        .map(|(number, _)| number)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, odd) = bytes.as_chunks();
    match char::decode_utf16(pairs.iter().copied().map(unit)).collect() {
        Ok(text) if odd.is_empty() => Ok(text),
        _ => bail!("this file starts as UTF-16, but is not valid UTF-16; save it as UTF-8"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(bytes).collect()
        };
        for saved in [
            "ab\né\n".into(),
            "\u{feff}ab\r\n\u{feff}é\r\n".into(),
            "ab\ré\r".into(),
            utf16("\u{feff}ab\r\né\r\n", u16::to_le_bytes),
            utf16("\u{feff}ab\né\n", u16::to_be_bytes),
            utf16("ab\né\n", u16::to_le_bytes),
        ] {
            assert_eq!(decode(&saved).unwrap(), "ab\né\n".as_bytes(), "{saved:?}");
        }
    }

    #[test]
    fn legacy_bytes_are_kept() {
        assert_eq!(decode(b"K\xf6ln\ra\n").unwrap(), b"K\xf6ln\ra\n");
        assert_eq!(first_legacy_line(b"# K\xf6ln\nK\xc3\xb6ln\nK\xf6ln"), Some(3));
    }

    #[test]
    fn what_is_not_text_is_named() {
        for (bytes, cause) in
            [(&b"\x7fELF\x02\x01\x01\x00"[..], "NUL"), (b"\xff\xfea\x00b", "UTF-16")]
        {
            assert!(decode(bytes).unwrap_err().to_string().contains(cause), "{cause}");
        }
    }
}
