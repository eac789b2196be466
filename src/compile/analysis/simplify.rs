//! Rewrites a tree into branches that are cheaper to run and report the same ends.
//!
//! Only ends are reported, so what a pattern may match before its shortest start is irrelevant:
//! `\s*x{2,9}y` is `xxy`. For a single-match pattern the same goes for its end.

use super::measure::{is_plain, min_len};
use crate::automata::LONGEST_UNROLLED;
use crate::base::byte_set::ByteSet;
use crate::syntax::{Look, MAX_REPEAT, Node, UNBOUNDED};

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Start,
    End,
}

/// With `earliest_only`, the branches together keep only the pattern's earliest end.
pub fn branches(node: Node, earliest_only: bool) -> Vec<Node> {
    if node.items().iter().all(|item| matches!(item, Node::Class(_))) {
        return vec![node];
    }
    let node = trimmed(merged(node), Side::Start);
    let nodes = match if earliest_only { trimmed(node, Side::End) } else { node } {
        Node::Alt(nodes) => nodes.into_iter().flat_map(split_at_anchor).collect(),
        node => split_at_anchor(node),
    };
    nodes.into_iter().map(with_last_rounds_apart).collect()
}

/// The same matches, with the same starts.
pub fn keeping_starts(node: Node) -> Node {
    with_last_rounds_apart(merged(node))
}

/// Makes `(.*;){8}.*;q` of `(.*;){9}q`, so that a factor can hold `;q`.
fn with_last_rounds_apart(node: Node) -> Node {
    /// The most items of a group that is written twice, as that of `(ab)+` must be.
    const SHORT_GROUP: usize = 8;
    let Node::Concat(items) = node else { return node };
    let last = items.len() - 1;
    let split = |(index, item)| match item {
        Node::Repeat { node, min: min @ 1.., max }
            if index < last
                && node.items().len() > 1
                && node.items().last().is_some_and(is_plain)
                && (max != UNBOUNDED
                    || min > 1
                    || node.depth() <= 3 && node.items().len() <= SHORT_GROUP) =>
        {
            let fewer = Node::repeat(
                (*node).clone(),
                min - 1,
                if max == UNBOUNDED { max } else { max - 1 },
            );
            Node::concat(vec![fewer, *node])
        }
        item => item,
    };
    Node::concat(items.into_iter().enumerate().map(split).collect())
}

/// Makes a branch of each alternative in a large `^(a|b|c)`. The anchor filter can tell those apart.
fn split_at_anchor(node: Node) -> Vec<Node> {
    /// In items. A smaller one is cheap as it is, and more branches than the most cost more.
    const LEAST_SIZE: usize = 64;
    const MOST_BRANCHES: usize = 1024;
    match node.items() {
        [start @ Node::Look(Look::Start), Node::Alt(nodes)]
            if nodes.len() <= MOST_BRANCHES
                && nodes.iter().map(|node| node.items().len()).sum::<usize>() > LEAST_SIZE =>
        {
            nodes.iter().map(|node| Node::concat(vec![start.clone(), node.clone()])).collect()
        }
        _ => vec![node],
    }
}

fn as_class_repeat(node: &Node) -> Option<(&ByteSet, u32, u32)> {
    match node {
        Node::Class(set) => Some((set, 1, 1)),
        Node::Repeat { node, min, max } => match &**node {
            Node::Class(set) => Some((set, *min, *max)),
            _ => None,
        },
        _ => None,
    }
}

fn class_repeat(set: &ByteSet, min: u32, max: u32, is_unbounded: bool) -> Option<Node> {
    let max = if is_unbounded { UNBOUNDED } else { max };
    (min <= MAX_REPEAT && (is_unbounded || max <= MAX_REPEAT))
        .then(|| Node::repeat(Node::Class(*set), min, max))
}

/// Joins repeats of one class that are nested or adjacent: `(x?){3}` and `x?x?x?` are `x{0,3}`.
fn merged(node: Node) -> Node {
    match node {
        Node::Alt(nodes) => Node::alt(nodes.into_iter().map(merged).collect()),
        Node::Repeat { node, min, max } => {
            let inner = merged(*node);
            nested(&inner, min, max).unwrap_or_else(|| Node::repeat(inner, min, max))
        }
        Node::Concat(nodes) => {
            let mut items: Vec<Node> = Vec::with_capacity(nodes.len());
            for next in nodes.into_iter().map(merged) {
                match items.last().and_then(|last| adjacent(last, &next)) {
                    Some(both) => *items.last_mut().expect("it was just read") = both,
                    None => items.push(next),
                }
            }
            Node::concat(items)
        }
        leaf => leaf,
    }
}

