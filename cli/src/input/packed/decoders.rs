//! Puts the decoders of five crates behind one trait.
//!
//! The crates' readers drop the bytes that they have unpacked when they meet a flaw, so their
//! lower-level interfaces are used where they have one.

use super::{Codec, supply::Supply};
use lzma_rust2::{Action, XzStream};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder, errors::FrameDecoderError};
use std::{
    io::{self, BufRead, Cursor, Read},
    mem,
};

/// The most memory that a frame may ask for. The highest levels of zstd and xz take less.
const MAX_WINDOW_BYTES: u32 = 256 << 20;

const LZ4_LEGACY_MAGIC: &[u8] = b"\x02\x21\x4c\x18";
const LZ4_LEGACY_BLOCK_BYTES: usize = 8 << 20;

/// The length of what was unpacked, which counts also after an error, and whether the frame is done.
type Step = (usize, io::Result<bool>);

/// Unpacks one frame.
pub trait Decoder: Send {
    fn step(&mut self, supply: &mut Supply, buffer: &mut [u8]) -> Step;
}

/// A decoder for the frame whose magic number is at hand.
pub fn open(codec: Codec, supply: &mut Supply) -> io::Result<Box<dyn Decoder>> {
    Ok(match codec {
        Codec::Gzip => Box::new(flate2::Decompress::new_gzip(15)),
        Codec::Bzip2 => Box::new(bzip2::Decompress::new(false)),
        Codec::Xz => Box::new(XzStream::new_mem_limit(false, MAX_WINDOW_BYTES >> 10)),
        Codec::Zstd => Box::new(Zstd::open(supply)?),
        Codec::Lz4 if supply.at_hand().starts_with(LZ4_LEGACY_MAGIC) => {
            supply.consume(LZ4_LEGACY_MAGIC.len());
            Box::new(LegacyLz4::default())
        }
        Codec::Lz4 => Box::new(lz4_flex::frame::FrameDecoder::new(Supply::default())),
    })
}

fn too_large() -> io::Error {
    io::Error::other(format!("it needs more than {} MiB of memory", MAX_WINDOW_BYTES >> 20))
}

/// A decoder that takes its input in pieces of any size, as zlib does.
trait Incremental: Send {
    /// Tells whether the frame is done. `is_last` says that no input follows.
    fn push(&mut self, input: &[u8], is_last: bool, buffer: &mut [u8]) -> io::Result<bool>;

    /// How many bytes it has taken and given so far.
    fn totals(&self) -> (u64, u64);
}

impl<T: Incremental> Decoder for T {
    fn step(&mut self, supply: &mut Supply, buffer: &mut [u8]) -> Step {
        let (before, is_last) = (self.totals(), supply.has_ended());
        let is_done = self.push(supply.at_hand(), is_last, buffer);
        let (taken, given) = (self.totals().0 - before.0, self.totals().1 - before.1);
        supply.consume(taken as usize);
        // A pipe is waited for only when nothing else is left to do.
        match is_done {
            Ok(false) if taken + given == 0 && is_last => {
                (0, Err(io::ErrorKind::UnexpectedEof.into()))
            }
            Ok(false) if taken + given == 0 => (0, supply.read_more().map(|_| false)),
            _ => (given as usize, is_done),
        }
    }
}

impl Incremental for flate2::Decompress {
    fn push(&mut self, input: &[u8], _: bool, buffer: &mut [u8]) -> io::Result<bool> {
        let status = self.decompress(input, buffer, flate2::FlushDecompress::None);
        let cause = |error: flate2::DecompressError| {
            io::Error::other(error.message().unwrap_or("invalid data").to_owned())
        };
        Ok(status.map_err(cause)? == flate2::Status::StreamEnd)
    }

    fn totals(&self) -> (u64, u64) {
        (self.total_in(), self.total_out())
    }
}

impl Incremental for bzip2::Decompress {
    fn push(&mut self, input: &[u8], _: bool, buffer: &mut [u8]) -> io::Result<bool> {
        match self.decompress(input, buffer).map_err(|_| io::Error::other("invalid data"))? {
            bzip2::Status::MemNeeded => Err(io::ErrorKind::OutOfMemory.into()),
            status => Ok(status == bzip2::Status::StreamEnd),
        }
    }

    fn totals(&self) -> (u64, u64) {
        (self.total_in(), self.total_out())
    }
}

