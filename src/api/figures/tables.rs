//! The figures of DFAs, dual FAs and ParaRegex, and ways to cut an input that no option offers.

pub use crate::automata::dfa::{Budget, Dfa};
pub use crate::engine::table::{Effort, MOST_SEGMENTS};

use crate::automata::Nfa;
use crate::engine::full_scan::Piece;
use crate::engine::table::{Active, Cutting};
use crate::engine::{Part, dual_fa};
use crate::report::AcceptId;
use crate::scan::database::Header;
use crate::{Database, Engine, Pattern, PatternError, syntax};

/// A pattern as one NFA, not split into branches: as the papers take it.
pub struct Regex(Part);

impl Regex {
    pub fn new(pattern: &Pattern<'_>) -> Result<Self, PatternError> {
        let nfa = Nfa::new(&syntax::parse(pattern)?, u32::MAX)?;
        let accepts = nfa.accept_conditions().into_iter().map(|next| (next, AcceptId(pattern.id)));
        Ok(Self(Part { accepts: accepts.collect(), nfa, tracks_starts: false }))
    }

    pub fn dfa(&self, budget: Budget) -> Option<Dfa> {
        Dfa::of(&self.0, budget)
    }
}

/// How many of a DFA's states are active after one byte and after two: the means over all inputs.
pub fn active_states(dfa: &Dfa) -> [f64; 2] {
    let one = Active::after_one_byte(dfa);
    let two = one.extended(dfa, usize::MAX).expect("there is no limit");
    let classes = || dfa.classes.iter().map(|&class| usize::from(class));
    let pairs = classes().flat_map(|first| classes().map(move |it| first * dfa.class_count + it));
    [
        classes().map(|class| one.after(class).len()).sum::<usize>() as f64 / 256.0,
        pairs.map(|pair| two.after(pair).len()).sum::<usize>() as f64 / 65536.0,
    ]
}

pub struct DualFa {
    pub edfa_states: usize,
    pub lfa_states: usize,
    /// The rows of the EDFA that are read for the input.
    pub accesses: usize,
}

/// One dual FA for all the regexes; `None` if its table needs more than `cells`.
pub fn dual_fa(regexes: &[&Regex], cells: usize, input: &[u8]) -> Option<DualFa> {
    let parts: Vec<&Part> = regexes.iter().map(|regex| &regex.0).collect();
    let [edfa_states, lfa_states, accesses] = dual_fa::census(&parts, cells, input)?;
    Some(DualFa { edfa_states, lfa_states, accesses })
}

/// Sums over the DFAs of a database.
#[derive(Default)]
pub struct Sizes {
    pub dfas: usize,
    pub states: usize,
    pub table_bytes: usize,
    pub quick_start_bytes: usize,
}

pub fn sizes(database: &Database) -> Sizes {
    let groups = database.image().get(database.header().full_scan.on_cpu.groups);
    Sizes {
        dfas: groups.len(),
        states: groups.iter().map(|group| group.table.state_count as usize).sum(),
        table_bytes: groups.iter().map(|group| group.table.bytes()).sum(),
        quick_start_bytes: groups.iter().map(|group| group.quick_start.size()).sum(),
    }
}

/// What the segments cost and save in some blocks.
pub fn effort<'a>(database: &Database, blocks: impl Iterator<Item = &'a [u8]>) -> Effort {
    let dfas = &database.header().full_scan.on_cpu;
    let mut scratch = vec![0; dfas.scratch_words()];
    let mut sum = Effort::default();
    for bytes in blocks.filter(|bytes| !bytes.is_empty() && dfas.exist()) {
        let piece = Piece { bytes, state: None, scratch: &mut scratch };
        sum += dfas.run(database.image(), piece, &mut |it| while it.next().is_some() {});
    }
    sum
}

/// A copy of a `pararegex` database that cuts at even distances.
pub fn without_smart_split(database: &Database) -> Box<Database> {
    recut(database, |cutting| Cutting { margin: 0, ..cutting })
}

/// A copy of a `pararegex` database that cuts each `window` bytes into so many segments, whatever
/// that costs. It takes fewer only where a segment would have less than two bytes.
pub fn in_segments(database: &Database, segments: usize, window: usize) -> Box<Database> {
    assert!((1..=MOST_SEGMENTS).contains(&segments) && (1..=1 << 20).contains(&window));
    recut(database, |cutting| Cutting {
        window: window as u32,
        segments: segments as u32,
        is_forced: 1,
        room: cutting.room.min(window as u32 / 4 + 8),
        ..cutting
    })
}

fn recut(database: &Database, change: impl FnOnce(Cutting) -> Cutting) -> Box<Database> {
    assert_eq!(database.engine(), Engine::ParaRegex);
    let mut words: Box<[u64]> = database.words().into();
    let mut header = *database.header();
    let dfas = &mut header.full_scan.on_cpu;
    if dfas.exist() {
        *dfas = dfas.with_cutting(change(dfas.cutting));
    }
    words[..size_of::<Header>() / 8].copy_from_slice(bytemuck::cast_slice(&[header]));
    Database::from_boxed_words(words)
}
