//! Compiles patterns, and stores them beside their tables.

use super::devices::{Placement, placement};
use super::serial;
use crate::base::log;
use crate::compile::{build, check_count};
use crate::{CompileError, Compiled, Mode, Options, Pattern, Target};
use std::time::Instant;

/// Compiles patterns into a database. With no patterns it matches nothing.
///
/// The error names every bad pattern, not just the first.
pub fn compile(patterns: &[Pattern<'_>], options: &Options) -> Result<Compiled, CompileError> {
    logged(|| {
        let (mode, target) = (options.mode, options.resolve()?);
        check_count(patterns.len())?;
        // To the engines a list of buffers is a stream.
        let tables_for = if mode == Mode::Vectored { Mode::Stream } else { mode };
        let Compiled { database, skipped } =
            build(patterns, options, &Target { mode: tables_for, ..target })?;
        let is_kept = |index: &usize| skipped.binary_search_by_key(index, |bad| bad.index).is_err();
        let kept = (0..patterns.len()).filter(is_kept).map(|index| &patterns[index]);
        let serialized = serial::serialize(target, kept);
        Ok(Compiled { database: database.complete(mode, &serialized)?, skipped })
    })
}

/// Runs a compile, and tells of it if the environment asks for that.
fn logged(work: impl FnOnce() -> Result<Compiled, CompileError>) -> Result<Compiled, CompileError> {
    if !log::wants_info() {
        return work();
    }
    let started = Instant::now();
    let result = work();
    let milliseconds = started.elapsed().as_secs_f64() * 1e3;
    match &result {
        Ok(Compiled { database, skipped }) => {
            log::info(format_args!(
                "compiled patterns={} skipped={} mode={} engine={} bytes={} ms={milliseconds:.3}",
                database.pattern_count(),
                skipped.len(),
                database.mode(),
                database.engine(),
                database.size(),
            ));
            if let Some(Placement { device, engine, branches, table_bytes }) = placement(database) {
                log::info(format_args!(
                    "placed device={device} engine={engine} branches={branches} bytes={table_bytes}"
                ));
            }
        }
        Err(error) => log::info(format_args!("refused {error}")),
    }
    result
}
