//! Tells which IDS a rule was written for. They choose fast patterns differently, and `http_uri`
//! applies to the content before it in two of them, and to those after it in Snort 3.

use super::{
    buffer,
    header::{self, FULL_LENGTH},
    lexer::{RawOption, RawRule},
    quoted::Quoted,
    transform::Transform,
};
use crate::rules::contains;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Suricata,
    Snort2,
    Snort3,
}

impl Dialect {
    /// The dialect that the rule's own wording shows, if it shows one.
    pub fn of(rule: &RawRule<'_>) -> Option<Self> {
        let header = &rule.header;
        // Only Snort 3 lets addresses or ports be left out.
        let is_short = header.len() <= 2
            || header.len() < FULL_LENGTH && header::arrow(header.iter().copied()).is_some();
        let has_scope_or_hook = header.iter().take(2).any(|part| part.contains(&b':'));
        let mut before_contents =
            rule.options.iter().take_while(|o| !o.keyword.ends_with("content"));
        if is_short
            || rule.options.iter().any(is_snort3_only)
            || before_contents.any(|option| buffer::is_modifier(&option.keyword))
        {
            Some(Self::Snort3)
        } else if has_scope_or_hook
            || header.contains(&&b"=>"[..])
            || rule.options.iter().any(is_suricata_only)
        {
            Some(Self::Suricata)
        } else {
            // Snort 2 has no syntax of its own, but its rules name their services here.
            let metadata = rule.value("metadata")?;
            contains(metadata, b"service ").then_some(Self::Snort2)
        }
    }

    /// The dialect for rules that show none: the commonest in their file, or else Suricata's.
    pub fn prevailing(shown: &[Option<Self>]) -> Self {
        let votes = |dialect: &Self| shown.iter().filter(|own| **own == Some(*dialect)).count();
        // Among equals, the last one wins.
        let candidates = [Self::Snort3, Self::Snort2, Self::Suricata];
        candidates.into_iter().max_by_key(votes).unwrap_or(Self::Suricata)
    }
}

fn is_snort3_only(option: &RawOption<'_>) -> bool {
    match &*option.keyword {
        "service" | "regex" | "bufferlen" | "raw_data" | "rem" => true,
        "js_data" | "vba_data" | "http_param" | "http_raw_body" | "file_meta" | "soid" => true,
        "content" => Quoted::parse(option.value).is_ok_and(|quoted| quoted.rest.starts_with(b",")),
        keyword => buffer::is_modifier(keyword) && !option.value.is_empty(),
    }
}

fn is_suricata_only(option: &RawOption<'_>) -> bool {
    let keyword = &*option.keyword;
    keyword.contains('.')
        || Transform::of(keyword, option.value).is_some()
        || matches!(keyword, "startswith" | "endswith" | "bsize" | "dns_query" | "xbits")
        || matches!(keyword, "http_user_agent" | "http_host" | "http_header_names" | "tls_sni")
}
