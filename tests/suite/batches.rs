//! The batch API.
