//! A pattern as PCRE2 is given it: its *script*.
//!
//! `(?:…)(?C1)(*FAIL)` backtracks through every match, and calls out at each end. More callouts
//! stand wherever paths meet, to count the work. At a *site*, where what follows depends on the
//! offset alone, they also turn back a search that has been there before, which makes most
//! searches linear.

#![forbid(unsafe_code)]

use crate::syntax::choices::{Choices, Kind, Repeat, Run};
use std::ops::Range;

/// The numbers of callouts. Any other only counts.
pub const AT_END: u32 = 1;
pub const BEFORE_BACK_REFERENCE: u32 = 2;
/// Before a run that is paid for ahead, up to the end of the block or of the line.
pub const BEFORE_REST_OF_BLOCK: u32 = 3;
pub const BEFORE_REST_OF_LINE: u32 = 4;
/// Each site has two numbers: its own, and the next for the start of the run that leads to it.
pub const FIRST_SITE: u32 = 6;
/// More prune more, and each shortens the stretch of input that all can remember.
const MAX_SITES: usize = 64;

/// The settings that must stay at the start.
const SETTINGS: &str = "UTF UTF8 UCP NOTEMPTY NOTEMPTY_ATSTART NO_AUTO_POSSESS NO_DOTSTAR_ANCHOR \
    NO_JIT NO_START_OPT CASELESS_RESTRICT TURKISH_CASING LIMIT_HEAP LIMIT_MATCH LIMIT_DEPTH \
    LIMIT_RECURSION CR LF CRLF ANY NUL ANYCRLF BSR_ANYCRLF BSR_UNICODE";

pub struct Script {
    pub text: Vec<u8>,
    /// The position after the callout at the end, which tells it from one of the author's.
    pub end_position: usize,
    /// For each site the least count of the run that leads to it.
    pub sites: Vec<u32>,
    pub has_setting_not_empty: bool,
    pub has_setting_not_empty_at_start: bool,
}

#[derive(Default)]
struct Editor<'a> {
    pattern: &'a [u8],
    is_utf8: bool,
    edits: Vec<(Range<usize>, String)>,
    sites: Vec<u32>,
}

impl Editor<'_> {
    fn call_out(&mut self, position: usize, number: u32) {
        // Of two in a row, one that only counts is not needed.
        self.edits.pop_if(|last| last.0 == (position..position) && last.1 == "(?C0)");
        self.edits.push((position..position, format!("(?C{number})")));
    }

    /// The number of a new site, or else of a callout that only counts.
    fn site(&mut self, is_free: bool, least: u32) -> u32 {
        if !is_free || self.sites.len() == MAX_SITES {
            return 0;
        }
        self.sites.push(least);
        FIRST_SITE + 2 * (self.sites.len() as u32 - 1)
    }

    /// In `.*x` a callout at each byte would be most of the work. It can wait until after the `x`.
    fn prepay(&mut self, run: Run, end: usize) -> Option<()> {
        let number = match run.bytes.len() {
            256 => BEFORE_REST_OF_BLOCK,
            254.. if !run.bytes.contains(b'\n') => BEFORE_REST_OF_LINE,
            _ => return None,
        };
        let after = end + plain_character(&self.pattern[end..])?;
        self.call_out(run.position, number);
        self.call_out(after, 0);
        Some(())
    }

    fn repeat(&mut self, repeat: &Repeat, is_free: bool) {
        let Repeat { end, has_suffix, is_greedy, run } = *repeat;
        if !is_free && run.and_then(|run| self.prepay(run, end)).is_some() {
            return;
        }
        // A count of characters is no count of bytes.
        let run = run.filter(|run| run.least <= 1 || !self.is_utf8);
        let site = self.site(is_free, run.map_or(0, |run| run.least));
        if let Some(run) = run.filter(|_| site != 0) {
            self.call_out(run.position, site + 1);
        }
        // All rounds are tried in the end. With the fewest first, a later run finds its offsets seen.
        if is_greedy && site != 0 {
            self.edits.push(if has_suffix {
                (end - 1..end, "".into())
            } else {
                (end..end, "?".into())
            });
        }
        self.call_out(end, site);
    }

    fn add(&mut self, choices: &Choices) {
        for choice in &choices.all {
            let is_free = |position| choices.is_free(choice, position);
            match &choice.kind {
                Kind::Repeat(repeat) => self.repeat(repeat, is_free(repeat.end)),
                // A call runs what is inside the group, and not what follows it.
                Kind::Join(ends) if !choices.has_calls => {
                    let after = ends[ends.len() - 1] + 1;
                    let site = self.site(is_free(after), 0);
                    self.call_out(after, site);
                }
                Kind::Join(ends) | Kind::Round(ends) => {
                    let site = self.site(is_free(ends[ends.len() - 1]), 0);
                    ends.iter().for_each(|&end| self.call_out(end, site));
                }
                Kind::BackReference(position) => self.call_out(*position, BEFORE_BACK_REFERENCE),
                Kind::Call(position) => self.call_out(*position, 0),
                Kind::Respell(text, new) => self.edits.push((text.clone(), (*new).into())),
            }
        }
        self.edits.sort_by_key(|edit| edit.0.start);
    }
}

