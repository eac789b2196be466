//! Facts about a pattern's tree, from which the planner chooses.

mod candidates;
pub mod census;
pub mod exact;
pub mod factor;
mod growth;
pub mod guards;
pub mod measure;
pub mod pieces;
pub mod simplify;
pub mod stages;
