//! What can be told of a pattern's matches from its tree alone, without compiling it.

#![forbid(unsafe_code)]

use crate::automata::{Condition, Next};
use crate::base::stack::with_stack;
use crate::compile::{Reading, check_options, read, with_stack_for};
use crate::engine::confirm::COMPILER_STACK_BYTES;
use crate::syntax::{Look, Node, UNBOUNDED};
use crate::{Flags, Options, Pattern, PatternError, PatternErrorKind};

/// Facts about all matches of one pattern. The lengths are bounds: assertions may rule some out.
///
/// ```
/// let description = dragnet::describe(&dragnet::Pattern::regex(1, br"ab{2,4}$"))?;
/// assert_eq!((description.min_length, description.max_length), (3, Some(5)));
/// assert!(description.may_wait_for_end);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Description {
    /// No match has fewer bytes.
    pub min_length: u64,
    /// No match has more bytes; `None` if there is no bound.
    pub max_length: Option<u64>,
    /// A match may depend on the byte after it, so that a stream reports it with a later piece.
    pub may_wait_for_next_byte: bool,
    /// A match may depend on the end of the input, so that a stream reports it when it finishes.
    pub may_wait_for_end: bool,
    /// Every match does.
    pub always_waits_for_end: bool,
    /// Its matches are confirmed with PCRE2, which only [`Mode::Block`](crate::Mode::Block) can do.
    pub needs_confirmation: bool,
}

/// Parses a pattern, and describes its matches. It may still be too large to compile.
pub fn describe(pattern: &Pattern<'_>) -> Result<Description, PatternError> {
    describe_under(pattern, &Options::default())
}

impl Options {
    /// [`describe`], with these Unicode tables, and the refusals of this mode and of
    /// [`regular_only`](Self::regular_only).
    pub fn describe(&self, pattern: &Pattern<'_>) -> Result<Description, PatternError> {
        describe_under(pattern, self)
    }
}

fn describe_under(pattern: &Pattern<'_>, options: &Options) -> Result<Description, PatternError> {
    if pattern.flags.contains(Flags::COMBINATION) {
        let message = "a combination has no matches of its own to describe";
        return Err(PatternError::new(PatternErrorKind::Options, message));
    }
    check_options(pattern)?;
    let Reading { tree, confirmation, .. } = read(pattern, options)?;
    let (mut lengths, endings) = with_stack_for(tree, |tree| (lengths(&tree), Endings::of(&tree)));
    if crate::syntax::parse(pattern).is_err() {
        lengths = irregular_lengths(pattern);
    }
    let (min, max) = lengths.unwrap_or((0, 0));
    let edits = u64::from(pattern.edit_distance);
    let max = max.saturating_add(edits).min(pattern.max_offset);
    let following = endings.following();
    let conditional = || following.iter().filter(|next| !next.is_all());
    Ok(Description {
        min_length: min.saturating_sub(edits).max(pattern.min_length),
        max_length: (max != u64::MAX).then_some(max),
        may_wait_for_next_byte: conditional().any(|&next| next != Next::END),
        may_wait_for_end: conditional().any(|next| next.contains(Next::END)),
        always_waits_for_end: !following.is_empty()
            && following.iter().all(|next| next.only_at_end()),
        needs_confirmation: confirmation.is_some(),
    })
}

/// The tree that is run may read a lookbehind's bytes, or be unknown; and `\K` shortens a match.
fn irregular_lengths(pattern: &Pattern<'_>) -> Option<(u64, u64)> {
    with_stack(COMPILER_STACK_BYTES, || match crate::syntax::approximate(pattern) {
        Ok(known) if known.has_new_start => lengths(&known.tree).map(|both| (0, both.1)),
        Ok(known) => lengths(&known.tree),
        Err(_) => Some((0, u64::MAX)),
    })
}

/// The least and the greatest length, which saturate; `None` if the node matches nothing.
fn lengths(node: &Node) -> Option<(u64, u64)> {
    match node {
        Node::Empty | Node::Look(_) => Some((0, 0)),
        Node::Class(set) => (!set.is_empty()).then_some((1, 1)),
        Node::Concat(nodes) => nodes.iter().try_fold((0, 0), |all, node| {
            lengths(node).map(|(min, max)| (min.saturating_add(all.0), max.saturating_add(all.1)))
        }),
        Node::Alt(nodes) => {
            nodes.iter().filter_map(lengths).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        }
        Node::Repeat { node, min, max } => {
            let most = if *max == UNBOUNDED { u64::MAX } else { (*max).into() };
            lengths(node)
                .map(|one| (one.0.saturating_mul((*min).into()), one.1.saturating_mul(most)))
                .or((*min == 0).then_some((0, 0)))
        }
    }
}

/// The ways in which a node's matches can end.
struct Endings {
    /// Where it matches the empty string.
    empty: Condition,
    /// For its other matches: the kind of the last byte, and what may follow. No pair is repeated.
    last_bytes: Vec<(Next, Next)>,
}

impl Endings {
    fn of(node: &Node) -> Self {
        let only_empty = |empty| Self { empty, last_bytes: Vec::new() };
        match node {
            // That an empty match lies between characters is no assertion of the author's.
            Node::Empty | Node::Look(Look::CharBoundary) => only_empty(Condition::ALWAYS),
            Node::Look(look) => only_empty(Condition::of(*look)),
            Node::Class(set) => Self {
                empty: Condition::NEVER,
                last_bytes: Next::of_set(set).iter().map(|kind| (kind, Next::all())).collect(),
            },
            Node::Concat(nodes) => {
                nodes.iter().map(Self::of).fold(only_empty(Condition::ALWAYS), Self::then)
            }
            Node::Alt(nodes) => {
                nodes.iter().map(Self::of).fold(only_empty(Condition::NEVER), Self::or)
            }
            Node::Repeat { node, min: 0, .. } => Self::of(node).or(only_empty(Condition::ALWAYS)),
            Node::Repeat { node, .. } => Self::of(node),
        }
    }

    fn then(self, mut next: Self) -> Self {
        for (kind, following) in self.last_bytes {
            next.add(kind, following & next.empty.after(kind));
        }
        Self { empty: self.empty.and(next.empty), ..next }
    }

    fn or(mut self, other: Self) -> Self {
        other.last_bytes.into_iter().for_each(|(kind, following)| self.add(kind, following));
        Self { empty: self.empty.or(other.empty), ..self }
    }

    fn add(&mut self, kind: Next, following: Next) {
        if !following.is_empty() && !self.last_bytes.contains(&(kind, following)) {
            self.last_bytes.push((kind, following));
        }
    }

    /// What may follow, for each way to end.
    fn following(&self) -> Vec<Next> {
        let of_empty = Next::BYTES.iter().map(|(kind, _)| self.empty.after(*kind));
        (self.last_bytes.iter().map(|ending| ending.1))
            .chain(of_empty)
            .chain([self.empty.at_start()])
            .filter(|next| !next.is_empty())
            .collect()
    }
}
