//! Scans many buffers or flows at once.
