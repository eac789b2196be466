//! The NFAs of many parts as one, in which common prefixes are merged.

use crate::automata::{Nfa, StateId};
use crate::base::byte_set::ByteSet;
use crate::engine::Part;
use crate::report::AcceptId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A pass finds all common prefixes whose states are in order. Assertions add states out of order.
const MERGING_PASSES: usize = 4;

/// A state of the parts. One without sources is an entry, or has been merged into another.
#[derive(Clone, Default)]
pub struct Node {
    /// The bytes on which it is entered.
    pub label: ByteSet,
    pub sources: SmallVec<[u32; 4]>,
    /// Indices into [`Merged::accepts`].
    pub accepts: SmallVec<[u32; 4]>,
}

pub struct Merged {
    /// The two entries, and then the parts' states in order.
    pub nodes: Vec<Node>,
    /// For each node, those that have it as a source, ascending.
    pub successors: Vec<SmallVec<[u32; 4]>>,
    pub accepts: Vec<AcceptId>,
}

impl Merged {
    /// The entry that is active before every byte.
    pub const ALWAYS: u32 = 0;
    /// The entry that is active before the first byte only.
    pub const START: u32 = 1;

    pub fn new(parts: &[&Part]) -> Self {
        let nfa = Nfa::union(parts.iter().map(|part| &part.nfa));
        let mut accepts = Vec::new();
        let mut nodes = vec![Node::default(); 2];
        for part in parts {
            let known = accepts.len();
            accepts.extend(part.accepts.iter().map(|accept| accept.1));
            nodes.extend(part.nfa.ids().map(|id| {
                let index = |accept| {
                    known + accepts[known..].iter().take_while(|&&it| it != accept).count()
                };
                let accepts = part.accept_of(id).map(|accept| index(accept) as u32);
                Node {
                    label: part.nfa.state(id).label,
                    accepts: accepts.into_iter().collect(),
                    ..Node::default()
                }
            }));
        }
        let node = |id: StateId| id.index() + 2;
        nfa.edges().iter().for_each(|&(from, to)| nodes[node(to)].sources.push(node(from) as u32));
        nfa.anchored.iter().for_each(|&id| nodes[node(id)].sources.push(Self::START));
        // Any byte enters a floating state, so its other sources add nothing.
        nfa.floating.iter().for_each(|&id| nodes[node(id)].sources = [Self::ALWAYS][..].into());
        merge_prefixes(&mut nodes);
        let mut successors = vec![SmallVec::new(); nodes.len()];
        for (id, node) in (0..).zip(&nodes) {
            node.sources.iter().for_each(|&from| successors[from as usize].push(id));
        }
        Self { nodes, successors, accepts }
    }
}

/// Nodes with the same label and the same sources are active at the same times: one will do.
fn merge_prefixes(nodes: &mut [Node]) {
    /// Stands for a node among its own sources, so that equal loops compare equal.
    const ITSELF: u32 = u32::MAX;
    let mut kept: Vec<u32> = (0..nodes.len() as u32).collect();
    let resolve = |node: &mut Node, kept: &[u32]| {
        for source in &mut node.sources {
            while kept[*source as usize] != *source {
                *source = kept[*source as usize];
            }
        }
        node.sources.sort_unstable();
        node.sources.dedup();
    };
    for _ in 0..MERGING_PASSES {
        let (mut known, mut has_merged) = (FxHashMap::default(), false);
        for id in 0..nodes.len() {
            resolve(&mut nodes[id], &kept);
            let Node { label, sources, .. } = &nodes[id];
            if sources.is_empty() {
                continue;
            }
            let mut key = sources.clone();
            key.iter_mut().filter(|source| **source == id as u32).for_each(|own| *own = ITSELF);
            key.sort_unstable();
            let first = *known.entry((*label, key)).or_insert(id);
            if first != id {
                let merged = std::mem::take(&mut nodes[id]);
                nodes[first].accepts.extend(merged.accepts);
                (kept[id], has_merged) = (first as u32, true);
            }
        }
        if !has_merged {
            return;
        }
    }
    nodes.iter_mut().for_each(|node| resolve(node, &kept));
}
