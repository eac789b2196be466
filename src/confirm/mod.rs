//! Confirms the matches of patterns that are not regular.

use crate::image::ImageBuilder;
use crate::report::Confirm;
use crate::{Database, ScanError};
use bytemuck::{Pod, Zeroable};

/// A database's confirmations.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Checks {
    count: u32,
    scratch_words: u32,
}

impl Checks {
    #[inline(always)]
    pub fn exist(&self) -> bool {
        self.count != 0
    }

    pub fn scratch_words(&self) -> usize {
        self.scratch_words as usize
    }
}

#[derive(Default)]
pub struct ChecksBuilder {}

impl ChecksBuilder {
    pub fn build(&self, _: &mut ImageBuilder) -> Checks {
        Checks::zeroed()
    }
}

/// Lets `scan` confirm matches in a block. `scratch` holds what an earlier scan left.
pub fn with_confirmer<T>(
    _: &Database,
    _scratch: &mut [u64],
    _block: &[u8],
    _scan: impl FnOnce(&mut dyn Confirm) -> T,
) -> Result<T, ScanError> {
    unreachable!("no database has checks")
}
