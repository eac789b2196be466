//! Lets one call at a time into a scratch or a stream, and remembers whether it panicked there.

use super::{Fault, Host};
use std::sync::atomic::{AtomicU8, Ordering};

const IDLE: u8 = 0;
const BUSY: u8 = 1;
/// Idle, but the last change was cut short by a panic.
const DAMAGED: u8 = 2;

pub(super) struct Latch(AtomicU8);

/// Sole use of what lies behind a latch, until it is dropped.
pub(super) struct Pass<'a> {
    latch: &'a Latch,
    leave_as: u8,
}

impl Latch {
    #[inline]
    pub(super) fn new() -> Self {
        Self(AtomicU8::new(IDLE))
    }

    /// `None` if another call is inside. It never waits.
    #[inline]
    pub(super) fn enter<H: Host>(&self) -> Option<Pass<'_>> {
        if H::EXCLUDES_THREADS {
            let found = self.0.swap(BUSY, Ordering::Acquire);
            return (found != BUSY).then(|| Pass { latch: self, leave_as: found });
        }
        let found = self.0.load(Ordering::Acquire);
        (found != BUSY).then(|| {
            self.0.store(BUSY, Ordering::Relaxed);
            Pass { latch: self, leave_as: found }
        })
    }

    /// Lets a reader of a stream see that no call is inside. It does not keep one out, so any number of
    /// threads may read at once.
    pub(super) fn check_idle(&self) -> Result<(), Fault> {
        match self.0.load(Ordering::Acquire) {
            IDLE => Ok(()),
            BUSY => Err(Fault::StreamBusy),
            _ => Err(Fault::Panic),
        }
    }
}

impl Pass<'_> {
    /// Whether the content must be initialized again before it is used.
    #[inline]
    pub(super) fn is_damaged(&self) -> bool {
        self.leave_as == DAMAGED
    }

    /// Runs `change`. The content counts as sound if it returns, and as damaged if it unwinds.
    #[inline(always)]
    pub(super) fn change<T>(&mut self, change: impl FnOnce() -> T) -> T {
        self.leave_as = DAMAGED;
        let result = change();
        self.leave_as = IDLE;
        result
    }

    /// Leaves the latch shut for good, before its memory is freed.
    #[inline]
    pub(super) fn seal(mut self) {
        self.leave_as = BUSY;
    }
}

impl Drop for Pass<'_> {
    #[inline]
    fn drop(&mut self) {
        self.latch.0.store(self.leave_as, Ordering::Release);
    }
}
