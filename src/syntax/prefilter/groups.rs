//! What each capturing group can match, and from that the stand-in for a reference to it.

use super::Purpose;
use super::size::{self, Outline};
use crate::base::byte_set::ByteSet;
use crate::syntax::reader::{Modes, Reader};
use crate::syntax::{MAX_TREE_NODES, Node};
use rustc_hash::FxHashMap;

/// The most leaves of a group that is copied. A larger one is known by its outline only.
const MAX_COPY: usize = 128;
/// The most leaves of all copies together. Later references get outlines.
const MAX_COPIED: usize = 1 << 12;
/// A name that more groups than this share may stand for anything.
const MAX_NAMESAKES: usize = 16;

const NOT_ASCII: ByteSet = ByteSet::range(0x80, 0xff);
/// The ASCII letters that have a case beyond ASCII: the Kelvin sign and the long s.
const FOLD_BEYOND_ASCII: ByteSet = ByteSet::of(b'k').with(b's').ignoring_ascii_case();
/// The greatest ratio between the UTF-8 lengths of two cases of one character.
const FOLD_RATIO: u32 = 3;

/// A group, as a reference names it. The whole pattern has the number 0.
#[derive(Clone, Copy)]
pub enum Target<'a> {
    Number(u32),
    Name(&'a [u8]),
}

#[derive(Clone, Copy)]
pub struct Reference<'a> {
    pub target: Target<'a>,
    /// It runs the group again, where a back-reference repeats the group's text.
    pub is_call: bool,
}

#[derive(Clone)]
struct Body {
    outline: Outline,
    /// With the number of its leaves.
    tree: Option<(Node, usize)>,
    /// The tree matches just what the group does.
    is_exact: bool,
}

impl Body {
    const ANYTHING: Self = Self { outline: Outline::ANYTHING, tree: None, is_exact: false };

    fn or(self, other: Self) -> Self {
        let trees = self.tree.zip(other.tree).filter(|(a, b)| a.1 + b.1 <= MAX_COPY);
        let tree = trees.map(|(a, b)| (Node::alt(vec![a.0, b.0]), a.1 + b.1));
        Self { outline: self.outline.or(other.outline), tree, is_exact: false }
    }
}

/// The closed groups of one reading. Several may have one number, or one name.
#[derive(Default)]
pub struct Groups<'a> {
    bodies: FxHashMap<u32, Body>,
    numbers: FxHashMap<&'a [u8], Vec<u32>>,
    /// The nodes looked at for outlines. Nested groups are looked at once for each level.
    visited: usize,
    copied: usize,
}

impl<'a> Groups<'a> {
    pub fn add(&mut self, number: u32, name: Option<&'a [u8]>, items: &[Node], is_exact: bool) {
        let mut budget = MAX_TREE_NODES - self.visited;
        let outline = Outline::of(items, &mut budget);
        self.visited = MAX_TREE_NODES - budget;
        let tree = size::leaves(items, MAX_COPY).map(|n| (Node::concat(items.to_vec()), n.max(1)));
        let namesake = self.bodies.remove(&number);
        self.bodies
            .insert(number, namesake.into_iter().fold(Body { outline, tree, is_exact }, Body::or));
        if let Some(name) = name {
            self.numbers.entry(name).or_default().push(number);
        }
    }

    pub fn has(&self, target: Target<'a>) -> bool {
        match target {
            Target::Number(number) => self.bodies.contains_key(&number),
            Target::Name(name) => self.numbers.contains_key(name),
        }
    }

    /// The stand-in under the reader's modes, its cost in nodes, and whether it is exact. `None`
    /// without such a group.
    pub fn stand_in(
        &mut self,
        to: Reference<'a>,
        reader: &Reader<'_>,
        purpose: Purpose,
    ) -> Option<(Node, usize, bool)> {
        let Body { mut outline, tree, is_exact } = self.body(to.target)?;
        let mut tree = tree.filter(|(_, leaves)| self.copied + leaves <= MAX_COPIED);
        let caseless = !to.is_call && reader.has(Modes::CASELESS);
        if caseless {
            outline.bytes = outline.bytes.ignoring_ascii_case();
            let foreign = NOT_ASCII | FOLD_BEYOND_ASCII;
            // The tree holds bytes, of which the other cases cannot be told one by one.
            if (reader.utf8 || reader.unicode_properties) && outline.bytes.intersects(&foreign) {
                let (min, max) = (outline.min / FOLD_RATIO, outline.max.saturating_mul(FOLD_RATIO));
                let min = min.max(outline.min.min(1));
                (tree, outline) = (None, Outline { bytes: outline.bytes | foreign, min, max });
            }
        }
        let Some((tree, leaves)) = tree else {
            // Nothing confirms a prefilter's ends, and none may lie inside a character.
            let is_by_character = reader.utf8 && purpose == Purpose::Prefilter;
            let node = if is_by_character { outline.characters() } else { outline.node() };
            let cost = size::leaves(node.items(), usize::MAX).unwrap_or(0) + 1;
            return Some((node, cost, false));
        };
        self.copied += leaves;
        Some(match to.is_call {
            true => (tree, leaves, is_exact),
            false => (text_of(tree, caseless), leaves, false),
        })
    }

    /// For a back-reference to one group that is one byte: its number, and the bytes that it can
    /// be. If that is a single one, the stand-in is just what the reference matches.
    pub fn one_byte(&self, to: Reference<'a>, reader: &Reader<'_>) -> Option<(u32, ByteSet)> {
        let number = match to.target {
            Target::Number(number) => number,
            Target::Name(name) => <[u32; 1]>::try_from(&self.numbers.get(name)?[..]).ok()?[0],
        };
        let bytes = self.bodies.get(&number)?.tree.as_ref()?.0.as_class()?;
        let folds_by_table = reader.has(Modes::CASELESS)
            && (reader.utf8 || reader.unicode_properties)
            && bytes.intersects(&(NOT_ASCII | FOLD_BEYOND_ASCII));
        (!to.is_call && !folds_by_table && self.copied < MAX_COPIED).then_some((number, bytes))
    }

    fn body(&self, target: Target<'a>) -> Option<Body> {
        match target {
            Target::Number(number) => self.bodies.get(&number).cloned(),
            Target::Name(name) => match self.numbers.get(name)? {
                numbers if numbers.len() > MAX_NAMESAKES => Some(Body::ANYTHING),
                numbers => numbers.iter().map(|n| self.bodies[n].clone()).reduce(Body::or),
            },
        }
    }
}

impl Reference<'_> {
    /// The stand-in while no group is known.
    pub fn anything() -> (Node, usize) {
        (Outline::ANYTHING.node(), 2)
    }
}

/// The texts that a group can capture. Its assertions held where it stood, and need not hold here.
fn text_of(node: Node, caseless: bool) -> Node {
    let all = |nodes: Vec<Node>| nodes.into_iter().map(|node| text_of(node, caseless)).collect();
    match node {
        Node::Empty | Node::Look(_) => Node::Empty,
        Node::Class(set) => Node::Class(if caseless { set.ignoring_ascii_case() } else { set }),
        Node::Concat(nodes) => Node::concat(all(nodes)),
        Node::Alt(nodes) => Node::alt(all(nodes)),
        Node::Repeat { node, min, max } => Node::repeat(text_of(*node, caseless), min, max),
    }
}
