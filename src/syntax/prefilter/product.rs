//! The product of a tree and a lookaround that is decided within the tree's own bytes.
//!
//! Both are taken apart byte by byte, as with Antimirov's partial derivatives, until the lookaround
//! has matched or cannot: `(?!ab)[ax][bx]` becomes `ax|x[bx]`.

use super::size;
use crate::base::byte_set::ByteSet;
use crate::syntax::{Node, UNBOUNDED};

/// The most leaves of either factor, and of the product. More spares confirmations, and costs states.
const MAX_LEAVES: usize = 128;

/// The ways to go on from the start of a tree.
#[derive(Default)]
struct Derivatives {
    /// A first byte, and what is left after it.
    steps: Vec<(ByteSet, Node)>,
    may_be_empty: bool,
}

/// `None` if an assertion comes before the first byte.
fn derivatives(node: &Node) -> Option<Derivatives> {
    let followed_by = |steps: Vec<(ByteSet, Node)>, more: Node| {
        steps.into_iter().map(move |(set, rest)| (set, Node::concat(vec![rest, more.clone()])))
    };
    let mut all = Derivatives::default();
    match node {
        Node::Empty => all.may_be_empty = true,
        Node::Look(_) => return None,
        Node::Class(set) => all.steps.push((*set, Node::Empty)),
        Node::Alt(branches) => {
            for branch in branches {
                let own = derivatives(branch)?;
                all.steps.extend(own.steps);
                all.may_be_empty |= own.may_be_empty;
            }
        }
        Node::Concat(items) => {
            for (index, item) in items.iter().enumerate() {
                let own = derivatives(item)?;
                all.steps.extend(followed_by(own.steps, Node::concat(items[index + 1..].into())));
                all.may_be_empty = own.may_be_empty;
                if !own.may_be_empty {
                    break;
                }
            }
        }
        Node::Repeat { node, min, max } => {
            let own = derivatives(node)?;
            let max = if *max == UNBOUNDED { UNBOUNDED } else { max - 1 };
            let more = Node::repeat(Node::clone(node), min.saturating_sub(1), max);
            all.steps.extend(followed_by(own.steps, more));
            all.may_be_empty = own.may_be_empty || *min == 0;
        }
    }
    Some(all)
}

fn mirrored(node: &Node) -> Node {
    match node {
        Node::Concat(items) => Node::Concat(items.iter().rev().map(mirrored).collect()),
        Node::Alt(branches) => Node::Alt(branches.iter().map(mirrored).collect()),
        Node::Repeat { node, min, max } => Node::repeat(mirrored(node), *min, *max),
        leaf => leaf.clone(),
    }
}

const NOTHING: Node = Node::Class(ByteSet::EMPTY);

/// The matches of `node` that start with a match of one of the `bodies`, or with none.
fn product(node: &Node, bodies: &[Node], is_negative: bool, steps: &mut usize) -> Option<Node> {
    *steps = steps.checked_sub(1)?;
    let decided =
        |has_matched| Some(if has_matched != is_negative { node.clone() } else { NOTHING });
    let mut wanted = Vec::new();
    for body in bodies {
        let own = derivatives(body)?;
        if own.may_be_empty {
            return decided(true);
        }
        wanted.extend(own.steps);
    }
    if wanted.is_empty() {
        return decided(false);
    }
    *steps = steps.checked_sub(wanted.len())?;
    // Where the tree may end, the answer lies in bytes that it does not read.
    let own = derivatives(node).filter(|own| !own.may_be_empty)?;
    let mut branches = Vec::new();
    for (mut bytes, rest) in own.steps {
        while let Some(byte) = bytes.iter().next() {
            let alike = (wanted.iter()).fold(bytes, |alike, (set, _)| {
                alike & if set.contains(byte) { *set } else { !*set }
            });
            bytes = bytes & !alike;
            let bodies = wanted.iter().filter(|step| step.0.contains(byte));
            let bodies: Vec<Node> = bodies.map(|step| step.1.clone()).collect();
            match product(&rest, &bodies, is_negative, steps)? {
                NOTHING => {}
                rest => branches.push(Node::concat(vec![Node::Class(alike), rest])),
            }
        }
    }
    let all = Node::alt(branches);
    size::leaves(all.items(), MAX_LEAVES).map(|_| all)
}

/// The items under a lookahead before them or a lookbehind after them, if they decide it and the
/// result is small. The work is taken from `steps`.
pub fn of(
    items: &[Node],
    body: &Node,
    lookaround: super::Lookaround,
    steps: &mut usize,
) -> Option<Node> {
    size::leaves(items, MAX_LEAVES)?;
    size::leaves(body.items(), MAX_LEAVES)?;
    let forwards = |node: &Node| if lookaround.is_behind { mirrored(node) } else { node.clone() };
    let (node, body) = (forwards(&Node::concat(items.into())), forwards(body));
    product(&node, &[body], lookaround.is_negative, steps).map(|node| forwards(&node))
}
