//! The source of all memory that a client is handed.

use dragnet::handle::{Fault, Host};
use std::ptr::NonNull;

pub struct Heap;

// SAFETY: `malloc` gives unshared memory, aligned for any type that fits in it.
unsafe impl Host for Heap {
    // The API leaves a scratch shared between threads undefined, so scans need not pay for it.
    const EXCLUDES_THREADS: bool = false;

    fn allocate(bytes: usize) -> Result<NonNull<u64>, Fault> {
        // SAFETY: `malloc` takes any size.
        NonNull::new(unsafe { libc::malloc(bytes) }.cast()).ok_or(Fault::NoMemory)
    }

    unsafe fn free(memory: NonNull<u64>) {
        // SAFETY: it came from `malloc`, and the caller gives it up.
        unsafe { libc::free(memory.as_ptr().cast()) }
    }
}
