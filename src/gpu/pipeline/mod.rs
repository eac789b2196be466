//! Runs a queue of pieces through a device, and gives their findings in order.
//!
//! Two launches are in flight at a time. A launch *completes* when its findings are needed: only
//! then do its states replace the flows' own. So a launch that overflows or fails leaves no trace,
//! and its bytes run again: in smaller launches, or in the engine's interpreter. The host holds the
//! findings of one launch at most, however many matches there are.

#![deny(unsafe_code)]

mod caps;
mod completion;
mod launch;
mod spot_check;
mod submission;
#[cfg(test)]
mod tests;

pub use caps::Caps;

use super::driver::DeviceError;
use super::program::Loaded;
use crate::engine::full_scan::{Findings, PAUSE};
use crate::report::AcceptId;
use launch::Pieces;
use rustc_hash::FxHashMap;
use submission::Session;

/// Pieces with one id go on from each other's state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FlowId(u64);

/// A place in the queue: after so many bytes of the piece with this number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Position {
    piece: u64,
    offset: usize,
}

impl Position {
    fn before(piece: u64) -> Self {
        Self { piece, offset: 0 }
    }
}

struct Queued<'a> {
    bytes: &'a [u8],
    flow: FlowId,
    /// Its flow is its own, and ends with it.
    is_block: bool,
    has_fallen_back: bool,
}

pub struct Pipeline<'a> {
    program: Loaded<'a>,
    caps: Caps,
    pieces: Pieces<'a>,
    queued_bytes: usize,
    /// The most that were queued since the queue was empty.
    peak_bytes: usize,
    /// A flow that has none is at its start.
    states: FxHashMap<FlowId, Box<[u32]>>,
    flows: u64,
    /// The findings of the last launch that has completed and has not been read, the earliest last.
    found: Vec<(Position, AcceptId)>,
    /// Where that launch ends.
    completed: Position,
    /// The most bytes in the next launch. It shrinks while matches are dense.
    budget: usize,
    session: Option<Session>,
    /// Set by a failure, until the queue is empty.
    is_on_cpu: bool,
    failure: Option<DeviceError>,
}

impl<'a> Pipeline<'a> {
    pub fn new(program: Loaded<'a>) -> Self {
        let caps = Caps::current();
        Self {
            program,
            caps,
            pieces: Pieces::default(),
            queued_bytes: 0,
            peak_bytes: 0,
            states: FxHashMap::default(),
            flows: 0,
            found: Vec::new(),
            completed: Position::before(0),
            budget: caps.launch_bytes,
            session: None,
            is_on_cpu: false,
            failure: None,
        }
    }

    /// Begins a flow in a stream's state, or at its start.
    pub fn open_flow(&mut self, state: Option<&[u32]>) -> FlowId {
        self.flows += 1;
        let state = state.map(|state| &state[..self.program.state_words]);
        if let Some(state) = state.filter(|state| state.iter().any(|&word| word != 0)) {
            self.states.insert(FlowId(self.flows), state.into());
        }
        FlowId(self.flows)
    }

    fn state_of(&self, flow: FlowId) -> Box<[u32]> {
        self.states.get(&flow).cloned().unwrap_or_else(|| vec![0; self.program.state_words].into())
    }

    /// Ends a flow that has no piece in the queue, and writes its state.
    pub fn close_flow(&mut self, flow: FlowId, state: Option<&mut [u32]>) {
        match (self.states.remove(&flow), state) {
            (Some(last), Some(state)) => state[..last.len()].copy_from_slice(&last),
            (None, Some(state)) => state.fill(0),
            (_, None) => {}
        }
    }

    /// Queues the next bytes of a flow, or a block. They must not be empty.
    pub fn push(&mut self, flow: Option<FlowId>, bytes: &'a [u8]) {
        assert!(!bytes.is_empty());
        let (is_block, flow) = (flow.is_none(), flow.unwrap_or_else(|| self.open_flow(None)));
        self.pieces.queue.push_back(Queued { bytes, flow, is_block, has_fallen_back: false });
        self.queued_bytes += bytes.len();
        self.peak_bytes = self.peak_bytes.max(self.queued_bytes);
    }

    /// Completes the launch with which the first piece begins, and tells whether it could.
    pub fn prepare(&mut self, may_wait: bool) -> bool {
        loop {
            self.start();
            if self.completed > Position::before(self.pieces.first) {
                return true;
            }
            if !may_wait && !self.is_on_cpu && !self.can_complete() {
                return false;
            }
            self.complete();
        }
    }

    /// The findings of the first piece.
    pub fn findings(&mut self) -> FirstPiece<'_, 'a> {
        FirstPiece { pipeline: self, paused_at: 0 }
    }

    /// Drops the first piece, and tells why if the CPU has run any of it for the device. If its
    /// findings have not run out, its flow's state is void.
    pub fn pop(&mut self) -> Option<DeviceError> {
        let next = Position::before(self.pieces.first + 1);
        if self.completed < next {
            self.cancel();
            self.completed = next;
        }
        while self.found.pop_if(|(position, _)| *position < next).is_some() {}
        let piece = self.pieces.queue.pop_front().expect("a piece is queued");
        self.pieces.first += 1;
        self.queued_bytes -= piece.bytes.len();
        if piece.is_block {
            self.close_flow(piece.flow, None);
        }
        if self.pieces.queue.is_empty() {
            (self.is_on_cpu, self.peak_bytes) = (false, 0);
        }
        self.failure.as_ref().filter(|_| piece.has_fallen_back).cloned()
    }
}

impl Drop for Pipeline<'_> {
    fn drop(&mut self) {
        self.cancel();
    }
}

pub struct FirstPiece<'p, 'a> {
    pipeline: &'p mut Pipeline<'a>,
    paused_at: usize,
}

impl Findings for FirstPiece<'_, '_> {
    fn next(&mut self) -> Option<(usize, AcceptId)> {
        let pipeline = &mut *self.pipeline;
        let piece = pipeline.pieces.first;
        loop {
            if let Some((position, accept)) = pipeline.found.pop_if(|it| it.0.piece == piece) {
                return Some((position.offset, accept));
            }
            if pipeline.completed.piece > piece {
                return None;
            }
            // The scanner catches up with what has completed, while the device runs the rest.
            if std::mem::replace(&mut self.paused_at, pipeline.completed.offset) < self.paused_at {
                return Some((self.paused_at, PAUSE));
            }
            pipeline.start();
            pipeline.complete();
        }
    }
}
