//! Knows the options that change a buffer before a content looks at it, such as `to_lowercase`.
//!
//! No buffer is changed here. Instead the content becomes a pattern for the bytes that the transform
//! would turn into it. Where there is no such pattern, the rule is named as approximated.

use super::{notation::hex_value, value::unescaped};
use crate::rules::{Kind, RulePattern, contains};
use dragnet::Flags;

/// The longest key of `xor` that is honoured. Each of its bytes adds an alternative.
const MAX_KEY_BYTES: usize = 32;

/// What may stand before a host name in a packet: no part of a name, or the name's length in TLS.
const NAME_START: &str = r"(?:\A|[^\w-]|\x00[\w-])";

#[derive(Clone, Copy, Debug)]
pub struct Transform<'a> {
    keyword: &'a str,
    kind: Change,
    argument: &'a [u8],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Change {
    Case,
    HeaderCase,
    DotPrefix,
    StripWhitespace,
    CompressWhitespace,
    UrlDecode,
    Xor,
    /// It keeps a part of the buffer as it is.
    Cut,
    /// Nothing of the packet's bytes can be told from its result.
    Opaque,
}

impl<'a> Transform<'a> {
    pub fn of(keyword: &'a str, argument: &'a [u8]) -> Option<Self> {
        let kind = match keyword {
            "to_lowercase" | "to_uppercase" => Change::Case,
            "header_lowercase" => Change::HeaderCase,
            "dotprefix" => Change::DotPrefix,
            "strip_whitespace" => Change::StripWhitespace,
            "compress_whitespace" => Change::CompressWhitespace,
            "url_decode" => Change::UrlDecode,
            "xor" => Change::Xor,
            "domain" | "pcrexform" | "strip_pseudo_headers" | "subslice" | "tld" => Change::Cut,
            "from_base64" | "gunzip" | "luaxform" | "to_md5" | "to_sha1" | "to_sha256"
            | "zlib_deflate" => Change::Opaque,
            _ => return None,
        };
        Some(Self { keyword, kind, argument })
    }

    /// What a buffer does to its bytes by itself.
    pub fn of_buffer(keyword: &'a str) -> Option<Self> {
        let kind = match keyword {
            "http.host" | "http_host" => Change::Case,
            "base64_data" => Change::Opaque,
            _ => return None,
        };
        Some(Self { keyword, kind, argument: b"" })
    }

    /// Whether a content behind it cannot be found in the packet.
    pub fn hides_content(&self) -> bool {
        self.kind == Change::Opaque || self.kind == Change::Xor && self.key().is_none()
    }

    /// The key of `xor`, unless it is taken from the packet.
    fn key(&self) -> Option<Vec<u8>> {
        let hex = self.argument.rsplit(|&byte| byte == b',').next()?.trim_ascii();
        let hex = hex.strip_prefix(b"\"").and_then(|own| own.strip_suffix(b"\"")).unwrap_or(hex);
        let is_key = (1..=MAX_KEY_BYTES).contains(&(hex.len() / 2))
            && hex.len() % 2 == 0
            && hex.iter().all(u8::is_ascii_hexdigit);
        // With an offset, the bytes before it stay as they are.
        (is_key && !self.argument.starts_with(b"offset"))
            .then(|| hex.chunks(2).map(hex_value).collect())
    }
}

