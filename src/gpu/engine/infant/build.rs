//! Numbers and groups the states of an NFA, and lays its transitions out by symbol.

use super::{ALL_GROUPS, FIRST_GROUP, InfantHeader, OVERLAP, THREADS};
use crate::automata::{Alphabet, StateId};
use crate::base::byte_set::ByteSet;
use crate::engine::Part;
use crate::engine::full_scan::Unfit;
use crate::frequency::Chance;
use crate::gpu::engine::Tables;
use crate::gpu::engine::lists::{self, NfaHeader};
use crate::gpu::engine::words::write_header;
use crate::gpu::stride::{self, Effect, Graph};
use bytemuck::Zeroable;

/// Larger tables would take most of a small GPU's memory.
const MAX_BYTES: usize = 512 << 20;

/// Yu and Becchi's optimizations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Optimizations {
    /// A list is left at the first source above the highest active state.
    pub early_end: bool,
    /// States that only one symbol enters form its group, and only the last byte's group is read.
    pub groups: bool,
    /// States are numbered breadth first, and the groups of frequent bytes come first.
    pub renumbering: bool,
}

impl Optimizations {
    /// What the engine uses.
    pub const ALL: Self = Self { early_end: true, groups: true, renumbering: true };
    /// The original iNFAnt.
    pub const NONE: Self = Self { early_end: false, groups: false, renumbering: false };
}

/// The benchmark leaves optimizations out, to show what each saves.
pub fn build(parts: &[&Part], optimizations: Optimizations) -> Result<Tables, Unfit> {
    let mut graph = Graph::new(parts);
    let alphabet = Alphabet::new(graph.transitions.iter().map(|it| &it.label));
    let groups = if optimizations.groups { group_of_bytes(&alphabet) } else { [OVERLAP; 256] };
    if optimizations.renumbering {
        graph.renumber_breadth_first();
        let columns = group_of_states(&graph, &groups);
        graph.renumber(|id| columns[id.index()]);
    }
    let column_of = group_of_states(&graph, &groups);
    let columns = 1 + groups.iter().max().expect("there are bytes");
    let cells_of = |from: StateId, label: &ByteSet| {
        let column = column_of[from.index()];
        alphabet
            .classes_in(label)
            .map(move |row| usize::from(row) * columns + column)
            .collect::<Vec<_>>()
    };

    let (mut lengths, mut listed) = (vec![0; alphabet.len() * columns], 0);
    for transition in &graph.transitions {
        for cell in cells_of(transition.from, &transition.label) {
            (lengths[cell], listed) = (lengths[cell] + 1, listed + 1);
        }
        if listed * graph.transition_bytes() > MAX_BYTES {
            return Err(stride::too_large(parts, MAX_BYTES));
        }
    }

    // Each list is filled through its end.
    let mut words = vec![0; size_of::<InfantHeader>() / 4];
    let (index, mut first) = (words.len(), 0);
    for length in lengths {
        words.extend([first, first]);
        first += length;
    }
    let mut nfa = NfaHeader::append(&graph, listed, &mut words);
    for transition in &graph.transitions {
        for end in cells_of(transition.from, &transition.label).iter().map(|it| index + 2 * it + 1)
        {
            let at = words[end] as usize;
            nfa.write(&mut words, at, transition.from, transition.effect);
            words[end] += 1;
        }
    }
    for row in words[index..].chunks_mut(2 * columns).take(alphabet.len()).filter(|_| columns > 1) {
        row[2 * ALL_GROUPS + 1] = row[2 * columns - 1];
    }

    if optimizations.renumbering {
        nfa.grouped = column_of.partition_point(|&column| column == OVERLAP) as u32;
    }
    let header = InfantHeader {
        nfa,
        index: index as u32,
        columns: columns as u32,
        ends_early: optimizations.early_end.into(),
        bytes: std::array::from_fn(|byte| [alphabet.classes[byte], groups[byte] as u8]),
        ..InfantHeader::zeroed()
    };
    write_header(&mut words, &header);
    let loads_per_byte = expected_loads(&header, &words);
    Ok(Tables { words, state_words: nfa.state_words(), loads_per_byte })
}

/// The column for each byte, the most frequent first. The cases of a letter share one, so that
/// caseless patterns have groups too.
fn group_of_bytes(alphabet: &Alphabet) -> [usize; 256] {
    let class = |byte: u8| usize::from(alphabet.classes[usize::from(byte.to_ascii_lowercase())]);
    let mut chances = vec![0.0; alphabet.len()];
    (0..=255).for_each(|byte| chances[class(byte)] += Chance::of_byte(byte).overall());
    let mut order: Vec<usize> = (0..=255).map(class).collect();
    order.sort_by(|&a, &b| f32::total_cmp(&chances[b], &chances[a]).then(a.cmp(&b)));
    order.dedup();
    std::array::from_fn(|byte| {
        FIRST_GROUP + order.iter().take_while(|&&it| it != class(byte as u8)).count()
    })
}

/// A state is in a group if all the bytes that enter it are.
fn group_of_states(graph: &Graph, groups: &[usize; 256]) -> Vec<usize> {
    let mut entered = vec![ByteSet::EMPTY; graph.states];
    for transition in &graph.transitions {
        if let Effect::Enter(to) = transition.effect
            && to > graph.start()
        {
            entered[to.index()] |= transition.label;
        }
    }
    let group = |bytes: &ByteSet| {
        let mut columns = bytes.iter().map(|byte| groups[usize::from(byte)]);
        columns.next().filter(|&first| columns.all(|it| it == first)).unwrap_or(OVERLAP)
    };
    entered.iter().map(group).collect()
}

fn expected_loads(header: &InfantHeader, tables: &[u32]) -> f32 {
    /// The input, now and then the byte before it, and two entries of the index.
    const LOOKUPS: f32 = 3.25;
    let chance = |byte| Chance::of_byte(byte).overall();
    let mut column_chances = vec![0.0; header.columns as usize];
    (0..=255).for_each(|byte| {
        column_chances[usize::from(header.bytes[usize::from(byte)][1])] += chance(byte)
    });
    column_chances[OVERLAP] = 1.0;
    let loads = |byte| {
        let length = |column| header.list(tables, byte, column).len() as f32;
        let columns = column_chances.iter().enumerate();
        columns.map(|(column, it)| it * lists::early_loads(length(column), THREADS)).sum::<f32>()
    };
    LOOKUPS + (0..=255).map(|byte| chance(byte) * loads(byte)).sum::<f32>()
}
