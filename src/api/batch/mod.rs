//! Scans many buffers and streams together, which is what keeps a GPU busy.
//!
//! Add jobs to a [`Batch`], and take them back one by one, in the same order. Each gives the matches
//! that a plain scan would. The device works on later jobs while the caller's thread finishes the
//! first, with the patterns that stay on the CPU. Without a device, that thread does it all.
//!
//! ```
//! use dragnet::batch::Batch;
//! use dragnet::{Mode, Options, Pattern, Scratch};
//! use std::ops::ControlFlow;
//!
//! let options = Options::default().mode(Mode::Stream);
//! let database = dragnet::compile(&[Pattern::regex(7, br"pass\w+")], &options)?.database;
//! let (mut scratch, mut stream) = (Scratch::new(&database), database.open_stream()?);
//!
//! let mut batch = Batch::new(&database);
//! let flow = batch.attach(&mut stream);
//! batch.feed(flow, b"my pa");
//! batch.scan(b"passes");
//! batch.feed(flow, b"ssw");
//!
//! let mut found = Vec::new();
//! while let Some(done) = batch.wait(&mut scratch, |job, m| {
//!     found.push((job, m.end));
//!     ControlFlow::Continue(())
//! })? {
//!     done.outcome?;
//! }
//! assert_eq!(found, [(1, 5), (1, 6), (2, 8)]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod flows;

pub use flows::Flow;

use crate::api::devices::DeviceError;
use crate::engine::full_scan::Findings;
use crate::gpu::pipeline::{FlowId, Pipeline};
use crate::report::OnMatch;
use crate::{Database, Match, Outcome, ScanError, Scratch, Stream, scan};
use flows::Flows;
use std::collections::VecDeque;
use std::fmt;
use std::ops::ControlFlow;

/// A job whose matches have all been reported.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Done {
    /// Its number. A batch counts its jobs from 0.
    pub job: u64,
    /// What a plain scan would have returned. [`Database::unconfirmed`] applies as after one.
    pub outcome: Result<Outcome, ScanError>,
    /// Set if the device failed, and the CPU did its work for this job. No match is missing.
    pub device_failure: Option<DeviceError>,
}

enum Job<'a> {
    Scan(&'a [u8]),
    Feed(Flow, &'a [u8]),
    /// With what the pipeline knew the stream by until then.
    Finish(Flow, Option<FlowId>),
}

/// A queue of jobs for one database.
///
/// It is cheap to make. Dropping it drops the jobs that are left, and stops their streams, as a
/// callback can.
pub struct Batch<'a> {
    database: &'a Database,
    jobs: VecDeque<Job<'a>>,
    /// The number of the first of them.
    first: u64,
    flows: Flows<'a>,
    /// It has a piece for each job that has bytes.
    pipeline: Option<Pipeline<'a>>,
    /// Stays set if a panic leaves a job half done.
    is_scanning: bool,
}

impl<'a> Batch<'a> {
    /// An empty batch.
    pub fn new(database: &'a Database) -> Self {
        Self {
            database,
            jobs: VecDeque::new(),
            first: 0,
            flows: Flows::default(),
            pipeline: database.program().map(Pipeline::new),
            is_scanning: false,
        }
    }

    /// Adds a job that does what [`Database::scan`] does, and gives its number.
    pub fn scan(&mut self, data: &'a [u8]) -> u64 {
        if let Some(pipeline) = self.pipeline.as_mut().filter(|_| !data.is_empty()) {
            pipeline.push(None, data);
        }
        self.add(Job::Scan(data))
    }

    /// Borrows a stream, for any number of jobs.
    ///
    /// # Panics
    /// If the stream is of another database.
    pub fn attach(&mut self, stream: &'a mut Stream<'_>) -> Flow {
        let (database, state) = stream.parts();
        assert!(std::ptr::eq(database, self.database), "the stream is of another database");
        self.attach_state(state)
    }

    pub(crate) fn attach_state(&mut self, state: &'a mut [u64]) -> Flow {
        self.flows.attach(state)
    }

    /// Gives a stream up if no job is left for it, and tells whether it has.
    pub(crate) fn detach_if_idle(&mut self, flow: Flow) -> bool {
        self.flows.detach_if_idle(flow)
    }

    /// Adds a job that does what [`Stream::feed`] does, and gives its number. The flow must come
    /// from this batch.
    pub fn feed(&mut self, flow: Flow, data: &'a [u8]) -> u64 {
        let stream = self.flows.get(flow);
        if let Some(pipeline) = self.pipeline.as_mut().filter(|_| !data.is_empty()) {
            let id = stream.id_in(pipeline, self.database);
            pipeline.push(Some(id), data);
        }
        stream.add_job();
        self.add(Job::Feed(flow, data))
    }