/// Makes a fast pattern or a pcre match what the transforms, in their order, would make it match.
pub fn apply(transforms: &[Transform<'_>], pattern: &mut RulePattern) {
    let is_regex = pattern.kind == Kind::Pcre;
    // From the pattern back to the packet.
    for transform in transforms.iter().rev() {
        let is_literal = pattern.kind == Kind::Content;
        let is_caseless = pattern.flags.contains(Flags::CASELESS);
        let name = transform.keyword;
        let as_written = "is not applied, so the pattern is sought as it is written";
        let (is_honoured, how) = match transform.kind {
            Change::Case | Change::HeaderCase if is_caseless => continue,
            Change::Case | Change::HeaderCase => {
                pattern.flags |= Flags::CASELESS;
                let loses = is_regex && excludes_by_case(&pattern.text, name == "to_uppercase");
                (transform.kind == Change::Case && !loses, "makes it match in any case")
            }
            Change::DotPrefix if is_literal && !pattern.text.starts_with(b".") => continue,
            Change::Cut => (false, "is not applied, so the whole payload is searched"),
            _ if !is_literal || transform.hides_content() => (false, as_written),
            _ => {
                let (regex, how) = respell(transform, &pattern.text, is_caseless);
                (pattern.kind, pattern.text) = (Kind::ContentRegex, regex.into());
                pattern.flags.set(Flags::CASELESS, is_caseless && transform.kind != Change::Xor);
                (true, how)
            }
        };
        let words = format!("`{name}` {how}");
        if is_honoured { &mut pattern.readings } else { &mut pattern.approximations }.push(words);
    }
}

/// Whether a regex may rule out letters that its buffer cannot hold. `[^A-Z]` takes any letter of a
/// buffer in lower case, and none once it is caseless.
fn excludes_by_case(regex: &[u8], is_upper_case: bool) -> bool {
    let is_absent = if is_upper_case { u8::is_ascii_lowercase } else { u8::is_ascii_uppercase };
    [&b"[^"[..], b"(?!", b"(?<!", b"(?-"].iter().any(|sign| contains(regex, sign))
        && unescaped(regex).any(|(_, byte)| is_absent(&byte))
}

/// A regex for the bytes that the transform turns into the literal, and what it does, in words.
fn respell(transform: &Transform<'_>, literal: &[u8], is_caseless: bool) -> (String, &'static str) {
    let cases = |byte: u8| match is_caseless && byte.is_ascii_alphabetic() {
        true => vec![byte.to_ascii_lowercase(), byte.to_ascii_uppercase()],
        false => vec![byte],
    };
    let is_space = |byte: &u8| matches!(byte, b' ' | b'\t'..=b'\r');
    match transform.kind {
        Change::DotPrefix => {
            (NAME_START.to_owned() + &escaped(&literal[1..]), "lets the name start without the dot")
        }
        Change::StripWhitespace => {
            let bytes: Vec<_> = literal.chunks(1).map(escaped).collect();
            (bytes.join(r"\s*"), "allows white space between its bytes")
        }
        Change::CompressWhitespace => {
            let parts: Vec<_> = literal.split(is_space).map(escaped).collect();
            (parts.join(r"\s+"), "lets a space stand for any white space")
        }
        Change::UrlDecode => {
            let spellings = |&byte: &u8| {
                let plain = match byte {
                    b' ' => Some("[ +]".into()),
                    b'+' => None,
                    _ => Some(escaped(&[byte])),
                };
                let coded = cases(byte).into_iter().map(|own| format!("%(?i:{own:02x})"));
                format!("(?:{})", plain.into_iter().chain(coded).collect::<Vec<_>>().join("|"))
            };
            (literal.iter().map(spellings).collect(), "lets each byte be written as %XX")
        }
        _ => {
            let key = transform.key().unwrap_or_default();
            let from = |phase: usize| {
                let masked =
                    literal.iter().zip(key.iter().cycle().skip(phase)).map(|(&byte, mask)| {
                        let set: Vec<_> = cases(byte).into_iter().map(|own| own ^ mask).collect();
                        format!("[{}]", escaped(&set))
                    });
                masked.collect::<String>()
            };
            let phases: Vec<_> = (0..key.len()).map(from).collect();
            (phases.join("|"), "makes it match the masked bytes, at any place in the key")
        }
    }
}

/// The bytes as a regex.
pub fn escaped(bytes: &[u8]) -> String {
    let escape = |&byte: &u8| match byte.is_ascii_alphanumeric() {
        true => char::from(byte).to_string(),
        false => format!(r"\x{byte:02x}"),
    };
    bytes.iter().map(escape).collect()
}
