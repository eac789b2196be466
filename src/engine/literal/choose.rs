//! The cost model that chooses the sieves. Costs are in cycles for each byte of input.
//!
//! Literals are ranked by how long a stretch of them can be hashed. Each hash sieve takes all that
//! are left and long enough for its shape; nibble sieves may take the rest. The cheapest such
//! cascade is found by dynamic programming. A literal that would pass its sieve too often then moves
//! to a later one.

#![forbid(unsafe_code)]

use super::buckets::{Buckets, Nibbles};
use super::window::{Profile, WindowChooser};
use super::{Action, Literal, hash, nibble};
use crate::base::byte_set::ByteSet;
use crate::frequency::{Chance, StringChance};
use crate::report::Mark;
use std::cell::OnceCell;
use std::ops::Range;

/// Setting up one more pass, spread over a packet.
const PASS_CYCLES: f32 = 0.06;
/// One run sieve, or the flood sieve.
pub const RUN_CYCLES: f32 = PASS_CYCLES + 0.08;
/// One look-up of a hash sieve, and what it adds if the filter is far out of the L1 cache.
const LOOK_UP_CYCLES: f32 = 1.5;
const CACHE_MISS_CYCLES: f32 = 1.2;
/// What each key adds to a look-up, for widths from 2: narrow windows of text share their words and
/// buckets.
const CROWDING_CYCLES: [f32; 3] = [1e-3, 3e-5, 2e-6];
/// A window that is compared with literals, and one that only the buckets of a nibble sieve pass.
const CANDIDATE_CYCLES: f32 = 22.0;
const MIX_CYCLES: f32 = 25.0;
/// Real windows are this much likelier than the model says, which has no syllables.
const CORRELATION: f32 = 2.0;
/// A literal that costs more than this in a hash sieve may move.
const COSTLY: f32 = 0.01;

/// More nibble sieves in a row cost more than any hash sieve.
const MAX_NIBBLE_SIEVES: usize = 3;
/// The literals of each rank whose windows are weighed; of a large rank, one in so many. More cost
/// compile time, and fewer leave the choice to chance.
const SAMPLE: usize = 32;

/// Short literals that end by this offset may get sieves of their own, which stop there.
const EARLY_END: u64 = 128;
const SHORT_LEN: usize = 6;
/// The share of all bytes that such a sieve reads.
const EARLY_SHARE: f32 = 0.2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Byte,
    FirstBytes,
    Run,
    Flood,
    Nibble(nibble::Shape),
    Hash(hash::Shape),
}

/// A sieve's literals, each with the end of its first window.
pub type Members = Vec<(usize, usize)>;
pub type Sieves = Vec<(Shape, Members)>;

/// Each width and stride that is tried.
const HASH_SHAPES: [(usize, usize); 8] =
    [(4, 4), (3, 4), (4, 2), (3, 2), (4, 1), (3, 1), (2, 2), (2, 1)];
const TOP_RANK: usize = 7;

pub fn choose(literals: &[Literal], windows: &WindowChooser) -> Sieves {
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

    let cascade =
        |indices: &[usize], share| Model::new(literals, windows, indices, share).cascade();
    let is_early = |&index: &usize| {
        literals[index].max_end <= EARLY_END && literals[index].needle.len() <= SHORT_LEN
    };
    let (mut early, mut others): (Vec<_>, Vec<_>) = strings.iter().copied().partition(is_early);
    let cost = |indices: &[usize], share| Model::new(literals, windows, indices, share).cost();
    if !early.is_empty() && cost(&strings, 1.0) <= cost(&early, EARLY_SHARE) + cost(&others, 1.0) {
        others.append(&mut early);
    }
    let mut sieves = [cascade(&others, 1.0), cascade(&early, EARLY_SHARE)].concat();
    let by_set = [(Shape::Flood, floods), (Shape::FirstBytes, retiring), (Shape::Byte, lasting)];
    let runs = run_sieves(literals, runs).map(|members| (Shape::Run, members));
    for (shape, members) in by_set.into_iter().chain(runs).filter(|sieve| !sieve.1.is_empty()) {
        let whole = |index: usize| (index, literals[index].needle.len());
        sieves.push((shape, members.into_iter().map(whole).collect()));
    }
    sieves
}

