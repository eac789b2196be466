//! Room for deep recursion, since a host's thread may have little stack.

#![forbid(unsafe_code)]

/// Does the work on a new stack of so many bytes.
pub fn with_stack<T: Send>(bytes: usize, work: impl FnOnce() -> T + Send) -> T {
    #[cfg(feature = "pcre2")]
    return stacker::grow(bytes, work);
    // Switching stacks takes assembly, and so a C compiler. A thread is the other way to get one.
    #[cfg(not(feature = "pcre2"))]
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(bytes).spawn_scoped(scope, work);
        let outcome = thread.expect("the system gives a thread for a deep pattern").join();
        outcome.unwrap_or_else(|payload| std::panic::resume_unwind(payload))
    })
}
