//! The C ABI.

pub mod handle;
