//! Cuts a rule file into rules, and each rule into its header and `keyword:value` options.
//!
//! It takes what any of the three IDSs takes: continued lines, rules over several lines, and `#`,
//! `#begin` and `/* */` comments. After a flaw it goes on at the next line that starts a rule.

use super::{
    header::{self, FULL_LENGTH, has_arrow, has_known_action, starts_rule},
    value,
};
use crate::rules::{
    contains, number, quote, significant_lines,
    source::{Flaw, Result, Source, flaw},
    split_once,
};
use std::borrow::Cow;

/// The first words of configuration lines, which Snort allows among rules.
#[rustfmt::skip]
const DIRECTIVES: &[&str] = &[
    "attribute_table", "config", "dynamicdetection", "dynamicengine", "dynamicoutput",
    "dynamicpreprocessor", "dynamicsidechannel", "event_filter", "include", "ipvar", "output",
    "portvar", "preprocessor", "rate_filter", "rule_state", "ruletype", "sidechannel", "suppress",
    "threshold", "var",
];

/// More of them, with which a regex may well start. They do not make a file one of rules.
const PLAIN_DIRECTIVES: &[&str] = &["file", "version"];

/// Far more than a header has, however its lists are mistyped.
const MAX_HEADER_PARTS: usize = 1000;

/// What a file says at one place.
pub enum Statement<'a> {
    Rule(RawRule<'a>),
    Include,
    /// Snort 2's `ruletype`, with the name of the action that it declares.
    Action(&'a [u8]),
    Broken {
        sid: Option<u64>,
        flaw: Flaw,
    },
}

pub struct RawRule<'a> {
    /// The parts before the options, of which the first is the action.
    pub header: Vec<&'a [u8]>,
    pub options: Vec<RawOption<'a>>,
    /// What only one IDS lets pass, and is more likely a mistake.
    pub oddity: Option<Flaw>,
}

pub struct RawOption<'a> {
    /// The keyword as it is written.
    pub name: &'a [u8],
    /// In lower case.
    pub keyword: Cow<'a, str>,
    /// Trimmed, and empty if there is none.
    pub value: &'a [u8],
}

impl<'a> RawRule<'a> {
    /// The value of the first option with this keyword.
    pub fn value(&self, keyword: &str) -> Option<&'a [u8]> {
        self.options.iter().find(|option| option.keyword == keyword).map(|option| option.value)
    }
}

/// Whether the text is a file of IDS rules.
pub fn recognises(text: &[u8]) -> bool {
    let lines = || significant_lines(text).map(|(_, line)| line.trim_ascii());
    let has_direction = |line| contains(line, b" -> ") || contains(line, b" <> ");
    // A list of regexes may have a line that starts with "alert" too.
    lines().any(|line| has_known_action(line) && (has_direction(line) || has_arrow(line)))
        || lines().any(|line| line.ends_with(b";)") && contains(line, b"sid:"))
        || lines().any(starts_rule) && (contains(text, b"sid:") || contains(text, b"msg:"))
        || lines().count() > 1 && lines().all(is_directive)
}

/// Whether the text is rules beyond doubt, and no log or mail that resembles or quotes one.
pub fn is_plainly_rules(text: &[u8]) -> bool {
    let first = significant_lines(text).next().map_or(&[][..], |(_, line)| line.trim_ascii());
    let is_rule = |(_, statement): &(_, Statement<'_>)| match statement {
        Statement::Rule(rule) => {
            ["sid", "msg", "content"].iter().any(|own| rule.value(own).is_some())
        }
        Statement::Broken { sid, .. } => sid.is_some(),
        Statement::Include | Statement::Action(_) => true,
    };
    is_directive(first)
        || (starts_rule(first) || first.starts_with(b"/*"))
            && statements(&Source::new(text, true)).iter().any(is_rule)
}

