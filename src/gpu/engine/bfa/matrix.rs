//! The transitions of all parts as one Boolean matrix, with most of them beside its diagonal.
//!
//! Every transition into a state has that state's label. So the matrix of a byte is this one, less
//! the columns of the states whose labels lack the byte.

use crate::base::byte_set::ByteSet;
use crate::engine::Part;
use crate::frequency::Chance;
use crate::gpu::stride::Merged;

/// The bytes that a state with a loop is taken to last at most.
const TYPICAL_BUFFER: f32 = 700.0;

#[derive(Default)]
pub struct Row {
    pub label: ByteSet,
    /// Ascending.
    pub successors: Vec<u32>,
    /// Ascending.
    pub accepts: Vec<u32>,
}

pub struct Matrix {
    /// State 0 is active before the first byte only.
    pub rows: Vec<Row>,
    /// The states that any byte can enter, ascending.
    pub floating: Vec<u32>,
}

impl Matrix {
    /// States are numbered depth first, so that a string is a run of bits. Those that follow one
    /// state are numbered together, so that its row has few words.
    pub fn new(parts: &[&Part]) -> Self {
        let Merged { nodes, successors, accepts } = Merged::new(parts);
        let (always, start) = (Merged::ALWAYS as usize, Merged::START as usize);
        let (mut order, mut numbers) = (vec![start], vec![None; nodes.len()]);
        let mut stack = vec![always, start];
        while let Some(from) = stack.pop() {
            for to in successors[from].iter().map(|&to| to as usize) {
                numbers[to].get_or_insert_with(|| {
                    order.push(to);
                    stack.push(to);
                    order.len() as u32 - 1
                });
            }
        }
        let after =
            |id: usize| sorted(successors[id].iter().filter_map(|&to| numbers[to as usize]));
        let row = |id: usize| Row {
            label: nodes[id].label,
            successors: after(id),
            accepts: sorted(nodes[id].accepts.iter().map(|&index| accepts[index as usize].0)),
        };
        Self { rows: order.into_iter().map(row).collect(), floating: after(always) }
    }

    /// For each state, roughly the chance that it is active after a byte of ordinary traffic.
    pub fn activity(&self) -> Vec<f32> {
        let mut chances = vec![0.0_f32; self.rows.len()];
        chances[0] = 1.0 / TYPICAL_BUFFER;
        self.floating.iter().for_each(|&state| chances[state as usize] = 1.0);
        for (state, row) in self.rows.iter().enumerate() {
            if state > 0 {
                let entered = Chance::of_set(&row.label).overall();
                let loops = row.successors.contains(&(state as u32));
                let left = if loops { (1.0 - entered).max(1.0 / TYPICAL_BUFFER) } else { 1.0 };
                chances[state] = (chances[state].min(1.0) * entered / left).min(1.0);
            }
            for &next in row.successors.iter().filter(|&&next| next as usize > state) {
                chances[next as usize] += chances[state];
            }
        }
        chances
    }
}

fn sorted(items: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut items: Vec<u32> = items.collect();
    items.sort_unstable();
    items.dedup();
    items
}