fn nested(inner: &Node, min: u32, max: u32) -> Option<Node> {
    let (set, low, high) = as_class_repeat(inner)?;
    // The lengths of `min` and of `min + 1` rounds have the widest gap between them.
    let has_no_gap =
        min == max || low.saturating_mul(min + 1) <= high.saturating_mul(min).saturating_add(1);
    let is_unbounded = high == UNBOUNDED || max == UNBOUNDED;
    class_repeat(set, low.saturating_mul(min), high.saturating_mul(max), is_unbounded)
        .filter(|_| has_no_gap)
}

fn adjacent(first: &Node, second: &Node) -> Option<Node> {
    let ((set, min, max), (other, more_min, more_max)) =
        (as_class_repeat(first)?, as_class_repeat(second)?);
    // A plain byte stays what it is, as part of a literal.
    if set != other || is_plain(first) || is_plain(second) {
        return None;
    }
    class_repeat(
        set,
        min + more_min,
        max.saturating_add(more_max),
        max == UNBOUNDED || more_max == UNBOUNDED,
    )
}

/// Drops the optional matter at one side.
fn trimmed(node: Node, side: Side) -> Node {
    match node {
        Node::Alt(nodes) => {
            match Node::alt(nodes.into_iter().map(|node| trimmed(node, side)).collect()) {
                Node::Repeat { min: 0, .. } => Node::Empty,
                node => node,
            }
        }
        Node::Repeat { min: 0, .. } => Node::Empty,
        Node::Repeat { node, min: 1, .. } => trimmed(*node, side),
        // A counter without a bound needs only its oldest entry.
        Node::Repeat { node, min, .. }
            if side == Side::End && min > LONGEST_UNROLLED && matches!(*node, Node::Class(_)) =>
        {
            Node::Repeat { node, min, max: UNBOUNDED }
        }
        Node::Repeat { node, min, .. } => Node::Repeat { node, min, max: min },
        Node::Concat(mut nodes) => {
            if side == Side::Start {
                // From the start, or from that of a line, such a repeat reaches every offset.
                let reaches_all = |look: &Look, set: &ByteSet| match look {
                    Look::LineStart => {
                        (!ByteSet::NEWLINE).is_subset(set)
                            && nodes[2..].iter().any(|it| min_len(it) > 0)
                    }
                    _ => *look == Look::Start && *set == ByteSet::ALL,
                };
                if let [Node::Look(look), next, ..] = nodes.as_slice()
                    && matches!(as_class_repeat(next), Some((set, _, UNBOUNDED)) if reaches_all(look, set))
                {
                    nodes.remove(0);
                }
                nodes.reverse();
            }
            while let Some(outermost) = nodes.pop() {
                let outermost = trimmed(outermost, side);
                if outermost != Node::Empty {
                    nodes.push(outermost);
                    break;
                }
            }
            if side == Side::Start {
                nodes.reverse();
            }
            Node::concat(nodes)
        }
        leaf => leaf,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Pattern, syntax};

    fn simplified(regex: &str, earliest_only: bool) -> Vec<Node> {
        branches(syntax::parse(&Pattern::regex(0, regex.as_bytes())).unwrap(), earliest_only)
    }

    #[test]
    fn equivalent_patterns_become_equal() {
        for (long, short) in [
            (r"\s*x{2,9}y", "x{2}y"),
            (r"(?s)^.*ab", "ab"),
            (r"(?m)^.+ab", ".ab"),
            (r"a(\d?){3}b", r"a\d{0,3}b"),
            (r"a.?.?.?b", r"a.{0,3}b"),
            (r"(x*ab|c+d)", "ab|cd"),
        ] {
            assert_eq!(simplified(long, false), simplified(short, false), "{long}");
        }
        assert_eq!(simplified(r"ab\d+(c|de)?", true), simplified(r"ab\d", true));
    }

    #[test]
    fn what_changes_the_ends_stays() {
        for (one, other) in
            [(r"ab\d+", r"ab\d"), (r"a(x{2})*b", "ax*b"), (r"^\s*a", "^a"), (r"\bx*a", r"\ba")]
        {
            assert_ne!(simplified(one, false), simplified(other, false), "{one}");
        }
    }
}
