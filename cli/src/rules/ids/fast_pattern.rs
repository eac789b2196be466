//! Chooses the content that an IDS would give to its multi-pattern matcher: the marked one, or
//! else the longest in the most preferred kind of buffer.

use super::{Dialect, content::Content, transform::Transform};
use std::cmp::Reverse;

/// How much an IDS likes to take a fast pattern from a buffer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Preference {
    LastResort,
    Ordinary,
    Preferred,
}

/// The fast pattern among the contents that are not negated. The first of equals wins. Unlike an
/// IDS, it takes one that cannot be found in the packet only if there is no other.
pub fn choose<'c, 'a>(contents: &'c [Content<'a>], dialect: Dialect) -> Option<&'c Content<'a>> {
    contents.iter().filter(|content| !content.negated).min_by_key(|content| {
        let variety = if dialect == Dialect::Suricata { strength(content) } else { 0 };
        let is_visible = !content.buffer.transforms.iter().any(Transform::hides_content);
        let preference = preference(content.buffer.name, dialect);
        Reverse((content.marked, is_visible, preference, content.bytes.len(), variety))
    })
}

fn preference(buffer: Option<&str>, dialect: Dialect) -> Preference {
    use Preference::{LastResort, Ordinary, Preferred};
    let Some(buffer) = buffer else { return Ordinary };
    match (dialect, buffer) {
        (Dialect::Suricata, "http_method" | "http.method") => LastResort,
        (Dialect::Suricata, "http_stat_code" | "http.stat_code") => LastResort,
        (Dialect::Suricata, "http_stat_msg" | "http.stat_msg") => Ordinary,
        (Dialect::Suricata, _) => Preferred,

        (Dialect::Snort2, "http_uri" | "http_header" | "http_client_body") => Preferred,
        (Dialect::Snort2, _) if buffer.starts_with("http_") => LastResort,
        (Dialect::Snort2, _) => Ordinary,

        (
            Dialect::Snort3,
            "http_param" | "http_raw_body" | "http_raw_cookie" | "http_raw_request"
            | "http_raw_status" | "http_raw_trailer" | "http_true_ip" | "http_version",
        ) => LastResort,
        (Dialect::Snort3, _) => Ordinary,
    }
}

/// Suricata's "pattern strength": new bytes score more than repeats, and rare kinds the most.
fn strength(content: &Content<'_>) -> usize {
    let mut seen = [false; 256];
    let score = |byte: u8| match byte {
        _ if std::mem::replace(&mut seen[usize::from(byte)], true) => 1,
        b'a'..=b'z' | b'A'..=b'Z' => 3,
        b' '..=b'~' | 0x00 | 0x01 | 0xff => 4,
        _ => 6,
    };
    let fold = |&byte: &u8| if content.caseless { byte.to_ascii_lowercase() } else { byte };
    content.bytes.iter().map(fold).map(score).sum()
}
