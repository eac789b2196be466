//! A pattern as PCRE2 is given it: its *script*.
//!
//! `(?:…)(?C1)(*FAIL)` backtracks through every match, and calls out at each end. More callouts
//! stand wherever paths meet, to count the work. At a *site*, where what follows depends on the
//! offset alone, they also turn back a search that has been there before, which makes most
//! searches linear. Every callout of a script is ours, and its number says what it is for.

#![forbid(unsafe_code)]

use super::lookahead::Remembered;
use crate::syntax::choices::{Atom, Choices, Kind, Lookahead, Reads, Repeat, Run, SPACING};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The numbers of callouts. 0 only counts.
pub const AT_END: u32 = 1;
pub const BEFORE_BACK_REFERENCE: u32 = 2;
/// Before a run that is paid for ahead, up to the end of the block or of the line.
pub const BEFORE_REST_OF_BLOCK: u32 = 3;
pub const BEFORE_REST_OF_LINE: u32 = 4;
pub const BEFORE_CLUSTER: u32 = 5;
pub const BEFORE_LOOKBEHIND: u32 = 6;
pub const AFTER_SCRIPT_RUN: u32 = 7;
/// In a look at how far a long repeat will get.
pub const IN_LONG_REPEAT: u32 = 8;
/// Around a run of a lookahead, as [`lookahead`](super::lookahead) describes.
pub const IF_KNOWN_TO_MATCH: u32 = 9;
pub const AFTER_RUN: u32 = 10;
pub const AFTER_RUN_AND_BYTE: u32 = 11;
pub const RUN_HAS_FAILED: u32 = 12;
/// Each site has two numbers: its own, which is even, and the next for the start of the run that leads to it.
pub const FIRST_SITE: u32 = 14;
/// More prune more, and each shortens the part of the input that all can remember.
const MAX_SITES: usize = 64;
/// So has each run of a lookahead: for its start, and for the end of a lookahead whose first it is.
pub const FIRST_RUN: u32 = FIRST_SITE + 2 * MAX_SITES as u32;
/// A callout's number has eight bits.
const MAX_RUNS: usize = (256 - FIRST_RUN as usize) / 2;

/// What decides a script, beside the pattern.
#[derive(Clone, Copy, Default)]
pub struct Style {
    pub is_utf8: bool,
    pub has_long_lookbehind: bool,
    /// It may end in a match, which tells where `\K` has moved the start.
    pub may_match: bool,
    /// It has only the callouts at choices, for the others would make it too large.
    pub is_lean: bool,
}

pub struct Script {
    pub text: Vec<u8>,
    /// For each site the least count of the run that leads to it.
    pub sites: Vec<u32>,
    pub runs: Vec<Remembered>,
}

#[derive(Default)]
struct Editor<'a> {
    pattern: &'a [u8],
    style: Style,
    edits: Vec<(Range<usize>, Vec<u8>)>,
    sites: Vec<u32>,
    runs: Vec<Remembered>,
    /// The index among `runs` of each choice that is one.
    runs_by_choice: FxHashMap<usize, u32>,
}

