//! `libdragnet_hs.so`: Dragnet behind the C API of Hyperscan 5.4.
//!
//! Programs compile against Hyperscan's own headers. Each function asks of its pointers what those
//! headers ask, and that is the "API's contract" which the safety comments name. No exported
//! function calls another: with the real libhs in the process, the call could land there.

mod compile;
mod compile_error;
mod database;
mod expression;
mod memory;
mod platform;
mod request;
mod scan;
mod scratch;
mod serial;
mod status;
mod stream;

use std::ffi::c_char;

/// Clients read the API's version from the start of this text; people see the rest in logs.
#[unsafe(no_mangle)]
extern "C" fn hs_version() -> *const c_char {
    concat!("5.4.0 dragnet-", env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
