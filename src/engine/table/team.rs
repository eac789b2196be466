//! Scans windows on the pool's threads, ahead of the cursors.
//!
//! The caller's thread reduces and reports, and scans a window itself whenever the one that is due
//! is not ready. A helper never waits: with no free window it returns to the pool, so a slow
//! callback holds up no other scan.

#![forbid(unsafe_code)]

use super::Job;
use super::cursor::Cursor;
use super::findings::Supply;
use super::rows::State;
use super::schedule::{Effort, Schedule};
use super::window::Window;
use parking_lot::{Condvar, Mutex, MutexGuard};
use rayon::ThreadPool;
use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};

/// More let the helpers run on through a burst of matches, and take more of the scratch.
const WINDOWS_PER_THREAD: usize = 4;

/// The windows of a scratch.
pub fn windows(threads: usize) -> usize {
    if threads > 1 { WINDOWS_PER_THREAD * threads } else { 1 }
}

/// The helpers, if the input has windows to share.
#[inline]
pub fn pool_for<const SPARSE: bool>(
    job: &Job<'_, SPARSE>,
    threads: usize,
) -> Option<&'static ThreadPool> {
    let cutting = &job.tables.cutting;
    let is_shared =
        threads > 1 && cutting.pieces > 1 && job.bytes.len() >= 2 * cutting.window as usize;
    is_shared.then(|| crate::base::pool::pool(threads - 1))?
}

struct Team<'a, 'w, const SPARSE: bool> {
    job: Job<'a, SPARSE>,
    board: Mutex<Board<'a, 'w>>,
    scanned: Condvar,
}

struct Board<'a, 'w> {
    schedule: Schedule<'a>,
    /// The cursors' states after the last window that they have passed.
    hints: Vec<State>,
    free: Vec<Window<'w>>,
    /// The windows ahead of the cursors, in order; `None` while one is being scanned.
    ahead: VecDeque<Option<std::thread::Result<Window<'w>>>>,
    /// How many have left `ahead`.
    passed: usize,
    idle_helpers: usize,
}

/// Runs `scan` on this thread, with the windows that the team supplies.
pub fn run<'w, const SPARSE: bool>(
    pool: &ThreadPool,
    job: Job<'_, SPARSE>,
    free: Vec<Window<'w>>,
    scan: impl FnOnce(&mut dyn Supply<'w>),
) -> Effort {
    let board = Board {
        schedule: job.schedule(),
        hints: Vec::new(),
        ahead: VecDeque::with_capacity(free.len()),
        free,
        passed: 0,
        idle_helpers: pool.current_num_threads(),
    };
    let team = Team { job, board: Mutex::new(board), scanned: Condvar::new() };
    pool.in_place_scope(|scope| {
        scan(&mut Caller { team: &team, call_helper: &|| scope.spawn(|_| team.help()) })
    });
    team.board.into_inner().schedule.effort
}

impl<'a, 'w, const SPARSE: bool> Team<'a, 'w, SPARSE> {
    fn help(&self) {
        let mut board = self.board.lock();
        while self.scan_ahead(&mut board).is_some() {}
        board.idle_helpers += 1;
    }

    /// Scans one more window, if one is free and worth it.
    fn scan_ahead(&self, board: &mut MutexGuard<'_, Board<'a, 'w>>) -> Option<()> {
        let next = (!board.free.is_empty()).then(|| board.schedule.next_ahead())??;
        let (mut window, number) = (board.free.pop()?, board.passed + board.ahead.len());
        window.place(next, board.hints.iter().copied(), false);
        board.ahead.push_back(None);
        // A panic goes to the caller in the window's place, or it would wait for ever.
        let scan = || panic::catch_unwind(AssertUnwindSafe(|| window.scan(&self.job)));
        let outcome = MutexGuard::unlocked(board, scan);
        let index = number - board.passed;
        board.ahead[index] = Some(outcome.map(|()| window));
        self.scanned.notify_one();
        Some(())
    }
}

struct Caller<'t, 'a, 'w, const SPARSE: bool> {
    team: &'t Team<'a, 'w, SPARSE>,
    call_helper: &'t dyn Fn(),
}

impl<const SPARSE: bool> Caller<'_, '_, '_, SPARSE> {
    /// A helper is woken once there are a few windows for it, for a wake takes microseconds.
    fn call_helpers(&self, board: &mut Board<'_, '_>) {
        if board.schedule.runs_ahead() {
            let wanted = (board.free.len() * 2 / WINDOWS_PER_THREAD).min(board.idle_helpers);
            let called = wanted.min(board.schedule.windows_left());
            board.idle_helpers -= called;
            (0..called).for_each(|_| (self.call_helper)());
        }
    }
}

impl<'w, const SPARSE: bool> Supply<'w> for Caller<'_, '_, 'w, SPARSE> {
    fn advance(&mut self, window: &mut Window<'w>, cursors: &[Cursor]) -> bool {
        let mut board = self.team.board.lock();
        board.schedule.settle(window.effort);
        board.hints.clear();
        board.hints.extend(cursors.iter().map(|cursor| cursor.state));
        if board.ahead.is_empty() {
            let Some(next) = board.schedule.next() else { return false };
            window.place(next, board.hints.iter().copied(), true);
            self.call_helpers(&mut board);
            drop(board);
            window.scan(&self.team.job);
            return true;
        }
        self.call_helpers(&mut board);
        loop {
            if let Some(due) = board.ahead[0].take() {
                board.ahead.pop_front();
                board.passed += 1;
                let due = due.unwrap_or_else(|payload| panic::resume_unwind(payload));
                board.free.push(std::mem::replace(window, due));
                return true;
            } else if self.team.scan_ahead(&mut board).is_none() {
                self.team.scanned.wait(&mut board);
            }
        }
    }
}
