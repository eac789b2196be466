//! Finds what no IDS knows in a rule that can still be read: keywords, actions and arrows.
//!
//! These are warnings, since a plugin or a later release may add a name.

use super::{
    header::{self, ACTIONS, ARROWS, FULL_LENGTH, SCOPES, is_one_of},
    keywords::{CONTENT_MODIFIERS, OPTIONS, REGEX_MODIFIERS},
    lexer::{RawRule, lower_case},
    quoted::Quoted,
};
use crate::rules::{
    quote,
    source::{Flaw, flaw},
    split_once,
};

/// How alike two names must be for one to be offered in place of the other.
const LEAST_SIMILARITY: f64 = 0.6;

/// `own_actions` are those that the file declares.
pub fn warnings(rule: &RawRule<'_>, own_actions: &[&[u8]]) -> Vec<Flaw> {
    let mut warnings = Vec::from_iter(rule.oddity.clone());
    for action in rule.header[0].split(|&byte| byte == b',') {
        let (action, scope) =
            split_once(action, b':').map_or((action, None), |(a, s)| (a, Some(s)));
        if !own_actions.contains(&action) {
            warnings.extend(unless_one_of(ACTIONS, "action", action));
        }
        warnings.extend(scope.and_then(|scope| unless_one_of(SCOPES, "scope", scope)));
    }
    warnings.extend(of_addresses(&rule.header));

    // Suricata passes over a rule that requires what it lacks, so such a rule may use any keyword.
    for option in rule.options.iter().filter(|_| rule.value("requires").is_none()) {
        let modifiers = match &*option.keyword {
            "content" => CONTENT_MODIFIERS,
            "regex" => REGEX_MODIFIERS,
            "pcre" => {
                warnings.extend(of_pcre(option.value));
                continue;
            }
            keyword if OPTIONS.contains(keyword) => continue,
            _ => {
                warnings.push(unknown("keyword", option.name, OPTIONS.iter()));
                continue;
            }
        };
        let names = Quoted::parse(option.value).into_iter().flat_map(|own| own.modifiers());
        warnings.extend(names.filter_map(|(name, _)| unless_one_of(modifiers, "modifier", name)));
    }
    warnings
}

fn of_pcre(value: &[u8]) -> Option<Flaw> {
    let text = Quoted::parse_or_bare(value).ok()?.text.trim_ascii_start();
    let (before, _) = split_once(text, b'/').filter(|own| !matches!(own.0, [] | [b'm', ..]))?;
    Some(flaw(before, format!("pcre: {} before the first slash is ignored", quote(before))))
}

fn of_addresses(parts: &[&[u8]]) -> Option<Flaw> {
    let expected = "expected action, protocol, address, port, arrow, address and port";
    match header::arrow(parts.iter().copied()) {
        // Snort 3 needs no addresses.
        None if parts.len() <= 2 => None,
        Some((_, arrow)) if !is_one_of(ARROWS, arrow) => Some(unknown_arrow(arrow)),
        Some((at, _)) if (at + 2..=at + 3).contains(&parts.len()) => None,
        None if parts.len() == FULL_LENGTH => Some(unknown_arrow(parts[4])),
        _ => Some(flaw(parts[0], format!("the header has {} parts; {expected}", parts.len()))),
    }
}

fn unknown_arrow(arrow: &[u8]) -> Flaw {
    flaw(arrow, format!("unknown arrow {}; write `->` or `<>`", quote(arrow)))
}

fn unless_one_of(known: &[&str], what: &str, name: &[u8]) -> Option<Flaw> {
    (!is_one_of(known, name)).then(|| unknown(what, name, known.iter()))
}

fn unknown<'a>(what: &str, name: &[u8], known: impl Iterator<Item = &'a &'a str>) -> Flaw {
    let typed = lower_case(name);
    let similar = known
        .filter(|own| own.len().abs_diff(typed.len()) <= 3)
        .map(|own| (strsim::normalized_damerau_levenshtein(own, &typed), own))
        .filter(|&(similarity, _)| similarity >= LEAST_SIMILARITY);
    let nearest = similar.max_by(|a, b| a.0.total_cmp(&b.0));
    let offer = nearest.map_or_else(String::new, |(_, own)| format!("; did you mean `{own}`?"));
    flaw(name, format!("unknown {what} {}{offer}", quote(name)))
}
