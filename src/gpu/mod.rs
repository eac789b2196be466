//! Devices, and the host side of the GPU engines.
//!
//! An [`engine`] builds tables and says how to launch its kernels. A [`pipeline`] cuts pieces of
//! input into launches, and runs them on the queues of an open [`device`], through its [`driver`].

mod choose;
pub mod device;
pub mod driver;
pub mod engine;
pub mod pipeline;
pub mod program;
pub mod stride;
pub mod trial;

use crate::Target;
use crate::base::image::ImageBuilder;
use crate::engine::Part;
use crate::engine::full_scan::Unfit;
use bytemuck::Zeroable;
use program::Program;

/// The tables do not depend on the device, so this leaves it closed.
pub fn build(parts: &[&Part], target: &Target, image: &mut ImageBuilder) -> Result<Program, Unfit> {
    let built = (!parts.is_empty()).then(|| choose::build(parts, target)).transpose()?;
    Ok(built.map_or(Zeroable::zeroed(), |(engine, tables)| {
        Program::new(engine, &tables, parts, target.device, image)
    }))
}
