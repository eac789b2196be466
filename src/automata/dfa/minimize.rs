//! Hopcroft's minimization, and the merging of classes that it leaves alike.

use super::Dfa;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Blocks of states. Each block is a range of `states`, with its marked states first.
struct Partition {
    states: Vec<u32>,
    positions: Vec<u32>,
    block_of: Vec<u32>,
    blocks: Vec<Block>,
    touched: Vec<u32>,
}

struct Block {
    range: Range<u32>,
    marked: u32,
}

impl Partition {
    /// The largest block comes first.
    fn by_key(keys: &[u32]) -> Self {
        let key = |state: &u32| keys[*state as usize];
        let mut states: Vec<u32> = (0..keys.len() as u32).collect();
        states.sort_by_key(key);
        let (mut blocks, mut end) = (Vec::new(), 0);
        for alike in states.chunk_by(|a, b| key(a) == key(b)) {
            blocks.push(Block { range: end..end + alike.len() as u32, marked: 0 });
            end += alike.len() as u32;
        }
        blocks.sort_by_key(|block| std::cmp::Reverse(block.range.len()));
        let (mut positions, mut block_of) = (vec![0; keys.len()], vec![0; keys.len()]);
        for (index, block) in blocks.iter().enumerate() {
            for position in block.range.clone() {
                let state = states[position as usize] as usize;
                (positions[state], block_of[state]) = (position, index as u32);
            }
        }
        Self { states, positions, block_of, blocks, touched: Vec::new() }
    }

    fn members(&self, block: usize) -> &[u32] {
        let range = &self.blocks[block].range;
        &self.states[range.start as usize..range.end as usize]
    }

    /// The state is not marked yet.
    fn mark(&mut self, state: u32) {
        let index = self.block_of[state as usize];
        let block = &mut self.blocks[index as usize];
        if block.marked == 0 {
            self.touched.push(index);
        }
        let (from, to) = (self.positions[state as usize], block.range.start + block.marked);
        block.marked += 1;
        self.positions.swap(state as usize, self.states[to as usize] as usize);
        self.states.swap(from as usize, to as usize);
    }

    /// Parts the marked states from the others. The smaller part becomes a new block.
    fn split(&mut self) {
        while let Some(index) = self.touched.pop() {
            let block = &mut self.blocks[index as usize];
            let middle = block.range.start + std::mem::take(&mut block.marked);
            let (front, back) = (block.range.start..middle, middle..block.range.end);
            if back.is_empty() {
                continue;
            }
            let (range, kept) =
                if front.len() < back.len() { (front, back) } else { (back, front) };
            block.range = kept;
            for position in range.clone() {
                self.block_of[self.states[position as usize] as usize] = self.blocks.len() as u32;
            }
            self.blocks.push(Block { range, marked: 0 });
        }
    }
}

impl Dfa {
    /// The equivalent DFA with the fewest states and classes.
    pub fn minimized(&self) -> Self {
        self.minimized_from(0)
    }

    /// The same, where another state than 0 is the one before the input.
    pub(super) fn minimized_from(&self, initial: u32) -> Self {
        let partition = self.equivalent_states();
        let mut numbers = vec![u32::MAX; partition.blocks.len()];
        numbers[partition.block_of[initial as usize] as usize] = 0;
        let (mut kept, mut next, mut list_of) = (vec![initial], Vec::new(), Vec::new());
        while let Some(&state) = kept.get(list_of.len()) {
            for &target in self.row(state) {
                let number = &mut numbers[partition.block_of[target as usize] as usize];
                if *number == u32::MAX {
                    *number = kept.len() as u32;
                    kept.push(target);
                }
                next.push(*number);
            }
            list_of.push(self.list_of[state as usize]);
        }
        Self { next, list_of, accept_lists: self.accept_lists.clone(), ..*self }
            .with_fewest_classes()
    }

    fn equivalent_states(&self) -> Partition {
        // For each state, the cells that lead to it, as source and class.
        let mut starts = vec![0u32; self.state_count() + 2];
        self.next.iter().for_each(|&target| starts[target as usize + 2] += 1);
        (2..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut sources = vec![(0u32, 0u8); self.next.len()];
        for state in self.states() {
            for (class, &target) in self.row(state).iter().enumerate() {
                let free = &mut starts[target as usize + 1];
                sources[*free as usize] = (state, class as u8);
                *free += 1;
            }
        }

        // Every block but one splits the others once, and new blocks come last.
        let mut partition = Partition::by_key(&self.list_of);
        let (mut by_class, mut splitter) = (vec![Vec::new(); self.class_count], 1);
        while splitter < partition.blocks.len() {
            for &target in partition.members(splitter) {
                let range = starts[target as usize] as usize..starts[target as usize + 1] as usize;
                for &(state, class) in &sources[range] {
                    by_class[usize::from(class)].push(state);
                }
            }
            for states in by_class.iter_mut().filter(|states| !states.is_empty()) {
                states.drain(..).for_each(|state| partition.mark(state));
                partition.split();
            }
            splitter += 1;
        }
        partition
    }

    fn with_fewest_classes(self) -> Self {
        let (mut known, mut kept) = (FxHashMap::default(), Vec::new());
        let merged: Vec<u8> = (0..self.class_count)
            .map(|class| {
                let column: Vec<u32> =
                    self.next[class..].iter().step_by(self.class_count).copied().collect();
                *known.entry(column).or_insert_with(|| {
                    kept.push(class);
                    (kept.len() - 1) as u8
                })
            })
            .collect();
        if kept.len() == self.class_count {
            return self;
        }
        let rows = self.next.chunks(self.class_count);
        Self {
            classes: self.classes.map(|class| merged[usize::from(class)]),
            class_count: kept.len(),
            next: rows.flat_map(|row| kept.iter().map(|&class| row[class])).collect(),
            ..self
        }
    }
}
