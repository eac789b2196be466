//! Finds the strings by which the literal matcher can trigger a branch's automaton.
//!
//! A *factor* is a set of strings of which every match holds one. Candidates are grown forwards
//! from each place in the branch, or are long runs of one class, and the one with the least
//! expected cost wins. Costs are in cycles for each byte of input.

use super::growth::{Growing, Growth, MAX_STRING_LEN};
use super::measure::{bytes_of, is_plain, max_len, min_len};
use crate::Mode;
use crate::base::byte_set::ByteSet;
use crate::base::symbol::Needle;
use crate::compile::cost;
use crate::engine::Lookback;
use crate::engine::literal::RUN_CYCLES;
use crate::frequency::{Chance, StringChance};
use crate::syntax::{Node, UNBOUNDED};

/// The most places from which candidates are grown in one sequence, which keeps huge patterns linear.
const MAX_STARTS: usize = 64;

/// In a stream a trigger can look back only over the history, which each stream must keep. An
/// automaton whose match may start earlier has to catch up at the end of a piece.
const MAX_STREAM_LOOKBACK: u32 = 48;
/// The bytes of history in which such an automaton looks for a barrier, which spares it that.
const BARRIER_HISTORY: u32 = 16;

pub struct Factor {
    pub strings: Vec<Needle>,
    /// The top-level item in which the strings start.
    pub item: u32,
    pub lookback: Lookback,
    pub cost: f32,
    pub second: Option<SecondFactor>,
}

/// Strings from another part of the branch. Without one of them a trigger is spared.
pub struct SecondFactor {
    pub strings: Vec<Needle>,
    /// The length of the longest match, if there is one.
    pub span: Option<u32>,
}

impl Factor {
    /// Whether, in a stream, a match can start before the history.
    pub fn must_catch_up(&self) -> bool {
        self.lookback.distance > MAX_STREAM_LOOKBACK
    }

    /// Whether each of its strings has so many plain bytes in a row.
    pub fn has_plain_run(&self, len: usize) -> bool {
        self.strings.iter().all(|string| has_plain_run(string, len))
    }

    /// The bytes of history that a stream must keep for it.
    pub fn history(&self) -> u32 {
        1 + if self.must_catch_up() {
            self.lookback.exempt + BARRIER_HISTORY
        } else {
            self.lookback.distance
        }
    }
}

/// The cheapest factor of a branch.
pub fn best(branch: &Node, mode: Mode) -> Option<Factor> {
    let items = branch.items();
    let with = |max_distance| {
        let Candidate { mut strings, distance, span, item, is_inside_item, cost } =
            best_in(items, 0, max_distance)?;
        strings.sort_unstable();
        strings.dedup();
        let (before, after) = items.split_at(item + usize::from(is_inside_item));
        let ahead = after.iter().map(min_len).fold(0, u32::saturating_add).saturating_sub(span);
        let barriers = !bytes_of(before);
        Some(Factor {
            strings,
            item: item as u32,
            lookback: Lookback { distance, barriers, exempt: span, ahead },
            cost,
            second: None,
        })
    };
    let anywhere = with(None);
    let best = match anywhere {
        Some(mut far) if mode == Mode::Stream && far.must_catch_up() => {
            far.cost += catch_up_cost(&far, items);
            with(Some(MAX_STREAM_LOOKBACK)).filter(|near| near.cost < far.cost).or(Some(far))
        }
        best => best,
    }?;
    Some(Factor { second: second(branch, &best, mode), ..best })
}

fn second(branch: &Node, first: &Factor, mode: Mode) -> Option<SecondFactor> {
    /// What a first factor of one string must cost for a second to pay, and half of that for one of more.
    /// At the most that the second may cost itself, it is found in every other packet.
    const LEAST_FIRST: f32 = 0.004;
    const MOST_SECOND: f32 = 0.3;
    let span = Some(max_len(branch)).filter(|&span| span != UNBOUNDED);
    // A stream knows nothing of the packets around a hit.
    let is_near = span.is_some_and(|span| (span as f32) < cost::TYPICAL_BUFFER / 2.0);
    if first.cost < LEAST_FIRST * first.strings.len().min(2) as f32
        || mode == Mode::Stream && !is_near
    {
        return None;
    }
    let (before, rest) = branch.items().split_at(first.item as usize);
    let is_gap = |node: &Node| matches!(node, Node::Repeat { min, max, .. } if max - min > 2);
    let after = rest.iter().skip(1).position(is_gap).map_or(&[][..], |gap| &rest[gap + 2..]);
    let found = [before, after].into_iter().filter_map(|items| best_in(items, 0, None));
    let fitting = found
        .filter(|it| it.cost < MOST_SECOND && it.strings.iter().all(|it| has_plain_run(it, 3)));
    fitting
        .min_by(|a, b| a.cost.total_cmp(&b.cost))
        .map(|best| SecondFactor { strings: best.strings, span })
}

fn has_plain_run(string: &Needle, len: usize) -> bool {
    string.symbols.windows(len).any(|run| run.iter().all(|symbol| symbol.is_plain()))
}

