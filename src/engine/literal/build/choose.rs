//! The cost model that chooses the filters. Costs are in cycles for each byte of input.
//!
//! Literals are ranked by how long a part of them can be hashed. Each hash filter takes all that
//! are left and long enough for its shape; nibble filters may take the rest. The cheapest such
//! cascade is found by dynamic programming. A literal that would pass its filter too often then moves
//! to a later one.

#![forbid(unsafe_code)]

use super::buckets::{Buckets, Nibbles};
use super::keys::{KeyChooser, Profile};
use crate::base::byte_set::ByteSet;
use crate::engine::literal::filter::hash::{self, Sampling};
use crate::engine::literal::filter::nibble;
use crate::engine::literal::{Action, Literal};
use crate::frequency::{Chance, StringChance};
use crate::report::Mark;
use std::cell::OnceCell;
use std::ops::Range;

/// Setting up one more pass, spread over a packet.
const PASS_CYCLES: f32 = 0.06;
/// One run filter, or the flood filter.
pub const RUN_CYCLES: f32 = PASS_CYCLES + 0.08;
/// One look-up of a hash filter, and what it adds if the filter is far out of the L1 cache.
const LOOK_UP_CYCLES: f32 = 1.5;
const CACHE_MISS_CYCLES: f32 = 1.2;
/// What each key adds to a look-up, for widths from 2: narrow keys of text share their words and
/// buckets.
const CROWDING_CYCLES: [f32; 3] = [1e-3, 3e-5, 2e-6];
/// A key that is compared with literals, and one that only the buckets of a nibble filter pass.
const CANDIDATE_CYCLES: f32 = 22.0;
const MIX_CYCLES: f32 = 25.0;
/// Real keys are this much likelier than the model says, which has no syllables.
const CORRELATION: f32 = 2.0;
/// A literal that costs more than this in a hash filter may move.
const COSTLY: f32 = 0.01;

/// More nibble filters in a row cost more than any hash filter.
const MAX_NIBBLE_FILTERS: usize = 3;
/// The literals of each rank whose keys are weighed; of a large rank, one in so many. More cost
/// compile time, and fewer leave the choice to chance.
const SAMPLE: usize = 32;

/// Short literals that end by this offset may get filters of their own, which stop there.
const EARLY_END: u64 = 128;
const SHORT_LEN: usize = 6;
/// The share of all bytes that such a filter reads.
const EARLY_SHARE: f32 = 0.2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Byte,
    FirstBytes,
    Run,
    Flood,
    Nibble(nibble::Shape),
    Hash(Sampling),
}

/// A filter's literals, each with the end of its first key.
pub type Members = Vec<(usize, usize)>;
pub type Filters = Vec<(Method, Members)>;

/// Each width and stride that is tried.
const HASH_SHAPES: [(usize, usize); 8] =
    [(4, 4), (3, 4), (4, 2), (3, 2), (4, 1), (3, 1), (2, 2), (2, 1)];
const TOP_RANK: usize = 7;

pub fn choose(literals: &[Literal], keys: &KeyChooser) -> Filters {
    let [mut runs, mut retiring, mut lasting, mut floods, mut strings] = [const { Vec::new() }; _];
    for (index, literal) in literals.iter().enumerate() {
        match literal.needle.len() {
            _ if literal.needle.is_aligned_run => runs.push(index),
            1 if is_found_once(literal) => retiring.push(index),
            1 => lasting.push(index),
            _ if literal.needle.is_flood() => floods.push(index),
            _ => strings.push(index),
        }
    }
    let flooding = |&index: &usize| {
        let symbols = &literals[index].needle.symbols;
        StringChance::of(&symbols[..symbols.len().min(4)]) * CANDIDATE_CYCLES
    };
    if floods.iter().map(flooding).sum::<f32>() < RUN_CYCLES {
        strings.append(&mut floods);
    }

    let cascade = |indices: &[usize], share| Model::new(literals, keys, indices, share).cascade();
    let is_early = |&index: &usize| {
        literals[index].max_end <= EARLY_END && literals[index].needle.len() <= SHORT_LEN
    };
    let (mut early, mut others): (Vec<_>, Vec<_>) = strings.iter().copied().partition(is_early);
    let cost = |indices: &[usize], share| Model::new(literals, keys, indices, share).cost();
    if !early.is_empty() && cost(&strings, 1.0) <= cost(&early, EARLY_SHARE) + cost(&others, 1.0) {
        others.append(&mut early);
    }
    let mut filters = [cascade(&others, 1.0), cascade(&early, EARLY_SHARE)].concat();
    let by_set = [(Method::Flood, floods), (Method::FirstBytes, retiring), (Method::Byte, lasting)];
    let runs = run_filters(literals, runs).map(|members| (Method::Run, members));
    for (shape, members) in by_set.into_iter().chain(runs).filter(|filter| !filter.1.is_empty()) {
        let whole = |index: usize| (index, literals[index].needle.len());
        filters.push((shape, members.into_iter().map(whole).collect()));
    }
    filters
}

