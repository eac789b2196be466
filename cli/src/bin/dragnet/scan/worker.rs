//! A thread that scans. It hands its jobs to the library in batches, which serves a GPU as well as
//! the CPU, and passes the results on through a short queue, however many there are.

use super::batch::{Action, Batch, Item, Job};
use anyhow::{Context, Result};
use dragnet::{Match, ScanError, Scratch, Stream};
use std::{
    collections::BTreeMap,
    mem,
    ops::ControlFlow,
    ptr,
    sync::{
        Arc,
        mpsc::{self, Receiver, Sender, SyncSender},
    },
    thread, vec,
};

/// Results travel in bundles, which makes the queue's cost small.
const BUNDLE_RESULTS: usize = 4096;
/// How far a worker may run ahead of the reporter.
const QUEUED_BUNDLES: usize = 64;

/// One result of a job.
pub enum Found {
    Match(Match),
    /// Confirming the pattern with this id has reached the work limit.
    Undecided(u32),
    /// The CPU had to do the device's work, for this reason.
    DeviceFailure(String),
}

enum Message {
    Found(Found),
    Failed(ScanError),
    JobDone,
}

/// The reporter's end of a worker.
pub struct Results {
    bundles: Receiver<Vec<Message>>,
    current: vec::IntoIter<Message>,
}

impl Results {
    /// The next result of the worker's oldest job; `None` ends that job.
    pub fn next(&mut self) -> Result<Option<Found>> {
        loop {
            match self.current.next() {
                Some(Message::Found(found)) => return Ok(Some(found)),
                Some(Message::Failed(error)) => return Err(error.into()),
                Some(Message::JobDone) => return Ok(None),
                None => {
                    let bundle = self.bundles.recv().ok().context("a scanning thread has failed");
                    self.current = bundle?.into_iter();
                }
            }
        }
    }
}

/// Starts the worker with this number. It ends when no more batches can come.
pub fn spawn(number: usize) -> Result<(Sender<Arc<Batch>>, Results)> {
    let (sender, batches) = mpsc::channel::<Arc<Batch>>();
    let (queue, bundles) = mpsc::sync_channel(QUEUED_BUNDLES);
    let work = move || {
        let out = Outbox { bundle: Vec::new(), queue };
        let mut worker = Worker { scratch: None, streams: BTreeMap::new(), out };
        for batch in batches {
            let own = batch.items.iter().filter_map(|item| match item {
                Item::Job(job) if job.worker == number => Some(job),
                _ => None,
            });
            for jobs in own.collect::<Vec<_>>().chunk_by(|a, b| ptr::eq(a.matcher, b.matcher)) {
                if let Err(error) = worker.run(jobs, &batch.bytes) {
                    worker.out.push(Message::Failed(error));
                }
            }
            worker.out.send();
        }
    };
    thread::Builder::new().spawn(work).context("a scanning thread cannot be started")?;
    Ok((sender, Results { bundles, current: Vec::new().into_iter() }))
}

struct Worker {
    scratch: Option<Box<Scratch>>,
    streams: BTreeMap<u64, Stream<'static>>,
    out: Outbox,
}

impl Worker {
    /// Does jobs that share a database.
    fn run(&mut self, jobs: &[&Job], bytes: &[u8]) -> Result<(), ScanError> {
        let database = &*jobs[0].matcher.database;
        let scratch = self.scratch.get_or_insert_with(|| Scratch::new(database));
        scratch.grow(database);

        // The library's batch borrows all of its streams at once. With each is whether it stays
        // open.
        let mut lent = BTreeMap::new();
        for job in jobs {
            let (Action::Feed(number) | Action::Finish(number)) = job.action else { continue };
            let known = lent.remove(&number).map(|(stream, _)| stream);
            let known = known.or_else(|| self.streams.remove(&number));
            let stream = known.map_or_else(|| database.open_stream(), Ok)?;
            lent.insert(number, (stream, job.action == Action::Feed(number)));
        }

        let mut batch = dragnet::batch::Batch::new(database);
        let attached = lent.iter_mut().map(|(&number, (stream, _))| (number, batch.attach(stream)));
        let flows: BTreeMap<_, _> = attached.collect();
        for job in jobs {
            let data = &bytes[job.data.clone()];
            match job.action {
                Action::Scan | Action::Confirm(_) | Action::Segment(..) => batch.scan(data),
                Action::Feed(number) => batch.feed(flows[&number], data),
                Action::Finish(number) => batch.finish(flows[&number]),
            };
        }
        while let Some(done) = batch.wait(scratch, |_, found| {
            self.out.found(Found::Match(found));
            ControlFlow::Continue(())
        })? {
            if let Err(ScanError::ConfirmationLimit { .. }) = done.outcome {
                let ids = database.unconfirmed(scratch);
                ids.iter().for_each(|&id| self.out.found(Found::Undecided(id)));
            } else {
                done.outcome?;
            }
            if let Some(failure) = done.device_failure {
                self.out.found(Found::DeviceFailure(failure.to_string()));
            }
            self.out.push(Message::JobDone);
        }
        drop(batch);
        let open = lent.into_iter().filter(|(_, (_, stays_open))| *stays_open);
        self.streams.extend(open.map(|(number, (stream, _))| (number, stream)));
        Ok(())
    }
}

struct Outbox {
    bundle: Vec<Message>,
    queue: SyncSender<Vec<Message>>,
}

impl Outbox {
    fn found(&mut self, found: Found) {
        self.push(Message::Found(found));
    }

    fn push(&mut self, message: Message) {
        self.bundle.push(message);
        if self.bundle.len() == BUNDLE_RESULTS {
            self.send();
        }
    }

    fn send(&mut self) {
        let next = Vec::with_capacity(self.bundle.len());
        // If the reporter is gone, the process is about to end.
        let _ = self.queue.send(mem::replace(&mut self.bundle, next));
    }
}
