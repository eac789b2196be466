//! What the plugin says on standard error, and the guard that keeps panics from Suricata.

use std::fmt::Arguments;
use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};

pub fn error(message: Arguments<'_>) {
    // One write keeps the lines of several threads apart. A closed standard error is no reason to
    // stop an IDS.
    let _ = io::stderr().write_all(format!("dragnet: {message}\n").as_bytes());
}

/// Only under `DRAGNET_LOG=info`.
pub fn info(message: Arguments<'_>) {
    if std::env::var_os("DRAGNET_LOG").is_some_and(|level| level == "info") {
        error(message);
    }
}

/// `None` after a panic, which Rust's hook has then reported.
#[inline(always)]
pub fn guarded<T>(work: impl FnOnce() -> T) -> Option<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).ok()
}