/// Every statement, with the line on which it starts.
pub fn statements(source: &Source) -> Vec<(usize, Statement<'_>)> {
    let (text, mut statements) = (source.text(), Vec::new());
    // A rule is read only as far as the next one, so that no flaw swallows its neighbour.
    let (mut rest, mut next_rule) = (text, 0);
    loop {
        let open_comment = skip_blanks(&mut rest).err();
        if rest.is_empty() {
            return statements;
        }
        let offset = text.len() - rest.len();
        let line = source.line_at(offset);
        if is_directive(rest) || starts_with_word(rest, PLAIN_DIRECTIVES) {
            statements.extend(directive(&mut rest).map(|statement| (line, statement)));
            continue;
        }
        if next_rule <= offset {
            next_rule = offset + next_line(rest, starts_rule);
        }
        let whole = &text[offset..next_rule];
        let mut own = whole;
        match open_comment.map_or_else(|| rule(&mut own), Err) {
            Ok(rule) => {
                statements.push((line, Statement::Rule(rule)));
                rest = &rest[whole.len() - own.len()..];
            }
            Err(flaw) => {
                let whole = &whole[..next_line(whole, opens_block_comment)];
                statements.push((line, Statement::Broken { sid: find_sid(whole), flaw }));
                rest = &rest[whole.len()..];
            }
        }
    }
}

/// Steps over a directive, and gives what matters of it.
fn directive<'a>(rest: &mut &'a [u8]) -> Option<Statement<'a>> {
    let (whole, name) = (*rest, word(rest));
    *rest = &whole[first_line(whole).len()..];
    match name {
        b"include" => Some(Statement::Include),
        b"ruletype" => {
            let argument = whole[name.len()..].trim_ascii_start();
            let action = word(argument);
            let block = argument[action.len()..].trim_ascii_start();
            let end = block.strip_prefix(b"{").and_then(|inside| split_once(inside, b'}'));
            *rest = end.map_or(*rest, |(_, after)| after);
            Some(Statement::Action(action))
        }
        _ => None,
    }
}

fn rule<'a>(rest: &mut &'a [u8]) -> Result<RawRule<'a>> {
    let (whole, line) = (*rest, first_line(rest));
    let no_rule = || flaw(whole, format!("expected a rule, found {}", quote(line)));
    let mut after = whole;
    let parts = std::iter::from_fn(|| header::next_part(&mut after).map(|part| (part, after)));
    let (mut header, rests): (Vec<_>, Vec<_>) = parts.take(MAX_HEADER_PARTS).unzip();
    let _ = skip_blanks(&mut after);
    let has_options = after.starts_with(b"(");
    // With a mistyped action, the options show that it is a rule.
    let resembles_rule = || {
        line.contains(&b'(') && (contains(line, b" -> ") || contains(line, b"sid:"))
            || has_options && header.len() <= 2 && contains(whole, b"sid:")
    };
    if header.is_empty() || !starts_rule(line) && !resembles_rule() {
        return Err(no_rule());
    }

    let mut oddity = None;
    if has_options {
        *rest = &after[after.iter().take_while(|&&byte| byte == b'(').count()..];
    } else {
        let at = if after.is_empty() { &whole[line.len()..] } else { after };
        let unopened = flaw(at, "the rule has no opening parenthesis");
        let Some(tail) = rests.get(FULL_LENGTH - 1).filter(|_| has_arrow(line)) else {
            return Err(unopened);
        };
        header.truncate(FULL_LENGTH);
        *rest = tail;
        if first_line(tail).trim_ascii().is_empty() {
            let oddity = Some(flaw(tail, "the rule has no options; only Snort 2 takes that"));
            return Ok(RawRule { header, options: Vec::new(), oddity });
        }
        if !contains(first_line(tail), b"sid:") {
            return Err(unopened);
        }
        let cause = "the rule has no opening parenthesis; only Suricata takes that";
        oddity = Some(flaw(tail.trim_ascii_start(), cause));
    }

    let mut rule = RawRule { header, options: Vec::new(), oddity };
    loop {
        let read = whole[..whole.len() - rest.len()].trim_ascii_end();
        skip_blanks(rest)?;
        match rest.first() {
            None => {
                let (end, cause) = (&whole[read.len()..], "the rule has no closing parenthesis");
                if !(read.ends_with(b";")
                    && read.len() <= line.len()
                    && rule.value("sid").is_some())
                {
                    return Err(flaw(end, cause));
                }
                rule.oddity.get_or_insert(flaw(end, format!("{cause}; only Suricata takes that")));
                return Ok(rule);
            }
            Some(b')') => {
                *rest = &rest[rest.iter().take_while(|&&byte| byte == b')').count()..];
                return Ok(rule);
            }
            Some(b';') => *rest = &rest[1..],
            Some(_) => rule.options.push(option(rest)?),
        }
    }
}

