//! The lines on standard error. `DRAGNET_LOG=info` adds those that show Dragnet to be in use, and
//! `DRAGNET_LOG=off` drops even the warnings.

#![forbid(unsafe_code)]

use std::io::{self, Write};
use std::{env, fmt};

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
    if !level_is("off") {
        write(format_args!("warning: {line}"));
    }
}
