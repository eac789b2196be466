//! Has the pool's threads scan windows ahead of the cursors, while the caller reduces and reports.

#![forbid(unsafe_code)]

use super::rows::State;
use super::schedule::Schedule;
use super::window::Window;
use super::{Dfas, Job};
use crate::base::carver::Carver;
use crate::base::pool::{self, WorkQueue};
use parking_lot::Mutex;

/// More let the threads run on through a burst of matches, and take more of the scratch.
const WINDOWS_PER_THREAD: usize = 4;
/// Fewer windows are not worth waking a thread for.
const LEAST_QUEUED: usize = 2;

/// The windows of a scratch, beside the one that the cursors are in.
pub fn spare_windows(dfas: &Dfas) -> usize {
    let is_shared = dfas.threads > 1 && dfas.cutting.segments > 1;
    if is_shared { WINDOWS_PER_THREAD * dfas.threads as usize - 1 } else { 0 }
}

pub struct Ahead<'a, 'w> {
    queue: &'a WorkQueue<'a, Window<'w>>,
    /// The cursors' states after the last window that they have passed.
    hints: &'a Mutex<Vec<State>>,
    free: Vec<Window<'w>>,
}

/// Runs `scan` with the rest of the scratch, and with threads if the input has windows to share.
#[inline]
pub fn with_threads<'w, const SPARSE: bool, R>(
    job: &Job<'_, SPARSE>,
    mut carver: Carver<'w>,
    scan: impl FnOnce(Carver<'w>, Option<Ahead<'_, 'w>>) -> R,
) -> R {
    let (dfas, spare) = (job.tables, spare_windows(job.tables));
    if spare == 0 || job.bytes.len() < 2 * dfas.cutting.window as usize {
        return scan(carver, None);
    }
    let free = (0..spare).map(|_| Window::new(dfas, &mut carver)).collect();
    let hints = &Mutex::new(Vec::new());
    let work = |window: &mut Window<'w>| {
        window.hint(hints.lock().iter().copied(), false);
        window.scan(job);
    };
    pool::with_queue(dfas.threads as usize, work, |queue| {
        scan(carver, Some(Ahead { queue, hints, free }))
    })
}

impl<'w> Ahead<'_, 'w> {
    /// Replaces a window that the cursors have left in these states by the next that was queued,
    /// and tells whether there was one.
    pub fn advance(
        &mut self,
        window: &mut Window<'w>,
        states: impl Iterator<Item = State>,
    ) -> bool {
        self.hints.lock().splice(.., states);
        let next = self.queue.pop();
        next.map(|next| self.free.push(std::mem::replace(window, next))).is_some()
    }

    /// Queues as many windows as are free, and worth it.
    pub fn fill(&mut self, schedule: &mut Schedule<'_>) {
        if self.free.len() >= LEAST_QUEUED {
            let cuts = std::iter::from_fn(|| schedule.next_ahead()).take(self.free.len());
            self.queue.extend(cuts.map(|cut| {
                let mut window = self.free.pop().expect("they were counted");
                window.place(cut);
                window
            }));
        }
    }
}
