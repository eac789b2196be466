//! Cuts a rule file into rules, and each rule into its header and `keyword:value` options.
//!
//! It takes what any of the three IDSs takes: continued lines, rules over several lines, and `#`,
//! `#begin` and `/* */` comments. After a flaw it goes on at the next line that starts a rule.

use crate::rules::{contains, number, quote, significant_lines};
use anyhow::{Context, Result, bail, ensure};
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
    Broken { sid: Option<u64>, cause: String },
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

/// A file's text with its continued lines joined.
pub struct Source {
    text: Vec<u8>,
    /// Where in `text` each line of the file starts.
    line_starts: Vec<usize>,
}

impl Source {
    pub fn new(file: &[u8]) -> Self {
        let mut source = Self { text: Vec::with_capacity(file.len() + 1), line_starts: Vec::new() };
        let mut continues = false;
        for line in file.split(|&byte| byte == b'\n') {
            source.line_starts.push(source.text.len());
            let is_comment = line.trim_ascii_start().starts_with(b"#");
            let continued = line.trim_ascii_end().strip_suffix(b"\\");
            if is_comment && continues {
                continue;
            }
            continues = continued.is_some() && !is_comment;
            match continued {
                Some(start) if continues => source.text.extend_from_slice(start),
                _ => source.text.extend(line.iter().chain(b"\n")),
            }
        }
        source
    }

    /// Every statement, with the line on which it starts.
    pub fn statements(&self) -> Vec<(usize, Statement<'_>)> {
        let mut statements = Vec::new();
        let mut rest = &self.text[..];
        loop {
            let open_comment = skip_blanks(&mut rest).err();
            if rest.is_empty() {
                return statements;
            }
            let offset = self.text.len() - rest.len();
            let line = self.line_starts.partition_point(|&start| start <= offset);
            if is_directive(first_line(rest)) {
                statements.extend((word(rest) == b"include").then_some((line, Statement::Include)));
                rest = &rest[first_line(rest).len()..];
                continue;
            }
            // A rule is read only as far as the next one, so that no flaw swallows its neighbour.
            let whole = &rest[..next_line(rest, starts_rule)];
            let mut own = whole;
            match open_comment.map_or_else(|| rule(&mut own), Err) {
                Ok(rule) => {
                    statements.push((line, Statement::Rule(rule)));
                    rest = &rest[whole.len() - own.len()..];
                }
                Err(error) => {
                    let cause = format!("{error:#}");
                    let whole = &whole[..next_line(whole, opens_block_comment)];
                    statements.push((line, Statement::Broken { sid: find_sid(whole), cause }));
                    rest = &rest[whole.len()..];
                }
            }
        }
    }
}

fn rule<'a>(rest: &mut &'a [u8]) -> Result<RawRule<'a>> {
    let line = first_line(rest);
    // Snort lets users name actions of their own.
    let has_own_action = contains(line, b" -> ") && line.contains(&b'(');
    ensure!(starts_rule(line) || has_own_action, "expected a rule, found {}", quote(line));
    let open = rest.iter().position(|&byte| matches!(byte, b'(' | b';' | b'"'));
    let open =
        open.filter(|&at| rest[at] == b'(').context("the rule has no opening parenthesis")?;
    let header = &rest[..open];
    *rest = &rest[open + 1..];

    let mut options = Vec::new();
    loop {
        skip_blanks(rest)?;
        match rest.first() {
            None => bail!("the rule has no closing parenthesis"),
            Some(b')') => {
                *rest = &rest[1..];
                return Ok(RawRule { header, options });
            }
            Some(b';') => *rest = &rest[1..],
            Some(_) => options.push(option(rest)?),
        }
    }
}

fn option<'a>(rest: &mut &'a [u8]) -> Result<RawOption<'a>> {
    let name = word(rest);
    ensure!(!name.is_empty(), "expected an option, found {}", quote(first_line(rest)));
    let keyword = lower_case(name);
    *rest = rest[name.len()..].trim_ascii_start();
    let value = match rest.first() {
        Some(b':') => {
            let after = rest[1..].trim_ascii_start();
            let length = value_length(after).with_context(|| keyword.to_string())?;
            *rest = &after[length..];
            after[..length].trim_ascii_end()
        }
        Some(b';' | b')') | None => &[],
        Some(_) => {
            bail!("expected `:` or `;` after {}, found {}", quote(name), quote(first_line(rest)))
        }
    };
    Ok(RawOption { keyword, value })
}

/// How far a value reaches: to its semicolon, or to the parenthesis that closes the rule.
fn value_length(text: &[u8]) -> Result<usize> {
    let unsigned = text.strip_prefix(b"!").unwrap_or(text).trim_ascii_start();
    let mut start = 0;
    if let Some(inside) = unsigned.strip_prefix(b"\"") {
        start = text.len() - inside.len() + string_length(inside)?;
    }
    let tail = &text[start..];
    let closes_rule = |at: usize| first_line(&tail[at + 1..]).trim_ascii().is_empty();
    let end = unescaped(tail).find(|&(at, byte)| byte == b';' || byte == b')' && closes_rule(at));
    let end = end.map_or(tail.len(), |(at, _)| at);
    // Otherwise a forgotten semicolon would silently hide the next option.
    let has_swallowed = start == 0 && contains(&tail[..end], b":\"");
    ensure!(!has_swallowed, "a semicolon is missing in {}", quote(&tail[..end]));
    Ok(start + end)
}

/// The length of a string, with its closing quote.
fn string_length(inside: &[u8]) -> Result<usize> {
    let mut passed_semicolon = false;
    for (at, byte) in unescaped(inside).take_while(|&(_, byte)| byte != b'\n') {
        passed_semicolon |= byte == b';';
        if byte == b'"' {
            let after = &inside[at + 1..];
            if matches!(after.trim_ascii_start().first(), Some(b';' | b',' | b')') | None) {
                return Ok(at + 1);
            }
            // This quote opens the next option's string.
            let opens_next = inside[..at].trim_ascii_end().ends_with(b":");
            ensure!(!(passed_semicolon && opens_next), "the closing quote is missing");
            let name = word(after.trim_ascii_start());
            ensure!(
                !(after.starts_with(b" ") && matches!(name, b"content" | b"pcre" | b"sid")),
                "a semicolon is missing after the string"
            );
        }
    }
    bail!("the closing quote, or the semicolon after it, is missing")
}

/// Steps over white space and comments. It stops at the start of a comment that has no end.
pub fn skip_blanks(rest: &mut &[u8]) -> Result<()> {
    loop {
        *rest = rest.trim_ascii_start();
        if !matches!(rest.first(), Some(b'/' | b'#')) {
            return Ok(());
        }
        let closer: &[u8] = match first_line(rest).trim_ascii_end() {
            [b'/', b'*', ..] => b"*/",
            b"#begin" => b"#end",
            line @ [b'#', ..] => {
                *rest = &rest[line.len()..];
                continue;
            }
            _ => return Ok(()),
        };
        let end = rest[2..].windows(closer.len()).position(|window| window == closer);
        *rest = &rest[2 + end.context("the comment has no end")? + closer.len()..];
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
        && matches!(line.get(action.len()), None | Some(b' ' | b'\t' | b'('))
}

fn is_directive(line: &[u8]) -> bool {
    let name = word(line);
    // `config` is also an action of Suricata's.
    DIRECTIVES.iter().any(|known| known.as_bytes() == name)
        && line.get(name.len()).is_some_and(u8::is_ascii_whitespace)
        && !contains(line, b" -> ")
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
