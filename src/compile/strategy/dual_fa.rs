//! Groups branches into dual FAs under a budget.

use crate::base::image::ImageBuilder;
use crate::engine::{Part, Program, dual_fa};
use std::ops::Range;

/// How large the EDFAs may get, in table cells of four bytes.
#[derive(Clone, Copy)]
pub struct Budget {
    group_cells: usize,
    lone_cells: usize,
}

impl Budget {
    /// A table that stays in the L2 cache, and is built in about a millisecond.
    pub const CACHED: Self = Self { group_cells: 1 << 15, lone_cells: 1 << 15 };
    /// Where there is no other engine to fall back on.
    pub const FORCED: Self = Self { group_cells: 1 << 19, lone_cells: 1 << 23 };
}

/// The cells that an NFA state is taken to need at least: one row.
const CELLS_PER_STATE: usize = 128;

/// Packs the parts in order while their LFA states fit, and halves a group whose EDFA does not.
/// Gives each group with its dual FA; a lone part may have none.
pub fn groups(
    parts: &[&Part],
    budget: Budget,
    image: &mut ImageBuilder,
) -> Vec<(Range<usize>, Option<Program>)> {
    let mut groups: Vec<Range<usize>> = Vec::new();
    let (mut bits, mut cells) = (0, 0);
    for (index, part) in parts.iter().enumerate() {
        let (more_bits, more_cells) =
            (dual_fa::wanted_bits(&part.nfa), part.nfa.states.len() * CELLS_PER_STATE);
        (bits, cells) = (bits + more_bits, cells + more_cells);
        match groups.last_mut() {
            Some(group) if bits <= dual_fa::LFA_BITS && cells <= 2 * budget.group_cells => {
                group.end += 1
            }
            _ => {
                groups.push(index..index + 1);
                (bits, cells) = (more_bits, more_cells);
            }
        }
    }
    let mut built = Vec::new();
    while let Some(group) = groups.pop() {
        let max_cells = if group.len() == 1 { budget.lone_cells } else { budget.group_cells };
        match dual_fa::build(&parts[group.clone()], max_cells, image) {
            None if group.len() > 1 => {
                let middle = group.start + group.len() / 2;
                groups.extend([group.start..middle, middle..group.end]);
            }
            program => built.push((group, program)),
        }
    }
    built
}
