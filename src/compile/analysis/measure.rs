//! Facts about the strings that a tree matches.

use crate::base::byte_set::ByteSet;
use crate::engine::Stage;
use crate::frequency::Chance;
use crate::syntax::{Look, Node, UNBOUNDED, copies};

/// Whether it is one byte, or one of two, as a caseless letter is.
pub fn is_plain(node: &Node) -> bool {
    matches!(node, Node::Class(set) if set.len() <= 2)
}

/// The length of the longest match, or `UNBOUNDED`.
pub fn max_len(node: &Node) -> u32 {
    match node {
        Node::Empty | Node::Look(_) => 0,
        Node::Class(_) => 1,
        Node::Concat(nodes) => nodes.iter().map(max_len).fold(0, u32::saturating_add),
        Node::Alt(nodes) => nodes.iter().map(max_len).max().unwrap_or(0),
        Node::Repeat { node, max, .. } => max_len(node).saturating_mul(*max),
    }
}

/// The length of the shortest match.
pub fn min_len(node: &Node) -> u32 {
    match node {
        Node::Empty | Node::Look(_) => 0,
        Node::Class(_) => 1,
        Node::Concat(nodes) => nodes.iter().map(min_len).fold(0, u32::saturating_add),
        Node::Alt(nodes) => nodes.iter().map(min_len).min().unwrap_or(0),
        Node::Repeat { node, min, .. } => min_len(node).saturating_mul(*min),
    }
}

/// The bytes that can occur in a match.
pub fn bytes_of(nodes: &[Node]) -> ByteSet {
    let of = |node: &Node| match node {
        Node::Empty | Node::Look(_) => ByteSet::EMPTY,
        Node::Class(set) => *set,
        Node::Concat(nodes) | Node::Alt(nodes) => bytes_of(nodes),
        Node::Repeat { node, .. } => bytes_of(node.items()),
    };
    nodes.iter().fold(ByteSet::EMPTY, |all, node| all | of(node))
}

/// The stages by which the text of some items is followed back from their end.
pub fn stages(items: &[Node]) -> Vec<Stage> {
    let mut stages = Vec::new();
    add_stages(items, &mut stages);
    stages
}

fn add_stages(items: &[Node], stages: &mut Vec<Stage>) {
    /// Each stage costs a search, so further ones join the last.
    const MOST_STAGES: usize = 16;
    const MOST_ROUNDS: u32 = 6;
    for item in items.iter().rev() {
        let own = Stage { barriers: !bytes_of(std::slice::from_ref(item)), most: max_len(item) };
        let is_full = stages.len() >= MOST_STAGES;
        match (item, stages.last_mut()) {
            _ if own.most == 0 => {}
            (Node::Repeat { node, max: max @ ..=MOST_ROUNDS, .. }, _)
                if own.most == UNBOUNDED && !is_full =>
            {
                (0..*max).for_each(|_| add_stages(node.items(), stages));
            }
            (_, Some(last)) if is_full || joins(last, &own) || joins(&own, last) => {
                *last = Stage {
                    barriers: last.barriers & own.barriers,
                    most: last.most.saturating_add(own.most),
                };
            }
            _ => stages.push(own),
        }
    }
}

/// Whether a stage loses little by taking in its neighbour.
fn joins(stage: &Stage, other: &Stage) -> bool {
    match stage.most {
        UNBOUNDED => stage.barriers.is_subset(&other.barriers),
        _ => other.most != UNBOUNDED,
    }
}

/// Every match of the items holds so many plain bytes in a row.
pub fn shortest_plain_run(items: &[Node]) -> usize {
    let runs = items.split(|item| !is_plain(item)).map(<[_]>::len);
    let of_alternatives = items.iter().filter_map(|item| match item {
        Node::Alt(nodes) => nodes.iter().map(|node| shortest_plain_run(node.items())).min(),
        _ => None,
    });
    runs.chain(of_alternatives).max().unwrap_or(0)
}

/// The most copies that a repeat of one class has.
pub fn longest_class_repeat(node: &Node) -> u32 {
    match node {
        Node::Concat(nodes) | Node::Alt(nodes) => {
            nodes.iter().map(longest_class_repeat).max().unwrap_or(0)
        }
        Node::Repeat { node, min, max } if node.as_class().is_some() => copies(*min, *max),
        Node::Repeat { node, .. } => longest_class_repeat(node),
        _ => 0,
    }
}

/// Whether it matches the empty string between any two characters.
pub fn always_matches_empty(node: &Node) -> bool {
    match node {
        Node::Empty | Node::Look(Look::CharBoundary) => true,
        Node::Class(_) | Node::Look(_) => false,
        Node::Concat(nodes) => nodes.iter().all(always_matches_empty),
        Node::Alt(nodes) => nodes.iter().any(always_matches_empty),
        Node::Repeat { node, min, .. } => *min == 0 || always_matches_empty(node),
    }
}

/// Whether it has an assertion other than those for the ends of the input.
pub fn has_inner_assertion(node: &Node) -> bool {
    match node {
        Node::Empty | Node::Class(_) => false,
        Node::Look(look) => *look != Look::Start && !look.is_end(),
        Node::Concat(nodes) | Node::Alt(nodes) => nodes.iter().any(has_inner_assertion),
        Node::Repeat { node, .. } => has_inner_assertion(node),
    }
}

/// Roughly the chance that a match starts at a given offset.
pub fn match_chance(node: &Node) -> Chance {
    match node {
        Node::Empty | Node::Look(_) => Chance::CERTAIN,
        Node::Class(set) => Chance::of_set(set),
        Node::Concat(nodes) => {
            nodes.iter().fold(Chance::CERTAIN, |all, node| all * match_chance(node))
        }
        Node::Alt(nodes) => {
            nodes.iter().fold(Chance::default(), |any, node| any + match_chance(node))
        }
        Node::Repeat { node, min, .. } => match_chance(node).to_the_power(*min),
    }
}

/// Whether a class has every byte, but perhaps for those that end a line.
pub fn spans_lines(class: &ByteSet) -> bool {
    (!*class).is_subset(&ByteSet::NEWLINE.with(b'\r'))
}

/// Whether it is a repeat that only the end of a line stops, if that.
pub fn roams(node: &Node) -> bool {
    let is_wide = |node: &Node| node.as_class().is_some_and(|set| spans_lines(&set));
    matches!(node, Node::Repeat { node, max: UNBOUNDED, .. } if is_wide(node))
}

/// Whether it has a repeat that ordinary traffic stays in for long.
pub fn lingers(node: &Node) -> bool {
    /// A class with more of all traffic than this has long runs.
    const COMMON: f32 = 0.5;
    const LONG: u32 = 16;
    match node {
        Node::Empty | Node::Look(_) | Node::Class(_) => false,
        Node::Concat(nodes) | Node::Alt(nodes) => nodes.iter().any(lingers),
        Node::Repeat { node, max, .. } => {
            let is_long = *max == UNBOUNDED || *max > LONG;
            is_long && Chance::of_set(&bytes_of(node.items())).overall() > COMMON || lingers(node)
        }
    }
}
