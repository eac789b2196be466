//! Sends waves to the device.

use super::Pipeline;
use super::wave::Wave;
use crate::gpu::device::{self, Lane, OpenDevice, Uploaded, health};
use crate::gpu::driver::{self, DeviceError, Result};
use crate::gpu::engine::{Launch, Limits};
use std::collections::VecDeque;
use std::sync::Arc;

const LANES: usize = 2;
const MOST_JOBS: usize = 1 << 16;
/// The states of one wave, and its work memory. More would let large automata run wider waves.
const MOST_STATE_WORDS: usize = 4 << 20;
const MOST_WORK_WORDS: usize = 32 << 20;
/// The queue is spread over so many waves, so that the CPU has its share of one to scan while the
/// device runs the next.
const WAVES_IN_QUEUE: usize = 4;
/// A wave that is smaller is not worth a launch of its own.
const SMALL_WAVE: usize = 256 << 10;

pub struct Flight {
    pub wave: Wave,
    pub lane: Lane,
    launch: Launch,
    /// It goes on from states of the wave before it.
    is_dependent: bool,
}

/// What a pipeline holds of a device.
pub struct Session {
    pub device: &'static OpenDevice,
    pub tables: Arc<Uploaded>,
    pub flights: VecDeque<Flight>,
}

impl Pipeline<'_> {
    /// Gives the device as much of the queue as its lanes take, and does not wait.
    pub fn start(&mut self) {
        if self.is_on_cpu || self.pieces.get(self.landed.piece).is_none() {
            return;
        }
        if self.session.is_none() && health::is_resting(self.program.device) {
            let why = health::health(self.program.device).last_failure;
            self.failure =
                Some(why.unwrap_or_else(|| DeviceError::new("it has failed repeatedly")));
            self.is_on_cpu = true;
        } else if let Err(error) = self.fill_lanes() {
            self.fail(error);
        }
    }

    fn fill_lanes(&mut self) -> Result<()> {
        if self.session.is_none() {
            let device = device::open(self.program.device, None)?;
            let tables = device.tables(bytemuck::cast(self.program.key), self.program.tables)?;
            self.session = Some(Session { device, tables, flights: VecDeque::new() });
        }
        loop {
            self.launch_staged()?;
            let Some(flight) = self.stage_next()? else { return Ok(()) };
            self.session.as_mut().expect("it was opened").flights.push_back(flight);
        }
    }

    fn stage_next(&self) -> Result<Option<Flight>> {
        let Session { device, flights, .. } = self.session.as_ref().expect("it was opened");
        let start = flights.back().map_or(self.landed, |flight| flight.wave.end);
        if flights.len() == LANES || self.pieces.get(start.piece).is_none() {
            return Ok(None);
        }
        driver::claim()?;
        let own = device.info.limits();
        let limits = Limits {
            threads: own.threads.min(self.caps.threads),
            local_words: own.local_words.min(self.caps.local_words),
        };
        let most_jobs = (MOST_STATE_WORDS / self.program.state_words.max(1)).clamp(1, MOST_JOBS);
        let mut most_bytes = self.budget.min((self.peak_bytes / WAVES_IN_QUEUE).max(SMALL_WAVE));
        let (wave, launch) = loop {
            let wave = Wave::new(&self.pieces, start, most_bytes, most_jobs);
            let launch = self.program.runner.launch(self.program.tables, &wave.shape, &limits);
            if launch.work_words <= MOST_WORK_WORDS || wave.shape.input_bytes <= 16 {
                break (wave, launch);
            }
            most_bytes = wave.bytes / 2;
        };
        for pass in &launch.passes {
            debug_assert!(pass.threads <= limits.threads && pass.local_words <= limits.local_words);
        }
        let mut lane =
            if self.caps.exact_buffers { device.new_lane() } else { device.take_lane() }?;
        let write = |input: &mut [u8]| wave.write_input(&self.pieces, input);
        lane.stage(device, &wave.places, wave.shape.input_bytes as usize, write)?;
        let is_dependent = flights.iter().any(|earlier| wave.shares_a_flow_with(&earlier.wave));
        Ok(Some(Flight { wave, lane, launch, is_dependent }))
    }

    /// Launches each wave whose states are known.
    fn launch_staged(&mut self) -> Result<()> {
        let Session { device, tables, flights } = self.session.as_mut().expect("it was opened");
        let words = self.program.state_words;
        for (index, Flight { wave, lane, launch, is_dependent }) in flights.iter_mut().enumerate() {
            if lane.is_launched() || *is_dependent && index > 0 {
                continue;
            }
            let fill = |states: &mut [u32]| {
                for (job, state) in wave.jobs.iter().zip(states.chunks_exact_mut(words)) {
                    match self.states.get(&job.flow) {
                        Some(last) => state.copy_from_slice(last),
                        None => state.fill(0),
                    }
                }
            };
            let has_states = wave.jobs.iter().any(|job| self.states.contains_key(&job.flow));
            let states = (words * wave.jobs.len(), wave.jobs.iter().any(|job| job.keeps_state));
            let fill = has_states.then_some(fill);
            lane.launch(device, (tables, launch), states, fill, self.caps.results)?;
        }
        Ok(())
    }

    /// Whether the next wave can land without a wait for the device.
    pub(super) fn has_arrival(&mut self) -> bool {
        let flight = self.session.as_mut().and_then(|session| session.flights.front_mut());
        flight.map_or(Ok(false), |flight| flight.lane.is_done()).unwrap_or_else(|error| {
            self.fail(error);
            true
        })
    }

    /// Forgets the waves that are under way.
    pub(super) fn recall(&mut self) {
        let Some(session) = &mut self.session else { return };
        for Flight { mut lane, .. } in session.flights.drain(..) {
            if lane.cancel().is_ok() && !self.caps.exact_buffers {
                session.device.return_lane(lane);
            }
        }
    }

    /// Leaves all that is queued to the CPU.
    pub(super) fn fail(&mut self, error: DeviceError) {
        if let Some(mut session) = self.session.take() {
            session.flights.clear();
            if !driver::is_inherited() {
                session.device.release_unused();
            }
        }
        health::count_failure(self.program.device, &error);
        (self.failure, self.is_on_cpu) = (Some(error), true);
    }
}
