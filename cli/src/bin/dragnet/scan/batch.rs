//! The work of a scan, in the order of the inputs, and how it is shared out.
//!
//! Every worker sees every batch, and does the jobs that name it. The reporter goes through the
//! same batches, and asks each job's worker for its results. So the output does not depend on the
//! number of workers, and as the reporter's queue is short, memory does not depend on the input.

use super::databases::Matcher;
use dragnet_cli::input::{
    Flow, Unread,
    streams::{Counts, Stamp},
};
use std::{
    collections::BTreeMap,
    mem,
    ops::Range,
    sync::{
        Arc,
        mpsc::{Sender, SyncSender},
    },
    time::Instant,
};

/// For one worker a batch should stay in the cache.
const LONE_BATCH_BYTES: usize = 256 << 10;
/// A batch's bytes for each of several workers. It is also the piece of a large file that the
/// library splits between as many threads.
const SHARE_BYTES: usize = 2 << 20;
/// What keeps a GPU busy, and the most for any number of workers.
const LARGE_BATCH_BYTES: usize = 32 << 20;
/// An item counts as so many bytes, for its own memory and for the fixed cost of a scan.
const ITEM_BYTES: usize = 128;

#[derive(Default)]
pub struct Batch {
    pub bytes: Vec<u8>,
    pub items: Vec<Item>,
    /// Whether the next batch may be long in coming.
    pub precedes_pause: bool,
}

pub enum Item {
    /// The start of the input with this name.
    Begin(Arc<str>),
    Job(Job),
    End(Box<InputCounts>),
    Warning(String),
    /// An input has failed.
    Error(anyhow::Error),
}

pub struct Job {
    pub worker: usize,
    pub matcher: &'static Matcher,
    pub action: Action,
    /// Its part of the batch's bytes.
    pub data: Range<usize>,
    pub packet: Option<(Stamp, Flow)>,
}

/// A stream's number is unique among the open ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Scan,
    Feed(u64),
    /// Scans all the bytes of a stream again as a block, for the patterns that a stream cannot
    /// have.
    Confirm(u64),
    /// Scans the next bytes of a stream as a block too, before they are fed. The block starts with
    /// so many bytes that the stream has had already.
    Segment(u64, usize),
    Finish(u64),
}

/// What was read of one input.
pub struct InputCounts {
    pub started: Instant,
    pub is_capture: bool,
    pub packets: u64,
    /// The packets that had bytes to scan.
    pub payloads: u64,
    pub unread: BTreeMap<Unread, u64>,
    pub streams: Option<Counts>,
}

/// Fills batches and sends them off. If nobody takes them any more, the process is about to end.
pub struct Dispatcher {
    batch: Batch,
    workers: Vec<Sender<Arc<Batch>>>,
    reporter: SyncSender<Arc<Batch>>,
    /// The bytes that each worker has in this batch.
    loads: Vec<usize>,
    /// Where the search for the worker with the least begins. It moves, so that batches with one
    /// job go to the workers in turn.
    turn: usize,
    /// The worker that keeps each open stream.
    owners: BTreeMap<u64, usize>,
}

impl Dispatcher {
    pub fn new(workers: Vec<Sender<Arc<Batch>>>, reporter: SyncSender<Arc<Batch>>) -> Self {
        let (batch, turn, owners) = Default::default();
        Self { batch, loads: vec![0; workers.len()], workers, reporter, turn, owners }
    }

    pub fn add_job(
        &mut self,
        matcher: &'static Matcher,
        action: Action,
        packet: Option<(Stamp, Flow)>,
        data: &[u8],
    ) {
        let idlest = || {
            let in_turn = (self.turn..self.loads.len()).chain(0..self.turn);
            in_turn.min_by_key(|&worker| self.loads[worker]).unwrap_or(0)
        };
        let worker = match action {
            Action::Scan | Action::Confirm(_) | Action::Segment(..) => idlest(),
            Action::Feed(stream) => *self.owners.entry(stream).or_insert_with(idlest),
            Action::Finish(stream) => self.owners.remove(&stream).unwrap_or_else(idlest),
        };
        self.loads[worker] += data.len() + ITEM_BYTES;
        let start = self.batch.bytes.len();
        self.batch.bytes.extend_from_slice(data);
        let data = start..self.batch.bytes.len();
        match self.batch.items.last_mut() {
            // The reads of a file become one piece.
            Some(Item::Job(last)) if last.action == action && packet.is_none() => {
                last.data.end = data.end;
            }
            _ => self.batch.items.push(Item::Job(Job { worker, matcher, action, data, packet })),
        }
        let full = match self.workers.len() {
            _ if matcher.placement.is_some() => LARGE_BATCH_BYTES,
            1 => LONE_BATCH_BYTES,
            workers => LARGE_BATCH_BYTES.min(workers * SHARE_BYTES),
        };
        if self.batch.bytes.len() + self.batch.items.len() * ITEM_BYTES >= full {
            self.send();
        }
    }

    pub fn add(&mut self, item: Item) {
        self.batch.items.push(item);
    }

    pub fn warn(&mut self, message: impl ToString) {
        self.add(Item::Warning(message.to_string()));
    }

    /// Has all that was added scanned and printed, without waiting for more.
    pub fn pause(&mut self) {
        self.batch.precedes_pause = true;
        self.send();
    }

    fn send(&mut self) {
        let next = Batch { bytes: Vec::with_capacity(self.batch.bytes.len()), ..Batch::default() };
        let batch = Arc::new(mem::replace(&mut self.batch, next));
        // The workers come first, so the reporter never waits for one that lacks the batch.
        for (worker, load) in self.workers.iter().zip(&mut self.loads) {
            if mem::take(load) > 0 {
                let _ = worker.send(batch.clone());
            }
        }
        let _ = self.reporter.send(batch);
        self.turn = (self.turn + 1) % self.workers.len();
    }
}
