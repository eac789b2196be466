//! One scan on several threads.