fn option<'a>(rest: &mut &'a [u8]) -> Result<RawOption<'a>> {
    let name = word(rest);
    if name.is_empty() {
        return Err(flaw(rest, format!("expected an option, found {}", quote(first_line(rest)))));
    }
    let keyword = lower_case(name);
    *rest = value::after_blanks(&rest[name.len()..]);
    let value = match rest.first() {
        Some(b':') => {
            // Only before a string is it sure that a comment is not the value.
            let string = Some(value::after_blanks(&rest[1..])).filter(|own| own.starts_with(b"\""));
            let after = string.unwrap_or(rest[1..].trim_ascii_start());
            let length =
                match (keyword == "msg").then(|| value::double_byte_length(after)).flatten() {
                    Some(length) => length,
                    None => value::length(after).map_err(|flaw| flaw.within(&keyword))?,
                };
            *rest = &after[length..];
            after[..length].trim_ascii_end()
        }
        Some(b';' | b')') | None => &rest[..0],
        Some(_) => {
            let (name, found) = (quote(name), quote(first_line(rest)));
            return Err(flaw(rest, format!("expected `:` or `;` after {name}, found {found}")));
        }
    };
    Ok(RawOption { name, keyword, value })
}

/// Steps over white space and comments. It stops at the start of a comment that has no end.
pub fn skip_blanks(rest: &mut &[u8]) -> Result<()> {
    loop {
        *rest = rest.trim_ascii_start();
        let closer: &[u8] = match rest {
            [b'/', b'*', ..] => b"*/",
            [b'#', ..] if opens_block_comment(first_line(rest).trim_ascii_end()) => b"#end",
            [b'#', ..] => {
                *rest = &rest[first_line(rest).len()..];
                continue;
            }
            _ => return Ok(()),
        };
        let end = rest[2..].windows(closer.len()).position(|own| own.eq_ignore_ascii_case(closer));
        let end = end.ok_or_else(|| flaw(rest, "the comment has no end"))?;
        *rest = &rest[2 + end + closer.len()..];
    }
}

/// The offset of the line break before the first later line that is wanted, or else the end.
fn next_line(text: &[u8], wanted: fn(&[u8]) -> bool) -> usize {
    let mut at = first_line(text).len();
    while at < text.len() {
        let line = first_line(&text[at + 1..]);
        if wanted(line.trim_ascii()) {
            break;
        }
        at += 1 + line.len();
    }
    at
}

fn opens_block_comment(line: &[u8]) -> bool {
    line.starts_with(b"/*") || line.eq_ignore_ascii_case(b"#begin")
}

/// Whether the text's first line is configuration.
fn is_directive(text: &[u8]) -> bool {
    starts_with_word(text, DIRECTIVES)
}

fn starts_with_word(text: &[u8], words: &[&str]) -> bool {
    let name = word(text);
    // `config` is also an action of Suricata's.
    words.iter().any(|known| known.as_bytes() == name)
        && first_line(text).get(name.len()).is_some_and(u8::is_ascii_whitespace)
        && !contains(first_line(text), b" -> ")
        && !has_arrow(text)
}

/// The sid of a rule that could not be cut into options, for the message about it.
fn find_sid(text: &[u8]) -> Option<u64> {
    let at = text.windows(4).position(|window| window == b"sid:")?;
    number(word(text[at + 4..].trim_ascii_start()))
}

pub fn first_line(text: &[u8]) -> &[u8] {
    &text[..text.iter().position(|&byte| byte == b'\n').unwrap_or(text.len())]
}

pub fn word(text: &[u8]) -> &[u8] {
    let is_part = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_.-".contains(byte);
    &text[..text.iter().take_while(is_part).count()]
}

pub fn lower_case(word: &[u8]) -> Cow<'_, str> {
    let word = String::from_utf8_lossy(word);
    if word.contains(char::is_uppercase) { word.to_lowercase().into() } else { word }
}
