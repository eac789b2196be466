//! Reads Suricata and Snort rules. Each gives its fast pattern and its pcres.
//!
//! All of them are single-match: an IDS asks whether a pattern occurs in a packet, not how often.
//! Negated ones are left out, since a match of theirs keeps the rule from firing.

mod buffer;
mod content;
mod dialect;
mod fast_pattern;
mod lexer;
mod pcre;
mod quoted;
#[cfg(test)]
mod tests;

pub use dialect::Dialect;
pub use lexer::{may_open_file, recognises};

use super::{Origin, Problem, Rule, RulePattern, RuleSet, number, quote};
use crate::text;
use anyhow::{Context, Result};
use lexer::{RawRule, Source, Statement};
use quoted::Quoted;
use std::sync::Arc;

/// Adds the file's rules to the set. Without a dialect, the rules' own keywords decide.
pub fn read(file: &Arc<str>, text: &[u8], dialect: Option<Dialect>, set: &mut RuleSet) {
    let source = Source::new(text);
    let statements = source.statements();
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
                    Ok(patterns) => {
                        let id = origin.sid.unwrap_or(line as u64);
                        let message = rule.value("msg").map(message);
                        set.add(Rule { origin, id, message }, patterns);
                    }
                    Err(error) => {
                        set.problems.push(Problem { origin, cause: format!("{error:#}") });
                    }
                }
            }
            Statement::Broken { sid, cause } => {
                set.problems.push(Problem { origin: Origin { sid, ..origin }, cause });
            }
            Statement::Include => {
                set.notes.push(format!("{origin}: include is not followed; name that file too"));
            }
        }
    }
}

fn patterns(rule: &RawRule<'_>, dialect: Dialect) -> Result<Vec<RulePattern>> {
    if let Some(sid) = rule.value("sid") {
        number(sid).with_context(|| format!("the sid {} is not a number", quote(sid)))?;
    }
    let contents = content::all(rule, dialect)?;
    let mut patterns =
        Vec::from_iter(fast_pattern::choose(&contents, dialect).map(|c| c.pattern()));
    for option in &rule.options {
        let pattern = match &*option.keyword {
            "pcre" => pcre::parse_pcre(option.value),
            "regex" => pcre::parse_regex(option.value),
            _ => continue,
        };
        patterns.extend(pattern.with_context(|| option.keyword.to_string())?);
    }
    Ok(patterns)
}

/// The text of a `msg`. It is only a label, so no flaw in it costs the rule.
fn message(value: &[u8]) -> String {
    let mut rest = Quoted::parse(value).map_or(value, |quoted| quoted.text);
    let mut plain = Vec::with_capacity(rest.len());
    while let [b'\\', byte @ (b'\\' | b'"' | b';' | b':'), after @ ..] | [byte, after @ ..] = rest {
        plain.push(*byte);
        rest = after;
    }
    text::from_bytes(&plain)
}
