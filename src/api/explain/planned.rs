//! The one place where the planner's terms become those of an explanation.

use super::{Branch, Method};
use crate::compile::branch;
use crate::compile::strategy::Strategy;

pub fn read(branch: branch::Branch) -> Branch {
    let (nfa, strategy) = match branch {
        branch::Branch::Literal(needle, _) => {
            let (method, needles) = (Method::Literal, vec![needle]);
            return Branch { method, cycles_per_byte: None, needles, nfa: None };
        }
        branch::Branch::Automaton(automaton) => *automaton,
    };
    let (method, factor) = match strategy {
        Strategy::AtStart(..) => (Method::AtStart, None),
        Strategy::AtEnd(..) => (Method::AtEnd, None),
        Strategy::Triggered(factor) => (Method::Woken, Some(factor)),
        // It keeps its factor unless enough branches like it make a table worth while.
        Strategy::DualFa(apart) if apart.factor.is_some() => (Method::Woken, apart.factor),
        Strategy::DualFa(_) => (Method::Shared, None),
        Strategy::AlwaysOn => (Method::Everywhere, None),
        Strategy::FullScan(_) => (Method::Swept, None),
    };
    let (cycles_per_byte, needles) = factor.map(|factor| (factor.cost, factor.strings)).unzip();
    Branch { method, cycles_per_byte, needles: needles.unwrap_or_default(), nfa: Some(nfa) }
}
