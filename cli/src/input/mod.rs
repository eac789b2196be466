//! Opens what is to be scanned, and tells captures from other data by their first bytes.
//!
//! Everything is read once, front to back, so pipes work and memory does not grow with an input.

mod capture;
mod gzip;
mod held;
mod packet;
pub(crate) mod signature;
pub mod streams;

pub use capture::{Ending, Frame, read_capture};
pub use gzip::GzipEnd;
pub use packet::{Flow, Payload, Protocol, Segment, Unread};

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
    pub reader: Box<dyn Read + Send>,
    /// Whether it is pcap or pcapng, for [`read_capture`].
    pub is_capture: bool,
    /// The name of the compression that the first bytes of `reader` show.
    pub compression: Option<&'static str>,
    /// Set if `reader` unpacks gzip.
    pub gzip: Option<GzipEnd>,
}

impl Input {
    /// Opens a file, or [standard input](STANDARD_INPUT), and unpacks it if it is gzip.
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(open(path)?)?.unpacked()
    }

    /// The bytes as they are.
    pub fn new(mut reader: impl Read + Send + 'static) -> Result<Self> {
        let mut start = Vec::new();
        reader.by_ref().take(signature::LENGTH).read_to_end(&mut start).map_err(plain)?;
        Ok(Self {
            is_capture: signature::is_capture(&start),
            compression: signature::compression(&start),
            gzip: None,
            reader: Box::new(Cursor::new(start).chain(reader)),
        })
    }

    /// What is inside, if it is gzip.
    pub fn unpacked(self) -> Result<Self> {
        if self.compression != Some(signature::GZIP) {
            return Ok(self);
        }
        let (reader, gzip) = gzip::unpack(self.reader);
        Ok(Self { gzip, ..Self::new(reader)? })
    }
}

/// Opens a file, or [standard input](STANDARD_INPUT), and reads nothing.
pub fn open(path: &Path) -> Result<Box<dyn Read + Send>> {
    Ok(match path == Path::new(STANDARD_INPUT) {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(path).map_err(plain)?),
    })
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
            result => return result.map_err(plain),
        }
    }
}

/// The error in the system's words, without its number.
pub fn plain(error: io::Error) -> anyhow::Error {
    anyhow!(text::cause(&error))
}
