//! The pattern tree: a regular expression over bytes, with nothing left of PCRE's spelling.
//!
//! Flags, case folding and UTF-8 are already applied. Groups and greediness are gone, for they do
//! not change where matches end. The constructors keep the normal form that [`Node`] describes.

use crate::base::byte_set::ByteSet;

/// The `max` of a repeat without an upper bound.
pub const UNBOUNDED: u32 = u32::MAX;

/// How many times a repeat is written out when it is unrolled.
pub fn copies(min: u32, max: u32) -> u32 {
    if max == UNBOUNDED { min.max(1) } else { max }
}

/// A condition on the bytes around a position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Look {
    /// `\A`, and `^` outside multi-line mode.
    Start,
    /// `^` in multi-line mode: at the start, or after a newline that does not end the input.
    LineStart,
    /// `\z`.
    End,
    /// `\Z`, and `$` outside multi-line mode: at the end, or before a newline that ends the input.
    EndOrFinalNewline,
    /// `$` in multi-line mode: at the end, or before a newline.
    LineEnd,
    /// `\b`, on ASCII.
    WordBoundary,
    /// `\B`, on ASCII.
    NotWordBoundary,
    /// Not before a UTF-8 continuation byte. It keeps empty matches between characters.
    CharBoundary,
    /// After a character of the class with this index. Only the planner makes these.
    AfterClass(u16),
}

impl Look {
    /// Whether it holds only at the end of the input, or before a final newline.
    pub fn is_end(self) -> bool {
        matches!(self, Self::End | Self::EndOrFinalNewline)
    }
}

/// A node of the pattern tree.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The empty string.
    Empty,
    /// One byte out of a set. The empty set matches nothing.
    Class(ByteSet),
    Look(Look),
    /// Two or more nodes, none of them `Empty` or a `Concat`.
    Concat(Vec<Node>),
    /// Two or more nodes, none of them `Empty` or an `Alt`, and at most one a `Class`.
    Alt(Vec<Node>),
    /// `min <= max` and `max >= 1`, and not both are 1.
    Repeat {
        node: Box<Node>,
        min: u32,
        max: u32,
    },
}

impl Node {
    pub fn concat(mut nodes: Vec<Node>) -> Node {
        if nodes.iter().any(|node| matches!(node, Node::Empty | Node::Concat(_))) {
            let mut flat = Vec::with_capacity(nodes.len());
            for node in nodes {
                match node {
                    Node::Empty => {}
                    Node::Concat(inner) => flat.extend(inner),
                    other => flat.push(other),
                }
            }
            nodes = flat;
        }
        if nodes.len() > 1 { Node::Concat(nodes) } else { nodes.pop().unwrap_or(Node::Empty) }
    }

    /// Any one of the nodes. Without nodes it matches nothing.
    pub fn alt(nodes: Vec<Node>) -> Node {
        let mut flat = Vec::with_capacity(nodes.len());
        let (mut class, mut optional) = (ByteSet::EMPTY, false);
        let mut add = |node| match node {
            Node::Empty => optional = true,
            Node::Class(set) => class |= set,
            other => flat.push(other),
        };
        for node in nodes {
            match node {
                Node::Alt(inner) => inner.into_iter().for_each(&mut add),
                other => add(other),
            }
        }
        if !class.is_empty() || flat.is_empty() {
            flat.push(Node::Class(class));
        }
        let node = if flat.len() == 1 { flat.remove(0) } else { Node::Alt(flat) };
        if optional { Node::repeat(node, 0, 1) } else { node }
    }

    pub fn repeat(node: Node, min: u32, max: u32) -> Node {
        match node {
            _ if max == 0 => Node::Empty,
            _ if (min, max) == (1, 1) => node,
            Node::Empty => Node::Empty,
            Node::Look(_) if min == 0 => Node::Empty,
            Node::Look(_) => node,
            Node::Class(set) if set.is_empty() && min == 0 => Node::Empty,
            node => Node::Repeat { node: Box::new(node), min, max },
        }
    }

    pub fn depth(&self) -> usize {
        let mut deepest = 0;
        match self {
            Node::Concat(nodes) | Node::Alt(nodes) => {
                for node in nodes.iter().filter(|node| !matches!(node, Node::Class(_))) {
                    deepest = deepest.max(node.depth());
                }
            }
            Node::Repeat { node, .. } => deepest = node.depth(),
            _ => {}
        }
        deepest + 1
    }

    pub fn as_class(&self) -> Option<ByteSet> {
        if let Node::Class(set) = self { Some(*set) } else { None }
    }

    /// The nodes that match one after another.
    pub fn items(&self) -> &[Node] {
        match self {
            Node::Empty => &[],
            Node::Concat(nodes) => nodes,
            other => std::slice::from_ref(other),
        }
    }
}
