//! Knows the keywords that point a content at a decoded buffer instead of the packet's payload.
//!
//! No buffer is decoded here. It only weighs in the choice of the fast pattern, and tells whether
//! `offset` and `depth` count from the start of the payload.

use super::{Dialect, lexer::RawOption, transform::Transform};

/// Applied to the content before them by Suricata and Snort 2. In Snort 3 they are sticky.
#[rustfmt::skip]
const MODIFIERS: &[&str] = &[
    "http_client_body", "http_cookie", "http_header", "http_host", "http_method", "http_raw_cookie",
    "http_raw_header", "http_raw_host", "http_raw_uri", "http_server_body", "http_stat_code",
    "http_stat_msg", "http_uri", "http_user_agent",
];

/// The starts of sticky keywords that are spelled without a dot.
#[rustfmt::skip]
const STICKY_PREFIXES: &[&str] = &[
    "dns_query", "http_", "http2_", "ja4_", "s7commplus_content", "ssh-hassh",
    "ja3_", "ja3s_", "krb5_cname", "krb5_sname", "sip_body",
    "sip_header", "smb_", "ssh_proto", "ssh_software", "tls_cert_fingerprint", "tls_cert_issuer",
    "tls_cert_serial", "tls_cert_subject", "tls_sni",
];

/// Keywords that look like those of buffers, and select none.
const TESTS: &[&str] = &["http_encode", "http_max_", "http_num_", "http_version_match"];
const FLAGS: &[&str] = &["flow.elephant", "tls.store"];

/// What an option does to the buffer.
#[derive(Debug, PartialEq, Eq)]
pub enum Effect {
    /// The content before it looks at the buffer that it names.
    Previous,
    /// The contents after it do.
    Following,
    /// The contents after it look at the payload again.
    Payload,
}

/// What a content or a pcre looks at.
#[derive(Clone, Debug, Default)]
pub struct Buffer<'a> {
    /// The keyword that names it. `None` is the packet's payload.
    pub name: Option<&'a str>,
    pub transforms: Vec<Transform<'a>>,
}

impl<'a> Buffer<'a> {
    pub fn named(name: &'a str) -> Self {
        Self { name: Some(name), transforms: Vec::from_iter(Transform::of_buffer(name)) }
    }

    pub fn is_payload(&self) -> bool {
        self.name.is_none() && self.transforms.is_empty()
    }

    /// Becomes the buffer of the patterns after this option.
    pub fn follow(&mut self, option: &'a RawOption<'_>, dialect: Dialect) -> Option<Effect> {
        let effect = effect(&option.keyword, option.value, dialect);
        match effect {
            Some(Effect::Following) => *self = Self::named(&option.keyword),
            Some(Effect::Payload) => *self = Self::default(),
            Some(Effect::Previous) => {}
            None => self.transforms.extend(Transform::of(&option.keyword, option.value)),
        }
        effect
    }
}

pub fn is_modifier(keyword: &str) -> bool {
    MODIFIERS.contains(&keyword)
}

fn effect(keyword: &str, value: &[u8], dialect: Dialect) -> Option<Effect> {
    if matches!(keyword, "pkt_data" | "raw_data") {
        return Some(Effect::Payload);
    }
    if is_modifier(keyword) {
        return Some(if dialect == Dialect::Snort3 { Effect::Following } else { Effect::Previous });
    }
    // With any other value, such a keyword is a test, as in `tls.version:1.2`.
    let is_test = keyword.ends_with("_test") || TESTS.iter().any(|own| keyword.starts_with(own));
    let selects = matches!(value, b"" | b"to_client" | b"to_server" | b"mime")
        || keyword.starts_with("http_");
    let names_buffer = keyword.contains('.') && !FLAGS.contains(&keyword)
        || keyword.ends_with("_data")
        || STICKY_PREFIXES.iter().any(|prefix| keyword.starts_with(prefix));
    (selects && names_buffer && !is_test || keyword == "frame").then_some(Effect::Following)
}
