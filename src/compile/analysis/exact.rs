//! Recognizes a branch that is only a few strings, which the literal matcher reports by itself.

use crate::Mode;
use crate::automata::{Condition, Next};
use crate::base::byte_set::ByteSet;
use crate::base::symbol::{Needle, Symbol};
use crate::engine::literal::MAX_LEN;
use crate::syntax::Node;
use smallvec::{SmallVec, smallvec};

/// The most strings for one branch. More spare an automaton, and crowd the sieves.
const MAX_STRINGS: usize = 12;

/// A class of up to this many bytes that no symbol matches exactly is tried byte by byte, where the
/// string is too short to be known without it.
const MAX_FORKED_CLASS: usize = 3;
const SHORT_STRING: usize = 6;
/// The most classes of a string that are tested one by one. An NFA is faster for more.
const MAX_CLASSES: usize = 8;

/// Each stream keeps the longest string's length of history, and copies it with every piece.
const MAX_STREAM_LEN: usize = 64;

pub type Strings = SmallVec<[Needle; 1]>;

/// The strings of a branch, each with what must follow it.
pub fn strings(branch: &Node, mode: Mode) -> Option<impl Iterator<Item = (Needle, Next)> + use<>> {
    let (mut items, mut condition) = (branch.items(), Condition::ALWAYS);
    while let [rest @ .., Node::Look(look)] = items {
        (items, condition) = (rest, condition.and(Condition::of(*look)));
    }
    let mut strings: Strings = smallvec![Needle {
        symbols: Vec::with_capacity(items.len().min(MAX_LEN)),
        ..Needle::default()
    }];
    items.iter().try_for_each(|item| extend(&mut strings, item, items.len() < SHORT_STRING))?;
    let next = move |string: &Needle| match condition {
        Condition::ALWAYS => Some(Next::all()),
        _ => {
            let kinds = Next::of_set(&string.class(string.len().checked_sub(1)?));
            let next = condition.after(kinds);
            kinds.iter().all(|kind| condition.after(kind) == next).then_some(next)
        }
    };
    let max_len = if mode == Mode::Stream { MAX_STREAM_LEN } else { MAX_LEN };
    let fits =
        |string: &Needle| string.len() <= max_len && is_siftable(string) && next(string).is_some();
    strings.iter().all(fits).then(|| {
        strings.into_iter().filter_map(move |string| next(&string).map(|next| (string, next)))
    })
}

/// Whether a sieve can tell it from other text: it is one of a few bytes, or ends near plain ones.
fn is_siftable(string: &Needle) -> bool {
    let plain =
        if string.symbols.iter().all(|symbol| symbol.is_plain()) { string.len().min(2) } else { 4 };
    let is_plain = |window: &[Symbol]| window.iter().all(|symbol| symbol.is_plain());
    match string.len() {
        0 => false,
        1 => string.class(0).len() <= MAX_STRINGS,
        _ => string.symbols.windows(plain).rev().take(16).any(is_plain),
    }
}

fn extend(strings: &mut Strings, node: &Node, may_fork: bool) -> Option<()> {
    let extend = |strings: &mut Strings, node: &Node| extend(strings, node, may_fork);
    match node {
        Node::Empty => Some(()),
        Node::Look(_) => None,
        Node::Class(set) if set.is_empty() => None,
        Node::Class(set)
            if may_fork && set.len() <= MAX_FORKED_CLASS && !Symbol::covering(set).0.is_plain() =>
        {
            fork(strings, set.iter(), |strings, byte| append(strings, &ByteSet::of(byte)))
        }
        Node::Class(set) => append(strings, set),
        Node::Concat(nodes) => nodes.iter().try_for_each(|node| extend(strings, node)),
        Node::Alt(nodes) => fork(strings, nodes.iter(), extend),
        Node::Repeat { max, .. } if *max as usize > MAX_LEN => None,
        Node::Repeat { node, min, max } => fork(strings, *min..=*max, |strings, count| {
            (0..count).try_for_each(|_| extend(strings, node))
        }),
    }
}

#[inline]
fn append(strings: &mut Strings, class: &ByteSet) -> Option<()> {
    strings.iter_mut().try_for_each(|string| {
        string.push(class);
        (string.len() <= MAX_LEN && string.classes.len() <= MAX_CLASSES).then_some(())
    })
}

/// Replaces the strings by their extensions with each choice.
fn fork<T>(
    strings: &mut Strings,
    choices: impl Iterator<Item = T>,
    extend: impl Fn(&mut Strings, T) -> Option<()>,
) -> Option<()> {
    let mut all = Strings::new();
    for choice in choices {
        let mut these = strings.clone();
        extend(&mut these, choice)?;
        all.extend(these);
        if all.len() > MAX_STRINGS {
            return None;
        }
    }
    *strings = all;
    (!strings.is_empty()).then_some(())
}
