//! Opens what is to be scanned, and tells captures from other data by their first bytes.
//!
//! Everything is read once, front to back, so pipes work and memory does not grow with an input.

mod capture;
mod held;
mod packed;
mod packet;
pub(crate) mod signature;
pub mod streams;
mod utf16;

pub use capture::{Ending, Frame, read_capture};
pub use packed::Remark;
pub use packet::{Flow, Payload, Protocol, Segment, Unread};

use crate::{text, walk};
use anyhow::{Result, anyhow};
use signature::{Signature, Unsupported};
use std::{
    fs::File,
    io::{self, Cursor, Read},
    path::{Path, PathBuf},
};

/// The path that stands for standard input.
pub const STANDARD_INPUT: &str = "-";

/// How often a file may have been compressed. A download often adds a second time.
const MAX_LAYERS: usize = 4;

/// An opened input, at its first byte.
pub struct Input {
    /// All of its bytes.
    pub reader: Box<dyn Read + Send>,
    /// Whether it is pcap or pcapng, for [`read_capture`].
    pub is_capture: bool,
    /// Whether `reader` turns UTF-16 into UTF-8.
    pub is_utf16: bool,
    /// What `reader` has met on its way.
    pub remark: Remark,
    /// The first bytes of `reader`.
    start: Vec<u8>,
    /// Why it is still compressed.
    flaw: Option<String>,
}

/// Why an input's bytes are probably not what the user wants to search.
pub struct Obstacle {
    /// What the input is, as words that follow "is".
    pub description: String,
    /// What to do, or why nothing can be done.
    pub advice: String,
}

impl Input {
    /// Opens a file, or [standard input](STANDARD_INPUT), and unpacks it if it is compressed.
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(open(path)?)?.unpacked()
    }

    /// The bytes as they are. It waits for no more of a pipe than it needs to tell the format.
    pub fn new(mut reader: impl Read + Send + 'static) -> Result<Self> {
        let (mut start, mut length) = (vec![0; signature::LENGTH], 0);
        while signature::is_open(&start[..length]) {
            match read_some(&mut reader, &mut start[length..])? {
                0 => break,
                more => length += more,
            }
        }
        start.truncate(length);
        Ok(Self {
            reader: Box::new(Cursor::new(start.clone()).chain(reader)),
            is_capture: signature::of(&start) == Some(Signature::Capture),
            is_utf16: false,
            remark: Remark::default(),
            start,
            flaw: None,
        })
    }

    /// What is inside, if it is compressed.
    pub fn unpacked(mut self) -> Result<Self> {
        for _ in 0..MAX_LAYERS {
            let Some(Signature::Packed(codec)) = signature::of(&self.start) else { break };
            let (reader, flaw) = packed::unpack(self.reader, codec, &self.remark);
            if flaw.is_some() {
                return Ok(Self { reader, flaw, ..self });
            }
            self = Self { remark: self.remark, ..Self::new(reader)? };
        }
        Ok(self)
    }

    /// Its text in UTF-8, if it is UTF-16 with a byte-order mark.
    #[must_use]
    pub fn decoded(self) -> Self {
        if signature::of(&self.start) != Some(Signature::Utf16) || !utf16::is_text(&self.start) {
            return self;
        }
        let reader = Box::new(utf16::Utf8::new(self.reader, self.remark.clone()));
        Self { reader, is_utf16: true, ..self }
    }

    /// The format that stands between `reader` and the data, as far as the bytes or the name tell.
    pub fn obstacle(&self, path: &Path) -> Option<Obstacle> {
        let format = match signature::of(&self.start) {
            _ if self.is_capture || self.is_utf16 || self.start.is_empty() => return None,
            Some(Signature::Packed(codec)) => {
                let layers = || format!("it is packed more than {MAX_LAYERS} times");
                let flaw = self.flaw.clone().unwrap_or_else(layers);
                let description = format!("compressed with {codec}");
                return Some(Obstacle {
                    description,
                    advice: format!("it does not unpack: {flaw}"),
                });
            }
            Some(Signature::Unsupported(format)) => format,
            Some(_) => Unsupported::Encoding("UTF-16 that is not valid"),
            None if utf16::is_unmarked_text(&self.start) => {
                Unsupported::Encoding("UTF-16 without a byte-order mark")
            }
            None => signature::of_name(path)?,
        };
        Some(Obstacle { description: format.description(), advice: format.advice().into() })
    }

    /// Whether it is a capture, or still compressed, or in another binary format that is known.
    pub(crate) fn is_binary_format(&self) -> bool {
        // Some magic numbers are letters, with which a text may start too.
        let is_text = || !self.start.iter().any(|&byte| byte < b'\t');
        match signature::of(&self.start) {
            Some(Signature::Capture | Signature::Packed(_)) => true,
            Some(Signature::Unsupported(_)) => !is_text() && !signature::is_tar(&self.start),
            Some(Signature::Utf16) | None => false,
        }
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
