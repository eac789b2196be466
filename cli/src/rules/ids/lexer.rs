//! Cuts a rule file into rules, and each rule into its header and `keyword:value` options.
//!
//! It takes what any of the three IDSs takes: continued lines, rules over several lines, and `#`,
//! `#begin` and `/* */` comments. After a flaw it goes on at the next line that starts a rule.

use crate::rules::{
    contains, number, quote, significant_lines,
    source::{Flaw, Result, Source, flaw},
};
use std::borrow::Cow;

#[rustfmt::skip]
const ACTIONS: &[&str] = &[
    "accept", "activate", "alert", "block", "config", "drop", "dynamic", "file_id", "log", "pass",
    "react", "reject", "rejectboth", "rejectdst", "rejectsrc", "rewrite", "sdrop",
];

/// The first words of configuration lines, which Snort allows among rules.
#[rustfmt::skip]
const DIRECTIVES: &[&str] = &[
    "config", "event_filter", "include", "ipvar", "output", "portvar", "preprocessor",
    "rate_filter", "suppress", "threshold", "var",
];

/// What a file says at one place.
pub enum Statement<'a> {
    Rule(RawRule<'a>),
    Include,
    Broken { sid: Option<u64>, flaw: Flaw },
}

pub struct RawRule<'a> {
    /// All before the opening parenthesis.
    pub header: &'a [u8],
    pub options: Vec<RawOption<'a>>,
}

pub struct RawOption<'a> {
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
    lines().any(|line| starts_rule(line) && has_direction(line))
        || lines().any(|line| line.ends_with(b";)") && contains(line, b"sid:"))
        || lines().any(starts_rule) && (contains(text, b"sid:") || contains(text, b"msg:"))
        || lines().count() > 1 && lines().all(is_directive)
}

/// Whether a file of rules may have this as its first line that is no `#` comment.
pub fn may_open_file(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    starts_rule(line) || is_directive(line) || line.starts_with(b"/*")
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
        if is_directive(rest) {
            statements.extend((word(rest) == b"include").then_some((line, Statement::Include)));
            rest = &rest[first_line(rest).len()..];
            continue;
        }
        if next_rule <= offset {
            next_rule = offset + next_line(rest, |line| starts_rule(line) || has_own_action(line));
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

fn rule<'a>(rest: &mut &'a [u8]) -> Result<RawRule<'a>> {
    let (whole, line) = (*rest, || first_line(rest));
    if !(starts_rule(whole) || contains(line(), b" -> ") && line().contains(&b'(')) {
        return Err(flaw(whole, format!("expected a rule, found {}", quote(line()))));
    }
    let open = whole.iter().position(|&byte| matches!(byte, b'(' | b';' | b'"'));
    let Some(open) = open.filter(|&at| whole[at] == b'(') else {
        let at = open.unwrap_or(line().len());
        return Err(flaw(&whole[at..], "the rule has no opening parenthesis"));
    };
    *rest = &whole[open + 1..];

    let mut options = Vec::new();
    loop {
        let read = &whole[..whole.len() - rest.len()];
        skip_blanks(rest)?;
        match rest.first() {
            None => {
                let end = &whole[read.trim_ascii_end().len()..];
                return Err(flaw(end, "the rule has no closing parenthesis"));
            }
            Some(b')') => {
                *rest = &rest[1..];
                return Ok(RawRule { header: &whole[..open], options });
            }
            Some(b';') => *rest = &rest[1..],
            Some(_) => options.push(option(rest)?),
        }
    }
}

