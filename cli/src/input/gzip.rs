//! Unpacks gzip as it is read.

use flate2::read::MultiGzDecoder;
use std::{
    io::{self, Cursor, Read},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

/// How much of a file may go by without one unpacked byte before it is taken for something else.
const MAX_HEADER_BYTES: usize = 1 << 20;

/// Tells, once an input has been read to its end, whether its gzip data broke off.
#[derive(Clone, Default)]
pub struct GzipEnd(Arc<AtomicBool>);

impl GzipEnd {
    /// Whether the file ended before the compressed data did.
    pub fn is_cut(&self) -> bool {
        self.0.load(Ordering::Acquire)
    }
}

/// The unpacked bytes; or, if not even the first of them can be had, those of `reader`.
pub fn unpack<'a>(reader: impl Read + Send + 'a) -> (Box<dyn Read + Send + 'a>, Option<GzipEnd>) {
    let mut decoder = MultiGzDecoder::new(Recorded { reader, copy: Some(Vec::new()) });
    let mut first = Vec::new();
    let outcome = decoder.by_ref().take(1).read_to_end(&mut first);
    let packed = decoder.get_mut().copy.take().unwrap_or_default();
    if outcome.is_err() && first.is_empty() {
        return (Box::new(Cursor::new(packed).chain(decoder.into_inner())), None);
    }
    let end = GzipEnd::default();
    (Box::new(Cursor::new(first).chain(Unpacked { decoder, end: end.clone() })), Some(end))
}

/// Keeps a copy of what is read, for a pipe cannot be read again.
struct Recorded<R> {
    reader: R,
    copy: Option<Vec<u8>>,
}

impl<R: Read> Read for Recorded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(copy) = &mut self.copy else { return self.reader.read(buffer) };
        if copy.len() > MAX_HEADER_BYTES {
            return Err(io::ErrorKind::InvalidData.into());
        }
        let length = self.reader.read(buffer)?;
        copy.extend_from_slice(&buffer[..length]);
        Ok(length)
    }
}

struct Unpacked<R> {
    decoder: MultiGzDecoder<R>,
    end: GzipEnd,
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).or_else(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => {
                self.end.0.store(true, Ordering::Release);
                Ok(0)
            }
            io::ErrorKind::InvalidInput => {
                Err(io::Error::other(format!("the gzip data is damaged: {error}")))
            }
            _ => Err(error),
        })
    }
}
