//! Opens what is to be scanned, and tells captures from other data by their first bytes.
//!
//! Everything is read once, front to back, so pipes work and memory does not grow with an input.

mod capture;
mod packet;
pub(crate) mod signature;

pub use capture::{Ending, Frame, read_capture};
pub use packet::{Flow, Payload, Protocol, Unread};

use crate::{text, walk};
use anyhow::{Result, anyhow};
use std::{
    fs::File,
    io::{self, Cursor, Read},
    path::{Path, PathBuf},
};

/// The path that stands for standard input.
pub const STANDARD_INPUT: &str = "-";

/// An opened input, at its first byte.
pub struct Input {
    /// All of its bytes.
    pub reader: Box<dyn Read>,
    /// Whether it is pcap or pcapng, for [`read_capture`].
    pub is_capture: bool,
    /// The name of the compression that its first bytes show.
    pub compression: Option<&'static str>,
}

impl Input {
    /// Opens a file, or [standard input](STANDARD_INPUT).
    pub fn open(path: &Path) -> Result<Self> {
        let opened = if path == Path::new(STANDARD_INPUT) {
            Self::new(io::stdin())
        } else {
            File::open(path).and_then(Self::new)
        };
        opened.map_err(|error| anyhow!(text::cause(&error)))
    }

    fn new(mut reader: impl Read + 'static) -> io::Result<Self> {
        let mut start = Vec::new();
        reader.by_ref().take(signature::LENGTH).read_to_end(&mut start)?;
        Ok(Self {
            is_capture: signature::is_capture(&start),
            compression: signature::compression(&start),
            reader: Box::new(Cursor::new(start).chain(reader)),
        })
    }
}

/// The paths, with each directory replaced by the files under it.
pub fn expand(paths: &[PathBuf]) -> Vec<Result<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() && path != Path::new(STANDARD_INPUT) {
            files.extend(walk::files(path));
        } else {
            files.push(Ok(path.clone()));
        }
    }
    files
}

/// Reads what is there, up to the buffer's length. It gives 0 only at the end.
pub fn read_some(reader: &mut impl Read, buffer: &mut [u8]) -> Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result.map_err(|error| anyhow!(text::cause(&error))),
        }
    }
}
