//! Merges the matches of the groups in order of end, window by window.

#![forbid(unsafe_code)]

use super::cursor::Cursor;
use super::schedule::Schedule;
use super::window::Window;
use super::{Job, take, words_for};
use crate::engine::full_scan::{Findings, Found};
use crate::report::AcceptId;
use bytemuck::{Pod, Zeroable};

/// Where scanned windows come from.
pub trait Supply<'w> {
    /// Replaces a window that the cursors have passed by the next; false at the end of the input.
    fn advance(&mut self, window: &mut Window<'w>, cursors: &[Cursor]) -> bool;
}

/// The caller's thread scans each window when it is due.
pub struct Alone<'a, const SPARSE: bool> {
    pub job: Job<'a, SPARSE>,
    pub schedule: Schedule<'a>,
}

impl<'w, const SPARSE: bool> Supply<'w> for Alone<'_, SPARSE> {
    fn advance(&mut self, window: &mut Window<'w>, cursors: &[Cursor]) -> bool {
        self.schedule.settle(window.effort);
        let Some(next) = self.schedule.next() else { return false };
        window.place(next, cursors.iter().map(|cursor| cursor.state), true);
        window.scan(&self.job);
        true
    }
}

/// A group's next match.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Due {
    found: Found,
    group: u32,
}

impl Due {
    /// Groups break ties, so that the order does not depend on the cuts.
    #[inline(always)]
    fn key(&self) -> u64 {
        u64::from(self.found.end) << 32 | u64::from(self.group)
    }
}

/// A cursor for each group, and a heap of their next matches.
pub struct Merger<'a> {
    cursors: &'a mut [Cursor],
    heap: &'a mut [Due],
    len: usize,
    /// A stream's state: one for each group.
    stored: Option<&'a mut [u32]>,
}

impl<'a> Merger<'a> {
    pub fn words(groups: usize) -> usize {
        words_for::<Cursor>(groups) + words_for::<Due>(groups)
    }

    #[inline]
    pub fn new<'s: 'a, const SPARSE: bool>(
        job: &Job<'_, SPARSE>,
        state: Option<&'a mut [u64]>,
        scratch: &mut &'s mut [u64],
    ) -> Self {
        let stored: Option<&mut [u32]> = state.map(bytemuck::cast_slice_mut);
        let cursors: &mut [Cursor] = take(scratch, job.groups.len());
        for (index, (cursor, group)) in cursors.iter_mut().zip(job.groups).enumerate() {
            let stored = stored.as_ref().map_or(0, |stored| stored[index]);
            cursor.state = group.table.load(job.image, stored);
        }
        Self { cursors, heap: take(scratch, job.groups.len()), len: 0, stored }
    }

    #[inline]
    pub fn findings<'w, const SPARSE: bool>(
        self,
        job: Job<'a, SPARSE>,
        window: Window<'w>,
        supply: &'a mut dyn Supply<'w>,
    ) -> Merged<'a, 'w, SPARSE> {
        Merged { merger: self, job, window, supply }
    }

    #[inline(always)]
    fn sift_down(&mut self, mut index: usize) {
        let heap = &mut self.heap[..self.len];
        while let Some(left) = heap.get(2 * index + 1) {
            let is_right = heap.get(2 * index + 2).is_some_and(|right| right.key() < left.key());
            let child = 2 * index + 1 + usize::from(is_right);
            if heap[index].key() < heap[child].key() {
                break;
            }
            heap.swap(index, child);
            index = child;
        }
    }
}

/// Between calls, the top of the heap is the match that was given last.
pub struct Merged<'a, 'w, const SPARSE: bool> {
    merger: Merger<'a>,
    job: Job<'a, SPARSE>,
    window: Window<'w>,
    supply: &'a mut dyn Supply<'w>,
}

impl<const SPARSE: bool> Merged<'_, '_, SPARSE> {
    /// Fills the heap from the next window. At the end of the input it stores the states instead.
    #[inline(never)]
    fn enter_window(&mut self) -> Option<()> {
        let Self { merger, job, window, supply, .. } = self;
        if !supply.advance(window, merger.cursors) {
            let states = merger.cursors.iter().zip(job.groups);
            for (stored, (cursor, group)) in merger.stored.take()?.iter_mut().zip(states) {
                *stored = group.table.store(cursor.state);
            }
            return None;
        }
        for (group, cursor) in merger.cursors.iter_mut().enumerate() {
            *cursor = Cursor::new(cursor.state);
            if let Some(found) = cursor.next((job, group), window) {
                merger.heap[merger.len] = Due { found, group: group as u32 };
                merger.len += 1;
            }
        }
        (0..merger.len / 2).rev().for_each(|index| merger.sift_down(index));
        Some(())
    }
}

impl<const SPARSE: bool> Findings for Merged<'_, '_, SPARSE> {
    fn next(&mut self) -> Option<(usize, AcceptId)> {
        let Self { merger, job, window, .. } = self;
        if merger.len > 0 {
            let group = merger.heap[0].group as usize;
            match merger.cursors[group].next((job, group), window) {
                Some(found) => merger.heap[0].found = found,
                None => {
                    merger.len -= 1;
                    merger.heap[0] = merger.heap[merger.len];
                }
            }
            merger.sift_down(0);
        }
        while self.merger.len == 0 {
            self.enter_window()?;
        }
        let found = self.merger.heap[0].found;
        Some((self.window.range.start + found.end as usize, found.accept))
    }

    fn ready(&self) -> (usize, &[Found]) {
        let [Due { group, .. }] = self.merger.heap[..self.merger.len] else { return (0, &[]) };
        let cursor = &self.merger.cursors[group as usize];
        (self.window.range.start, cursor.ready(group as usize, &self.window))
    }

    fn skip(&mut self, count: usize) {
        self.merger.cursors[self.merger.heap[0].group as usize].skip(count);
    }
}
