//! Lays out the confirmations of a database.

#![forbid(unsafe_code)]

use super::lookahead::Remembered;
use super::script::Script;
use super::{Confirmation, Confirmations, DEFAULT_LIMIT, Traits, session};
use crate::base::image::ImageBuilder;
use crate::report::ConfirmationId;
use crate::syntax::Construct;
use bytemuck::Zeroable;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// The words that the ranges of ends of a database share. A wider range spares searching again.
const END_WORDS: usize = 1 << 16;
/// The words of one range: enough for a packet, and for 512 KiB.
const LEAST_END_WORDS: usize = 32;
const MOST_END_WORDS: usize = 1 << 13;
/// A range that keeps starts has a word for each offset, not a bit, and gets this many shares.
const SHARES_WITH_STARTS: usize = 16;
/// The bits in which a search remembers where it has been, for all its sites.
const MEMO_WORDS: u32 = 1 << 15;

/// The confirmation of one pattern.
pub struct Draft {
    /// The first thing in the pattern that needs it.
    pub construct: Construct,
    pub(super) script: Script,
    /// Without its spans and its words.
    pub(super) spec: Confirmation,
}

impl Draft {
    /// About the memory that it takes, in a database and in a scratch.
    pub fn bytes(&self) -> usize {
        let words = LEAST_END_WORDS * self.shares() + Remembered::words(&self.script.runs) as usize;
        2 * (size_of::<Self>() + self.script.text.len()) + 8 * words
    }

    /// Its shares of the words for ends.
    fn shares(&self) -> usize {
        match self.spec.traits {
            traits if traits.contains(Traits::SINGLE_MATCH) => 0,
            traits if traits.contains(Traits::REPORTS_START) => SHARES_WITH_STARTS,
            _ => 1,
        }
    }
}

/// The confirmations of a database.
#[derive(Default)]
pub struct ConfirmationsBuilder {
    drafts: Vec<Draft>,
    limit: u32,
}

impl ConfirmationsBuilder {
    /// A limit of 0 stands for the default.
    pub fn new(limit: u32) -> Self {
        Self { drafts: Vec::new(), limit }
    }

    pub fn add(&mut self, draft: Draft) -> ConfirmationId {
        self.drafts.push(draft);
        ConfirmationId(self.drafts.len() as u32 - 1)
    }

    pub fn build(&self, image: &mut ImageBuilder) -> Confirmations {
        if self.drafts.is_empty() {
            return Confirmations::zeroed();
        }
        let shares: usize = self.drafts.iter().map(Draft::shares).sum();
        let share = (END_WORDS / shares.max(1)).max(LEAST_END_WORDS);
        let (mut list, mut end_words, mut stamp) = (Vec::new(), 0, 0);
        for draft in &self.drafts {
            let words = (share * draft.shares()).min(MOST_END_WORDS) as u32;
            let limit = end_words + words + Remembered::words(&draft.script.runs);
            list.push(Confirmation {
                script: image.push(&draft.script.text),
                sites: image.push(&draft.script.sites),
                runs: image.push(&draft.script.runs),
                words: [end_words, end_words + words, limit],
                ..draft.spec
            });
            end_words = limit;
            stamp = FxBuildHasher.hash_one((stamp, draft.spec.hash, draft.spec.id));
        }
        let has_sites = list.iter().any(|spec| !spec.sites.is_empty());
        let memo_words = if has_sites { MEMO_WORDS } else { 0 };
        Confirmations {
            list: image.push(&list),
            stamp: [stamp as u32, (stamp >> 32) as u32],
            limit: if self.limit == 0 { DEFAULT_LIMIT } else { self.limit },
            end_words,
            memo_words,
            scratch_words: session::own_words(list.len()) as u32 + end_words + memo_words,
        }
    }
}
