//! What `auto` gives to a device, and which engine runs it there.

#![forbid(unsafe_code)]

use super::engine::{self, Tables};
use crate::automata::Nfa;
use crate::engine::Part;
use crate::sweep::Unfit;
use crate::{Engine, Target};

/// A branch that costs the CPU fewer cycles for each byte is left there: it sleeps until a rare
/// string or anchor wakes it, whereas a device steps every state that it has.
const WORTH_MOVING: f32 = 0.02;
/// A larger branch would slow the device for all the others.
const MOST_STATES: usize = 512;

/// Whether `auto` gives a branch to the device. `cpu_cycles` is its expected cost on the CPU, for
/// each byte.
pub fn suits(nfa: &Nfa, cpu_cycles: f32) -> bool {
    cpu_cycles >= WORTH_MOVING && nfa.states.len() <= MOST_STATES
}

/// The tables of the forced engine, or of the one that expects the fewest loads.
pub fn build(parts: &[&Part], target: &Target) -> Result<(Engine, Tables), Unfit> {
    if let Some(builder) = engine::named(target.engine) {
        return Ok((target.engine, builder.build(parts, target)?));
    }
    let (mut best, mut unfit) = (None::<(Engine, Tables)>, (0..parts.len()).collect::<Vec<_>>());
    for (engine, builder) in engine::ALL {
        match builder.build(parts, target) {
            Ok(tables)
                if best.as_ref().is_none_or(|it| tables.loads_per_byte < it.1.loads_per_byte) =>
            {
                best = Some((engine, tables));
            }
            Err(Unfit::Parts(indices)) if indices.len() < unfit.len() => unfit = indices,
            _ => {}
        }
    }
    best.ok_or(Unfit::Parts(unfit))
}
