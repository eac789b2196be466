//! Has PCRE2 judge a pattern, and prepares its confirmation.

#![forbid(unsafe_code)]

use super::pcre2::{self, Code};
use super::script::{Script, Style};
use super::{Confirmation, Draft, Traits};
use crate::base::bits;
use crate::base::byte_set::ByteSet;
use crate::syntax::choices::Choices;
use crate::syntax::{Construct, Look, Node, Outline};
use crate::{Flags, Pattern, PatternError, PatternErrorKind};
use bytemuck::Zeroable;
use pcre2_sys::{
    PCRE2_NO_AUTO_POSSESS, PCRE2_NO_DOTSTAR_ANCHOR, PCRE2_NO_START_OPTIMIZE, PCRE2_USE_OFFSET_LIMIT,
};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// The characters from which a lookbehind is worth a callout of its own.
const LONG_LOOKBEHIND: u32 = 32;
/// What PCRE2 gets through in the time of a unit: branches that it skips, and properties of a class.
const BRANCHES_PER_UNIT: u32 = 4;
const PROPERTIES_PER_UNIT: u32 = 4;
/// Each callout of a lean script pays a unit for this many items of the pattern.
const LEAN_ITEMS_PER_UNIT: u32 = 16;

/// A pattern that PCRE2 accepts.
pub struct Accepted {
    is_utf8: bool,
    groups: u32,
    lookbehind: u32,
    has_varying_lookbehind: bool,
}

impl Accepted {
    /// To be called [`with_compiler_stack`](pcre2::with_compiler_stack).
    pub fn new(pattern: &Pattern<'_>) -> Result<Self, PatternError> {
        let options = pcre2::options(pattern.flags);
        let code = Code::new(pattern.text, options)?;
        if code.is_utf8() && code.reads_single_bytes() {
            // PCRE2's manual leaves the result undefined, and warns of crashes.
            let message = r"\C (one byte) in UTF-8 mode is not supported";
            return Err(PatternError::new(PatternErrorKind::Unsupported, message));
        }
        let (is_utf8, groups, lookbehind) = (code.is_utf8(), code.groups(), code.lookbehind());
        let has_varying_lookbehind =
            lookbehind > 0 && Code::has_varying_lookbehind(pattern.text, options);
        Ok(Self { is_utf8, groups, lookbehind, has_varying_lookbehind })
    }
}

