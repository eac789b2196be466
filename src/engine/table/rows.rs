//! A DFA's transitions as one array of cells, with full rows or with default transitions.
//!
//! A state is the index of its row, and is odd if it is *special*: it accepts, or is dead. Before
//! the row come its phase, if it has one, and for an odd state the start of its accept list.
//!
//! A full row has the next state for each class. A sparse row has the classes in which it differs
//! from its root, the index of the root's transitions, and its own. So a byte takes one default
//! transition at most, and no branch.
//!
//! Invariant: each transition that [`Table::new`] writes leads to a state of the same table. So the
//! loops check the states that they start from, and no index after that.

use super::trace::{TRACE_LEN, Trace};
use crate::automata::dfa::{Defaults, Dfa};
use crate::base::bits;
use crate::base::image::{Image, ImageBuilder, Place, Span};
use crate::report::AcceptId;
use bytemuck::{Pod, Zeroable};

/// The classes of a sparse row, one in each byte. Spare bytes repeat the first.
type Keys = u64;
const KEY_CELLS: usize = size_of::<Keys>() / 4;
const EACH_KEY: Keys = Keys::MAX / 0xff;
/// The cells of a sparse row before its transitions.
const SPARSE_HEAD: usize = KEY_CELLS + 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct State(u32);

impl State {
    /// Whether it has accepts, or is dead.
    #[inline(always)]
    pub fn is_special(self) -> bool {
        self.0 & 1 != 0
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Table {
    classes: Place<[u8; 256]>,
    cells: Span<u32>,
    /// Each list opens with its length.
    accept_lists: Span<AcceptId>,
    /// One bit for each cell, set if it is a state.
    states: Span<u8>,
    pub state_count: u32,
    is_sparse: u32,
    start: State,
    /// No state, if the DFA never dies.
    dead: State,
}

impl Table {
    /// Also gives what each of the DFA's states has become.
    pub fn new(
        dfa: &Dfa,
        is_sparse: bool,
        phases: Option<&[u32]>,
        image: &mut ImageBuilder,
    ) -> (Self, Vec<State>) {
        let defaults = is_sparse.then(|| Defaults::new(dfa, 1, size_of::<Keys>()));
        let (mut lists, mut list_starts) = (Vec::new(), Vec::new());
        for list in &dfa.accept_lists {
            list_starts.push(lists.len() as u32);
            lists.push(AcceptId(list.len() as u32));
            lists.extend(list.iter().rev().copied().map(AcceptId));
        }

        // Transitions hold the DFA's numbers until every row has its place.
        let (mut cells, mut states, mut transitions) = (Vec::new(), Vec::new(), Vec::new());
        let dead = dfa.dead_state().filter(|&dead| dead != 0);
        for state in dfa.states() {
            let list = dfa.list_of[state as usize] as usize;
            let is_special = list != 0 || dead == Some(state);
            let phase = phases.map(|phases| phases[state as usize]);
            cells.extend(((cells.len() + phase.iter().len()) % 2 == 1).then_some(0));
            cells.extend(phase.into_iter().chain(is_special.then_some(list_starts[list])));
            states.push(State(cells.len() as u32));
            let first = cells.len() + if is_sparse { SPARSE_HEAD } else { 0 };
            match &defaults {
                Some(defaults) => push_sparse_row(&mut cells, dfa, defaults, &states, state),
                None => cells.extend(dfa.row(state)),
            }
            transitions.push(first..cells.len());
        }
        for range in transitions {
            cells[range].iter_mut().for_each(|cell| *cell = states[*cell as usize].0);
        }

        let mut is_state = vec![0; cells.len().div_ceil(8)];
        states.iter().for_each(|state| _ = bits::insert(&mut is_state, state.0));
        let table = Self {
            classes: image.share(&dfa.classes),
            cells: image.push(&cells),
            accept_lists: image.push(&lists),
            states: image.push(&is_state),
            state_count: states.len() as u32,
            is_sparse: is_sparse.into(),
            start: states[0],
            dead: dead.map_or(State(u32::MAX), |dead| states[dead as usize]),
        };
        (table, states)
    }

    /// Whether its rows have default transitions.
    #[inline(always)]
    pub fn is_sparse(&self) -> bool {
        self.is_sparse != 0
    }

    pub fn bytes(&self) -> usize {
        256 + 4 * (self.cells.len() + self.accept_lists.len()) + self.states.len()
    }

    /// A state as a stream keeps it: 0 is the start.
    #[inline]
    pub fn store(&self, state: State) -> u32 {
        state.0 ^ self.start.0
    }

    /// A stream's state is in the caller's memory, so it is checked.
    #[inline]
    pub fn load(&self, image: Image<'_>, stored: u32) -> State {
        let state = State(stored ^ self.start.0);
        assert!(self.has(image, state), "the stream's state is damaged");
        state
    }

    #[inline(always)]
    fn has(&self, image: Image<'_>, state: State) -> bool {
        bits::get(image.get(self.states), state.0)
    }
}

fn push_sparse_row(
    cells: &mut Vec<u32>,
    dfa: &Dfa,
    defaults: &Defaults,
    placed: &[State],
    of: u32,
) {
    let root = defaults.of[of as usize].unwrap_or(of);
    let mut own: Vec<(u8, u32)> = defaults.exceptions(dfa, of).collect();
    if own.is_empty() {
        own.push((0, dfa.row(of)[0]));
    }
    // A root's row opens with the first classes, so its keys are right too.
    let keys = Keys::from_le_bytes(std::array::from_fn(|key| own.get(key).unwrap_or(&own[0]).0));
    cells.extend(bytemuck::cast::<Keys, [u32; KEY_CELLS]>(keys));
    cells.push(placed[root as usize].0 + SPARSE_HEAD as u32);
    cells.extend(own.iter().map(|&(_, next)| next));
}

/// A table, ready to step.
#[derive(Clone, Copy)]
pub struct Rows<'a, const SPARSE: bool> {
    classes: &'a [u8; 256],
    cells: &'a [u32],
    image: Image<'a>,
    table: &'a Table,
    pub dead: State,
}

impl<'a, const SPARSE: bool> Rows<'a, SPARSE> {
    #[inline(always)]
    pub fn new(image: Image<'a>, table: &'a Table) -> Self {
        assert!(table.is_sparse() == SPARSE);
        let (classes, cells) = (image.at(table.classes), image.get(table.cells));
        Self { classes, cells, image, table, dead: table.dead }
    }