fn option<'a>(rest: &mut &'a [u8]) -> Result<RawOption<'a>> {
    let name = word(rest);
    if name.is_empty() {
        return Err(flaw(rest, format!("expected an option, found {}", quote(first_line(rest)))));
    }
    let keyword = lower_case(name);
    *rest = rest[name.len()..].trim_ascii_start();
    let value = match rest.first() {
        Some(b':') => {
            let after = rest[1..].trim_ascii_start();
            let length = match (keyword == "msg").then(|| double_byte_length(after)).flatten() {
                Some(length) => length,
                None => value_length(after).map_err(|flaw| flaw.within(&keyword))?,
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
    Ok(RawOption { keyword, value })
}

/// The length of a string whose closing quote only seems escaped: in GBK, Big5 and Shift JIS, the
/// second byte of a character may be a backslash's.
fn double_byte_length(text: &[u8]) -> Option<usize> {
    let string = &text[..text.iter().position(|&byte| matches!(byte, b';' | b'\n'))?];
    let seems_escaped = matches!(string.trim_ascii_end(), [b'"', .., 0x81..=0xfe, b'\\', b'"']);
    (seems_escaped && str::from_utf8(string).is_err()).then_some(string.len())
}

/// How far a value reaches: to its semicolon, or to the parenthesis that closes the rule.
fn value_length(text: &[u8]) -> Result<usize> {
    let unsigned = text.strip_prefix(b"!").unwrap_or(text).trim_ascii_start();
    let mut start = 0;
    if unsigned.starts_with(b"\"") {
        start = text.len() - unsigned.len() + string_length(unsigned)?;
    }
    let tail = &text[start..];
    let closes_rule = |at: usize| {
        let next =
            tail[at + 1..].iter().find(|&&byte| byte == b'\n' || !byte.is_ascii_whitespace());
        matches!(next, Some(b'\n') | None)
    };
    let end = unescaped(tail).find(|&(at, byte)| byte == b';' || byte == b')' && closes_rule(at));
    let end = end.map_or(tail.len(), |(at, _)| at);
    // Otherwise a forgotten semicolon would silently hide the next option.
    if start == 0 && contains(&tail[..end], b":\"") {
        return Err(flaw(tail, format!("a semicolon is missing in {}", quote(&tail[..end]))));
    }
    Ok(start + end)
}

/// The length of a string, with both quotes.
fn string_length(string: &[u8]) -> Result<usize> {
    let mut passed_semicolon = false;
    for (at, byte) in unescaped(string).skip(1).take_while(|&(_, byte)| byte != b'\n') {
        passed_semicolon |= byte == b';';
        if byte == b'"' {
            let after = &string[at + 1..];
            if matches!(after.trim_ascii_start().first(), Some(b';' | b',' | b')') | None) {
                return Ok(at + 1);
            }
            // This quote opens the next option's string.
            if passed_semicolon && string[..at].trim_ascii_end().ends_with(b":") {
                return Err(flaw(string, "the closing quote is missing"));
            }
            let name = word(after.trim_ascii_start());
            if after.starts_with(b" ") && matches!(name, b"content" | b"pcre" | b"sid") {
                return Err(flaw(after, "a semicolon is missing after the string"));
            }
        }
    }
    Err(flaw(string, "the closing quote, or the semicolon after it, is missing"))
}

/// Steps over white space and comments. It stops at the start of a comment that has no end.
pub fn skip_blanks(rest: &mut &[u8]) -> Result<()> {
    loop {
        *rest = rest.trim_ascii_start();
        let closer: &[u8] = match rest {
            [b'/', b'*', ..] => b"*/",
            [b'#', ..] if first_line(rest).trim_ascii_end() == b"#begin" => b"#end",
            [b'#', ..] => {
                *rest = &rest[first_line(rest).len()..];
                continue;
            }
            _ => return Ok(()),
        };
        let end = rest[2..].windows(closer.len()).position(|window| window == closer);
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
    line.starts_with(b"/*") || line == b"#begin"
}

fn starts_rule(line: &[u8]) -> bool {
    let action = word(line);
    ACTIONS.iter().any(|known| known.as_bytes().eq_ignore_ascii_case(action))
        && matches!(line.get(action.len()), None | Some(b' ' | b'\t' | b'\n' | b'('))
}

/// Snort lets users name actions of their own, so a whole header starts a rule too.
fn has_own_action(line: &[u8]) -> bool {
    let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    words.next().is_some_and(|action| word(action) == action)
        && matches!(words.next(), Some(b"tcp" | b"udp" | b"icmp" | b"ip"))
        && matches!(words.nth(2), Some(b"->" | b"<>"))
}

/// Whether the text's first line is configuration.
fn is_directive(text: &[u8]) -> bool {
    let name = word(text);
    // `config` is also an action of Suricata's.
    DIRECTIVES.iter().any(|known| known.as_bytes() == name)
        && first_line(text).get(name.len()).is_some_and(u8::is_ascii_whitespace)
        && !contains(first_line(text), b" -> ")
}

/// The sid of a rule that could not be cut into options, for the message about it.
fn find_sid(text: &[u8]) -> Option<u64> {
    let at = text.windows(4).position(|window| window == b"sid:")?;
    number(word(text[at + 4..].trim_ascii_start()))
}

/// The bytes that are no backslash and follow none, with their places.
pub fn unescaped(text: &[u8]) -> impl Iterator<Item = (usize, u8)> {
    let mut escaped = false;
    text.iter().copied().enumerate().filter(move |&(_, byte)| {
        let is_plain = !escaped && byte != b'\\';
        escaped = !escaped && byte == b'\\';
        is_plain
    })
}

fn first_line(text: &[u8]) -> &[u8] {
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