impl Editor<'_> {
    fn insert(&mut self, position: usize, text: impl Into<Vec<u8>>) {
        self.edits.push((position..position, text.into()));
    }

    fn call_out(&mut self, position: usize, number: u32) {
        // Of two in a row, one that only counts is not needed.
        self.edits.pop_if(|last| last.0 == (position..position) && last.1 == b"(?C0)");
        self.insert(position, format!("(?C{number})"));
    }

    fn call_out_at_all(&mut self, positions: &[usize], number: u32) {
        positions.iter().for_each(|&position| self.call_out(position, number));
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
    fn prepay(&mut self, run: &Run, end: usize) -> Option<()> {
        let Reads::Character(Some(bytes)) = run.atom.reads else { return None };
        let number = match bytes.len() {
            256 => BEFORE_REST_OF_BLOCK,
            254.. if !bytes.contains(b'\n') => BEFORE_REST_OF_LINE,
            _ => return None,
        };
        let after = end + plain_character(&self.pattern[end..])?;
        self.call_out(run.atom.position, number);
        self.call_out(after, 0);
        Some(())
    }

    /// Makes a greedy repeat lazy, or a lazy one greedy.
    fn reverse(&mut self, &Repeat { end, has_suffix, .. }: &Repeat) {
        self.edits.push(if has_suffix {
            (end - 1..end, Vec::new())
        } else {
            (end..end, "?".into())
        });
    }

    fn repeat(&mut self, repeat: &Repeat, is_free: bool) {
        let (run, end) = (repeat.run.as_ref(), repeat.end);
        if !is_free && run.and_then(|run| self.prepay(run, end)).is_some() {
            return;
        }
        // A count of characters is no count of bytes.
        let run = run.filter(|run| run.least <= 1 || !self.style.is_utf8);
        let site = self.site(is_free, run.map_or(0, |run| run.least));
        if let Some(run) = run.filter(|_| site != 0) {
            self.call_out(run.atom.position, site + 1);
        }
        // All rounds are tried in the end. With the fewest first, a later run finds its offsets seen.
        if repeat.is_greedy && site != 0 {
            self.reverse(repeat);
        }
        self.call_out(end, site);
    }

    /// Numbers the runs of a lookahead.
    fn remember(&mut self, lookahead: &Lookahead, choices: &Choices) {
        let first = self.runs.len() as u32;
        for found in lookahead.runs.iter().take(MAX_RUNS - self.runs.len()) {
            if let Kind::Repeat(Repeat { run: Some(run), .. }) = &choices.all[found.choice].kind {
                self.runs_by_choice.insert(found.choice, self.runs.len() as u32);
                self.runs.push(Remembered::after(&self.runs, first, run.least, found.rounds));
            }
        }
    }

    fn remembered_run(&mut self, repeat: &Repeat, Run { atom, .. }: &Run, index: u32) {
        let start = FIRST_RUN + 2 * index;
        self.insert(atom.position, format!("(?C{start})(?:(?C{IF_KNOWN_TO_MATCH})(*ACCEPT)|"));
        if repeat.is_greedy {
            self.reverse(repeat);
        }
        // In UTF-8 mode a code may have two bytes, and `k` and `s` have cases of more.
        let rest = &self.pattern[repeat.end..];
        let may_be_longer = matches!(rest, [b'k' | b'K' | b's' | b'S', ..] | [b'\\', b'x', ..]);
        let byte = plain_character(rest).filter(|_| !(self.style.is_utf8 && may_be_longer));
        let after = if byte.is_some() { AFTER_RUN_AND_BYTE } else { AFTER_RUN };
        let end = repeat.end + byte.unwrap_or(0);
        self.insert(end, format!("(?C{after})|"));
        self.insert(end, atom.spelling.clone());
        self.insert(end, format!("*+(?C{RUN_HAS_FAILED})(*F))"));
    }

    /// Looks ahead at half of a repeat's required rounds, in steps that double. So a repeat that
    /// fails has paid for a good part of what it has read.
    fn long_repeat(&mut self, atom: &Atom, least: u32) {
        let (mut text, mut done) = (b"(?=".to_vec(), 0);
        let mut rounds = if atom.reads == Reads::Capture { 1 } else { SPACING / 2 };
        while done + rounds <= least / 2 {
            text.extend(&atom.spelling);
            text.extend(format!("{{{rounds}}}(?C{IN_LONG_REPEAT})").as_bytes());
            done += rounds;
            rounds = done;
        }
        text.push(b')');
        self.insert(atom.position, text);
    }

    fn add(&mut self, choices: &Choices) {
        let Style { is_lean, has_long_lookbehind, .. } = self.style;
        for choice in choices.all.iter().filter(|_| !is_lean) {
            if let Kind::Lookahead(lookahead) = &choice.kind
                && choices.is_pure(lookahead)
            {
                self.remember(lookahead, choices);
            }
        }
        for (index, choice) in choices.all.iter().enumerate() {
            let is_free = |position| choices.is_free(choice, position);
            match &choice.kind {
                Kind::Repeat(repeat) => match (&repeat.run, self.runs_by_choice.get(&index)) {
                    (Some(run), Some(&index)) => self.remembered_run(repeat, run, index),
                    _ => self.repeat(repeat, is_free(repeat.end)),
                },
                // A call runs what is inside the group, and not what follows it.
                Kind::Join(ends) if !choices.has_calls => {
                    let after = ends[ends.len() - 1] + 1;
                    let site = self.site(is_free(after), 0);
                    self.call_out(after, site);
                }
                Kind::Join(ends) | Kind::Round(ends) => {
                    let site = self.site(is_free(ends[ends.len() - 1]), 0);
                    self.call_out_at_all(ends, site);
                }
                Kind::Lookahead(Lookahead { runs, branch_ends, .. }) => {
                    let first = runs.first().and_then(|run| self.runs_by_choice.get(&run.choice));
                    if let Some(first) = first {
                        self.call_out_at_all(branch_ends, FIRST_RUN + 2 * first + 1);
                    }
                }
                Kind::ScriptRun(ends) => self.call_out_at_all(ends, AFTER_SCRIPT_RUN),
                Kind::BackReference(position) => self.call_out(*position, BEFORE_BACK_REFERENCE),
                Kind::Call(position) => self.call_out(*position, 0),
                Kind::Respell(text, new) => self.edits.push((text.clone(), new.clone())),
                Kind::Cluster(text) => {
                    let before =
                        if is_lean { String::new() } else { format!("(?C{BEFORE_CLUSTER})") };
                    self.edits.push((text.clone(), format!(r"(?:{before}\X(?C))").into()));
                }
                _ if is_lean => {}
                Kind::Callable(ends) if choices.has_calls && ends.len() == 1 => {
                    self.call_out(ends[0], 0)
                }
                Kind::Lookbehind(position) if has_long_lookbehind => {
                    self.call_out(*position, BEFORE_LOOKBEHIND)
                }
                Kind::Callable(_) | Kind::Lookbehind(_) => {}
                Kind::Milestone(position) => self.call_out(*position, 0),
                Kind::LongRepeat(atom, least) => self.long_repeat(atom, *least),
            }
        }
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

/// The condition that holds during any recursion. PCRE2 takes it for a group of that name if there
/// is one, so it gets zeros until there is none.
fn any_recursion(pattern: &[u8]) -> String {
    let mut name = String::from("R0");
    let is_taken = |name: &str| {
        (pattern.windows(name.len() + 2))
            .any(|text| b"<'".contains(&text[0]) && text[1..].starts_with(name.as_bytes()))
    };
    // A name has at most 128 characters. With more, PCRE2 refuses the script.
    while name.len() <= 128 && is_taken(&name) {
        name.push('0');
    }
    name
}

impl Script {
    pub fn new(pattern: &[u8], choices: &Choices, style: Style) -> Self {
        let mut editor = Editor { pattern, style, ..Editor::default() };
        editor.insert(choices.settings, "(?:");
        editor.add(choices);
        // What is inserted at a position comes before a new spelling of the text there.
        editor.edits.sort_by_key(|edit| (edit.0.start, edit.0.end));
        let (mut text, mut done) = (Vec::new(), 0);
        for (old, new) in editor.edits {
            text.extend(&pattern[done..old.start]);
            text.extend(new);
            done = old.end;
        }
        text.extend(&pattern[done..]);
        // The pattern may end inside a comment, which one of these kinds of newline closes.
        text.extend(b"(?x)#\0\r\n)");
        let end = format!("(?C{AT_END}){}", if style.may_match { "" } else { "(*F)" });
        text.extend(match choices.has_calls {
            // Recursion of the whole runs this too.
            true => format!("(?C)(?({})|{end})", any_recursion(pattern)).into_bytes(),
            false => end.into_bytes(),
        });
        Self { text, sites: editor.sites, runs: editor.runs }
    }
}