fn catch_up_cost(factor: &Factor, items: &[Node]) -> f32 {
    /// Looking for a barrier, and a run that only skips.
    const CHECK_CYCLES: f32 = 15.0;
    const SKIP_CYCLES: f32 = 0.3;
    let free = Chance::of_set(&!factor.lookback.barriers);
    let bytes = (1.0 / (1.0 - free.overall()).max(1e-6)).min(cost::TYPICAL_BUFFER);
    let starts = grown(items, 0, Some(MAX_STREAM_LOOKBACK))
        .map_or(cost::STEP, |first| first.cost.min(cost::STEP));
    let run = 2.0 * cost::TRIGGER + bytes * (SKIP_CYCLES + starts);
    (CHECK_CYCLES + free.to_the_power(BARRIER_HISTORY).overall() * run) / cost::TYPICAL_BUFFER
}

#[derive(Default)]
struct Candidate {
    strings: Vec<Needle>,
    /// From the start of a match to the end of a string, at most.
    distance: u32,
    /// From where the strings were grown to the end of one, at most.
    span: u32,
    item: usize,
    /// Whether they were grown from after the first byte of their item.
    is_inside_item: bool,
    cost: f32,
}

/// Up to `before` bytes of a match precede the items.
fn best_in(items: &[Node], mut before: u32, max_distance: Option<u32>) -> Option<Candidate> {
    let mut best: Option<Candidate> = None;
    let (mut starts, mut run) = (0, 0);
    for (item, node) in items.iter().enumerate() {
        if starts == MAX_STARTS || max_distance.is_some_and(|max| before >= max) {
            break;
        }
        // Within a run of plain bytes, a later start would only give a part of the same string.
        run = if is_plain(node) { run + 1 } else { 0 };
        if run == 0 || run % MAX_STRING_LEN == 1 {
            starts += 1;
            let found = [
                grown(&items[item..], before, max_distance),
                inside(node, before, max_distance),
                aligned_run(node, before, max_distance),
            ];
            let found = found.into_iter().flatten().map(|found| Candidate { item, ..found });
            best = best.into_iter().chain(found).min_by(|a, b| a.cost.total_cmp(&b.cost));
        }
        before = before.saturating_add(max_len(node));
    }
    best
}

/// A factor from within a group: one for each of its alternatives.
fn inside(node: &Node, before: u32, max_distance: Option<u32>) -> Option<Candidate> {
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
        all.span = all.span.max(found.span);
        all.cost += found.cost;
    }
    Some(all)
}

/// The first aligned block within a long repeat of one class.
fn aligned_run(node: &Node, before: u32, max_distance: Option<u32>) -> Option<Candidate> {
    let Node::Repeat { node, min, .. } = node else { return None };
    let Node::Class(class) = **node else { return None };
    let room = max_distance.map_or(*min, |max| (*min).min(max - before));
    let len = [32, 16, 8, 4]
        .into_iter()
        .find(|len| 2 * len - 1 <= room)
        .filter(|_| class != ByteSet::EMPTY)?;
    let (span, chance) = (2 * len - 1, Chance::of_set(&class).to_the_power(len).overall());
    let distance = before.saturating_add(span);
    // Within a long run the automaton stays awake, and further finds cost little.
    let cost = RUN_CYCLES + chance * (cost::STEP + cost::of_trigger(distance) / (2 * len) as f32);
    Some(Candidate {
        strings: vec![Needle::aligned_run(&class, len as usize)],
        distance,
        span,
        cost,
        ..Candidate::default()
    })
}

/// The best factor that starts with the first item.
fn grown(items: &[Node], mut before: u32, max_distance: Option<u32>) -> Option<Candidate> {
    // Of a repeat at the start, the last rounds are what is next to the rest.
    let mut last_rounds = None;
    if let Node::Repeat { node, min, max } = items.first()? {
        let rounds = (*min).min(4);
        let through = before.saturating_add(*max);
        if rounds == 0 {
            return None;
        } else if matches!(**node, Node::Class(_)) && max_distance.is_none_or(|max| through < max) {
            before = if through == UNBOUNDED { through } else { through - rounds };
            last_rounds = Some(Node::repeat((**node).clone(), rounds, rounds));
        }
    }
    let mut growth =
        Growth::new(max_distance.map_or(usize::MAX, |max| max.saturating_sub(before) as usize));
    let mut best: Option<Candidate> = None;
    let mut consider = |growth: &Growth| {
        let span =
            growth.strings.iter().map(|string| string.needle.len() as u32).max().unwrap_or(0);
        let distance = before.saturating_add(span);
        let cost = growth.strings.iter().map(|string| string_cost(string, distance)).sum();
        if cost < best.as_ref().map_or(f32::INFINITY, |best| best.cost) {
            let strings = growth.strings.iter().map(|string| string.needle.clone()).collect();
            best = Some(Candidate {
                strings,
                distance,
                span,
                item: 0,
                is_inside_item: last_rounds.is_some(),
                cost,
            });
        }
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

fn string_cost(string: &Growing, distance: u32) -> f32 {
    /// A sieve's window lies at most this far before the end of a string.
    const NEAR_END: usize = 20;
    let symbols = &string.needle.symbols;
    if symbols.len() <= string.has_context.into() {
        return f32::INFINITY;
    }
    // Real strings are made of words, and so likelier than their bytes say.
    let chance = string.chance.overall();
    let chance = chance.max(0.02 * chance.sqrt());
    let mut filtering = cost::FILTER[string.longest_plain_run.min(cost::FILTER.len() - 1)];
    if symbols.len() > 1 && (string.longest_plain_run < 4 || !string.needle.classes.is_empty()) {
        let windows = symbols.windows(symbols.len().min(4)).rev().take(NEAR_END);
        filtering += cost::CANDIDATE * windows.map(StringChance::of).fold(1.0, f32::min);
    }
    filtering + chance * cost::of_trigger(distance)
}
