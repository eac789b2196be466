//! Unpacks compressed data as it is read.
//!
//! A file is a series of frames, as `cat` or a parallel compressor leaves it, and each frame's magic
//! number chooses its decoder. All that can be unpacked is handed over before a flaw is reported.

mod decoders;
mod supply;

use super::signature::{self, Signature};
use decoders::Decoder;
use std::{
    fmt,
    io::{self, BufRead, Cursor, Read},
    sync::{Arc, OnceLock},
};
use supply::Supply;

/// A format of compression that is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
    Lz4,
}

impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
            Self::Lz4 => "lz4",
        })
    }
}

/// Tells, once an input has been read to its end, of a flaw that did not stop the reading, such as
/// compressed data that breaks off.
#[derive(Clone, Default)]
pub struct Remark(Arc<OnceLock<String>>);

impl Remark {
    /// The first such flaw, in words.
    pub fn get(&self) -> Option<&str> {
        self.0.get().map(String::as_str)
    }

    pub(super) fn set(&self, words: impl FnOnce() -> String) {
        self.0.get_or_init(words);
    }
}

type Reader = Box<dyn Read + Send>;

/// The unpacked bytes. If not even the first can be had, it gives the bytes of `reader`, and why.
pub fn unpack(reader: Reader, codec: Codec, remark: &Remark) -> (Reader, Option<String>) {
    let supply = Supply::new(reader);
    let mut frames = Frames { supply, codec, decoder: None, end: None, remark: remark.clone() };
    let mut first = vec![0; signature::LENGTH];
    let length = frames.unpack(&mut first);
    first.truncate(length);
    let flaw = match &frames.end {
        Some(End::Cut) => Some("it is cut short".to_owned()),
        Some(End::Damaged(cause)) => Some(cause.clone()),
        _ => None,
    };
    match (frames.supply.take_copy(), flaw) {
        (Some(copy), Some(flaw)) if first.is_empty() => {
            (Box::new(Cursor::new(copy).chain(frames.supply.into_inner())), Some(flaw))
        }
        _ => (Box::new(Cursor::new(first).chain(frames)), None),
    }
}

/// Why there are no more bytes.
enum End {
    Whole,
    Cut,
    Damaged(String),
    /// What follows a frame is no frame.
    Trailer,
    Unreadable(io::Error),
}

struct Frames {
    supply: Supply,
    /// That of the current frame, or of the last.
    codec: Codec,
    decoder: Option<Box<dyn Decoder>>,
    end: Option<End>,
    remark: Remark,
}

impl Frames {
    /// Gives some bytes, or none if `end` is set.
    fn unpack(&mut self, buffer: &mut [u8]) -> usize {
        let mut length = 0;
        while length == 0 && self.end.is_none() {
            let outcome = match &mut self.decoder {
                None => self.open_frame(),
                Some(decoder) => {
                    let is_done;
                    (length, is_done) = decoder.step(&mut self.supply, buffer);
                    is_done.map(|is_done| drop(self.decoder.take_if(|_| is_done)))
                }
            };
            if let Err(error) = outcome {
                self.end = Some(match self.supply.take_failure() {
                    Some(failure) => End::Unreadable(failure),
                    None if self.supply.has_ended() => End::Cut,
                    None => End::Damaged(error.to_string()),
                });
            }
        }
        length
    }

    /// Goes past what may lie between frames, to the next decoder or the end.
    fn open_frame(&mut self) -> io::Result<()> {
        // xz allows zeros between its frames, and tapes add them to any file.
        let zeros = self.supply.fill_buf()?.iter().take_while(|&&byte| byte == 0).count();
        if zeros > 0 {
            self.supply.consume(zeros);
            return Ok(());
        }
        let start = self.supply.peek(signature::is_open)?;
        if signature::is_skippable_frame(start) {
            let [_, length] = [self.supply.word()?, self.supply.word()?].map(u64::from);
            let skipped = io::copy(&mut self.supply.by_ref().take(length), &mut io::sink())?;
            self.end = (skipped < length).then_some(End::Cut);
            return Ok(());
        }
        match signature::of(start) {
            _ if start.is_empty() => self.end = Some(End::Whole),
            Some(Signature::Packed(codec)) => {
                self.codec = codec;
                self.decoder = Some(decoders::open(codec, &mut self.supply)?);
            }
            _ if signature::is_open(start) => self.end = Some(End::Cut),
            _ => self.end = Some(End::Trailer),
        }
        Ok(())
    }
}

impl Read for Frames {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        if let length @ 1.. = self.unpack(buffer) {
            return Ok(length);
        }
        let (codec, offset) = (self.codec, self.supply.offset());
        match self.end.replace(End::Whole) {
            None | Some(End::Whole) => Ok(0),
            Some(End::Cut) => {
                self.remark.set(|| format!("the {codec} data is cut short"));
                Ok(0)
            }
            Some(End::Damaged(cause)) => Err(io::Error::other(format!(
                "the {codec} data is damaged before byte {offset}, and the rest is not read: {cause}"
            ))),
            Some(End::Trailer) => Err(io::Error::other(format!(
                "the {codec} data is damaged or ends at byte {offset}, and what follows is not read"
            ))),
            Some(End::Unreadable(error)) => Err(error),
        }
    }
}
