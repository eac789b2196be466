//! The `multi-stride` engine.

use super::{Builder, Kernel, Launch, Limits, Runner, Shape, Tables};
use crate::Target;
use crate::engine::Part;
use crate::report::AcceptId;
use crate::sweep::Unfit;

pub struct MultiStride;

impl Builder for MultiStride {
    fn build(&self, parts: &[&Part], _: &Target) -> Result<Tables, Unfit> {
        Err(Unfit::Parts((0..parts.len()).collect()))
    }

    fn kernels(&self) -> &'static [Kernel] {
        &[]
    }
}

impl Runner for MultiStride {
    fn launch(&self, _: &[u32], _: &Shape, _: &Limits) -> Launch {
        unreachable!("it builds no tables")
    }

    fn interpret(&self, _: &[u32], _: &mut [u32], _: &[u8], _: &mut dyn FnMut(u32, AcceptId)) {
        unreachable!("it builds no tables")
    }
}
