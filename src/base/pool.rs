//! The threads that a database may ask for.
//!
//! A pool starts at its first use, serves every database with its number of threads, and lasts as
//! long as the process. A forked child has none of its parent's threads, so it starts its own.

#![forbid(unsafe_code)]

use once_cell::race::OnceBox;
use parking_lot::Mutex;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::slice::IterMut;

/// The pools are a list that only grows, so that no lock can be left held by a fork.
struct Entry {
    process: u32,
    helpers: usize,
    /// `None` if the system has refused the threads.
    pool: Option<ThreadPool>,
    next: OnceBox<Entry>,
}

static POOLS: OnceBox<Entry> = OnceBox::new();

/// The pool with this many threads; `None` if the system refuses them.
pub fn pool(helpers: usize) -> Option<&'static ThreadPool> {
    let (process, mut link) = (std::process::id(), &POOLS);
    loop {
        let entry = link.get_or_init(|| {
            let builder = ThreadPoolBuilder::new().thread_name(|index| format!("dragnet-{index}"));
            let pool = builder.num_threads(helpers).build().ok();
            Box::new(Entry { process, helpers, pool, next: OnceBox::new() })
        });
        if (entry.process, entry.helpers) == (process, helpers) {
            return entry.pool.as_ref();
        }
        link = &entry.next;
    }
}

/// Does the work for each item, on up to `threads` threads of which the caller's is one. Items are
/// begun in order. If no thread can be started, the caller does all.
pub fn for_each<T: Send>(threads: usize, items: &mut [T], work: impl Fn(&mut T) + Sync) {
    let helpers = threads.min(items.len()).saturating_sub(1);
    let Some(pool) = (helpers > 0).then(|| pool(threads - 1)).flatten() else {
        return items.iter_mut().for_each(work);
    };
    let left = Mutex::new(items.iter_mut());
    pool.in_place_scope(|scope| {
        (0..helpers).for_each(|_| scope.spawn(|_| take_turns(&left, &work)));
        take_turns(&left, &work);
    });
}

/// Runs `main` on this thread. Meanwhile the other threads do the work for the items, in order; they
/// begin none once it has returned.
pub fn beside<T: Send, R>(
    threads: usize,
    (items, work): (&mut [T], impl Fn(&mut T) + Sync),
    main: impl FnOnce() -> R,
) -> R {
    let helpers = (threads - 1).min(items.len());
    let Some(pool) = (helpers > 0).then(|| pool(threads - 1)).flatten() else { return main() };
    let left = Mutex::new(items.iter_mut());
    pool.in_place_scope(|scope| {
        (0..helpers).for_each(|_| scope.spawn(|_| take_turns(&left, &work)));
        let result = main();
        *left.lock() = IterMut::default();
        result
    })
}

fn take_turns<T>(left: &Mutex<IterMut<'_, T>>, work: impl Fn(&mut T)) {
    std::iter::from_fn(|| left.lock().next()).for_each(work);
}
