//! Devices, and the host side of the GPU engines.

use crate::engine::Part;
use crate::image::ImageBuilder;
use crate::sweep::{Findings, Piece, Program, Unfit};
use crate::{Database, Target};

pub fn build(_: &[&Part], target: &Target, _: &mut ImageBuilder) -> Result<Program, Unfit> {
    Err(Unfit::Options(format!("the {} device is not available", target.device)))
}

pub fn sweep<T>(_: &Database, _: Piece<'_>, _: impl FnOnce(&mut dyn Findings) -> T) -> T {
    unreachable!("no database has this sweep")
}

/// Whether `auto` gives a branch to the device. `cpu_cycles` is its expected cost on the CPU, for
/// each byte.
pub fn suits(_: &crate::automata::Nfa, _cpu_cycles: f32) -> bool {
    false
}
