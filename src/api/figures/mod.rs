//! What the benchmarks measure inside the engines. This is no part of the API.

pub mod gpu;
pub mod hostile;
pub mod stride;
pub mod tables;

/// How many pairs of automata have a trial.
pub fn trials(database: &crate::Database) -> usize {
    database.header().trials.len()
}

/// How many automata are lazy DFAs.
pub fn lazy_dfas(database: &crate::Database) -> usize {
    database.image().get(database.header().automata).iter().filter(|it| it.is_lazy()).count()
}
