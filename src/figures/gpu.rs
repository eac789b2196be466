//! The figures of the GPU engines.
