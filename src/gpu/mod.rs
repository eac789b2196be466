//! Devices, and the host side of the GPU engines.
//!
//! An [`engine`] builds tables and says how to launch its kernels. A [`pipeline`] cuts pieces of
//! input into waves, and runs them on the lanes of an open [`device`], through its [`driver`].

mod choose;
pub mod device;
pub mod driver;
pub mod engine;
pub mod pipeline;
pub mod program;
pub mod stride;
pub mod trial;

use crate::base::image::ImageBuilder;
use crate::engine::Part;
use crate::engine::sweep::{Findings, Piece, Program, Unfit};
use crate::report::AcceptId;
use crate::{Database, Target};
use pipeline::Pipeline;
use program::Loaded;

/// Opens the device, so that one that is missing shows now and not in a scan.
pub fn build(parts: &[&Part], target: &Target, image: &mut ImageBuilder) -> Result<Program, Unfit> {
    device::open(target.device, None).map_err(|error| Unfit::Options(error.0))?;
    let built = (!parts.is_empty()).then(|| choose::build(parts, target)).transpose()?;
    Ok(program::store(built.as_ref(), (parts, target.device), image))
}

struct NoFindings;

impl Findings for NoFindings {
    fn next(&mut self) -> Option<(usize, AcceptId)> {
        None
    }
}

/// Runs one piece on the database's device, as far as `scan` takes its findings.
pub fn sweep<T>(
    database: &Database,
    piece: Piece<'_>,
    scan: impl FnOnce(&mut dyn Findings) -> T,
) -> T {
    let Some(program) = Loaded::of(database) else { return scan(&mut NoFindings) };
    let mut pipeline = Pipeline::new(program);
    let state = piece.state.map(bytemuck::cast_slice_mut::<u64, u32>);
    let flow = state.as_deref().map(|state| pipeline.open_flow(Some(state)));
    pipeline.push(flow, piece.bytes);
    let outcome = scan(&mut pipeline.findings());
    pipeline.pop();
    if let Some(flow) = flow {
        pipeline.close_flow(flow, state);
    }
    outcome
}
