//! Decides how a pattern is matched: by its own tree, by an exact stand-in, or with confirmation.

use crate::engine::confirm::{self, Draft};
use crate::syntax::{self, Construct, Node, Unicode};
use crate::{Flags, Mode, Options, Pattern, PatternError, PatternErrorKind};

/// A pattern, read.
pub struct Reading<'a> {
    pub tree: Node,
    /// With the conditions that the engines apply to the tree's matches.
    pub pattern: Pattern<'a>,
    /// Set if the tree has more matches than the pattern.
    pub confirmation: Option<Box<Draft>>,
}

/// Reads a pattern that is no combination, and whose options have been checked.
#[inline]
pub fn read<'a>(pattern: &Pattern<'a>, options: &Options) -> Result<Reading<'a>, PatternError> {
    match syntax::parse_under(pattern, unicode(options)) {
        Ok(tree) => {
            // The stand-ins take more than PCRE, so PCRE2 judges what Hyperscan would not take.
            #[cfg(feature = "pcre2")]
            if !options.is_stored && syntax::is_prefilter_beyond_hyperscan(pattern) {
                confirm::check_syntax(pattern)?;
            }
            Ok(Reading { tree, pattern: *pattern, confirmation: None })
        }
        Err(error)
            if options.regular_only
                || pattern.is_literal
                || error.kind == PatternErrorKind::TooLarge =>
        {
            Err(error)
        }
        #[cfg(not(feature = "pcre2"))]
        Err(mut error) => {
            if error.kind == PatternErrorKind::Unsupported {
                error.message += "; Dragnet was built without its `pcre2` feature";
            }
            Err(error)
        }
        #[cfg(feature = "pcre2")]
        Err(error) => confirm::with_compiler_stack(|| read_irregular(pattern, options, error)),
    }
}

fn unicode(options: &Options) -> Unicode {
    if options.current_unicode { Unicode::Current } else { Unicode::Hyperscan }
}

/// `refusal` says why the pattern has no tree of its own.
#[cfg(feature = "pcre2")]
fn read_irregular<'a>(
    pattern: &Pattern<'a>,
    options: &Options,
    refusal: PatternError,
) -> Result<Reading<'a>, PatternError> {
    // Of two messages for one mistake, ours is the one that regular patterns get.
    let accepted = confirm::Accepted::new(pattern).map_err(|theirs| {
        let is_mistake = theirs.kind == PatternErrorKind::Syntax;
        let ours = is_mistake.then(|| syntax::approximate(pattern).err()).flatten();
        ours.filter(|ours| ours.kind != PatternErrorKind::Unsupported).unwrap_or(theirs)
    })?;
    let unsupported = |message, position| {
        Err(PatternError { position, ..PatternError::new(PatternErrorKind::Unsupported, message) })
    };
    if pattern.edit_distance != 0 || pattern.hamming_distance != 0 {
        return unsupported("a distance needs a regular pattern".into(), refusal.position);
    }
    let flags = pattern.flags | Flags::ALLOW_EMPTY;
    let unconditional = Pattern {
        flags: flags - Flags::SINGLE_MATCH - Flags::START_OF_MATCH,
        min_length: 0,
        ..*pattern
    };
    if flags.contains(Flags::PREFILTER) {
        // Not even a stand-in expresses it, so every offset is a candidate.
        let anything = syntax::Outline::ANYTHING.node();
        return Ok(Reading { tree: anything, pattern: pattern.flags(flags), confirmation: None });
    }
    let keeps_starts = flags.contains(Flags::START_OF_MATCH) || pattern.min_length != 0;
    if let Some(tree) = syntax::parse_exactly(pattern, unicode(options), keeps_starts) {
        return Ok(Reading { tree, pattern: pattern.flags(flags), confirmation: None });
    }

    let approximation = syntax::approximate(pattern);
    let unknown = |position: Option<usize>| Construct {
        name: "this part of PCRE",
        position: position.unwrap_or(0),
    };
    let construct = match &approximation {
        Ok(known) => known.construct.unwrap_or(unknown(refusal.position)),
        Err(error) if error.kind == PatternErrorKind::TooLarge => return Err(error.clone()),
        Err(error) => unknown(error.position),
    };
    if options.mode != Mode::Block {
        let message = format!(
            "{} needs confirmation, which only block mode has; \
             set the prefilter flag to get a superset of the matches",
            construct.name
        );
        return unsupported(message, Some(construct.position));
    }
    let known = approximation.as_ref().ok().map(|known| &known.tree);
    let confirmation = Some(Box::new(Draft::new(pattern, accepted, construct, known)?));
    let tree = approximation.map_or(Node::Empty, |known| known.tree);
    Ok(Reading { tree, pattern: unconditional, confirmation })
}
