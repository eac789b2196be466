//! Takes the findings and states of the next wave, from the device or from the interpreter.

use super::flight::Flight;
use super::wave::Wave;
use super::{Pipeline, Position};
use crate::gpu::device::{Reports, health};
use crate::gpu::driver::{DeviceError, Result};
use crate::report::AcceptId;
use std::cmp::Reverse;
use std::sync::atomic::Ordering::Relaxed;

/// The interpreter's waves are small, so that a callback that stops the scan wastes little.
const INTERPRETED_BYTES: usize = 64 << 10;

impl Pipeline<'_> {
    /// Waits for the next wave, after [`Pipeline::start`]. It may land nothing, and be needed again.
    pub(super) fn land(&mut self) {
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
        let session = self.session.as_mut().expect("a wave is under way");
        let Flight { wave, mut lane, .. } = session.flights.pop_front().expect("as above");
        let (device, tables) = (session.device, session.tables.clone());
        match lane.collect(device)? {
            (Reports::All(reports), states) => {
                for &[job, end, accept] in reports {
                    let position = wave.locate(job, end).filter(|_| accept < self.program.accepts);
                    let wrong = || DeviceError::new("it has reported a match that cannot be");
                    self.found.push((position.ok_or_else(wrong)?, AcceptId(accept)));
                }
                if !tables.is_verified.load(Relaxed) && !self.agrees(&wave, reports, states) {
                    return Err(DeviceError::new("its answers differ from the cpu's"));
                }
                tables.is_verified.store(true, Relaxed);
                health::count_success(self.program.device, wave.bytes);
                self.commit(&wave, states);
            }
            (Reports::TooMany(count), _) => {
                health::count_overflow(self.program.device);
                self.recall();
                self.shrink(&wave, count as usize);
                if wave.bytes == 1 {
                    self.interpret();
                }
            }
        }
        if !self.caps.exact_buffers {
            device.return_lane(lane);
        }
        Ok(())
    }

    /// Runs one job on the CPU. One byte may have any number of findings, for it cannot be cut.
    fn interpret(&mut self) {
        let wave = Wave::new(&self.pieces, self.landed, self.budget.min(INTERPRETED_BYTES), 1);
        let mut state = self.state_of(wave.jobs[0].flow);
        let (mut count, most) = (0, if wave.bytes == 1 { usize::MAX } else { self.caps.results });
        for segment in &wave.segments {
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
            return self.shrink(&wave, count);
        }
        if self.is_on_cpu {
            health::count_rescue(self.program.device, wave.bytes);
            for segment in &wave.segments {
                self.pieces.queue[(segment.piece - self.pieces.first) as usize].is_rescued = true;
            }
        }
        self.commit(&wave, &state);
    }

    /// Aims at a buffer that is half full.
    fn shrink(&mut self, wave: &Wave, count: usize) {
        let share = self.caps.results as f64 / count.max(self.caps.results) as f64;
        self.budget = ((wave.bytes as f64 * share / 2.0) as usize).max(1);
    }

    fn commit(&mut self, wave: &Wave, states: &[u32]) {
        let words = self.program.state_words;
        for (index, job) in wave.jobs.iter().enumerate().filter(|(_, job)| job.keeps_state) {
            let state = &states[index * words..][..words];
            let known = self.states.entry(job.flow).and_modify(|it| it.copy_from_slice(state));
            known.or_insert_with(|| state.into());
        }
        self.landed = wave.end;
        if self.found.len() <= self.caps.results / 4 {
            self.budget = self.budget.max(2 * wave.bytes).min(self.caps.wave_bytes);
        }
    }
}
