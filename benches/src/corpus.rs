//! Holds the input in memory, cut into the pieces that are scanned, so that no I/O is timed.

use anyhow::{Context, Result, ensure};
use dragnet_cli::{
    input::{self, Ending, Input},
    text,
};
use std::{collections::HashMap, io::Read, num::NonZeroUsize, ops::Range, path::PathBuf};

/// How a file that is no capture becomes pieces.
#[derive(Clone, Copy)]
pub enum Cut {
    Bytes(NonZeroUsize),
    /// Each line without its end.
    Lines,
}

/// One call's worth of bytes.
pub struct Piece<'a> {
    pub data: &'a [u8],
    /// The number of its flow direction or file.
    pub stream: usize,
    /// Whether its stream ends with it.
    pub is_last: bool,
}

/// Pieces in the order of the input, so that streams interleave as they did on the wire.
#[derive(Default)]
pub struct Corpus {
    bytes: Vec<u8>,
    pieces: Vec<(Range<usize>, usize)>,
    /// Each stream's last piece.
    last_pieces: Vec<usize>,
}

impl Corpus {
    pub fn load(paths: &[PathBuf], cut: Cut) -> Result<Self> {
        let mut corpus = Self::default();
        for path in input::expand(paths) {
            let path = path?;
            let name = text::from_path(&path);
            Input::open(&path).and_then(|input| corpus.add(&name, input, cut)).context(name)?;
        }
        ensure!(!corpus.bytes.is_empty(), "the input has no bytes to scan");
        Ok(corpus)
    }

    fn add(&mut self, name: &str, mut input: Input, cut: Cut) -> Result<()> {
        if input.is_capture {
            let mut streams = HashMap::new();
            let ending = input::read_capture(input.reader, |frame| {
                if let Some(payload) = frame.payload.ok().filter(|own| !own.data.is_empty()) {
                    self.push(*streams.entry(payload.flow).or_insert(self.streams()), payload.data);
                }
                Ok(())
            })?;
            if ending != Ending::Whole {
                crate::say(&format!("warning: {name}: the capture is cut short or damaged"));
            }
            return Ok(());
        }
        let mut bytes = Vec::new();
        input.reader.read_to_end(&mut bytes)?;
        let stream = self.streams();
        match cut {
            Cut::Bytes(size) => bytes.chunks(size.get()).for_each(|piece| self.push(stream, piece)),
            Cut::Lines => (bytes.split(|&byte| byte == b'\n'))
                .map(|line| line.strip_suffix(b"\r").unwrap_or(line))
                .filter(|line| !line.is_empty())
                .for_each(|line| self.push(stream, line)),
        }
        Ok(())
    }

    /// Adds a piece to a stream: one that exists, or the next.
    pub fn push(&mut self, stream: usize, data: &[u8]) {
        self.last_pieces.resize(self.streams().max(stream + 1), 0);
        self.last_pieces[stream] = self.pieces.len();
        self.pieces.push((self.bytes.len()..self.bytes.len() + data.len(), stream));
        self.bytes.extend_from_slice(data);
    }

    pub fn pieces(&self) -> impl ExactSizeIterator<Item = Piece<'_>> {
        self.pieces.iter().enumerate().map(|(index, (range, stream))| Piece {
            data: &self.bytes[range.clone()],
            stream: *stream,
            is_last: self.last_pieces[*stream] == index,
        })
    }

    pub fn streams(&self) -> usize {
        self.last_pieces.len()
    }

    pub fn bytes(&self) -> usize {
        self.bytes.len()
    }
}
