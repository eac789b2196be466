//! A binary heap, in borrowed memory, that puts the findings of many automata in order of end.

use super::AcceptId;
use crate::engine::AutomatonId;
use bytemuck::{Pod, Zeroable};

const RESUME: u32 = 1 << 31;
const SWEPT: u32 = u32::MAX;

pub enum Event {
    Report(AcceptId),
    /// An automaton has paused at a match, and goes on once that is reported.
    Resume(AutomatonId),
    /// The sweep's next finding is due.
    Swept,
}

/// An event at a position.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
pub struct Queued {
    position: u64,
    event: u32,
}

impl Queued {
    /// At one position, reports come before resumes.
    #[inline(always)]
    fn rank(self) -> u64 {
        self.position << 1 | u64::from(self.event >> 31)
    }
}

pub struct Queue<'a> {
    heap: &'a mut [Queued],
    len: usize,
}

impl<'a> Queue<'a> {
    /// An automaton has at most its accepts and one resume queued, so their sum is room enough.
    pub fn new(memory: &'a mut [Queued]) -> Self {
        Self { heap: memory, len: 0 }
    }

    /// The position of the first event.
    pub fn first(&self) -> Option<usize> {
        (self.len != 0).then(|| self.heap[0].position as usize)
    }

    pub fn push(&mut self, position: usize, event: Event) {
        let event = match event {
            Event::Report(accept) => accept.0,
            Event::Resume(automaton) => automaton.0 | RESUME,
            Event::Swept => SWEPT,
        };
        let (new, mut hole) = (Queued { position: position as u64, event }, self.len);
        self.len += 1;
        while hole > 0 && self.heap[(hole - 1) / 2].rank() > new.rank() {
            self.heap[hole] = self.heap[(hole - 1) / 2];
            hole = (hole - 1) / 2;
        }
        self.heap[hole] = new;
    }

    #[inline(always)]
    pub fn has_any_through(&self, position: usize) -> bool {
        self.len != 0 && self.heap[0].position <= position as u64
    }

    /// The first event, if it lies at or before the position.
    pub fn pop_through(&mut self, position: usize) -> Option<(usize, Event)> {
        if !self.has_any_through(position) {
            return None;
        }
        self.len -= 1;
        let (first, moved, mut hole) = (self.heap[0], self.heap[self.len], 0);
        while 2 * hole + 1 < self.len {
            let left = 2 * hole + 1;
            let child = left + usize::from(self.heap[left + 1].rank() < self.heap[left].rank());
            if moved.rank() <= self.heap[child].rank() {
                break;
            }
            self.heap[hole] = self.heap[child];
            hole = child;
        }
        self.heap[hole] = moved;
        let event = match first.event & RESUME {
            0 => Event::Report(AcceptId(first.event)),
            _ if first.event == SWEPT => Event::Swept,
            _ => Event::Resume(AutomatonId(first.event & !RESUME)),
        };
        Some((first.position as usize, event))
    }
}
