//! What the benchmarks share: libraries behind one interface, inputs, timing and comparing.

// Only the binaries of this package use it.
#![allow(missing_docs)]

pub mod compare;
pub mod corpus;
pub mod hyperscan;
pub mod matcher;
pub mod native;
pub mod timing;

use dragnet_cli::text;
use std::{
    env,
    io::{self, Write},
    path::PathBuf,
};

/// Writes a line to standard error, after the name of the program.
pub fn say(message: &str) {
    let path = PathBuf::from(env::args_os().next().unwrap_or_default());
    let program = text::from_path(path.file_name().unwrap_or_default().as_ref());
    // If standard error is gone, there is nowhere left to complain.
    let _ = writeln!(io::stderr(), "{program}: {}", text::printable(message));
}
