//! The GPU engines, on an OpenCL device.
