//! An input's bytes, with a way to tell whether reading them would wait.

use std::{
    io::{self, Cursor, Read},
    sync::mpsc::{self, Receiver, RecvTimeoutError},
    thread,
    time::{Duration, Instant},
};

/// A pipe's capacity.
pub const CHUNK_BYTES: usize = 64 << 10;
/// How far a pipe is read ahead.
const CHUNKS_AHEAD: usize = 32;

/// Empty at the end of the input.
type Chunk = io::Result<Vec<u8>>;

pub enum Source {
    File(Box<dyn Read + Send>),
    Pipe(Pipe),
}

/// A thread of its own reads it, as the standard library has no read that gives up.
pub struct Pipe {
    chunks: Receiver<Chunk>,
    next: Option<Chunk>,
    current: Cursor<Vec<u8>>,
    waited: Duration,
    has_ended: bool,
}

impl Source {
    pub fn pipe(mut reader: Box<dyn Read + Send>) -> io::Result<Self> {
        let (sender, chunks) = mpsc::sync_channel(CHUNKS_AHEAD);
        thread::Builder::new().spawn(move || {
            let mut buffer = vec![0; CHUNK_BYTES];
            loop {
                let chunk = match reader.read(&mut buffer) {
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    read => read.map(|length| buffer[..length].to_vec()),
                };
                let is_last = chunk.as_ref().map_or(true, Vec::is_empty);
                if sender.send(chunk).is_err() || is_last {
                    return;
                }
            }
        })?;
        let (next, current, waited, has_ended) = Default::default();
        Ok(Self::Pipe(Pipe { chunks, next, current, waited, has_ended }))
    }

    /// Waits for the next bytes, and gives up once the waits since it last did add up to `patience`.
    pub fn stalls(&mut self, patience: Duration) -> bool {
        let Self::Pipe(pipe) = self else { return false };
        if pipe.next.is_some() || !pipe.needs_chunk() {
            return false;
        }
        let started = Instant::now();
        let received = pipe.chunks.recv_timeout(patience.saturating_sub(pipe.waited));
        let stalls = matches!(received, Err(RecvTimeoutError::Timeout));
        pipe.waited = if stalls { Duration::ZERO } else { pipe.waited + started.elapsed() };
        pipe.next = received.ok();
        stalls
    }
}

impl Pipe {
    fn needs_chunk(&self) -> bool {
        !self.has_ended && self.current.position() == self.current.get_ref().len() as u64
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::File(reader) => reader.read(buffer),
            Self::Pipe(pipe) => {
                if pipe.needs_chunk() {
                    let chunk = pipe.next.take().or_else(|| pipe.chunks.recv().ok());
                    let chunk =
                        chunk.ok_or_else(|| io::Error::other("its reader has failed"))??;
                    (pipe.has_ended, pipe.current) = (chunk.is_empty(), Cursor::new(chunk));
                }
                pipe.current.read(buffer)
            }
        }
    }
}
