//! The one place where the planner's terms become those of an explanation.

use super::{Branch, Method};
use crate::compile::plan::{self, Treatment};

pub fn read(branch: plan::Branch) -> Branch {
    let (nfa, treatment) = match branch {
        plan::Branch::Literal(needle, _) => {
            let (method, needles) = (Method::Literal, vec![needle]);
            return Branch { method, cycles_per_byte: None, needles, nfa: None };
        }
        plan::Branch::Automaton(automaton) => *automaton,
    };
    let (method, factor) = match treatment {
        Treatment::AtStart(..) => (Method::AtStart, None),
        Treatment::AtEnd(..) => (Method::AtEnd, None),
        Treatment::Woken(factor) => (Method::Woken, Some(factor)),
        // It keeps its factor unless enough branches like it make a table worth while.
        Treatment::DualFa(apart) if apart.factor.is_some() => (Method::Woken, apart.factor),
        Treatment::DualFa(_) => (Method::Shared, None),
        Treatment::Sleepless => (Method::Everywhere, None),
        Treatment::Swept(_) => (Method::Swept, None),
    };
    let (cycles_per_byte, needles) = factor.map(|factor| (factor.cost, factor.strings)).unzip();
    Branch { method, cycles_per_byte, needles: needles.unwrap_or_default(), nfa: Some(nfa) }
}
