//! Merges the matches of the groups in order of end, window by window.

#![forbid(unsafe_code)]

use super::Job;
use super::ahead::Ahead;
use super::cursor::Cursor;
use super::schedule::Schedule;
use super::window::Window;
use crate::base::carver::Carver;
use crate::engine::full_scan::{Findings, Found};
use crate::report::AcceptId;
use bytemuck::{Pod, Zeroable};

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

/// A cursor for each group, and a heap of their next matches. Between calls, the top of the heap is
/// the match that was given last.
pub struct Merger<'a, 'w, const SPARSE: bool> {
    job: Job<'a, SPARSE>,
    cursors: &'w mut [Cursor],
    heap: &'w mut [Due],
    len: usize,
    /// A stream's state: one for each group.
    stored: Option<&'a mut [u32]>,
    window: Window<'w>,
    pub schedule: Schedule<'a>,
    ahead: Option<Ahead<'a, 'w>>,
}

pub fn words(groups: usize) -> usize {
    Carver::words::<Cursor>(groups) + Carver::words::<Due>(groups)
}

impl<'a, 'w, const SPARSE: bool> Merger<'a, 'w, SPARSE> {
    #[inline]
    pub fn new(
        job: Job<'a, SPARSE>,
        state: Option<&'a mut [u64]>,
        mut carver: Carver<'w>,
        ahead: Option<Ahead<'a, 'w>>,
    ) -> Self {
        let stored: Option<&mut [u32]> = state.map(bytemuck::cast_slice_mut);
        let cursors: &mut [Cursor] = carver.take(job.groups.len());
        for (index, (cursor, group)) in cursors.iter_mut().zip(job.groups).enumerate() {
            let stored = stored.as_ref().map_or(0, |stored| stored[index]);
            cursor.state = group.table.load(job.image, stored);
        }
        let (heap, window) = (carver.take(job.groups.len()), Window::new(job.tables, &mut carver));
        Self { job, cursors, heap, len: 0, stored, window, schedule: job.schedule(), ahead }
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

    /// Replaces the window that the cursors have passed by the next; `None` at the end of the
    /// input.
    fn advance(&mut self) -> Option<()> {
        let Self { job, cursors, window, schedule, ahead, .. } = self;
        let states = || cursors.iter().map(|cursor| cursor.state);
        schedule.settle(window.effort);
        let is_scanned = ahead.as_mut().is_some_and(|ahead| ahead.advance(window, states()));
        if !is_scanned {
            window.place(schedule.next()?);
        }
        ahead.iter_mut().for_each(|ahead| ahead.fill(schedule));
        if !is_scanned {
            window.hint(states(), true);
            window.scan(job);
        }
        Some(())
    }

    /// Fills the heap from the next window. At the end of the input it stores the states instead.
    #[inline(never)]
    fn enter_window(&mut self) -> Option<()> {
        if self.advance().is_none() {
            let states = self.cursors.iter().zip(self.job.groups);
            for (stored, (cursor, group)) in self.stored.take()?.iter_mut().zip(states) {
                *stored = group.table.store(cursor.state);
            }
            return None;
        }
        for (group, cursor) in self.cursors.iter_mut().enumerate() {
            *cursor = Cursor::new(cursor.state);
            if let Some(found) = cursor.next(&self.job, group, &mut self.window) {
                self.heap[self.len] = Due { found, group: group as u32 };
                self.len += 1;
            }
        }
        (0..self.len / 2).rev().for_each(|index| self.sift_down(index));
        Some(())
    }
}

impl<const SPARSE: bool> Findings for Merger<'_, '_, SPARSE> {
    fn next(&mut self) -> Option<(usize, AcceptId)> {
        if self.len > 0 {
            let group = self.heap[0].group as usize;
            match self.cursors[group].next(&self.job, group, &mut self.window) {
                Some(found) => self.heap[0].found = found,
                None => {
                    self.len -= 1;
                    self.heap[0] = self.heap[self.len];
                }
            }
            self.sift_down(0);
        }
        while self.len == 0 {
            self.enter_window()?;
        }
        let found = self.heap[0].found;
        Some((self.window.range.start + found.end as usize, found.accept))
    }

    fn ready(&self) -> (usize, &[Found]) {
        let [Due { group, .. }] = self.heap[..self.len] else { return (0, &[]) };
        let cursor = &self.cursors[group as usize];
        (self.window.range.start, cursor.ready(group as usize, &self.window))
    }

    fn skip(&mut self, count: usize) {
        self.cursors[self.heap[0].group as usize].skip(count);
    }
}