fn is_found_once(Literal { action, once, .. }: &Literal) -> bool {
    *once != Mark::NONE && !matches!(action, Action::Trigger(_))
}

/// Runs of one length share a filter if the union of their classes passes little more.
fn run_filters(literals: &[Literal], runs: Vec<usize>) -> impl Iterator<Item = Vec<usize>> {
    let mut filters: Vec<(ByteSet, usize, Vec<usize>)> = Vec::new();
    for index in runs {
        let (class, len) = (literals[index].needle.class(0), literals[index].needle.len());
        let cost = |set: ByteSet, entries: usize| {
            let chance = Chance::of_set(&set).to_the_power(len as u32).overall();
            RUN_CYCLES + chance / len as f32 * CANDIDATE_CYCLES * entries as f32
        };
        let gains = |&&mut (set, own_len, ref members): &&mut (ByteSet, usize, Vec<usize>)| {
            own_len == len
                && cost(set | class, members.len() + 1) < cost(set, members.len()) + cost(class, 1)
        };
        match filters.iter_mut().find(gains) {
            Some((set, _, members)) => {
                *set |= class;
                members.push(index);
            }
            None => filters.push((class, len, vec![index])),
        }
    }
    filters.into_iter().map(|filter| filter.2)
}

/// A literal in the model.
struct Member {
    index: usize,
    rank: usize,
    profile: OnceCell<Profile>,
}

struct Model<'a> {
    literals: &'a [Literal],
    keys: &'a KeyChooser,
    /// In order of rank.
    members: Vec<Member>,
    /// The share of all bytes that the filters read.
    share: f32,
}

/// The least cost of some ranks, and the hash filter that takes the highest; none for nibble filters.
type Choice = (f32, Option<Sampling>);

impl<'a> Model<'a> {
    fn new(literals: &'a [Literal], keys: &'a KeyChooser, indices: &[usize], share: f32) -> Self {
        let member = |&index: &usize| {
            let rank = keys.hashable_len(&literals[index].needle).min(TOP_RANK);
            Member { index, rank, profile: OnceCell::new() }
        };
        let mut members: Vec<Member> = indices.iter().map(member).collect();
        members.sort_by_key(|member| member.rank);
        Self { literals, keys, members, share }
    }

