//! Large Unicode classes as a few states and a condition.
//!
//! Unrolled into bytes, `\w` is over 500 states, and `\w{3,20}` twenty times that. So such a class
//! becomes the bytes of *any* character with one of its first bytes, and an assertion after the last:
//! the character that ends here is a member. Without that assertion the tree matches more than the
//! pattern, so whatever is derived from its labels alone stays true.
//!
//! A [`CharClass`] decides the assertion. It is the minimal DFA of the members' encodings, and every
//! copy of the class shares it.

use crate::base::byte_set::ByteSet;
use crate::syntax::{Look, Node};
use bytemuck::{Pod, Zeroable};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::cell::RefCell;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

const CONTINUATION: ByteSet = ByteSet::range(0x80, 0xbf);
/// The first bytes of the characters of two, three and four bytes.
const FIRST_BYTES: [ByteSet; 3] =
    [ByteSet::range(0xc2, 0xdf), ByteSet::range(0xe0, 0xef), ByteSet::range(0xf0, 0xf4)];
/// A class with no more states than this is left as it is, and so suits every engine.
const FEW_STATES: usize = 24;
/// The classes that a thread remembers. Most sets use the same few throughout.
const REMEMBERED: usize = 16;

/// A state of a class's DFA: the next for each value of a byte's low six bits.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct CharNode([u16; 64]);

impl CharNode {
    /// Node 0 is for what is no member, and this for a whole one. Neither leads on.
    pub const MEMBER: u16 = 1;

    /// The last node is for first bytes.
    #[inline]
    pub fn step(nodes: &[Self], node: u16, byte: u8) -> u16 {
        match byte {
            ..0x80 => 0,
            0x80..0xc0 => nodes[usize::from(node)].0[usize::from(byte % 64)],
            0xc0.. => nodes[nodes.len() - 1].0[usize::from(byte % 64)],
        }
    }
}

/// The characters of a class that have several bytes.
#[derive(Clone)]
pub struct CharClass {
    nodes: Arc<[CharNode]>,
    hash: u64,
}

impl PartialEq for CharClass {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && self.nodes == other.nodes
    }
}

impl Eq for CharClass {}

impl Hash for CharClass {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.hash.hash(hasher);
    }
}

impl std::fmt::Debug for CharClass {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} nodes", self.nodes.len())
    }
}

type Encoding = Vec<ByteSet>;

impl CharClass {
    pub fn nodes(&self) -> &[CharNode] {
        &self.nodes
    }

    fn new(branches: &[Node]) -> Self {
        let encodings = Vec::from_iter(branches.iter().flat_map(encodings));
        let (mut nodes, mut known) = (vec![CharNode([0; 64]); 2], FxHashMap::default());
        let root = node_for(
            &Vec::from_iter(encodings.iter().map(Vec::as_slice)),
            0xc0,
            &mut nodes,
            &mut known,
        );
        nodes.push(root);
        Self { hash: xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(&nodes)), nodes: nodes.into() }
    }

    fn remembered(branches: Vec<Node>) -> Self {
        thread_local!(static KNOWN: RefCell<Vec<(u64, Vec<Node>, CharClass)>> = RefCell::default());
        let hash = FxBuildHasher.hash_one(&branches);
        KNOWN.with_borrow_mut(|known| {
            if let Some((.., class)) = known.iter().find(|it| it.0 == hash && it.1 == branches) {
                return class.clone();
            }
            known.truncate(REMEMBERED - 1);
            known.insert(0, (hash, branches.clone(), Self::new(&branches)));
            known[0].2.clone()
        })
    }
}

/// The node that reads the first bytes of these encodings, which count from `base`.
fn node_for(
    encodings: &[&[ByteSet]],
    base: u8,
    nodes: &mut Vec<CharNode>,
    known: &mut FxHashMap<CharNode, u16>,
) -> CharNode {
    let mut previous = (Vec::new(), 0);
    CharNode(std::array::from_fn(|low| {
        let own = encodings.iter().filter(|it| it[0].contains(base + low as u8));
        let rests = Vec::from_iter(own.map(|it| &it[1..]));
        if rests != previous.0 {
            let next = match rests.first() {
                None => 0,
                Some([]) => CharNode::MEMBER,
                Some(_) => {
                    let node = node_for(&rests, 0x80, nodes, known);
                    *known.entry(node).or_insert_with(|| {
                        nodes.push(node);
                        nodes.len() as u16 - 1
                    })
                }
            };
            previous = (rests, next);
        }
        previous.1
    }))
}

