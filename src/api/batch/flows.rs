//! The streams that a batch has borrowed.
//!
//! The device runs ahead of the jobs that are done. So while a stream has jobs, the pipeline holds
//! the device's part of its state, and gives that back with the last of them.

use crate::gpu::pipeline::{FlowId, Pipeline};
use crate::{Database, scan};

/// A stream in a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flow(usize);

pub struct Borrowed<'a> {
    pub state: &'a mut [u64],
    jobs: usize,
    /// The pipeline's flow for the next piece.
    id: Option<FlowId>,
    /// One of the jobs finishes it, so the next piece does not go on from `state`.
    is_restarting: bool,
}

fn device_state<'a>(database: &Database, state: &'a mut [u64]) -> Option<&'a mut [u32]> {
    scan::full_scan_state(database, state).map(bytemuck::cast_slice_mut)
}

impl Borrowed<'_> {
    pub fn id_in(&mut self, pipeline: &mut Pipeline<'_>, database: &Database) -> FlowId {
        *self.id.get_or_insert_with(|| {
            let state = device_state(database, self.state).filter(|_| !self.is_restarting);
            pipeline.open_flow(state.as_deref())
        })
    }

    /// Gives the pipeline's flow for the pieces so far.
    pub fn restart(&mut self) -> Option<FlowId> {
        self.is_restarting = true;
        self.id.take()
    }

    pub fn add_job(&mut self) {
        self.jobs += 1;
    }

    pub fn end_job(&mut self, pipeline: Option<&mut Pipeline<'_>>, database: &Database) {
        self.jobs -= 1;
        if self.jobs == 0 {
            self.is_restarting = false;
            if let Some((pipeline, id)) = pipeline.zip(self.id.take()) {
                pipeline.close_flow(id, device_state(database, self.state));
            }
        }
    }
}

#[derive(Default)]
pub struct Flows<'a> {
    slots: Vec<Option<Borrowed<'a>>>,
    free: Vec<usize>,
}

impl<'a> Flows<'a> {
    pub fn attach(&mut self, state: &'a mut [u64]) -> Flow {
        let index = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() - 1
        });
        self.slots[index] = Some(Borrowed { state, jobs: 0, id: None, is_restarting: false });
        Flow(index)
    }

    pub fn get(&mut self, flow: Flow) -> &mut Borrowed<'a> {
        self.slots.get_mut(flow.0).and_then(Option::as_mut).expect("the flow is of this batch")
    }

    pub fn detach_if_idle(&mut self, flow: Flow) -> bool {
        let is_idle = self.slots[flow.0].take_if(|stream| stream.jobs == 0).is_some();
        self.free.extend(is_idle.then_some(flow.0));
        is_idle
    }
}

impl Drop for Flows<'_> {
    /// A stream that has lost a piece must not go on as if it had not.
    fn drop(&mut self) {
        let unfinished = self.slots.iter_mut().flatten().filter(|stream| stream.jobs > 0);
        unfinished.for_each(|stream| scan::stop(stream.state));
    }
}
