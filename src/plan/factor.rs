//! Finds the strings by which the literal matcher can wake a branch's automaton.
//!
//! A *factor* is a set of strings of which every match holds one. Candidates are grown forwards
//! from each place in the branch, through small classes and alternations, and the one with the
//! least expected cost wins. Costs are in cycles for each byte of input.

use super::measure::{bytes_of, max_len};
use crate::byte_set::ByteSet;
use crate::engine::Lookback;
use crate::frequency::{Chance, StringChance};
use crate::symbol::Symbol;
use crate::syntax::{Look, Node, UNBOUNDED};
use smallvec::SmallVec;

/// The most strings of a grown candidate. More are rarer together, and crowd the sieves.
const MAX_STRINGS: usize = 16;
/// The longest string. A longer one wakes less often in vain, and its automaton reads it again.
const MAX_STRING_LEN: usize = 32;
/// The most candidates that are grown for one sequence, which keeps huge patterns linear.
const MAX_CANDIDATES: usize = 64;
/// A class of up to this many bytes is tried byte by byte; a larger one is covered by one symbol.
const MAX_FORKED_CLASS: usize = 3;

/// Starting an automaton, and the branches that it mispredicts.
pub const WAKE_CYCLES: f32 = 120.0;
pub const STEP_CYCLES: f32 = 4.0;
/// Beyond this many bytes before a wake, skipping and barriers make the distance matter little.
const FAR: u32 = 60;
/// What a string costs in the sieves, by its longest stretch of plain bytes: short ones need a
/// narrow window or a small stride.
const SIEVE_CYCLES: [f32; 8] = [0.2, 0.06, 0.03, 0.012, 0.005, 0.003, 0.002, 0.001];

/// No factor costs less.
pub const LEAST_COST: f32 = SIEVE_CYCLES[SIEVE_CYCLES.len() - 1];

pub type Text = SmallVec<[Symbol; MAX_STRING_LEN]>;

pub struct Factor {
    pub strings: Vec<Text>,
    /// The top-level item in which the strings start.
    pub item: u32,
    pub lookback: Lookback,
    pub cost: f32,
}

/// The cheapest factor whose strings end at most `max_distance` bytes after the start of a match.
pub fn best(branch: &Node, max_distance: u32) -> Option<Factor> {
    let items = branch.items();
    let Candidate { mut strings, distance, item, is_inside_item, cost } =
        best_in(items, 0, max_distance)?;
    strings.sort_unstable();
    strings.dedup();
    let barriers = !bytes_of(&items[..item + usize::from(is_inside_item)]);
    let exempt = strings.iter().map(|string| string.len() as u32).max()?;
    Some(Factor {
        strings,
        item: item as u32,
        lookback: Lookback { distance, barriers, exempt },
        cost,
    })
}

#[derive(Default)]
struct Candidate {
    strings: Vec<Text>,
    /// From the start of a match to the end of a string, at most.
    distance: u32,
    item: usize,
    /// Whether a string may start after the first byte of its item.
    is_inside_item: bool,
    cost: f32,
}

fn is_plain(node: &Node) -> bool {
    matches!(node, Node::Class(set) if set.len() <= 2)
}

/// Up to `before` bytes of a match precede the items.
fn best_in(items: &[Node], mut before: u32, max_distance: u32) -> Option<Candidate> {
    let mut best: Option<Candidate> = None;
    let (mut tried, mut run) = (0, 0);
    for (item, node) in items.iter().enumerate() {
        if tried == MAX_CANDIDATES || before >= max_distance && max_distance != UNBOUNDED {
            break;
        }
        // Within a run of plain bytes, a later start would only give a part of the same string.
        run = if is_plain(node) { run + 1 } else { 0 };
        if run == 0 || run % MAX_STRING_LEN == 1 {
            tried += 1;
            let to_beat = best.as_ref().map_or(f32::INFINITY, |best| best.cost);
            let found =
                [grown(&items[item..], before, max_distance), inside(node, before, max_distance)];
            let found = found.into_iter().flatten().min_by(|a, b| a.cost.total_cmp(&b.cost));
            best = found
                .filter(|found| found.cost < to_beat)
                .map(|found| Candidate { item, ..found })
                .or(best);
        }
        before = before.saturating_add(max_len(node));
    }
    best
}

