//! Takes the findings and states of the next launch, from the device or from the interpreter.

use super::launch::Launch;
use super::submission::InFlight;
use super::{Pipeline, Position};
use crate::gpu::device::{Reports, health};
use crate::gpu::driver::{DeviceError, Result};
use crate::report::AcceptId;
use std::cmp::Reverse;
use std::sync::atomic::Ordering::Relaxed;

/// The interpreter's launches are small, so that a callback that stops the scan wastes little.
const INTERPRETED_BYTES: usize = 64 << 10;

impl Pipeline<'_> {
    /// Waits for the next launch, after [`Pipeline::start`]. It may complete nothing, and be needed
    /// again.
    pub(super) fn complete(&mut self) {
        debug_assert!(self.found.is_empty());
        if self.is_on_cpu {
            self.interpret();
        } else if let Err(error) = self.collect() {
            self.found.clear();
            self.fail(error);
        }
        // The device goes on while these findings are sorted and scanned.
        self.start();
        self.found.sort_unstable_by_key(|&(position, accept)| Reverse((position, accept.0)));
        self.found.dedup();
    }

    fn collect(&mut self) -> Result<()> {
        let session = self.session.as_mut().expect("a launch is in flight");
        let InFlight { launch, mut queue, .. } = session.in_flight.pop_front().expect("as above");
        let (device, tables) = (session.device, session.tables.clone());
        match queue.collect(device)? {
            (Reports::All(reports), states) => {
                for &[job, end, accept] in reports {
                    let position =
                        launch.locate(job, end).filter(|_| accept < self.program.accepts);
                    let wrong = || DeviceError::new("it has reported a match that cannot be");
                    self.found.push((position.ok_or_else(wrong)?, AcceptId(accept)));
                }
                if !tables.has_agreed.load(Relaxed) && !self.agrees(&launch, reports, states) {
                    return Err(DeviceError::new("its answers differ from the cpu's"));
                }
                tables.has_agreed.store(true, Relaxed);
                health::count_success(self.program.device, launch.bytes);
                self.commit(&launch, states);
            }
            (Reports::TooMany(count), _) => {
                health::count_overflow(self.program.device);
                self.cancel();
                self.shrink(&launch, count as usize);
                if launch.bytes == 1 {
                    self.interpret();
                }
            }
        }
        if !self.caps.exact_buffers {
            device.return_queue(queue);
        }
        Ok(())
    }

    /// Runs one job on the CPU. One byte may have any number of findings, for it cannot be cut.
    fn interpret(&mut self) {
        let launch =
            Launch::new(&self.pieces, self.completed, self.budget.min(INTERPRETED_BYTES), 1);
        let mut state = self.state_of(launch.jobs[0].flow);
        let (mut count, most) = (0, if launch.bytes == 1 { usize::MAX } else { self.caps.results });
        for segment in &launch.segments {
            let mut found = |end: u32, accept| {
                count += 1;
                if count <= most {
                    let offset = segment.bytes.start + end as usize;
                    self.found.push((Position { piece: segment.piece, offset }, accept));
                }
            };
            let bytes = self.pieces.bytes(segment);
            self.program.runner.interpret(self.program.tables, &mut state, bytes, &mut found);
        }
        if count > most {
            self.found.clear();
            return self.shrink(&launch, count);
        }
        if self.is_on_cpu {
            health::count_fallback(self.program.device, launch.bytes);
            for segment in &launch.segments {
                self.pieces.queue[(segment.piece - self.pieces.first) as usize].has_fallen_back =
                    true;
            }
        }
        self.commit(&launch, &state);
    }

    /// Aims at a buffer that is half full.
    fn shrink(&mut self, launch: &Launch, count: usize) {
        let share = self.caps.results as f64 / count.max(self.caps.results) as f64;
        self.budget = ((launch.bytes as f64 * share / 2.0) as usize).max(1);
    }

    fn commit(&mut self, launch: &Launch, states: &[u32]) {
        let words = self.program.state_words;
        for (index, job) in launch.jobs.iter().enumerate().filter(|(_, job)| job.keeps_state) {
            let state = &states[index * words..][..words];
            let known = self.states.entry(job.flow).and_modify(|it| it.copy_from_slice(state));
            known.or_insert_with(|| state.into());
        }
        self.completed = launch.end;
        if self.found.len() <= self.caps.results / 4 {
            self.budget = self.budget.max(2 * launch.bytes).min(self.caps.launch_bytes);
        }
    }
}