    #[inline(always)]
    pub fn class(&self, byte: u8) -> usize {
        self.classes[usize::from(byte)].into()
    }

    /// `cell` reads the cell at an offset into a row.
    #[inline(always)]
    fn step_by(&self, state: State, byte: u8, cell: impl Fn(usize, usize) -> u32) -> State {
        let (row, class) = (state.0 as usize, self.class(byte));
        if !SPARSE {
            return State(cell(row, class));
        }
        let keys: [u32; KEY_CELLS] = std::array::from_fn(|offset| cell(row, offset));
        let differences = bytemuck::cast::<_, Keys>(keys) ^ (class as Keys * EACH_KEY);
        // The lowest set bit is in the first byte that is zero.
        let equal = differences.wrapping_sub(EACH_KEY) & !differences & (EACH_KEY << 7);
        let own = row + SPARSE_HEAD + equal.trailing_zeros() as usize / 8;
        let inherited = cell(row, KEY_CELLS) as usize + class;
        State(cell(std::hint::select_unpredictable(equal == 0, inherited, own), 0))
    }

    #[inline(always)]
    pub fn step(&self, state: State, byte: u8) -> State {
        self.step_by(state, byte, |row, offset| self.cells[row + offset])
    }

    /// # Safety
    /// The table must have the state. It then has the one that this gives.
    #[inline(always)]
    unsafe fn step_unchecked(&self, state: State, byte: u8) -> State {
        self.step_by(state, byte, |row, offset| {
            debug_assert!(row + offset < self.cells.len());
            // SAFETY: `Table::new` wrote the state's row and its root's, and a step reads within
            // them. The offset is added first, for it does not wait for the previous step.
            unsafe { *self.cells.as_ptr().add(offset).add(row) }
        })
    }

    /// The plain loop: steps over the bytes, or up to a special state. Returns how far.
    #[inline(always)]
    pub fn run(&self, state: &mut State, bytes: &[u8]) -> usize {
        let mut current = *state;
        assert!(self.table.has(self.image, current));
        let stop = bytes.iter().position(|&byte| {
            // SAFETY: the first state was checked.
            current = unsafe { self.step_unchecked(current, byte) };
            current.is_special()
        });
        *state = current;
        stop.map_or(bytes.len(), |index| index + 1)
    }

    /// Steps lanes over the same even number of bytes, at most a trace's. Without `TRACES` only the
    /// last states go into the trace, and if any state is special it returns false and changes
    /// nothing.
    #[inline(never)]
    pub fn run_lanes<const N: usize, const TRACES: bool>(
        self,
        states: &mut [State; N],
        bytes: [&[u8]; N],
        trace: &mut Trace,
    ) -> bool {
        let turns = (bytes[0].len() / 2).min(TRACE_LEN / 2);
        let pairs: [&[[u8; 2]]; N] =
            std::array::from_fn(|lane| &bytes[lane].as_chunks().0[..turns]);
        let (mut current, mut union) = (*states, 0);
        assert!(current.iter().all(|&state| self.table.has(self.image, state)));
        #[expect(clippy::needless_range_loop, reason = "it indexes each lane's pairs")]
        for turn in 0..turns {
            for (lane, state) in current.iter_mut().enumerate() {
                // The loop is bound by its loads, so it takes two bytes with one.
                let pair = u16::from_le_bytes(pairs[lane][turn]);
                // SAFETY: the first states were checked.
                let between = unsafe { self.step_unchecked(*state, pair as u8) };
                // SAFETY: as above.
                *state = unsafe { self.step_unchecked(between, (pair >> 8) as u8) };
                if TRACES {
                    trace.states[lane][2 * turn] = between;
                    trace.states[lane][2 * turn + 1] = *state;
                } else {
                    union |= between.0 | state.0;
                }
            }
        }
        if State(union).is_special() {
            return false;
        }
        *states = current;
        trace.states.iter_mut().zip(current).for_each(|(trace, last)| trace[2 * turns - 1] = last);
        true
    }

    /// The accepts of a special state. They descend, and are given from the last.
    #[inline(always)]
    pub fn accepts(&self, state: State) -> &'a [AcceptId] {
        let list =
            &self.image.get(self.table.accept_lists)[self.cells[state.0 as usize - 1] as usize..];
        &list[1..][..list[0].0 as usize]
    }

    /// The table must have been built with phases.
    #[inline(always)]
    pub fn phase(&self, state: State) -> u32 {
        self.cells[(state.0 & !1) as usize - 1]
    }
}
