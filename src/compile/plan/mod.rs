//! The plan: which engine gets which pattern, or which part of it.
//!
//! A pattern is simplified and split into its top-level alternatives, its *branches*. Each branch
//! gets the cheapest [`Treatment`](treatment::Treatment) under the frequency model, and the
//! assembler lays all of them out in one image.

#![forbid(unsafe_code)]

mod assemble;
mod branch;
mod exact;
mod factor;
mod group;
mod growth;
mod layout;
mod logic;
mod measure;
mod simplify;
mod treatment;

pub use assemble::{Assembler, Refusal};
pub use branch::{Branch, Plan, plan};
pub use logic::Logic;
pub use treatment::Treatment;

/// Repeats of a class up to this long are unrolled into states; longer ones are counters. A counter
/// is slower than a few more bits, but bits crowd other patterns out of a dual FA.
const LONGEST_UNROLLED: u32 = 40;