/// The length of a character that opens the text, if it plainly stands for itself, once.
fn plain_character(text: &[u8]) -> Option<usize> {
    let length = match text {
        [b'\\', b'x', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => 4,
        [b'\\', byte, ..] if byte.is_ascii_punctuation() || b"rnt".contains(byte) => 2,
        [byte, ..] if byte.is_ascii_alphanumeric() || b"!\"%&',-/:;<=>@_".contains(byte) => 1,
        _ => return None,
    };
    match text[length..] {
        // A quantifier, or what may stand before one.
        [b'?' | b'*' | b'+' | b'{' | b'#' | ..=b' ' | 0x80.., ..]
        | [b'\\', b'E' | b'Q', ..]
        | [b'(', b'?', b'#', ..] => None,
        _ => Some(length),
    }
}

/// The names of the settings that open the text, and their length together.
fn settings(text: &[u8]) -> (Vec<&[u8]>, usize) {
    let (mut names, mut length) = (Vec::new(), 0);
    while let Some(rest) = text[length..].strip_prefix(b"(*")
        && let Some(end) = rest.iter().position(|&byte| byte == b')')
        && let Some(name) = rest[..end].split(|&byte| byte == b'=').next()
        && SETTINGS.split(' ').any(|known| known.as_bytes() == name)
    {
        names.push(name);
        length += end + b"(*)".len();
    }
    (names, length)
}

impl Script {
    /// Without the choices, PCRE2 must be told to call out at every item.
    pub fn new(pattern: &[u8], choices: Option<&Choices>, is_utf8: bool) -> Self {
        let mut editor = Editor { pattern, is_utf8, ..Editor::default() };
        choices.into_iter().for_each(|choices| editor.add(choices));
        let (settings, mut done) = settings(pattern);
        let mut text = [&pattern[..done], b"(?:"].concat();
        for (old, new) in editor.edits {
            text.extend(&pattern[done..old.start]);
            text.extend(new.as_bytes());
            done = old.end;
        }
        text.extend(&pattern[done..]);
        // The pattern may end inside `\Q`, or inside a comment that any kind of newline closes.
        text.extend(b"\\E(?x)#\0\r\n)");
        // Recursion of the whole runs this too.
        let may_recurse = choices.is_none_or(|choices| choices.has_calls);
        text.extend(if may_recurse { &b"(?C)(?(R0)|(?C1)"[..] } else { b"(?C1)" });
        let end_position = text.len();
        text.extend(if may_recurse { &b"(*F))"[..] } else { b"(*F)" });
        Self {
            text,
            end_position,
            sites: editor.sites,
            has_setting_not_empty: settings.contains(&&b"NOTEMPTY"[..]),
            has_setting_not_empty_at_start: settings.contains(&&b"NOTEMPTY_ATSTART"[..]),
        }
    }
}