/// A factor from within a group: one for each of its alternatives.
fn inside(node: &Node, before: u32, max_distance: u32) -> Option<Candidate> {
    let alternatives = match node {
        Node::Alt(nodes) => nodes.as_slice(),
        Node::Repeat { node, min: 1.., .. } if !matches!(**node, Node::Class(_)) => {
            std::slice::from_ref(&**node)
        }
        _ => return None,
    };
    let mut all = Candidate { is_inside_item: true, ..Candidate::default() };
    for alternative in alternatives {
        let found = best_in(alternative.items(), before, max_distance)?;
        all.strings.extend(found.strings);
        all.distance = all.distance.max(found.distance);
        all.cost += found.cost;
    }
    Some(all)
}

/// The best factor that starts with the first item.
fn grown(items: &[Node], mut before: u32, max_distance: u32) -> Option<Candidate> {
    // Of a repeat at the start, the last rounds are what is next to the rest.
    let mut last_rounds = None;
    if let Node::Repeat { node, min, max } = &items[0] {
        let rounds = (*min).min(4);
        if rounds == 0 {
            return None;
        } else if matches!(**node, Node::Class(_))
            && (*max != UNBOUNDED || max_distance == UNBOUNDED)
        {
            before = before.saturating_add(if *max == UNBOUNDED { *max } else { max - rounds });
            last_rounds = Some(Node::repeat((**node).clone(), rounds, rounds));
        }
    }
    let room = if max_distance == UNBOUNDED {
        MAX_STRING_LEN
    } else {
        max_distance.checked_sub(before)? as usize
    };
    let mut growth = Growth { strings: vec![Growing::default()], room: room.min(MAX_STRING_LEN) };
    let mut best: Option<Candidate> = None;
    let mut consider = |growth: &Growth| {
        let longest = growth.strings.iter().map(|string| string.text.len() as u32).max()?;
        let distance = before.saturating_add(longest);
        let cost = growth.strings.iter().map(|string| string.cost(distance)).sum();
        if cost < best.as_ref().map_or(f32::INFINITY, |best| best.cost) {
            let strings = growth.strings.iter().map(|string| string.text.clone()).collect();
            best = Some(Candidate {
                strings,
                distance,
                item: 0,
                is_inside_item: last_rounds.is_some(),
                cost,
            });
        }
        Some(())
    };
    let first = last_rounds.as_ref().unwrap_or(&items[0]);
    for node in std::iter::once(first).chain(&items[1..]).take(2 * MAX_STRING_LEN) {
        if !is_plain(node) {
            consider(&growth);
        }
        growth.extend(node);
        if growth.is_closed() {
            break;
        }
    }
    consider(&growth);
    best
}

/// A string of a candidate, as far as it has grown.
#[derive(Clone)]
struct Growing {
    text: Text,
    chance: StringChance,
    /// It no longer ends where the next node starts.
    is_closed: bool,
    /// Its first symbol is the newline before a line start, which is no part of the match.
    has_context: bool,
    plain_run: usize,
    longest_plain_run: usize,
}

impl Default for Growing {
    fn default() -> Self {
        let (text, chance) = (Text::new(), StringChance::EMPTY);
        Self {
            text,
            chance,
            is_closed: false,
            has_context: false,
            plain_run: 0,
            longest_plain_run: 0,
        }
    }
}

impl Growing {
    fn push(&mut self, symbol: Symbol, chance: Chance) {
        self.text.push(symbol);
        self.chance = self.chance.then(symbol, chance);
        self.plain_run = if symbol.folded().free_bits() == 0 { self.plain_run + 1 } else { 0 };
        self.longest_plain_run = self.longest_plain_run.max(self.plain_run);
    }

