//! The pools of threads.
//!
//! A pool starts at its first use, serves every database with its number of threads, and lasts as
//! long as the process. A forked child has none of its parent's threads, so it starts its own.

use once_cell::race::OnceBox;
use rayon::{ThreadPool, ThreadPoolBuilder};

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
