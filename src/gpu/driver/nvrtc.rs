//! Compiles a kernel to PTX, with the NVRTC that is installed.

use super::{DeviceError, Result};
use cudarc::nvrtc::result::{self, NvrtcError};
use cudarc::nvrtc::sys;
use std::ffi::{CString, c_char, c_int};

/// `cudarc` would panic at the first call.
pub fn check_presence() -> Result<()> {
    // SAFETY: loading NVRTC has no precondition.
    match unsafe { sys::is_culib_present() } {
        true => Ok(()),
        false => Err(DeviceError::new("libnvrtc.so, of CUDA 11.2 or later, is not installed")),
    }
}

fn failed(error: NvrtcError) -> DeviceError {
    DeviceError(format!("NVRTC: {:?}", error.0))
}

/// The latest architecture that NVRTC knows and the device runs, both as in 86 for 8.6.
pub fn architecture(capability: c_int) -> Result<c_int> {
    let mut count = 0;
    // SAFETY: the list has room for as many as NVRTC has counted.
    let known = unsafe {
        sys::nvrtcGetNumSupportedArchs(&mut count).result().map_err(failed)?;
        let mut known = vec![0; count as usize];
        sys::nvrtcGetSupportedArchs(known.as_mut_ptr()).result().map_err(failed)?;
        known
    };
    known.into_iter().filter(|&known| known <= capability).max().ok_or_else(|| {
        let (major, minor) = (capability / 10, capability % 10);
        DeviceError(format!("this NVRTC is too new for compute capability {major}.{minor}"))
    })
}

/// The PTX, with a NUL at its end.
pub fn compile(text: &str, name: &str, architecture: c_int) -> Result<Vec<c_char>> {
    let text = CString::new(text).expect("a kernel has no NUL");
    let program = result::create_program(&text, None).map_err(failed)?;
    // SAFETY: the program lives until the last call, and its text longer.
    unsafe {
        let options = [format!("--gpu-architecture=compute_{architecture}")];
        let ptx = match result::compile_program(program, &options) {
            Ok(()) => result::get_ptx(program).map_err(failed),
            Err(error) => {
                let log = result::get_program_log(program).unwrap_or_default();
                let log = String::from_utf8_lossy(bytemuck::cast_slice(&log));
                let log = log.trim_end_matches(['\0', '\n']);
                Err(DeviceError(format!("compiling {name}: {}: {log}", failed(error))))
            }
        };
        let _ = result::destroy_program(program);
        ptx
    }
}
