//! Removes the conditions from a Glushkov graph.
//!
//! A state whose bytes a condition tells apart is split by kind of byte, after which each
//! transition either always holds or never does. A condition on the byte before a match becomes an
//! extra state that reads this byte. One on the byte after it stays, as the accept condition.

use super::condition::{Condition, Next};
use super::glushkov::Graph;
use super::nfa::{Nfa, State, StateId};
use crate::base::byte_set::ByteSet;
use smallvec::{SmallVec, smallvec};
use std::ops::Range;

/// The kinds of byte of one state, in groups that no condition tells apart.
type Groups = SmallVec<[Next; 8]>;

/// Gives `None` if a counter would have to be split.
pub fn resolve(graph: Graph) -> Option<Nfa> {
    let groups = group_kinds(&graph);
    let Graph { states, edges, whole } = graph;
    let mut nfa = Nfa::default();
    nfa.accept_at_start = whole.empty.at_start();
    nfa.states.reserve(states.len() + 2);

    // The states that read the byte before a match come first, as in the text.
    let mut contexts: Vec<Next> = Vec::new();
    let mut context = |nfa: &mut Nfa, kinds: Next| {
        let known = contexts.iter().position(|&known| known == kinds);
        StateId(known.unwrap_or_else(|| {
            let label = kinds.bytes();
            nfa.floating.push(StateId(contexts.len() as u32));
            nfa.states.push(State {
                label,
                accept: Next::empty(),
                counter: None,
                character: None,
                item: None,
            });
            contexts.push(kinds);
            contexts.len() - 1
        }) as u32)
    };
    let any_byte = Next::of_set(&ByteSet::ALL);
    for kinds in refined(smallvec![any_byte], |kind| whole.empty.after(kind)) {
        if !whole.empty.after(kinds).is_empty() {
            let id = context(&mut nfa, kinds);
            nfa.states[id.index()].accept = whole.empty.after(kinds);
        }
    }
    let mut starts = Vec::new();
    for &(id, condition) in &whole.first {
        for (part, &kinds) in groups.of(id).iter().enumerate() {
            let at_start = condition.at_start().intersects(kinds);
            let before = condition.before(kinds);
            let floats = at_start && before == any_byte;
            let context = (!floats && !before.is_empty()).then(|| context(&mut nfa, before));
            starts.push((id, part, floats, at_start, context));
        }
    }

    let mut parts: Vec<Range<u32>> = Vec::with_capacity(states.len());
    for (id, state) in states.iter().enumerate() {
        let first = nfa.states.len() as u32;
        match groups.of(StateId(id as u32)) {
            [_] => nfa.states.push(*state),
            _ if state.counter.is_some() => return None,
            several => nfa.states.extend(several.iter().map(|&kinds| {
                let bytes = as_previous(kinds).bytes();
                State { label: state.label & bytes, ..*state }
            })),
        }
        parts.push(first..nfa.states.len() as u32);
    }
    let parts_of =
        |id: StateId| parts[id.index()].clone().map(StateId).zip(groups.of(id).iter().copied());

    let mut plain = Vec::with_capacity(edges.len() + starts.len());
    for (id, part, floats, at_start, context) in starts {
        let id = StateId(parts[id.index()].start + part as u32);
        if floats {
            nfa.floating.push(id);
        } else if at_start {
            nfa.anchored.push(id);
        }
        plain.extend(context.map(|context| (context, id)));
    }
    for (from, to, condition) in edges {
        for (from, previous) in parts_of(from).filter(|part| part.1 != Next::FINAL_NEWLINE) {
            let allowed = if condition == Condition::ALWAYS {
                Next::all()
            } else {
                condition.after(previous)
            };
            let entered = parts_of(to).filter(|&(_, kinds)| allowed.intersects(kinds));
            plain.extend(entered.map(|(to, _)| (from, to)));
        }
    }
    for (id, condition) in whole.last {
        for (id, kinds) in parts_of(id) {
            let possible = if kinds == Next::FINAL_NEWLINE { Next::END } else { Next::all() };
            nfa.states[id.index()].accept |= condition.after(as_previous(kinds)) & possible;
        }
    }
    Some(nfa.with_edges(plain))
}

/// Once it is read, a final newline is a newline like any other.
fn as_previous(kinds: Next) -> Next {
    if kinds == Next::FINAL_NEWLINE { Next::NEWLINE } else { kinds }
}

/// The groups of each state. A state that no condition touches has none stored.
struct Grouping(Vec<Groups>);

impl Grouping {
    fn of(&self, id: StateId) -> &[Next] {
        const UNTOUCHED: &[Next] = &[Next::all().difference(Next::END)];
        if self.0[id.index()].is_empty() { UNTOUCHED } else { &self.0[id.index()] }
    }
}

fn group_kinds(graph: &Graph) -> Grouping {
    let mut groups = vec![Groups::new(); graph.states.len()];
    let mut final_newlines = Vec::new();
    let leaving = graph.edges.iter().map(|&(from, _, condition)| (from, condition));
    let entering = graph.edges.iter().map(|&(_, to, condition)| (to, condition));
    let leaving = leaving.chain(graph.whole.last.iter().copied()).map(|side| (side, false));
    let entering = entering.chain(graph.whole.first.iter().copied()).map(|side| (side, true));
    for ((id, condition), enters) in leaving.chain(entering) {
        if condition == Condition::ALWAYS {
            continue;
        }
        let label = &graph.states[id.index()].label;
        let mut own = std::mem::take(&mut groups[id.index()]);
        if own.is_empty() {
            own.push(Next::of_set(label));
        }
        let column = |kind| (condition.at_start().intersects(kind), condition.before(kind));
        groups[id.index()] =
            if enters { refined(own, column) } else { refined(own, |kind| condition.after(kind)) };
        if enters && label.contains(b'\n') && column(Next::FINAL_NEWLINE) != column(Next::NEWLINE) {
            final_newlines.push(id);
        }
    }
    for id in final_newlines {
        if !groups[id.index()].contains(&Next::FINAL_NEWLINE) {
            groups[id.index()].push(Next::FINAL_NEWLINE);
        }
    }
    Grouping(groups)
}

/// Splits each group so that the kinds that stay together have the same key.
fn refined<K: PartialEq>(groups: Groups, key: impl Fn(Next) -> K) -> Groups {
    let mut split = Groups::new();
    for mut rest in groups {
        while let Some(first) = rest.iter().next() {
            let alike: Next = rest.iter().filter(|&kind| key(kind) == key(first)).collect();
            split.push(alike);
            rest -= alike;
        }
    }
    split
}
