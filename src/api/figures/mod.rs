//! What the benchmarks measure inside the engines. This is no part of the API.

pub mod gpu;
pub mod hostile;
pub mod stride;
pub mod tables;

/// How many pairs of automata have a precheck.
pub fn prechecks(database: &crate::Database) -> usize {
    database.header().prechecks.len()
}
