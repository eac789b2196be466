//! Engines that read every byte apart from the scanner: on lanes, on threads or on a device.
//!
//! Such a *sweep* only tells where its accepts fire. The scanner merges that with what its own
//! engines find, so that [`report`](crate::report) judges all of them alike.

#![forbid(unsafe_code)]

use crate::automata::dfa::Dfa;
use crate::base::image::{ImageBuilder, Place};
use crate::engine::{Part, table};
use crate::report::AcceptId;
use crate::{Database, Device, Target, gpu};
use bytemuck::{Pod, Zeroable};

/// No finding: all up to this end have been given, and the scanner may work up to it meanwhile. The
/// end must lie before the piece's last byte.
pub const PAUSE: AcceptId = AcceptId(u32::MAX);

/// What a sweep has found in one piece of input.
pub trait Findings {
    /// The next accept that fires, with the bytes of the piece up to its end: at least 1. They come
    /// in order of end, and none twice at one end. After `None` it is not called again.
    fn next(&mut self) -> Option<(usize, AcceptId)>;

    /// Some of the findings that `next` would give next, and the offset from which their ends count.
    fn ready(&self) -> (usize, &[Found]) {
        (0, &[])
    }

    /// Passes over so many of the ready findings.
    fn skip(&mut self, _count: usize) {}
}

/// A finding within a stretch of the piece.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Found {
    pub end: u32,
    pub accept: AcceptId,
}

/// The arguments of one sweep.
pub struct Piece<'a> {
    /// Not empty.
    pub bytes: &'a [u8],
    /// Where a stream has stopped: all zeros before its first byte. It must be at the end of the
    /// piece once the findings run out. A block has none.
    pub state: Option<&'a mut [u64]>,
    /// It holds what an earlier scan left.
    pub scratch: &'a mut [u64],
}

/// A built sweep.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Program {
    /// The engine's own description of its tables.
    pub tables: Place<u8>,
    pub state_words: u32,
    pub scratch_words: u32,
}

/// Why no sweep was built.
pub enum Unfit {
    /// The engine cannot run the parts with these indices.
    Parts(Vec<usize>),
    /// The device cannot be opened, or a forced option cannot be met.
    Options(String),
}

const ON_CPU: u32 = 1;
const ON_DEVICE: u32 = 2;

/// A database's sweep; all zeros if it has none.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Sweep {
    kind: u32,
    pub program: Program,
}

impl Sweep {
    /// The parts have no counters, and do not track starts.
    pub fn build(
        parts: &[&Part],
        target: &Target,
        image: &mut ImageBuilder,
    ) -> Result<Self, Unfit> {
        Ok(match target.device {
            _ if parts.is_empty() && target.device == Device::Cpu => Self::zeroed(),
            Device::Cpu => Self { kind: ON_CPU, program: table::build(parts, target, image)? },
            _ => Self { kind: ON_DEVICE, program: gpu::build(parts, target, image)? },
        })
    }

    /// A sweep on the CPU by these DFAs, whose members are parts.
    pub fn of_dfas(dfas: Vec<Dfa>, target: &Target, image: &mut ImageBuilder) -> Self {
        Self { kind: ON_CPU, program: table::lay_out(dfas, target, image) }
    }

    #[inline(always)]
    pub fn exists(&self) -> bool {
        self.kind != 0
    }

    pub fn is_on_device(&self) -> bool {
        self.kind == ON_DEVICE
    }

    /// Sweeps a piece, and lets `scan` take the findings, or as many as it wants.
    pub fn run<T>(
        &self,
        database: &Database,
        piece: Piece<'_>,
        scan: impl FnOnce(&mut dyn Findings) -> T,
    ) -> T {
        match self.kind {
            ON_CPU => table::sweep(database, piece, scan),
            _ => gpu::sweep(database, piece, scan),
        }
    }
}