    /// Adds a job that does what [`Stream::finish`] does, and gives its number.
    pub fn finish(&mut self, flow: Flow) -> u64 {
        let stream = self.flows.get(flow);
        stream.add_job();
        let ended = stream.restart();
        self.add(Job::Finish(flow, ended))
    }

    fn add(&mut self, job: Job<'a>) -> u64 {
        self.jobs.push_back(job);
        self.first + self.jobs.len() as u64 - 1
    }

    /// The number of jobs that are not done.
    pub fn len(&self) -> usize {
        self.jobs.len()
    }

    /// Whether all jobs are done.
    pub fn is_empty(&self) -> bool {
        self.jobs.is_empty()
    }

    /// Lets the device begin, and returns at once. Polling and waiting do so too.
    pub fn start(&mut self) {
        self.pipeline.iter_mut().for_each(Pipeline::start);
    }

    /// [`wait`](Self::wait), but it also gives `None` while the device is busy with the first job.
    /// A job that is too large for the device's buffers is waited for once its first part is back.
    pub fn poll(
        &mut self,
        scratch: &mut Scratch,
        on_match: impl FnMut(u64, Match) -> ControlFlow<()>,
    ) -> Result<Option<Done>, ScanError> {
        self.next(scratch, false, on_match)
    }

    /// Finishes the first job, and hands its number and each match to `on_match`, which may stop
    /// that job. It gives `None` if there is no job. After an error nothing has changed.
    ///
    /// # Panics
    /// If an earlier callback has panicked.
    pub fn wait(
        &mut self,
        scratch: &mut Scratch,
        on_match: impl FnMut(u64, Match) -> ControlFlow<()>,
    ) -> Result<Option<Done>, ScanError> {
        self.next(scratch, true, on_match)
    }

    pub(crate) fn next(
        &mut self,
        scratch: &mut Scratch,
        may_wait: bool,
        mut on_match: impl FnMut(u64, Match) -> ControlFlow<()>,
    ) -> Result<Option<Done>, ScanError> {
        assert!(!self.is_scanning, "a panic has left this batch half done");
        if !scratch.fits(self.database) {
            return Err(ScanError::WrongScratch);
        }
        let Some(first) = self.jobs.front() else { return Ok(None) };
        let has_piece = matches!(first, Job::Scan([_, ..]) | Job::Feed(_, [_, ..]));
        self.is_scanning = true;
        let pipeline = self.pipeline.as_mut().filter(|_| has_piece);
        let is_ready = pipeline.is_none_or(|pipeline| pipeline.prepare(may_wait));
        let job = self.first;
        let done =
            is_ready.then(|| self.run(scratch, has_piece, &mut |found| on_match(job, found)));
        self.is_scanning = false;
        Ok(done)
    }

    fn run(&mut self, scratch: &mut Scratch, has_piece: bool, on_match: &mut OnMatch<'_>) -> Done {
        let (database, job) = (self.database, self.jobs.pop_front().expect("there is a job"));
        let mut pipeline = self.pipeline.as_mut().filter(|_| has_piece);
        let mut findings = pipeline.as_mut().map(|pipeline| pipeline.findings());
        let outcome = match (&job, findings.as_mut().map(|it| it as &mut dyn Findings)) {
            (&Job::Scan(data), None) => scan::block(database, scratch, data, on_match),
            (&Job::Scan(data), findings) => {
                scan::block_with(database, scratch, data, findings, on_match)
            }
            (&Job::Feed(flow, data), None) => {
                scan::feed(database, self.flows.get(flow).state, scratch, data, on_match)
            }
            (&Job::Feed(flow, data), Some(findings)) => {
                let state = &mut *self.flows.get(flow).state;
                scan::feed_with(database, state, scratch, data, findings, on_match)
            }
            (&Job::Finish(flow, _), _) => {
                scan::finish(database, self.flows.get(flow).state, scratch, on_match)
            }
        };
        let device_failure = pipeline.and_then(Pipeline::pop);
        if let (Job::Finish(_, Some(ended)), Some(pipeline)) = (&job, &mut self.pipeline) {
            pipeline.close_flow(*ended, None);
        }
        if let Job::Feed(flow, _) | Job::Finish(flow, _) = job {
            self.flows.get(flow).end_job(self.pipeline.as_mut(), database);
        }
        self.first += 1;
        Done { job: self.first - 1, outcome, device_failure }
    }
}

impl fmt::Debug for Batch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch").field("done", &self.first).field("left", &self.len()).finish()
    }
}
