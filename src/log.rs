//! The line that `DRAGNET_LOG=info` prints for each compile, which shows Dragnet to be in use.

#![forbid(unsafe_code)]

use crate::{CompileError, Compiled};
use std::env;
use std::io::{self, Write};
use std::time::Instant;

/// Runs a compile, and tells of it if the environment asks for that.
pub fn compile(
    work: impl FnOnce() -> Result<Compiled, CompileError>,
) -> Result<Compiled, CompileError> {
    if env::var_os("DRAGNET_LOG").is_none_or(|level| level != "info") {
        return work();
    }
    let started = Instant::now();
    let result = work();
    let milliseconds = started.elapsed().as_secs_f64() * 1e3;
    let line = match &result {
        Ok(Compiled { database, skipped }) => format!(
            "dragnet: compiled patterns={} skipped={} mode={} engine={} bytes={} ms={milliseconds:.3}\n",
            database.pattern_count(),
            skipped.len(),
            database.mode(),
            database.engine(),
            database.size(),
        ),
        Err(error) => format!("dragnet: refused {error}\n"),
    };
    // One write keeps the lines of threads apart. A daemon may have closed standard error.
    let _ = io::stderr().write_all(line.as_bytes());
    result
}
