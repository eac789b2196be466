//! The lines on standard error. `DRAGNET_LOG=info` adds those that show Dragnet to be in use, and
//! `DRAGNET_LOG=off` drops even the warnings.

#![forbid(unsafe_code)]

use std::io::{self, Write};
use std::sync::OnceLock;
use std::{env, fmt};

static HOST_LOG: OnceLock<fn(fmt::Arguments<'_>)> = OnceLock::new();

/// Hands warnings to a host's own log instead of standard error, which a daemon has closed. Only
/// the first call counts. The function is called on any thread, and must not call Dragnet.
pub fn redirect_warnings(to: fn(fmt::Arguments<'_>)) {
    HOST_LOG.get_or_init(|| to);
}

fn level_is(name: &str) -> bool {
    env::var_os("DRAGNET_LOG").is_some_and(|level| level == name)
}

fn write(line: fmt::Arguments<'_>) {
    // One write keeps the lines of threads apart. A daemon may have closed standard error.
    let _ = io::stderr().write_all(format!("dragnet: {line}\n").as_bytes());
}

pub fn wants_info() -> bool {
    level_is("info")
}

pub fn info(line: fmt::Arguments<'_>) {
    if wants_info() {
        write(line);
    }
}

pub fn warning(line: fmt::Arguments<'_>) {
    match HOST_LOG.get() {
        _ if level_is("off") => {}
        Some(host_log) => host_log(line),
        None => write(format_args!("warning: {line}")),
    }
}