fn is_found_once(Literal { action, once, .. }: &Literal) -> bool {
    *once != Mark::NONE && !matches!(action, Action::Trigger(_))
}

/// Runs of one length share a sieve if the union of their classes passes little more.
fn run_sieves(literals: &[Literal], runs: Vec<usize>) -> impl Iterator<Item = Vec<usize>> {
    let mut sieves: Vec<(ByteSet, usize, Vec<usize>)> = Vec::new();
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
        match sieves.iter_mut().find(gains) {
            Some((set, _, members)) => {
                *set |= class;
                members.push(index);
            }
            None => sieves.push((class, len, vec![index])),
        }
    }
    sieves.into_iter().map(|sieve| sieve.2)
}

/// A literal in the model.
struct Member {
    index: usize,
    rank: usize,
    profile: OnceCell<Profile>,
}

struct Model<'a> {
    literals: &'a [Literal],
    windows: &'a WindowChooser,
    /// In order of rank.
    members: Vec<Member>,
    /// The share of all bytes that the sieves read.
    share: f32,
}

/// The least cost of some ranks, and the hash sieve that takes the highest; none for nibble sieves.
type Choice = (f32, Option<hash::Shape>);

impl<'a> Model<'a> {
    fn new(
        literals: &'a [Literal],
        windows: &'a WindowChooser,
        indices: &[usize],
        share: f32,
    ) -> Self {
        let member = |&index: &usize| {
            let rank = windows.hashable_len(&literals[index].needle).min(TOP_RANK);
            Member { index, rank, profile: OnceCell::new() }
        };
        let mut members: Vec<Member> = indices.iter().map(member).collect();
        members.sort_by_key(|member| member.rank);
        Self { literals, windows, members, share }
    }

