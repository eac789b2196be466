//! Recognizes a branch that is only a few strings, which the literal matcher reports by itself.

use crate::automata::{Condition, Next};
use crate::engine::literal::MAX_LEN;
use crate::symbol::Symbol;
use crate::syntax::Node;
use smallvec::{SmallVec, smallvec};

/// The most strings for one branch. More spare an automaton, and crowd the sieves.
const MAX_STRINGS: usize = 12;

pub type Strings = SmallVec<[Vec<Symbol>; 1]>;

/// The strings of a branch, each with what must follow it.
pub fn strings(branch: &Node) -> Option<impl Iterator<Item = (Vec<Symbol>, Next)> + use<>> {
    let (mut items, mut condition) = (branch.items(), Condition::ALWAYS);
    while let [rest @ .., Node::Look(look)] = items {
        (items, condition) = (rest, condition.and(Condition::of(*look)));
    }
    let mut strings: Strings = smallvec![Vec::with_capacity(items.len().min(MAX_LEN))];
    items.iter().try_for_each(|item| extend(&mut strings, item))?;
    let next = move |string: &[Symbol]| match condition {
        Condition::ALWAYS => Some(Next::all()),
        _ => {
            let kinds = Next::of_set(&string.last()?.bytes().collect());
            let next = condition.after(kinds);
            kinds.iter().all(|kind| condition.after(kind) == next).then_some(next)
        }
    };
    let fits = |string: &Vec<Symbol>| is_siftable(string) && next(string).is_some();
    strings.iter().all(fits).then(|| {
        strings.into_iter().filter_map(move |string| next(&string).map(|next| (string, next)))
    })
}

/// Whether a sieve can tell it from other text: it is one byte, or ends near two plain ones.
fn is_siftable(string: &[Symbol]) -> bool {
    let is_plain = |pair: &[Symbol]| pair.iter().all(|symbol| symbol.folded().free_bits() == 0);
    string.len() == 1 || string.windows(2).rev().take(8).any(is_plain)
}

fn extend(strings: &mut Strings, node: &Node) -> Option<()> {
    match node {
        Node::Empty => Some(()),
        Node::Look(_) => None,
        Node::Class(set) => match Symbol::covering(set) {
            (symbol, true) => append(strings, symbol),
            _ => fork(strings, set.iter(), |strings, byte| append(strings, Symbol::of(byte))),
        },
        Node::Concat(nodes) => nodes.iter().try_for_each(|node| extend(strings, node)),
        Node::Alt(nodes) => fork(strings, nodes.iter(), extend),
        Node::Repeat { max, .. } if *max as usize > MAX_LEN => None,
        Node::Repeat { node, min, max } => fork(strings, *min..=*max, |strings, count| {
            (0..count).try_for_each(|_| extend(strings, node))
        }),
    }
}

#[inline]
fn append(strings: &mut Strings, symbol: Symbol) -> Option<()> {
    strings.iter_mut().try_for_each(|string| (string.len() < MAX_LEN).then(|| string.push(symbol)))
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
