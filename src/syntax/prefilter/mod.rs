//! Regular stand-ins for what is not regular.
//!
//! Each stand-in matches whatever its construct can match, so the tree has every end that PCRE
//! has. Some match no more than that, and a tree with only such stand-ins is *exact*.
//!
//! A reference needs its group, which may come later or hold references itself. So a pattern with
//! references is read several times, each time with the groups of the reading before.

mod groups;
pub mod hyperscan;
mod lookaround;
mod product;
mod size;
mod spelling;

pub use groups::{Groups, Reference, Target};
pub use lookaround::{Demand, Lookaround, Neighbour};
pub use size::{Outline, bounded_repeat};
pub use spelling::{Irregular, Role};

use super::Node;
use super::parser::Parser;
use super::reader::Reader;
use crate::base::byte_set::ByteSet;

/// The first reading knows no group. Each further one resolves a level of references or recursion.
const READINGS: usize = 3;
/// A group that is one of up to this many bytes, such as a quote, is tried byte by byte.
const MAX_BINDINGS: usize = 4;
/// The steps that the products of one reading may take together.
const PRODUCT_STEPS: usize = 1 << 12;

/// What a tree is wanted for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Prefilter mode, in which nothing counts as exact.
    Prefilter,
    /// It is of use only if it is exact. Unless starts are kept, its matches may start earlier.
    Exact { keeps_starts: bool },
    /// It covers each match that PCRE2 finds, from start to end, whatever its Unicode tables are.
    Confirmation,
}

/// Something in a pattern that is not regular.
#[derive(Clone, Copy, Debug)]
pub struct Construct {
    pub name: &'static str,
    pub position: usize,
}

/// The stand-ins of a reading, in order of position.
#[derive(Default)]
pub struct StandIns {
    /// `None` for one that is exact.
    all: Vec<Option<Construct>>,
    /// Over a part of the text in which this does not grow, the tree is exact.
    pub inexact: usize,
}

impl StandIns {
    /// Adds an inexact one, and gives its index.
    pub fn add(&mut self, position: usize, name: &'static str) -> usize {
        self.all.push(Some(Construct { name, position }));
        self.inexact += 1;
        self.all.len() - 1
    }

    /// Notes that one has turned out to be exact.
    pub fn resolve(&mut self, index: usize) {
        self.inexact -= usize::from(self.all[index].take().is_some());
    }

    pub fn first_inexact(&self) -> Option<Construct> {
        self.all.iter().find_map(|construct| *construct)
    }
}

/// A reading in which a group of one byte, and so each back-reference to it, is a given byte.
#[derive(Clone, Copy)]
pub struct Binding {
    pub group: u32,
    pub byte: u8,
    /// Every path to the parser's place has passed the group, once.
    pub is_set: bool,
}

/// What one reading of a pattern knows and learns.
pub struct Prefilter<'a> {
    pub purpose: Purpose,
    /// All groups, from the reading before.
    pub known: Option<Groups<'a>>,
    /// The groups that this reading has closed.
    pub found: Groups<'a>,
    pub has_references: bool,
    /// The pattern has something that Hyperscan refuses even in prefilter mode.
    pub is_beyond_hyperscan: bool,
    pub stand_ins: StandIns,
    pub product_steps: usize,
    pub binding: Option<Binding>,
    /// A group that a back-reference names and that is one byte, with the bytes that it can be.
    pub bindable: Option<(u32, ByteSet)>,
    /// The pattern has `\K`.
    pub has_new_start: bool,
}

/// The last reading of a pattern, with its tree.
pub fn read<'a>(
    reader: &Reader<'a>,
    purpose: Purpose,
    binding: Option<Binding>,
) -> super::Result<(Node, Prefilter<'a>)> {
    let (mut known, mut readings) = (None, 0);
    loop {
        let mut prefilter = Prefilter {
            purpose,
            known,
            found: Groups::default(),
            has_references: false,
            is_beyond_hyperscan: false,
            stand_ins: StandIns::default(),
            product_steps: PRODUCT_STEPS,
            binding,
            bindable: None,
            has_new_start: false,
        };
        let node = Parser::new(reader.clone(), Some(&mut prefilter)).regex()?;
        readings += 1;
        if !prefilter.has_references || readings == READINGS {
            return Ok((node, prefilter));
        }
        prefilter.found.add(0, None, node.items(), false);
        known = Some(prefilter.found);
    }
}

/// A tree with just the ends of the pattern, if one is cheap to have.
pub fn exact(reader: &Reader<'_>, keeps_starts: bool) -> Option<Node> {
    let purpose = Purpose::Exact { keeps_starts };
    let (node, prefilter) = read(reader, purpose, None).ok()?;
    if prefilter.stand_ins.inexact == 0 {
        return Some(node);
    }
    let (group, bytes) = prefilter.bindable.filter(|(_, bytes)| bytes.len() <= MAX_BINDINGS)?;
    let bound = |byte| {
        let binding = Binding { group, byte, is_set: false };
        let (node, prefilter) = read(reader, purpose, Some(binding)).ok()?;
        (prefilter.stand_ins.inexact == 0).then_some(node)
    };
    bytes.iter().map(bound).collect::<Option<_>>().filter(|_| !bytes.is_empty()).map(Node::alt)
}
