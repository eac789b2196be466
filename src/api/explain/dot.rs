//! Draws branches in Graphviz's DOT language.
//!
//! An edge carries the label of the state that it enters. A match ends in a double circle, and a
//! box counts a long repeat.

use super::{Branch, notation};
use crate::automata::{Next, Nfa, StateId};
use crate::syntax::UNBOUNDED;
use std::fmt::{self, Formatter};

pub struct Graph<'a>(pub &'a [Branch]);

impl fmt::Display for Graph<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "digraph pattern {{\n  rankdir=LR;\n  node [shape=circle];")?;
        let nfas = || self.0.iter().map(|branch| branch.nfa.as_ref());
        if nfas().flatten().any(|nfa| !nfa.anchored.is_empty() || !nfa.accept_at_start.is_empty()) {
            writeln!(f, "  start [shape=plaintext, label=\"at the start\"];")?;
        }
        if nfas().any(|nfa| nfa.is_none_or(|nfa| !nfa.floating.is_empty())) {
            writeln!(f, "  anywhere [shape=plaintext];")?;
        }
        for (number, branch) in self.0.iter().enumerate() {
            match &branch.nfa {
                Some(nfa) => automaton(f, number, nfa)?,
                None => {
                    let label = quoted(&branch.literals().concat());
                    writeln!(f, "  b{number} [shape=doublecircle, label=\"\"];")?;
                    writeln!(f, "  anywhere -> b{number} [label={label}];")?;
                }
            }
        }
        writeln!(f, "}}")
    }
}

fn automaton(f: &mut Formatter<'_>, branch: usize, nfa: &Nfa) -> fmt::Result {
    let name = |id: StateId| format!("b{branch}s{}", id.0);
    for id in nfa.ids() {
        let state = nfa.state(id);
        let shape = match (state.counter.is_some(), nfa.accepts(id)) {
            (false, false) => "circle",
            (false, true) => "doublecircle",
            (true, false) => "box",
            (true, true) => "box, peripheries=2",
        };
        let label = match state.counter {
            Some(bounds) if bounds.max == UNBOUNDED => format!("{{{},}}", bounds.min),
            Some(bounds) => format!("{{{},{}}}", bounds.min, bounds.max),
            None => id.0.to_string(),
        };
        let condition = condition(state.accept);
        writeln!(f, "  {} [shape={shape}, label=\"{label}\"{condition}];", name(id))?;
    }
    if !nfa.accept_at_start.is_empty() {
        let condition = condition(nfa.accept_at_start);
        writeln!(f, "  b{branch} [shape=doublecircle, label=\"\"{condition}];")?;
        writeln!(f, "  start -> b{branch} [style=dashed];")?;
    }
    let edges = (nfa.anchored.iter().map(|&to| ("start".into(), to)))
        .chain(nfa.floating.iter().map(|&to| ("anywhere".into(), to)))
        .chain(nfa.edges().iter().map(|&(from, to)| (name(from), to)));
    for (from, to) in edges {
        let label = quoted(&notation::class(&nfa.state(to).label));
        writeln!(f, "  {from} -> {} [label={label}];", name(to))?;
    }
    Ok(())
}

/// The attribute that says what must follow a match.
fn condition(next: Next) -> String {
    if next.is_empty() || next.is_all() {
        return String::new();
    }
    let bytes = next.bytes();
    let has_only_final_newline = next.contains(Next::FINAL_NEWLINE) && !bytes.contains(b'\n');
    let choices = [
        (!bytes.is_empty()).then(|| notation::class(&bytes)),
        has_only_final_newline.then(|| "a final newline".into()),
        next.contains(Next::END).then(|| "the end".into()),
    ];
    let choices: Vec<String> = choices.into_iter().flatten().collect();
    format!(", xlabel={}", quoted(&format!("before {}", choices.join(" or "))))
}

/// Graphviz reads backslashes and HTML entities even in a quoted label.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;"))
}
