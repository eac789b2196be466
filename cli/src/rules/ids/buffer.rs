//! Knows the keywords that point a content at a decoded buffer instead of the packet's payload.
//!
//! No buffer is decoded here. It only weighs in the choice of the fast pattern, and tells whether
//! `offset` and `depth` count from the start of the payload.

use super::Dialect;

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
    "dns_query", "http_", "http2_", "ja3_", "ja3s_", "krb5_cname", "krb5_sname", "sip_body",
    "sip_header", "smb_", "ssh_proto", "ssh_software", "tls_cert_fingerprint", "tls_cert_issuer",
    "tls_cert_serial", "tls_cert_subject", "tls_sni",
];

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

pub fn is_modifier(keyword: &str) -> bool {
    MODIFIERS.contains(&keyword)
}

pub fn effect(keyword: &str, has_value: bool, dialect: Dialect) -> Option<Effect> {
    if matches!(keyword, "pkt_data" | "raw_data") {
        return Some(Effect::Payload);
    }
    if is_modifier(keyword) {
        return Some(if dialect == Dialect::Snort3 { Effect::Following } else { Effect::Previous });
    }
    // With a value, such a keyword is a test, as in `tls.version:1.2`.
    let selects = !has_value || matches!(keyword, "http_param" | "http_trailer");
    let names_buffer = keyword.contains('.') && keyword != "tls.store"
        || keyword.ends_with("_data")
        || STICKY_PREFIXES.iter().any(|prefix| keyword.starts_with(prefix));
    (selects && names_buffer || keyword == "frame").then_some(Effect::Following)
}
