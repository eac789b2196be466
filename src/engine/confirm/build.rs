//! Prepares the confirmation of one pattern, and lays out those of a database.

#![forbid(unsafe_code)]

use super::pcre2::{self, Code};
use super::script::Script;
use super::{Check, Checks, DEFAULT_LIMIT, Traits, session};
use crate::base::bits;
use crate::base::image::ImageBuilder;
use crate::report::CheckId;
use crate::syntax::choices::Choices;
use crate::syntax::{Construct, Look, Node, Outline};
use crate::{Flags, Pattern, PatternError, PatternErrorKind};
use bytemuck::Zeroable;
use pcre2_sys::{
    PCRE2_AUTO_CALLOUT, PCRE2_MATCH_INVALID_UTF, PCRE2_NO_AUTO_POSSESS, PCRE2_NO_DOTSTAR_ANCHOR,
    PCRE2_NO_START_OPTIMIZE, PCRE2_USE_OFFSET_LIMIT,
};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// The words that the windows of a database share. A wider window spares searching again.
const WINDOW_WORDS: usize = 1 << 16;
/// The words of one window: enough for a packet, and for 512 KiB.
const LEAST_WINDOW_WORDS: usize = 32;
const MOST_WINDOW_WORDS: usize = 1 << 13;
/// A window that keeps starts has a word for each offset, not a bit, and gets this many shares.
const SHARES_WITH_STARTS: usize = 16;
/// The bits in which a search remembers where it has been, for all its sites.
const MEMO_WORDS: u32 = 1 << 15;

/// A pattern that PCRE2 accepts.
pub struct Accepted {
    is_utf8: bool,
    groups: u32,
}

impl Accepted {
    /// To be called [`with_compiler_stack`](pcre2::with_compiler_stack).
    pub fn new(pattern: &Pattern<'_>) -> Result<Self, PatternError> {
        let code = Code::new(pattern.text, pcre2::options(pattern.flags))?;
        if code.is_utf8() && code.reads_single_bytes() {
            // PCRE2's manual leaves the result undefined, and warns of crashes.
            let message = r"\C (one byte) in UTF-8 mode is not supported";
            return Err(PatternError::new(PatternErrorKind::Unsupported, message));
        }
        Ok(Self { is_utf8: code.is_utf8(), groups: code.groups() })
    }
}

/// The confirmation of one pattern.
pub struct Draft {
    /// The first thing in the pattern that needs it.
    pub construct: Construct,
    script: Script,
    /// Without its spans and its window.
    check: Check,
}

fn is_anchored(node: &Node) -> bool {
    match node {
        Node::Concat(items) => is_anchored(&items[0]),
        Node::Alt(branches) => branches.iter().all(is_anchored),
        node => *node == Node::Look(Look::Start),
    }
}

/// PCRE2 makes a repeat possessive where what follows cannot match the same character, and is wrong
/// about some pairs: `.*\R` then misses a CR, and `\S*\h` a no-break space.
fn misleads_possession(text: &[u8]) -> bool {
    text.windows(2).any(|pair| matches!(pair, [b'\\', b'R' | b'X' | b'h' | b'v' | b'p' | b'P']))
}

