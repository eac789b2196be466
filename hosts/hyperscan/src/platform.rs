//! The platform: it is told and checked, but a database picks its instructions when it scans.

use crate::compile_error::Refusal;
use crate::status::{Status, run};
use dragnet::InstructionSet;
use dragnet::handle::Fault;
use std::ptr::NonNull;

/// `HS_TUNE_FAMILY_ICX`.
const LAST_TUNE_FAMILY: u32 = 10;
/// `HS_CPU_FEATURES_AVX2`, `_AVX512` and `_AVX512VBMI`.
const FEATURES: [u64; 3] = [1 << 2, 1 << 3, 1 << 4];

/// `hs_platform_info_t`.
#[repr(C)]
pub struct Platform {
    tune: u32,
    cpu_features: u64,
    reserved: [u64; 2],
}

impl Platform {
    pub fn check(&self) -> Result<(), Refusal> {
        if self.tune > LAST_TUNE_FAMILY {
            Err(Refusal::new("the platform names an unknown tuning family"))
        } else if self.cpu_features & !FEATURES.iter().sum::<u64>() != 0 {
            Err(Refusal::new("the platform names an unknown CPU feature"))
        } else {
            Ok(())
        }
    }
}

/// Dragnet uses AVX-512 only together with VBMI.
fn features_in_use() -> u64 {
    match InstructionSet::available().last() {
        Some(InstructionSet::Avx512) => FEATURES.iter().sum(),
        Some(InstructionSet::Avx2) => FEATURES[0],
        _ => 0,
    }
}

/// The tuning family is always the generic one.
#[unsafe(no_mangle)]
unsafe extern "C" fn hs_populate_platform(platform: *mut Platform) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        // Clients hash the struct and compare it with `memcmp`, so its padding must be zero too.
        let mut platform = NonNull::new(platform).ok_or(Fault::Null)?;
        platform.write_bytes(0, 1);
        platform.as_mut().cpu_features = features_in_use();
        Ok(())
    })
}

/// Every CPU is valid, because each engine has a portable path.
#[unsafe(no_mangle)]
extern "C" fn hs_valid_platform() -> Status {
    Status::Success
}
