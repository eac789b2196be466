//! Alphabet compression: pairs of symbols that no label tells apart become one symbol.
//!
//! A map starts as one class, and each label moves the cells that it covers into new classes, one
//! for each class that it meets. The classes so form a tree, and numbering the live ones depth
//! first makes each class of a label one range of symbols.

use super::budget::{Budget, Exceeded};
use super::ranges::{Pairs, Ranges};
use super::{LabelId, NO_SYMBOL};
use std::cmp::Reverse;
use std::ops::Range;

/// Starting on a range of cells, in visits of a cell.
const RUN_WORK: usize = 4;

pub struct Compressed {
    /// For each map, the symbol of each pair, row by row.
    pub maps: Vec<Vec<u32>>,
    /// Each map has symbols of its own.
    pub alphabet: usize,
    /// The distinct labels, in the new symbols.
    pub labels: Vec<Ranges>,
    /// Which of these each given label has become. The first stays the first.
    pub label_ids: Vec<LabelId>,
}

/// Each label goes to the map in which it adds the fewest classes. It gives up as soon as there are
/// more than `most_symbols`, which the first labels mostly show.
pub fn compress(
    labels: &[Pairs],
    rows: usize,
    columns: usize,
    map_count: usize,
    most_symbols: usize,
    budget: &mut Budget,
) -> Result<Compressed, Exceeded> {
    let cells = rows.saturating_mul(columns);
    let map_bytes = cells.saturating_mul(map_count * size_of::<u32>());
    budget.check(map_bytes)?;

    // The large labels get the fewest ranges by going first, and equal ones come to lie together.
    let mut order: Vec<usize> = (0..labels.len()).collect();
    order.sort_by_cached_key(|&index| {
        (labels[index] != labels[0], Reverse(labels[index].len()), &labels[index])
    });
    let (mut distinct, mut label_ids) = (Vec::new(), vec![LabelId::ANY; labels.len()]);
    for index in order {
        if distinct.last() != Some(&&labels[index]) {
            distinct.push(&labels[index]);
        }
        label_ids[index] = LabelId(distinct.len() as u32 - 1);
    }
    // A label that nearly any input has, as loops do, would give every step a second translation.
    let half_of_any = labels[0].len() / 2;
    let has_choice = |label: &Pairs| map_count > 1 && label.len() <= half_of_any;
    let work = |label: &Pairs| visits(label) * if has_choice(label) { 1 + map_count } else { 1 };
    let renumbering = 2 * map_count * cells;
    budget.can_spend(distinct.iter().map(|label| work(label)).sum::<usize>() + renumbering)?;

    let mut maps: Vec<ClassTree> = (0..map_count).map(|_| ClassTree::new(cells, columns)).collect();
    let mut placed = Vec::new();
    for label in distinct {
        budget.spend(work(label))?;
        let chosen = match has_choice(label) {
            false => 0,
            true => (0..map_count).min_by_key(|&map| maps[map].growth(label)).unwrap_or(0),
        };
        placed.push((chosen, maps[chosen].split(label)));
        budget
            .check(map_bytes + maps.iter().map(|map| size_of_val(&*map.classes)).sum::<usize>())?;
        if maps.iter().map(|map| map.live).sum::<usize>() > most_symbols {
            return Err(Exceeded);
        }
    }

    budget.spend(renumbering)?;
    let mut alphabet = 0;
    let spans: Vec<_> = maps.iter_mut().map(|map| map.renumber(&mut alphabet)).collect();
    let in_symbols =
        |(map, classes): (usize, Range<usize>)| Ranges::new(spans[map][classes].to_vec());
    Ok(Compressed {
        labels: placed.into_iter().map(in_symbols).collect(),
        maps: maps.into_iter().map(|map| map.cells).collect(),
        alphabet: alphabet as usize,
        label_ids,
    })
}

fn visits(label: &Pairs) -> usize {
    let runs = label.products().iter().map(|it| it.firsts.len() * it.seconds.ranges().len());
    label.len() + RUN_WORK * runs.sum::<usize>()
}

/// The class of the cells that no label covers. It gets no symbol.
const UNCOVERED: usize = 0;

#[derive(Clone, Copy, Default)]
struct Class {
    parent: u32,
    /// A class without cells has been overwritten.
    cells: u32,
    /// Its latest child.
    child: u32,
    /// Its cells within the label that is being tried.
    covered: u32,
}

struct ClassTree {
    cells: Vec<u32>,
    columns: usize,
    classes: Vec<Class>,
    /// The classes that will be symbols.
    live: usize,
}

impl ClassTree {
    fn new(cells: usize, columns: usize) -> Self {
        let all = Class { cells: cells as u32, ..Class::default() };
        Self { cells: vec![UNCOVERED as u32; cells], columns, classes: vec![all], live: 0 }
    }

    /// Visits the cells of a label, as runs of one class.
    #[inline(always)]
    fn visit(&mut self, label: &Pairs, mut visit: impl FnMut(&mut Vec<Class>, &mut [u32])) {
        for product in label.products() {
            for first in product.firsts.symbols() {
                let row = &mut self.cells[first * self.columns..][..self.columns];
                for seconds in product.seconds.ranges() {
                    for run in row[seconds].chunk_by_mut(|a, b| a == b) {
                        visit(&mut self.classes, run);
                    }
                }
            }
        }
    }

    /// How many more live classes [`split`](Self::split) would leave.
    fn growth(&mut self, label: &Pairs) -> usize {
        let mut met = Vec::new();
        self.visit(label, |classes, run| {
            let class = &mut classes[run[0] as usize];
            if class.covered == 0 {
                met.push(run[0] as usize);
            }
            class.covered += run.len() as u32;
        });
        met.retain(|&id| {
            let class = &mut self.classes[id];
            std::mem::take(&mut class.covered) < class.cells || id == UNCOVERED
        });
        met.len()
    }

    /// Moves the cells of a label into new classes, and returns those.
    fn split(&mut self, label: &Pairs) -> Range<usize> {
        let first_new = self.classes.len();
        self.visit(label, |classes, run| {
            let parent = run[0] as usize;
            if (classes[parent].child as usize) < first_new {
                classes[parent].child = classes.len() as u32;
                classes.push(Class { parent: run[0], ..Class::default() });
            }
            let child = classes[parent].child;
            classes[parent].cells -= run.len() as u32;
            classes[child as usize].cells += run.len() as u32;
            run.fill(child);
        });
        let adds_one = |new: &&Class| {
            new.parent as usize == UNCOVERED || self.classes[new.parent as usize].cells > 0
        };
        self.live += self.classes[first_new..].iter().filter(adds_one).count();
        first_new..self.classes.len()
    }

    /// Turns the cells into the next symbols of an alphabet. Returns for each class the symbols of
    /// its descendants, followed by its own.
    fn renumber(&mut self, alphabet: &mut u32) -> Vec<Range<u32>> {
        let mut live: Vec<u32> = self.classes.iter().map(|it| u32::from(it.cells > 0)).collect();
        for (id, class) in self.classes.iter().enumerate().skip(1).rev() {
            live[class.parent as usize] += live[id];
        }
        let (mut spans, mut free) = (vec![0..0; live.len()], vec![*alphabet; live.len()]);
        for (id, class) in self.classes.iter().enumerate().skip(1) {
            free[id] = free[class.parent as usize];
            free[class.parent as usize] += live[id];
            spans[id] = free[id]..free[id] + live[id];
        }
        *alphabet = std::mem::replace(&mut free[UNCOVERED], NO_SYMBOL);
        self.cells.iter_mut().for_each(|cell| *cell = free[*cell as usize]);
        spans
    }
}
