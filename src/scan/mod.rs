//! Drives a database's engines over a block or a stream, and keeps their matches in order.

#![forbid(unsafe_code)]

mod block;
mod scanner;
mod stream;

pub use block::block;
pub use stream::{feed, finish, stream_words};

use std::ops::ControlFlow;

/// How a scan ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// All of the input was scanned.
    Finished,
    /// The callback has stopped it.
    Stopped,
}

impl Outcome {
    fn of(flow: ControlFlow<()>) -> Self {
        if flow.is_break() { Self::Stopped } else { Self::Finished }
    }
}