fn encodings(node: &Node) -> Vec<Encoding> {
    match node {
        Node::Class(set) => vec![vec![*set]],
        Node::Alt(nodes) => nodes.iter().flat_map(encodings).collect(),
        _ => node.items().iter().map(encodings).fold(vec![Encoding::new()], |firsts, seconds| {
            firsts
                .iter()
                .flat_map(|first| seconds.iter().map(move |second| [&first[..], second].concat()))
                .collect()
        }),
    }
}

/// What is read of a character.
#[derive(Clone, Copy)]
struct Reading {
    /// The bytes that it still lacks; `None` before the first.
    lacking: Option<usize>,
    first_bytes: ByteSet,
    states: usize,
}

/// Gives `None` unless every path through the node reads bytes of one character, and leaves it lacking as many.
fn read(node: &Node, before: Reading) -> Option<Reading> {
    let states = before.states + 1;
    match (node, before.lacking) {
        (Node::Class(set), None) => {
            let len = FIRST_BYTES.iter().position(|bytes| set.is_subset(bytes))?;
            Some(Reading { lacking: Some(len + 1), first_bytes: before.first_bytes | *set, states })
        }
        (Node::Class(set), Some(lacking)) if set.is_subset(&CONTINUATION) => {
            Some(Reading { lacking: Some(lacking.checked_sub(1)?), states, ..before })
        }
        (Node::Concat(items), _) => {
            items.iter().try_fold(before, |before, item| read(item, before))
        }
        (Node::Alt(nodes), lacking) => {
            let first = read(&nodes[0], before)?;
            nodes[1..].iter().try_fold(first, |all, node| {
                read(node, Reading { lacking, ..all }).filter(|it| it.lacking == first.lacking)
            })
        }
        _ => None,
    }
}

fn read_whole(node: &Node) -> Option<Reading> {
    let nothing = Reading { lacking: None, first_bytes: ByteSet::EMPTY, states: 0 };
    read(node, nothing).filter(|it| it.lacking == Some(0))
}

/// Whether it matches one character, which may have several bytes.
pub fn is_character(node: &Node) -> bool {
    match node {
        Node::Alt(nodes) => nodes.iter().all(|it| it.as_class().is_some() || is_character(it)),
        Node::Concat(items) if matches!(items.last(), Some(Node::Look(Look::AfterClass(_)))) => {
            true
        }
        _ => read_whole(node).is_some(),
    }
}

/// Replaces the large classes of a tree, and adds them to the list that its assertions count in.
pub fn compacted(node: Node, classes: &mut Vec<CharClass>) -> Node {
    match node {
        Node::Concat(_) if read_whole(&node).is_some() => with_condition(vec![node], classes),
        Node::Concat(items) => {
            Node::concat(items.into_iter().map(|it| compacted(it, classes)).collect())
        }
        Node::Repeat { node, min, max } => Node::repeat(compacted(*node, classes), min, max),
        Node::Alt(nodes) => {
            let (characters, others): (Vec<_>, Vec<_>) =
                nodes.into_iter().partition(|it| read_whole(it).is_some());
            let mut all = Vec::from_iter(others.into_iter().map(|it| compacted(it, classes)));
            all.extend((!characters.is_empty()).then(|| with_condition(characters, classes)));
            Node::alt(all)
        }
        leaf => leaf,
    }
}

fn with_condition(branches: Vec<Node>, classes: &mut Vec<CharClass>) -> Node {
    let readings = branches.iter().filter_map(read_whole);
    let (first_bytes, states) =
        readings.fold((ByteSet::EMPTY, 0), |all, it| (all.0 | it.first_bytes, all.1 + it.states));
    if states <= FEW_STATES || classes.len() > u8::MAX.into() {
        return Node::alt(branches);
    }
    let class = CharClass::remembered(branches);
    let index = classes.iter().position(|known| *known == class).unwrap_or_else(|| {
        classes.push(class);
        classes.len() - 1
    });
    let continued = |stem: Node| Node::concat(vec![stem, Node::Class(CONTINUATION)]);
    let stem = FIRST_BYTES.iter().rev().fold(None, |longer: Option<Node>, &bytes| {
        let own = Some(bytes & first_bytes).filter(|set| !set.is_empty()).map(Node::Class);
        let stems = Vec::from_iter(longer.map(continued).into_iter().chain(own));
        (!stems.is_empty()).then(|| Node::alt(stems))
    });
    let character = continued(stem.expect("a character has a first byte"));
    Node::concat(vec![character, Node::Look(Look::AfterClass(index as u16))])
}