impl Incremental for XzStream {
    fn push(&mut self, input: &[u8], is_last: bool, buffer: &mut [u8]) -> io::Result<bool> {
        match self.process(input, buffer, if is_last { Action::Finish } else { Action::Run }) {
            Ok(result) => Ok(result.status == lzma_rust2::Status::StreamEnd),
            Err(_) if self.memory_usage() > Some(self.mem_limit()) => Err(too_large()),
            Err(error) => Err(error),
        }
    }

    fn totals(&self) -> (u64, u64) {
        (self.total_in(), self.total_out())
    }
}

struct Zstd {
    decoder: FrameDecoder,
    /// It is reported after the bytes before it.
    flaw: Option<io::Error>,
}

impl Zstd {
    fn open(supply: &mut Supply) -> io::Result<Self> {
        let mut decoder = FrameDecoder::new();
        decoder.set_max_window_size(MAX_WINDOW_BYTES.into());
        match decoder.init(supply) {
            Ok(()) => Ok(Self { decoder, flaw: None }),
            Err(FrameDecoderError::WindowSizeTooBig { .. }) => Err(too_large()),
            Err(FrameDecoderError::DictNotProvided { .. }) => {
                Err(io::Error::other("it needs a dictionary"))
            }
            Err(_) => Err(io::Error::other("invalid frame header")),
        }
    }
}

impl Decoder for Zstd {
    fn step(&mut self, supply: &mut Supply, buffer: &mut [u8]) -> Step {
        /// An empty block that is marked as the last, and room for a checksum.
        const FRAME_END: &[u8] = &[1, 0, 0, 0, 0, 0, 0];
        let Self { decoder, flaw } = self;
        if decoder.can_collect() > 0 {
            return decoder.read(buffer).map_or_else(|e| (0, Err(e)), |length| (length, Ok(false)));
        }
        if let Some(flaw) = flaw.take() {
            return (0, Err(flaw));
        }
        if decoder.is_finished() {
            let stated = decoder.get_checksum_from_data();
            let is_sound = stated.is_none() || stated == decoder.get_calculated_checksum();
            return (0, if is_sound { Ok(true) } else { Err(io::Error::other("wrong checksum")) });
        }
        if decoder.decode_blocks(supply, BlockDecodingStrategy::UptoBlocks(1)).is_err() {
            *flaw = Some(io::Error::other("invalid block"));
            // The decoder keeps its whole window, often megabytes, until the frame ends.
            let _ = decoder.decode_blocks(FRAME_END, BlockDecodingStrategy::All);
        }
        (0, Ok(false))
    }
}

impl Decoder for lz4_flex::frame::FrameDecoder<Supply> {
    fn step(&mut self, supply: &mut Supply, buffer: &mut [u8]) -> Step {
        // This decoder has to own what it reads.
        mem::swap(self.get_mut(), supply);
        let read = self.read(buffer);
        mem::swap(self.get_mut(), supply);
        match read {
            // It takes the end of the file for the end of the frame.
            Ok(0) if supply.has_ended() => (0, Err(io::ErrorKind::UnexpectedEof.into())),
            Ok(length) => (length, Ok(length == 0)),
            Err(_) => (0, Err(io::Error::other("invalid block, or wrong checksum"))),
        }
    }
}

/// The format of `lz4 -l`: blocks that each follow their length, up to the next magic number.
#[derive(Default)]
struct LegacyLz4 {
    block: Cursor<Vec<u8>>,
}

impl LegacyLz4 {
    /// Unpacks the next block, or tells that there is none.
    fn is_done(&mut self, supply: &mut Supply) -> io::Result<bool> {
        let longest = lz4_flex::block::get_maximum_output_size(LZ4_LEGACY_BLOCK_BYTES);
        let next = supply.peek(|bytes| bytes.len() < 4)?;
        let length = next.first_chunk().map(|&word| u32::from_le_bytes(word) as usize);
        if next.is_empty() || length.is_some_and(|length| length == 0 || length > longest) {
            return Ok(true);
        }
        let mut packed = vec![0; supply.word()? as usize];
        supply.read_exact(&mut packed)?;
        let block = lz4_flex::block::decompress(&packed, LZ4_LEGACY_BLOCK_BYTES);
        self.block = Cursor::new(block.map_err(|_| io::Error::other("invalid block"))?);
        Ok(false)
    }
}

impl Decoder for LegacyLz4 {
    fn step(&mut self, supply: &mut Supply, buffer: &mut [u8]) -> Step {
        match self.block.read(buffer) {
            Ok(length @ 1..) => (length, Ok(false)),
            _ => (0, self.is_done(supply)),
        }
    }
}
