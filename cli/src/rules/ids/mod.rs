//! Reads Suricata and Snort rules. Each gives its fast pattern and its pcres.
//!
//! All of them are single-match: an IDS asks whether a pattern occurs in a packet, not how often.
//! Negated ones are not scanned for, since a match of theirs keeps the rule from firing.

mod buffer;
mod content;
mod dialect;
mod fast_pattern;
mod header;
mod keywords;
mod lexer;
mod lint;
mod notation;
mod pcre;
mod quoted;
mod rewrite;
#[cfg(test)]
mod tests;
mod transform;
mod value;

pub use dialect::Dialect;
pub use lexer::{is_plainly_rules, recognises};

use super::{
    Origin, Problem, Rule, RulePattern, RuleSet, number, quote,
    source::{Flaw, Result, Source, flaw},
};
use crate::text;
use buffer::{Buffer, Effect};
use content::Content;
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
    let mut own_actions = Vec::new();

    for ((line, statement), own_dialect) in statements.into_iter().zip(own_dialects) {
        let mut origin = Origin { file: file.clone(), line, sid: None };
        match statement {
            Statement::Rule(rule) => {
                origin.sid = rule.value("sid").and_then(number);
                let warnings = lint::warnings(&rule, &own_actions).into_iter();
                let warning =
                    |Flaw { mark, cause }| Problem { origin: origin.clone(), cause, mark };
                set.warnings.extend(warnings.map(warning));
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
            Statement::Action(name) => own_actions.push(name),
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
    let (mut contents, mut patterns, mut negated) = (Vec::new(), Vec::new(), Vec::new());
    // Modifiers belong to the last content, unless a hash has come since.
    let (mut sticky, mut is_modified) = (Buffer::default(), false);
    for option in &rule.options {
        match &*option.keyword {
            keyword @ ("content" | "uricontent") => {
                let buffer =
                    if keyword == "content" { sticky.clone() } else { Buffer::named("http_uri") };
                let content = Content::parse(option.value, buffer, dialect);
                contents.push(content.map_err(|flaw| flaw.within("content"))?);
                is_modified = true;
            }
            "protected_content" => is_modified = false,
            keyword @ ("pcre" | "regex") => {
                let within = |flaw: Flaw| flaw.within(keyword);
                let quoted = Quoted::parse_or_bare(option.value).map_err(within)?;
                let parse = if keyword == "pcre" { pcre::parse_pcre } else { pcre::parse_regex };
                let mut pattern = parse(&quoted).map_err(within)?;
                transform::apply(&sticky.transforms, &mut pattern);
                if quoted.negated { &mut negated } else { &mut patterns }.push(pattern);
            }
            keyword => {
                match (sticky.follow(option, dialect), contents.last_mut().filter(|_| is_modified))
                {
                    (Some(Effect::Previous), Some(content)) => {
                        content.buffer = Buffer::named(keyword)
                    }
                    (None, Some(content)) => content.modify(keyword, option.value, dialect)?,
                    _ => {}
                }
            }
        }
    }
    contents.iter().try_for_each(Content::check)?;
    patterns.splice(..0, fast_pattern::choose(&contents, dialect).map(Content::pattern));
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