impl Draft {
    /// `known` has the pattern's approximation and its choices, if it could be read. To be called
    /// [`with_compiler_stack`](pcre2::with_compiler_stack).
    pub fn new(
        pattern: &Pattern<'_>,
        Accepted { is_utf8, groups }: Accepted,
        construct: Construct,
        known: Option<(&Node, &Choices)>,
    ) -> Result<Self, PatternError> {
        let choices = known.map(|known| known.1);
        let script = Script::new(pattern.text, choices, is_utf8);
        let is_ordered = choices.is_none_or(|choices| choices.has_verbs);
        let mut options = pcre2::options(pattern.flags) | PCRE2_USE_OFFSET_LIMIT;
        for (applies, more) in [
            (is_utf8, PCRE2_MATCH_INVALID_UTF | PCRE2_NO_DOTSTAR_ANCHOR),
            (misleads_possession(pattern.text), PCRE2_NO_AUTO_POSSESS),
            (choices.is_none(), PCRE2_AUTO_CALLOUT),
            // JIT code looks for starts with vectors that reach past the input. What verbs do
            // depends on that search, so they are left to the interpreter.
            (!is_ordered, PCRE2_NO_START_OPTIMIZE),
        ] {
            options |= if applies { more } else { 0 };
        }
        Code::new(&script.text, options)
            .map_err(|error| PatternError { position: None, ..error })?;

        let mut traits = Traits::empty();
        traits.set(Traits::SINGLE_MATCH, pattern.flags.contains(Flags::SINGLE_MATCH));
        traits.set(Traits::REPORTS_START, pattern.flags.contains(Flags::START_OF_MATCH));
        traits.set(Traits::ANCHORED, known.is_some_and(|known| is_anchored(known.0)));
        traits.set(Traits::ORDERED, is_ordered);
        traits.set(Traits::UTF8, is_utf8);
        let outline = known.map_or(Outline::ANYTHING, |known| Outline::of_tree(known.0));
        let mut bytes = [0; 32];
        outline.bytes.iter().for_each(|byte| _ = bits::insert(&mut bytes, byte.into()));
        let check = Check {
            hash: FxBuildHasher.hash_one((&script.text, options)),
            min_length: pattern.min_length.max(script.has_setting_not_empty.into()),
            min_end: pattern.min_offset.max(script.has_setting_not_empty_at_start.into()),
            max_end: pattern.max_offset,
            bytes,
            max_length: outline.max,
            id: pattern.id,
            options,
            traits,
            groups,
            end_position: script.end_position as u32,
            ..Check::zeroed()
        };
        Ok(Self { construct, script, check })
    }

    /// About the memory that it takes, in a database and in a scratch.
    pub fn bytes(&self) -> usize {
        2 * (size_of::<Self>() + self.script.text.len()) + 8 * LEAST_WINDOW_WORDS * self.shares()
    }

    /// Its shares of the windows.
    fn shares(&self) -> usize {
        match self.check.traits {
            traits if traits.contains(Traits::SINGLE_MATCH) => 0,
            traits if traits.contains(Traits::REPORTS_START) => SHARES_WITH_STARTS,
            _ => 1,
        }
    }
}

/// The confirmations of a database.
#[derive(Default)]
pub struct ChecksBuilder {
    drafts: Vec<Draft>,
    limit: u32,
}

impl ChecksBuilder {
    /// A limit of 0 stands for the default.
    pub fn new(limit: u32) -> Self {
        Self { drafts: Vec::new(), limit }
    }

    pub fn add(&mut self, draft: Draft) -> CheckId {
        self.drafts.push(draft);
        CheckId(self.drafts.len() as u32 - 1)
    }

    pub fn build(&self, image: &mut ImageBuilder) -> Checks {
        if self.drafts.is_empty() {
            return Checks::zeroed();
        }
        let shares: usize = self.drafts.iter().map(Draft::shares).sum();
        let share = (WINDOW_WORDS / shares.max(1)).max(LEAST_WINDOW_WORDS);
        let (mut checks, mut window_words, mut stamp) = (Vec::new(), 0, 0);
        for draft in &self.drafts {
            let words = (share * draft.shares()).min(MOST_WINDOW_WORDS) as u32;
            checks.push(Check {
                script: image.push(&draft.script.text),
                sites: image.push(&draft.script.sites),
                window: [window_words, window_words + words],
                ..draft.check
            });
            window_words += words;
            stamp = FxBuildHasher.hash_one((stamp, draft.check.hash, draft.check.id));
        }
        let has_sites = checks.iter().any(|check| !check.sites.is_empty());
        let memo_words = if has_sites { MEMO_WORDS } else { 0 };
        Checks {
            checks: image.push(&checks),
            stamp: [stamp as u32, (stamp >> 32) as u32],
            limit: if self.limit == 0 { DEFAULT_LIMIT } else { self.limit },
            window_words,
            memo_words,
            scratch_words: session::own_words(checks.len()) as u32 + window_words + memo_words,
        }
    }
}