    fn profile<'m>(&self, member: &'m Member) -> &'m Profile {
        member.profile.get_or_init(|| self.keys.profile(&self.literals[member.index].needle))
    }

    /// The number of members under a rank.
    fn below(&self, rank: usize) -> usize {
        self.members.partition_point(|member| member.rank < rank)
    }

    fn cost(&self) -> f32 {
        self.cheapest(self.members.len(), &mut Vec::new()).0
    }

    /// The best choice for the first members.
    fn cheapest(&self, count: usize, known: &mut Vec<(usize, Choice)>) -> Choice {
        if count == 0 {
            return (0.0, None);
        } else if let Some(&(_, choice)) = known.iter().find(|known| known.0 == count) {
            return choice;
        }
        // Ranks 0 and 1 fit no hash filter, however many they are.
        let is_few = count <= (MAX_NIBBLE_FILTERS * nibble::MAX_LITERALS).max(self.below(2));
        let members = || Vec::from_iter(&self.members[..count]);
        let mut best =
            (if is_few { self.nibble_filters(members()).0 } else { f32::INFINITY }, None);
        for (width, stride) in HASH_SHAPES {
            let shape = Sampling { width, stride };
            let rest = self.below(shape.least_len());
            let mut cost = PASS_CYCLES + self.share * LOOK_UP_CYCLES / stride as f32;
            if rest < count && cost < best.0 {
                cost += self.share * self.hash_cost(rest..count, shape);
                if cost < best.0 {
                    cost += self.cheapest(rest, known).0;
                }
                if cost < best.0 {
                    best = (cost, Some(shape));
                }
            }
        }
        known.push((count, best));
        best
    }

    /// What the members add to the look-ups of a hash filter.
    fn hash_cost(&self, members: Range<usize>, shape: Sampling) -> f32 {
        let keys = shape.stride * members.len();
        let is_large = (hash::filter_words(keys) as f32 / 8192.0).log2().clamp(0.0, 3.0) / 3.0;
        let crowding = keys as f32 * CROWDING_CYCLES[shape.width - 2];
        let look_up =
            crowding + hash::false_hits(keys) * CANDIDATE_CYCLES + is_large * CACHE_MISS_CYCLES;
        let of_rank = |members: &[Member]| {
            let sample = members.iter().step_by(members.len().div_ceil(SAMPLE).min(SAMPLE));
            let scale = members.len() as f32 / sample.len() as f32;
            // One costly literal must not stand for many: it will move.
            let most = if scale > 1.0 { COSTLY } else { 5.0 * COSTLY };
            let cost = |member| key_cost(self.profile(member).for_hash(shape).chance, shape.stride);
            scale * sample.map(|member| cost(member).min(most)).sum::<f32>()
        };
        let ranks = self.members[members].chunk_by(|a, b| a.rank == b.rank);
        look_up / shape.stride as f32 + ranks.map(of_rank).sum::<f32>()
    }

    /// The cheapest number of nibble filters, with their cost.
    fn nibble_filters(&self, mut members: Vec<&Member>) -> (f32, Filters) {
        if members.is_empty() {
            return (0.0, Filters::new());
        }
        members.sort_by_key(|member| self.literals[member.index].needle.len());
        let split = |count: usize| {
            let filters =
                members.chunks(members.len().div_ceil(count)).map(|part| self.nibble_filter(part));
            let (costs, filters): (Vec<f32>, Filters) = filters.unzip();
            (costs.iter().sum::<f32>(), filters)
        };
        let least = members.len().div_ceil(nibble::MAX_LITERALS);
        let mut best = split(least);
        for count in least + 1..=MAX_NIBBLE_FILTERS + 1 {
            let floor = count as f32 * (PASS_CYCLES + self.share * nibble::Shape::ALL[1].cycles());
            match (floor < best.0).then(|| split(count)) {
                Some(more) if more.0 < best.0 => best = more,
                _ => break,
            }
        }
        best
    }

    fn nibble_filter(&self, members: &[&Member]) -> (f32, (Method, Members)) {
        let with = |shape: nibble::Shape| {
            let (mut cost, mut ends, mut keys) = (0.0, Members::new(), Vec::new());
            for member in members {
                let key = self.profile(member).for_nibbles(shape);
                cost += key_cost(key.chance, 1);
                ends.push((member.index, key.end));
                keys.push(Nibbles::of(&self.literals[member.index].needle, key.end, shape));
            }
            cost += Buckets::new(&keys, shape).chance() * CORRELATION * MIX_CYCLES;
            cost += shape.cycles();
            (PASS_CYCLES + self.share * cost, (Method::Nibble(shape), ends))
        };
        let suits =
            |shape: &nibble::Shape| shape.probes() == nibble::MAX_PROBES || members.len() <= 32;
        let filters = nibble::Shape::ALL.into_iter().filter(suits).map(with);
        filters.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are shapes")
    }

    fn cascade(&self) -> Filters {
        let (mut known, mut count, mut hashed) = (Vec::new(), self.members.len(), Vec::new());
        while let (_, Some(shape)) = self.cheapest(count, &mut known) {
            let rest = self.below(shape.least_len());
            hashed.push((shape, rest..count));
            count = rest;
        }
        let mut filters: Filters =
            hashed.iter().map(|filter| (Method::Hash(filter.0), Members::new())).collect();
        // Each with what a nibble filter would save, and where it goes otherwise.
        let mut costly = Vec::new();
        for (own, (_, members)) in hashed.iter().enumerate() {
            for member in &self.members[members.clone()] {
                // Not kept, for there may be millions.
                let profile = self.keys.profile(&self.literals[member.index].needle);
                let in_filter = |at: usize| {
                    let key = profile.for_hash(hashed[at].0);
                    (key_cost(key.chance, hashed[at].0.stride), at, key.end)
                };
                let mut best = in_filter(own);
                for later in (own + 1..hashed.len()).take_while({
                    let cost = best.0;
                    move |_| cost > COSTLY / 10.0
                }) {
                    best = Some(in_filter(later)).filter(|it| it.0 < best.0 / 2.0).unwrap_or(best);
                }
                let in_nibbles =
                    || key_cost(profile.for_nibbles(nibble::Shape { lows: 4, highs: 4 }).chance, 1);
                match (best.0 > COSTLY).then(in_nibbles).filter(|&cost| cost < best.0 / 2.0) {
                    Some(_) => costly.push((member, best)),
                    None => filters[best.1].1.push((member.index, best.2)),
                }
            }
        }
        costly.sort_by(|a, b| b.1.0.total_cmp(&a.1.0));
        let with = |moved: usize| {
            let members = self.members[..count].iter().chain(costly[..moved].iter().map(|it| it.0));
            let (cost, filters) = self.nibble_filters(members.collect());
            (
                cost + self.share * costly[moved..].iter().map(|it| it.1.0).sum::<f32>(),
                moved,
                filters,
            )
        };
        let mut counts = [0, 4, 16, 48].map(|moved| costly.len().min(moved)).to_vec();
        counts.dedup();
        let best = counts.into_iter().map(with).min_by(|a, b| a.0.total_cmp(&b.0));
        let (_, moved, nibble_filters) = best.expect("none may move");
        for &(member, (_, at, end)) in &costly[moved..] {
            filters[at].1.push((member.index, end));
        }
        filters.retain(|filter| !filter.1.is_empty());
        [filters, nibble_filters].concat()
    }
}

fn key_cost(chance: f32, stride: usize) -> f32 {
    chance * CORRELATION * CANDIDATE_CYCLES / stride as f32
}
