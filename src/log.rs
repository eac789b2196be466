//! The lines on standard error. `DRAGNET_LOG=info` adds those that show Dragnet to be in use, and
//! `DRAGNET_LOG=off` drops even the warnings.

#![forbid(unsafe_code)]

use crate::devices::{Placement, placement};
use crate::{CompileError, Compiled};
use std::io::{self, Write};
use std::time::Instant;
use std::{env, fmt};

fn level_is(name: &str) -> bool {
    env::var_os("DRAGNET_LOG").is_some_and(|level| level == name)
}

fn write(line: fmt::Arguments<'_>) {
    // One write keeps the lines of threads apart. A daemon may have closed standard error.
    let _ = io::stderr().write_all(format!("dragnet: {line}\n").as_bytes());
}

pub fn info(line: fmt::Arguments<'_>) {
    if level_is("info") {
        write(line);
    }
}

pub fn warning(line: fmt::Arguments<'_>) {
    if !level_is("off") {
        write(format_args!("warning: {line}"));
    }
}

/// Runs a compile, and tells of it if the environment asks for that.
pub fn compile(
    work: impl FnOnce() -> Result<Compiled, CompileError>,
) -> Result<Compiled, CompileError> {
    if !level_is("info") {
        return work();
    }
    let started = Instant::now();
    let result = work();
    let milliseconds = started.elapsed().as_secs_f64() * 1e3;
    match &result {
        Ok(Compiled { database, skipped }) => {
            write(format_args!(
                "compiled patterns={} skipped={} mode={} engine={} bytes={} ms={milliseconds:.3}",
                database.pattern_count(),
                skipped.len(),
                database.mode(),
                database.engine(),
                database.size(),
            ));
            if let Some(Placement { device, engine, branches, table_bytes }) = placement(database) {
                write(format_args!(
                    "placed device={device} engine={engine} branches={branches} bytes={table_bytes}"
                ));
            }
        }
        Err(error) => write(format_args!("refused {error}")),
    }
    result
}
