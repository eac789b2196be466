//! Looks for what all the literals of the hash filters have in common, near their ends or their starts.

#![forbid(unsafe_code)]

use super::buckets::{Nibbles, Sorter};
use super::columns::{self, Sets};
use crate::base::bits;
use crate::base::byte_set::ByteSet;
use crate::base::image::ImageBuilder;
use crate::base::symbol::{CASE_BIT, Needle};
use crate::engine::literal::filter::columns::{BUCKETS, Probes, Tables};
use crate::engine::literal::tables::{Filter, Kind};
use crate::frequency::{Chance, Model};

/// The hash filters of fewer literals are about as fast as a coarse filter.
const LEAST_LITERALS: usize = 256;
/// Most sets have no coarse filter, which so many of their literals show.
const SAMPLE: usize = 48;
const COLUMNS: usize = 12;
/// The bytes that the hash filters read for each key that passes, and what else that costs.
const OPENED_BYTES: f32 = 96.0;
const OPENING_CYCLES: f32 = 0.5;
/// What is left of the cost of a hash filter with vectors of 64 bytes.
const WIDE_HASH_SHARE: f32 = 0.7;
/// The model may be wrong, so a coarse filter must be expected to save more than this share.
const MARGIN: f32 = 0.6;
/// A key at the start of a literal ends here, for its first byte may lie before the input.
const START: usize = 2;

/// `cycles` is what the hash filters cost for each byte.
pub fn build(
    needles: &[&Needle],
    cycles: f32,
    max_tail: usize,
    image: &mut ImageBuilder,
) -> Option<Filter> {
    if needles.len() < LEAST_LITERALS {
        return None;
    }
    let (shortest, longest) =
        needles.iter().fold((usize::MAX, 0), |(a, b), it| (a.min(it.len()), b.max(it.len())));
    // If the input had the alphabet of the literals throughout, there would be little to lose.
    let model = &Model::learn(needles.iter().copied(), false);
    let planner = Planner { model, sorter: Sorter::new(model), shortest, cycles };
    let sample = Vec::from_iter(needles.iter().copied().step_by(needles.len() / SAMPLE));
    let sides = [false, true]
        .into_iter()
        .filter(|&at_start| !at_start || (START + 1..=START + max_tail).contains(&longest));
    let promising = sides.filter(|&at_start| planner.plan(&sample, at_start).is_some());
    let plans = promising.filter_map(|at_start| planner.plan(needles, at_start));
    let best = plans.min_by(|a, b| a.cycles.total_cmp(&b.cycles))?;
    Some(Filter {
        kind: Kind::Coarse,
        step: 1,
        max_tail: if best.at_start { (longest - START) as u8 } else { 0 },
        probes: best.probes,
        tables: bytemuck::cast(image.push(&Vec::from_iter(best.columns.iter().map(Sets::tables)))),
        ..Filter::default()
    })
}

struct Planner<'a> {
    model: &'a Model,
    sorter: Sorter<'a>,
    shortest: usize,
    cycles: f32,
}

struct Plan {
    at_start: bool,
    columns: Vec<Sets>,
    /// None for a width of vector with which it does not pay.
    probes: [Probes; 2],
    cycles: f32,
}

impl Planner<'_> {
    fn plan(&self, needles: &[&Needle], at_start: bool) -> Option<Plan> {
        // The first few columns are adjacent, and the others spread over the shortest literal.
        let spacing = (self.shortest / COLUMNS).clamp(1, 4);
        let depths: [usize; COLUMNS] =
            std::array::from_fn(|index| index + index.saturating_sub(4) * (spacing - 1));
        // Literals with the same outermost byte stay together, so no more than a few groups are sorted.
        let (mut seen, mut group_of) = (Vec::new(), [usize::MAX; 256]);
        for needle in needles {
            let place = |depth: usize| if at_start { depth } else { needle.len() - 1 - depth };
            let group = &mut group_of[usize::from(needle.symbols[place(0)].value & !CASE_BIT)];
            if *group == usize::MAX {
                *group = seen.len();
                seen.push(([0u16; 256], 0u16));
            }
            // For each byte the columns that allow it, and the columns that allow any.
            let (by_byte, for_any) = &mut seen[*group];
            for (column, &depth) in depths.iter().enumerate() {
                let allow = |byte: u8| by_byte[usize::from(byte)] |= 1 << column;
                match (depth < needle.len()).then(|| needle.symbols[place(depth)]) {
                    None => *for_any |= 1 << column,
                    Some(it) if it.is_plain() => {
                        [it.value, it.value | !it.mask].into_iter().for_each(allow)
                    }
                    Some(_) => needle.class(place(depth)).iter().for_each(allow),
                }
            }
        }
        let sets = |(by_byte, for_any): &([u16; 256], u16)| {
            let mut sets = [ByteSet::EMPTY; COLUMNS];
            for (byte, &columns) in (0..=255).zip(by_byte) {
                bits::ones(columns.into()).for_each(|it| sets[it] = sets[it].with(byte));
            }
            bits::ones((*for_any).into()).for_each(|it| sets[it] = ByteSet::ALL);
            sets
        };
        let groups = Vec::from_iter(seen.iter().map(sets));
        let keys = Vec::from_iter(
            groups.iter().map(|sets| Nibbles::new(std::array::from_fn(|it| sets[it]))),
        );
        let offset =
            |depth: usize| if at_start { depth as i8 - START as i8 } else { -1 - depth as i8 };
        let mut columns = Vec::from(
            depths.map(|it| Sets { offset: offset(it), sets: [ByteSet::EMPTY; BUCKETS] }),
        );
        for (group, bucket) in groups.iter().zip(self.sorter.sort(&keys)) {
            columns.iter_mut().zip(group).for_each(|(column, &set)| column.sets[bucket] |= set);
        }
        let [narrow, wide] = [false, true].map(|is_wide| {
            let ungated = self.cycles * if is_wide { WIDE_HASH_SHARE } else { 1.0 };
            let loss =
                |chance: Chance| chance.times(OPENED_BYTES).overall() * (ungated + OPENING_CYCLES);
            let weighed = Vec::from_iter(columns.iter().map(|it| it.weigh(self.model, is_wide)));
            let choice = columns::choose::<Tables, BUCKETS>(&weighed, self.model, is_wide, loss);
            let cycles = choice.cycles + loss(choice.chance);
            (cycles < MARGIN * ungated).then_some((choice.probes, cycles))
        });
        let probes = [narrow, wide].map(|it| it.unwrap_or_default().0);
        Some(Plan { at_start, columns, probes, cycles: wide.or(narrow)?.1 })
    }
}