/// Refuses a pattern that PCRE2 takes for a mistake. One that is only too large for it passes.
pub fn check_syntax(pattern: &Pattern<'_>) -> Result<(), PatternError> {
    let options = pcre2::options(pattern.flags);
    match pcre2::with_compiler_stack(|| Code::new(pattern.text, options)) {
        Err(error) if error.kind == PatternErrorKind::Syntax => Err(error),
        _ => Ok(()),
    }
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

fn bits_of(bytes: ByteSet) -> [u8; 32] {
    let mut bits = [0; 32];
    bytes.iter().for_each(|byte| _ = bits::insert(&mut bits, byte.into()));
    bits
}

fn traits(
    pattern: &Pattern<'_>,
    accepted: &Accepted,
    choices: &Choices,
    tree: Option<&Node>,
) -> Traits {
    let reports_start = pattern.flags.contains(Flags::START_OF_MATCH);
    let starts_matter = reports_start || pattern.min_length != 0 || choices.forbids_empty;
    // Under another kind of newline, which has no tree, a start may be skipped for the one before.
    let is_ordered = tree.is_none() || choices.has_verbs;
    // JIT code looks for starts with vectors that reach past the input, and what verbs do depends on
    // that search. It takes the end of a varying lookbehind for the end of the input. And it repeats
    // an empty script run without end.
    let is_interpreted =
        is_ordered || accepted.has_varying_lookbehind || choices.script_run_bytes.is_some();
    let all = [
        (Traits::SINGLE_MATCH, pattern.flags.contains(Flags::SINGLE_MATCH)),
        (Traits::REPORTS_START, reports_start),
        (Traits::ANCHORED, tree.is_some_and(is_anchored)),
        (Traits::ORDERED, is_ordered),
        (Traits::UTF8, accepted.is_utf8),
        (Traits::INTERPRETED, is_interpreted),
        (Traits::NEW_START, choices.has_new_start && starts_matter),
        (Traits::NOT_EMPTY_AT_START, choices.forbids_empty_at_start),
    ];
    all.into_iter().filter(|(_, applies)| *applies).map(|(one, _)| one).collect()
}

/// The options with which the script is compiled.
fn options(pattern: &Pattern<'_>, accepted: &Accepted, choices: &Choices, traits: Traits) -> u32 {
    let keeps_repeats = misleads_possession(pattern.text)
        || accepted.has_varying_lookbehind
        || traits.contains(Traits::NEW_START);
    // The search for a start would begin anew after each `(*ACCEPT)`.
    let tries_every_start =
        !traits.contains(Traits::ORDERED) || choices.has_accept && !choices.has_commit;
    let all = [
        (PCRE2_USE_OFFSET_LIMIT, true),
        (PCRE2_NO_DOTSTAR_ANCHOR, accepted.is_utf8),
        (PCRE2_NO_AUTO_POSSESS, keeps_repeats),
        (PCRE2_NO_START_OPTIMIZE, tries_every_start),
    ];
    let more = all.into_iter().filter(|(_, applies)| *applies).map(|(option, _)| option);
    pcre2::options(pattern.flags) | more.sum::<u32>()
}

impl Draft {
    /// `tree` is the pattern's approximation, if it has one. To be called
    /// [`with_compiler_stack`](pcre2::with_compiler_stack).
    pub fn new(
        pattern: &Pattern<'_>,
        accepted: Accepted,
        construct: Construct,
        tree: Option<&Node>,
    ) -> Result<Self, PatternError> {
        let choices = Choices::of(pattern)?;
        let traits = traits(pattern, &accepted, &choices, tree);
        let options = options(pattern, &accepted, &choices, traits);
        let Accepted { is_utf8, groups, lookbehind, has_varying_lookbehind } = accepted;
        let write = |is_lean| {
            // Otherwise a lookbehind steps back at once.
            let has_long_lookbehind =
                lookbehind >= LONG_LOOKBEHIND && (is_utf8 || has_varying_lookbehind);
            let may_match = traits.contains(Traits::NEW_START);
            let style = Style { is_utf8, has_long_lookbehind, may_match, is_lean };
            let script = Script::new(pattern.text, &choices, style);
            Code::new(&script.text, options).map(|_| (script, is_lean))
        };
        let (script, is_lean) = (write(false).or_else(|_| write(true)))
            .map_err(|error| PatternError { position: None, ..error })?;

        // PCRE2 copies the captures for each callout, and its interpreter walks a group's branches.
        let mut callout_units = groups;
        if traits.contains(Traits::INTERPRETED) {
            callout_units += choices.most_branches / BRANCHES_PER_UNIT;
        }
        if is_lean {
            callout_units += choices.items / LEAN_ITEMS_PER_UNIT;
        }
        let outline = tree.map_or(Outline::ANYTHING, Outline::of_tree);
        let spec = Confirmation {
            hash: FxBuildHasher.hash_one((&script.text, options)),
            min_length: pattern.min_length.max(choices.forbids_empty.into()),
            min_end: pattern.min_offset.max(choices.forbids_empty_at_start.into()),
            max_end: pattern.max_offset,
            bytes: bits_of(outline.bytes),
            script_run_bytes: bits_of(choices.script_run_bytes.unwrap_or(ByteSet::EMPTY)),
            max_length: outline.max,
            id: pattern.id,
            options,
            traits,
            callout_units,
            byte_units: 1 + choices.most_properties / PROPERTIES_PER_UNIT,
            lookbehind,
            ..Confirmation::zeroed()
        };
        Ok(Self { construct, script, spec })
    }
}
