//! Chooses the engine that runs on a device.

use crate::base::image::ImageBuilder;
use crate::compile::cost;
use crate::engine::Part;
use crate::engine::full_scan::Unfit;
use crate::gpu::engine::{self, Tables};
use crate::gpu::program::Program;
use crate::{Engine, Target};

pub fn build(parts: &[&Part], target: &Target, image: &mut ImageBuilder) -> Result<Program, Unfit> {
    let (engine, tables) = cheapest(parts, target)?;
    Ok(Program::new(engine, &tables, parts, target.device, image))
}

/// The tables of the forced engine, or of the one whose loads cost the least.
fn cheapest(parts: &[&Part], target: &Target) -> Result<(Engine, Tables), Unfit> {
    if let Some(builder) = engine::named(target.engine) {
        return Ok((target.engine, builder.build(parts, target)?));
    }
    // If no engine takes all parts, the CPU takes back as few as will do.
    let mut unfit: Vec<usize> = (0..parts.len()).collect();
    let built =
        engine::ALL.iter().filter_map(|&(engine, builder)| match builder.build(parts, target) {
            Ok(tables) => Some((engine, tables)),
            Err(Unfit::Parts(indices)) if indices.len() < unfit.len() => {
                unfit = indices;
                None
            }
            Err(_) => None,
        });
    let cost =
        |tables: &Tables| cost::on_device(tables.loads_per_byte, size_of_val(&tables.words[..]));
    built.min_by(|a, b| cost(&a.1).total_cmp(&cost(&b.1))).ok_or(Unfit::Parts(unfit))
}
