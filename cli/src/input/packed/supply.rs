//! The compressed bytes on their way to a decoder.
//!
//! Decoders wrap or hide the errors of what they read. So this keeps the facts that tell a failed
//! read and a cut file from damage.

use super::Reader;
use std::io::{self, BufRead, Read};

const READ_BYTES: usize = 64 << 10;

/// How much may go by without one unpacked byte before the file is surely of its format. It is more
/// than the largest block of any.
const MAX_COPY_BYTES: usize = 16 << 20;

pub struct Supply {
    reader: Reader,
    buffer: Vec<u8>,
    /// How much of the buffer has been consumed.
    used: usize,
    offset: u64,
    /// All that was read, for a pipe cannot be read again.
    copy: Option<Vec<u8>>,
    has_ended: bool,
    failure: Option<io::Error>,
}

impl Supply {
    pub fn new(reader: Reader) -> Self {
        let (buffer, used, offset, has_ended, failure) = Default::default();
        Self { reader, buffer, used, offset, copy: Some(Vec::new()), has_ended, failure }
    }

    /// The bytes that can be had without waiting.
    pub fn at_hand(&self) -> &[u8] {
        &self.buffer[self.used..]
    }

    /// The bytes at hand, after reading for as long as they are too few and there are more.
    pub fn peek(&mut self, are_too_few: impl Fn(&[u8]) -> bool) -> io::Result<&[u8]> {
        while are_too_few(self.at_hand()) && self.read_more()? {}
        Ok(self.at_hand())
    }

    /// Adds to the bytes at hand, and tells whether there were any to add.
    pub fn read_more(&mut self) -> io::Result<bool> {
        self.buffer.drain(..std::mem::take(&mut self.used));
        let kept = self.buffer.len();
        while self.buffer.len() == kept && !self.has_ended {
            self.buffer.resize(kept + READ_BYTES, 0);
            let read = self.reader.read(&mut self.buffer[kept..]);
            self.buffer.truncate(kept + read.as_ref().map_or(0, |&length| length));
            match read {
                Ok(length) => self.has_ended = length == 0,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    self.failure = Some(error);
                    return Err(io::ErrorKind::Other.into());
                }
            }
        }
        self.copy.take_if(|copy| copy.len() > MAX_COPY_BYTES);
        self.copy.iter_mut().for_each(|copy| copy.extend_from_slice(&self.buffer[kept..]));
        Ok(self.buffer.len() > kept)
    }

    /// The next four bytes, as a little-endian number.
    pub fn word(&mut self) -> io::Result<u32> {
        let mut bytes = [0; 4];
        self.read_exact(&mut bytes).map(|()| u32::from_le_bytes(bytes))
    }

    /// How many bytes have been consumed.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Whether more bytes were wanted than there are.
    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    pub fn take_failure(&mut self) -> Option<io::Error> {
        self.failure.take()
    }

    /// All that was read so far, unless that is much. No copy is kept from here on.
    pub fn take_copy(&mut self) -> Option<Vec<u8>> {
        self.copy.take()
    }

    pub fn into_inner(self) -> Reader {
        self.reader
    }
}

impl Default for Supply {
    fn default() -> Self {
        Self::new(Box::new(io::empty()))
    }
}

impl Read for Supply {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

impl BufRead for Supply {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(<[u8]>::is_empty)
    }

    fn consume(&mut self, length: usize) {
        self.used += length;
        self.offset += length as u64;
    }
}