    fn cost(&self, distance: u32) -> f32 {
        if self.text.len() <= self.has_context.into() {
            return f32::INFINITY;
        }
        // Real strings are made of words, and so likelier than their bytes say.
        let chance = self.chance.overall();
        let chance = chance.max(0.02 * chance.sqrt());
        let mut sifting = SIEVE_CYCLES[self.longest_plain_run.min(SIEVE_CYCLES.len() - 1)];
        if self.longest_plain_run < 4 && self.text.len() > 1 {
            let windows = self.text.windows(self.text.len().min(4));
            sifting += 20.0 * windows.map(StringChance::of).fold(1.0, f32::min);
        }
        sifting + chance * (WAKE_CYCLES + STEP_CYCLES * distance.min(FAR) as f32)
    }
}

#[derive(Clone)]
struct Growth {
    strings: Vec<Growing>,
    room: usize,
}

impl Growth {
    fn open(&mut self) -> impl Iterator<Item = &mut Growing> {
        self.strings.iter_mut().filter(|string| !string.is_closed)
    }

    fn is_closed(&self) -> bool {
        self.strings.iter().all(|string| string.is_closed)
    }

    fn close(&mut self) {
        self.open().for_each(|string| string.is_closed = true);
    }

    fn push(&mut self, symbol: Symbol) {
        let (chance, room) = (Chance::of_symbol(symbol), self.room);
        for string in self.open() {
            if string.text.len() < room {
                string.push(symbol, chance);
            }
            string.is_closed = string.text.len() >= room;
        }
    }

    fn extend(&mut self, node: &Node) {
        match node {
            _ if self.is_closed() => {}
            // The literal matcher sees a newline before the input too.
            Node::Look(Look::Start | Look::LineStart) => {
                for string in self.open().filter(|string| string.text.is_empty()) {
                    string.push(Symbol::of(b'\n'), Chance::of_byte(b'\n'));
                    string.has_context = true;
                }
            }
            Node::Empty | Node::Look(_) => {}
            Node::Class(set) => self.extend_class(set),
            Node::Concat(nodes) => nodes.iter().for_each(|node| self.extend(node)),
            Node::Alt(nodes) => self.fork(nodes.iter(), Self::extend),
            Node::Repeat { node, min, max } => {
                (0..(*min).min(MAX_STRING_LEN as u32)).for_each(|_| self.extend(node));
                match max - min {
                    _ if *min > MAX_STRING_LEN as u32 => self.close(),
                    0 => {}
                    more @ ..=2 => self.fork(0..more + 1, |growth, count| {
                        (0..count).for_each(|_| growth.extend(node))
                    }),
                    _ => self.close(),
                }
            }
        }
    }

    fn extend_class(&mut self, set: &ByteSet) {
        let (symbol, is_exact) = Symbol::covering(set);
        let is_forked = |growth: &Self| {
            set.len() <= MAX_FORKED_CLASS && set.len() * growth.strings.len() <= MAX_STRINGS
        };
        if !is_exact
            && is_forked(self)
            && self.strings.iter().any(|string| string.longest_plain_run < 4)
        {
            self.fork(set.iter(), |growth, byte| growth.push(Symbol::of(byte)));
        } else {
            self.push(symbol);
        }
    }

    /// Replaces the open strings by their extensions with each choice, or closes them if that gives
    /// too many.
    fn fork<T>(&mut self, choices: impl Iterator<Item = T>, extend: impl Fn(&mut Self, T)) {
        let (mut all, open): (Vec<_>, Vec<_>) =
            self.strings.iter().cloned().partition(|string| string.is_closed);
        for choice in choices {
            let mut these = Self { strings: open.clone(), room: self.room };
            extend(&mut these, choice);
            all.extend(these.strings);
            if all.len() > MAX_STRINGS {
                return self.close();
            }
        }
        self.strings = all;
    }
}
