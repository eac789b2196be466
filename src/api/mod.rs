//! The Rust API: compiling, storing and describing patterns, streams, batches and devices.

pub mod batch;
pub mod compile;
pub mod describe;
pub mod devices;
pub mod explain;
#[doc(hidden)]
#[cfg(feature = "figures")]
pub mod figures;
pub mod raw;
pub mod serial;
pub mod stream;
