//! Reads Suricata and Snort rules. Each gives its fast pattern and its pcres.
//!
//! All of them are single-match: an IDS asks whether a pattern occurs in a packet, not how often.
//! Negated ones are not scanned for, since a match of theirs keeps the rule from firing.

mod buffer;
mod content;
mod dialect;
mod fast_pattern;
mod lexer;
mod pcre;
mod quoted;
mod rewrite;
#[cfg(test)]
mod tests;

pub use dialect::Dialect;
pub use lexer::{may_open_file, recognises};

use super::{
    Origin, Problem, Rule, RulePattern, RuleSet, number, quote,
    source::{Flaw, Result, Source, flaw},
};
use crate::text;
use encoding_rs::Encoding;
use lexer::{RawRule, Statement};
use quoted::Quoted;
use std::sync::Arc;

/// Adds the file's rules to the set. Without a dialect, the rules' own keywords decide.
pub fn read(
    file: &Arc<str>,
    source: &Source,
    dialect: Option<Dialect>,
    encoding: Option<&'static Encoding>,
    set: &mut RuleSet,
) {
    let statements = lexer::statements(source);
    let own_dialects: Vec<_> = (statements.iter())
        .map(|(_, statement)| match statement {
            Statement::Rule(rule) => dialect.or_else(|| Dialect::of(rule)),
            _ => None,
        })
        .collect();
    let prevailing = Dialect::prevailing(&own_dialects);

    for ((line, statement), own_dialect) in statements.into_iter().zip(own_dialects) {
        let mut origin = Origin { file: file.clone(), line, sid: None };
        match statement {
            Statement::Rule(rule) => {
                origin.sid = rule.value("sid").and_then(number);
                match patterns(&rule, own_dialect.unwrap_or(prevailing)) {
                    Ok((patterns, negated)) => {
                        let id = origin.sid.unwrap_or(line as u64);
                        let message = rule.value("msg").map(|value| message(value, encoding));
                        let rule = set.rules.len();
                        set.negated.extend(negated.into_iter().map(|p| RulePattern { rule, ..p }));
                        set.add(Rule { origin, id, message }, patterns);
                    }
                    Err(Flaw { mark, cause }) => set.problems.push(Problem { origin, cause, mark }),
                }
            }
            Statement::Broken { sid, flaw: Flaw { mark, cause } } => {
                set.problems.push(Problem { origin: Origin { sid, ..origin }, cause, mark });
            }
            Statement::Include => {
                set.notes.push(format!("{origin}: include is not followed; name that file too"));
            }
        }
    }
}

/// Reads `/regex/modifiers` that stands in no rule.
pub fn bare_pcre(text: &[u8]) -> Option<RulePattern> {
    pcre::parse_pcre(&Quoted { negated: false, text, rest: &[] }).ok()
}

/// The patterns to scan for, and the negated pcres.
fn patterns(rule: &RawRule<'_>, dialect: Dialect) -> Result<(Vec<RulePattern>, Vec<RulePattern>)> {
    if let Some(sid) = rule.value("sid").filter(|sid| number(sid).is_none()) {
        return Err(flaw(sid, format!("the sid {} is not a number", quote(sid))));
    }
    let contents = content::all(rule, dialect)?;
    let mut patterns =
        Vec::from_iter(fast_pattern::choose(&contents, dialect).map(|c| c.pattern()));
    let mut negated = Vec::new();
    for option in &rule.options {
        let parse = match &*option.keyword {
            "pcre" => pcre::parse_pcre,
            "regex" => pcre::parse_regex,
            _ => continue,
        };
        let within = |flaw: Flaw| flaw.within(&option.keyword);
        let quoted = Quoted::parse(option.value).map_err(within)?;
        let list = if quoted.negated { &mut negated } else { &mut patterns };
        list.push(parse(&quoted).map_err(within)?);
    }
    Ok((patterns, negated))
}

/// The text of a `msg`. It is only a label, so no flaw in it costs the rule.
fn message(value: &[u8], encoding: Option<&'static Encoding>) -> String {
    let legacy = encoding.filter(|_| str::from_utf8(value).is_err());
    let decoded = legacy.map(|encoding| encoding.decode_without_bom_handling(value).0);
    let value = decoded.as_deref().map_or(value, str::as_bytes);
    let mut rest = match value {
        [b'"', inside @ .., b'"'] => inside,
        _ => Quoted::parse(value).map_or(value, |quoted| quoted.text),
    };
    let mut plain = Vec::with_capacity(rest.len());
    while let [b'\\', byte @ (b'\\' | b'"' | b';' | b':'), after @ ..] | [byte, after @ ..] = rest {
        plain.push(*byte);
        rest = after;
    }
    text::from_bytes(&plain)
}
