//! Writes classes and strings as regexes in printable ASCII.

use crate::base::byte_set::ByteSet;
use crate::base::symbol::Needle;

/// A string whose letters all match in either case is written once, after `(?i)`.
pub fn needle(needle: &Needle) -> String {
    let classes: Vec<_> = (0..needle.len()).map(|position| needle.class(position)).collect();
    let letter = |set: &ByteSet| set.iter().find(u8::is_ascii_lowercase).filter(|_| set.len() == 2);
    let is_caseless = classes.iter().all(|set| *set == set.ignoring_ascii_case())
        && classes.iter().any(|set| letter(set).is_some());
    let mut text = String::from(if is_caseless { "(?i)" } else { "" });
    for run in classes.chunk_by(|a, b| a == b) {
        let one = class(&letter(&run[0]).filter(|_| is_caseless).map_or(run[0], ByteSet::of));
        let (spelled, counted) = (one.repeat(run.len()), format!("{one}{{{}}}", run.len()));
        text += if spelled.len() <= counted.len() { &spelled } else { &counted };
    }
    text
}

pub fn class(set: &ByteSet) -> String {
    let (mark, listed) = if set.len() > 128 { ("^", !*set) } else { ("", *set) };
    let members: Vec<u8> = listed.iter().collect();
    match members[..] {
        [] if *set == ByteSet::ALL => return r"[\s\S]".into(),
        [only] if mark.is_empty() => return byte(only, br"\^$.|?*+()[]{}"),
        _ => {}
    }
    let member = |value| byte(value, br"\^[]-");
    let ranges = members.chunk_by(|a, b| a + 1 == *b).map(|range| match *range {
        [first, _, .., last] => format!("{}-{}", member(first), member(last)),
        _ => range.iter().copied().map(member).collect(),
    });
    format!("[{mark}{}]", ranges.collect::<String>())
}

fn byte(value: u8, special: &[u8]) -> String {
    match value {
        _ if special.contains(&value) => format!("\\{}", char::from(value)),
        b'!'..=b'~' => char::from(value).into(),
        b' ' => r"\x20".into(),
        _ => value.escape_ascii().to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn classes_read_as_regexes() {
        for (set, text) in [
            (ByteSet::of(b'.'), r"\."),
            (ByteSet::WORD, "[0-9A-Z_a-z]"),
            (!ByteSet::NEWLINE, r"[^\n]"),
            (ByteSet::range(0xfe, 0xff).with(b'-'), r"[\-\xfe\xff]"),
            (ByteSet::ALL, r"[\s\S]"),
        ] {
            assert_eq!(class(&set), text);
        }
    }

    #[test]
    fn strings_are_short() {
        let mut string = Needle::default();
        for &byte in b"look 000000" {
            string.push(&ByteSet::of(byte).ignoring_ascii_case());
        }
        assert_eq!(needle(&string), r"(?i)look\x200{6}");
    }
}