    fn profile<'m>(&self, member: &'m Member) -> &'m Profile {
        member.profile.get_or_init(|| self.windows.profile(&self.literals[member.index].needle))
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
        // Ranks 0 and 1 fit no hash sieve, however many they are.
        let is_few = count <= (MAX_NIBBLE_SIEVES * nibble::MAX_LITERALS).max(self.below(2));
        let members = || Vec::from_iter(&self.members[..count]);
        let mut best = (if is_few { self.nibble_sieves(members()).0 } else { f32::INFINITY }, None);
        for (width, stride) in HASH_SHAPES {
            let shape = hash::Shape { width, stride };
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

    /// What the members add to the look-ups of a hash sieve.
    fn hash_cost(&self, members: Range<usize>, shape: hash::Shape) -> f32 {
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
            let cost =
                |member| window_cost(self.profile(member).for_hash(shape).chance, shape.stride);
            scale * sample.map(|member| cost(member).min(most)).sum::<f32>()
        };
        let ranks = self.members[members].chunk_by(|a, b| a.rank == b.rank);
        look_up / shape.stride as f32 + ranks.map(of_rank).sum::<f32>()
    }

    /// The cheapest number of nibble sieves, with their cost.
    fn nibble_sieves(&self, mut members: Vec<&Member>) -> (f32, Sieves) {
        if members.is_empty() {
            return (0.0, Sieves::new());
        }
        members.sort_by_key(|member| self.literals[member.index].needle.len());
        let split = |count: usize| {
            let sieves =
                members.chunks(members.len().div_ceil(count)).map(|part| self.nibble_sieve(part));
            let (costs, sieves): (Vec<f32>, Sieves) = sieves.unzip();
            (costs.iter().sum::<f32>(), sieves)
        };
        let least = members.len().div_ceil(nibble::MAX_LITERALS);
        let mut best = split(least);
        for count in least + 1..=MAX_NIBBLE_SIEVES + 1 {
            let floor = count as f32 * (PASS_CYCLES + self.share * nibble::Shape::ALL[1].cycles());
            match (floor < best.0).then(|| split(count)) {
                Some(more) if more.0 < best.0 => best = more,
                _ => break,
            }
        }
        best
    }

    fn nibble_sieve(&self, members: &[&Member]) -> (f32, (Shape, Members)) {
        let with = |shape: nibble::Shape| {
            let (mut cost, mut ends, mut windows) = (0.0, Members::new(), Vec::new());
            for member in members {
                let window = self.profile(member).for_nibbles(shape);
                cost += window_cost(window.chance, 1);
                ends.push((member.index, window.end));
                windows.push(Nibbles::of(&self.literals[member.index].needle, window.end, shape));
            }
            cost += Buckets::new(&windows, shape).chance() * CORRELATION * MIX_CYCLES;
            cost += shape.cycles();
            (PASS_CYCLES + self.share * cost, (Shape::Nibble(shape), ends))
        };
        let suits =
            |shape: &nibble::Shape| shape.probes() == nibble::MAX_PROBES || members.len() <= 32;
        let sieves = nibble::Shape::ALL.into_iter().filter(suits).map(with);
        sieves.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are shapes")
    }

    fn cascade(&self) -> Sieves {
        let (mut known, mut count, mut hashed) = (Vec::new(), self.members.len(), Vec::new());
        while let (_, Some(shape)) = self.cheapest(count, &mut known) {
            let rest = self.below(shape.least_len());
            hashed.push((shape, rest..count));
            count = rest;
        }
        let mut sieves: Sieves =
            hashed.iter().map(|sieve| (Shape::Hash(sieve.0), Members::new())).collect();
        // Each with what a nibble sieve would save, and where it goes otherwise.
        let mut costly = Vec::new();
        for (own, (_, members)) in hashed.iter().enumerate() {
            for member in &self.members[members.clone()] {
                // Not kept, for there may be millions.
                let profile = self.windows.profile(&self.literals[member.index].needle);
                let in_sieve = |at: usize| {
                    let window = profile.for_hash(hashed[at].0);
                    (window_cost(window.chance, hashed[at].0.stride), at, window.end)
                };
                let mut best = in_sieve(own);
                for later in (own + 1..hashed.len()).take_while({
                    let cost = best.0;
                    move |_| cost > COSTLY / 10.0
                }) {
                    best = Some(in_sieve(later)).filter(|it| it.0 < best.0 / 2.0).unwrap_or(best);
                }
                let in_nibbles = || {
                    window_cost(profile.for_nibbles(nibble::Shape { lows: 4, highs: 4 }).chance, 1)
                };
                match (best.0 > COSTLY).then(in_nibbles).filter(|&cost| cost < best.0 / 2.0) {
                    Some(_) => costly.push((member, best)),
                    None => sieves[best.1].1.push((member.index, best.2)),
                }
            }
        }
        costly.sort_by(|a, b| b.1.0.total_cmp(&a.1.0));
        let with = |moved: usize| {
            let members = self.members[..count].iter().chain(costly[..moved].iter().map(|it| it.0));
            let (cost, sieves) = self.nibble_sieves(members.collect());
            (
                cost + self.share * costly[moved..].iter().map(|it| it.1.0).sum::<f32>(),
                moved,
                sieves,
            )
        };
        let mut counts = [0, 4, 16, 48].map(|moved| costly.len().min(moved)).to_vec();
        counts.dedup();
        let best = counts.into_iter().map(with).min_by(|a, b| a.0.total_cmp(&b.0));
        let (_, moved, nibble_sieves) = best.expect("none may move");
        for &(member, (_, at, end)) in &costly[moved..] {
            sieves[at].1.push((member.index, end));
        }
        sieves.retain(|sieve| !sieve.1.is_empty());
        [sieves, nibble_sieves].concat()
    }
}

fn window_cost(chance: f32, stride: usize) -> f32 {
    chance * CORRELATION * CANDIDATE_CYCLES / stride as f32
}
