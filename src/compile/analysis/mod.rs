//! Facts about a pattern's tree, from which the planner chooses.

pub mod exact;
pub mod factor;
mod growth;
pub mod measure;
pub mod simplify;
