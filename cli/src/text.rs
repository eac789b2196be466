//! Turns users' bytes and our figures into text that is safe and easy to read.

use std::{borrow::Cow, fmt::Write, io, path::Path};

/// The bytes as text. What is not UTF-8 shows as `\xNN`, for a code page cannot be guessed.
pub fn from_bytes(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    text
}

/// The path as text, in the manner of [`from_bytes`].
pub fn from_path(path: &Path) -> String {
    from_bytes(path.as_os_str().as_encoded_bytes())
}

/// Whether a terminal would act on the character, or reorder the line for it, and not show it.
pub fn is_hazard(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text with every [hazard](is_hazard) spelled out.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_hazard) {
        return text.into();
    }
    let mut shown = String::new();
    for c in text.chars() {
        // Writing to a string cannot fail.
        let _ = match c {
            _ if !is_hazard(c) => shown.write_char(c),
            _ if c.is_ascii() => write!(shown, "{}", (c as u8).escape_ascii()),
            _ => write!(shown, "{}", c.escape_unicode()),
        };
    }
    shown.into()
}

/// The first `limit` characters, and an ellipsis if there are more.
pub fn excerpt(text: &str, limit: usize) -> Cow<'_, str> {
    match text.char_indices().nth(limit) {
        Some((cut, _)) => format!("{}...", &text[..cut]).into(),
        None => text.into(),
    }
}

/// The number with commas between its thousands.
pub fn grouped(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// The number and the noun, which takes an `s` unless the number is one.
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// The system's words for the error, without its number.
pub fn cause(error: &io::Error) -> String {
    let words = error.to_string();
    words.split(" (os error").next().unwrap_or_default().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_other_bytes_are_spelled_out() {
        assert_eq!(from_bytes("Köln 木马".as_bytes()), "Köln 木马");
        assert_eq!(from_bytes(b"K\xf6ln"), r"K\xf6ln");
    }

    #[test]
    fn a_terminal_gets_no_control_characters() {
        assert_eq!(printable("é\x1b[2J\n\u{9b}\u{202e}"), r"é\x1b[2J\n\u{9b}\u{202e}");
    }

    #[test]
    fn excerpts_end_between_characters() {
        assert_eq!(excerpt("木马木马", 2), "木马...");
        assert_eq!(excerpt("木马", 2), "木马");
    }

    #[test]
    fn counts_read_as_english() {
        assert_eq!(counted(1, "rule"), "1 rule");
        assert_eq!(counted(30_625, "rule"), "30,625 rules");
    }
}
