//! Patterns that are not regular.
