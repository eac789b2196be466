//! What `auto` gives to a device, and which engine runs it there.

#![forbid(unsafe_code)]

use super::engine::{self, Tables};
use crate::automata::Nfa;
use crate::engine::Part;
use crate::engine::sweep::Unfit;
use crate::{Engine, Target};

/// A branch that costs the CPU fewer cycles for each byte is left there: it sleeps until a rare
/// string or anchor wakes it, whereas a device steps every state that it has.
const WORTH_MOVING: f32 = 0.02;
/// A larger branch would slow the device for all the others.
const MOST_STATES: usize = 512;
/// About the second-level cache of a small GPU, and how much more a load from larger tables costs.
const CACHED_BYTES: usize = 4 << 20;
const UNCACHED_LOAD: f32 = 2.0;

/// Whether `auto` gives a branch to the device. `cpu_cycles` is its expected cost on the CPU, for
/// each byte.
pub fn suits(nfa: &Nfa, cpu_cycles: f32) -> bool {
    cpu_cycles >= WORTH_MOVING && nfa.states.len() <= MOST_STATES
}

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
