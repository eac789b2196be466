//! What `auto` gives to a device, and which engine runs it there.

#![forbid(unsafe_code)]

use super::engine::{self, Tables};
use crate::engine::Part;
use crate::engine::full_scan::Unfit;
use crate::{Engine, Target};

/// About the second-level cache of a small GPU, and how much more a load from larger tables costs.
const CACHED_BYTES: usize = 4 << 20;
const UNCACHED_LOAD: f32 = 2.0;

fn cost(tables: &Tables) -> f32 {
    let is_cached = size_of_val(&tables.words[..]) <= CACHED_BYTES;
    tables.loads_per_byte * if is_cached { 1.0 } else { UNCACHED_LOAD }
}

/// The tables of the forced engine, or of the one whose loads cost the least.
pub fn build(parts: &[&Part], target: &Target) -> Result<(Engine, Tables), Unfit> {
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
    built.min_by(|a, b| cost(&a.1).total_cmp(&cost(&b.1))).ok_or(Unfit::Parts(unfit))
}
