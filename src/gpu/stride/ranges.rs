//! Sets of symbols and of pairs of symbols, in range notation.

use std::ops::Range;
use std::rc::Rc;

/// A set of symbols, as the ascending numbers at which membership changes.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ranges(Rc<[u32]>);

impl Ranges {
    /// The ranges must be disjoint, and not empty.
    pub fn new(ranges: impl IntoIterator<Item = Range<u32>>) -> Self {
        let mut ranges: Vec<Range<u32>> = ranges.into_iter().collect();
        ranges.sort_unstable_by_key(|range| range.start);
        let mut bounds = Vec::new();
        for Range { start, end } in ranges {
            match bounds.last_mut() {
                Some(last) if *last == start => *last = end,
                _ => bounds.extend([start, end]),
            }
        }
        Self(bounds.into())
    }

    pub fn ranges(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        self.0.chunks_exact(2).map(|bounds| bounds[0] as usize..bounds[1] as usize)
    }

    pub fn symbols(&self) -> impl Iterator<Item = usize> {
        self.ranges().flatten()
    }

    pub fn len(&self) -> usize {
        self.ranges().map(|range| range.len()).sum()
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The symbols for which `keep` holds, given whether each set has them.
    fn combine(&self, other: &Self, keep: impl Fn(bool, bool) -> bool) -> Self {
        let (mut ours, mut theirs, mut bounds) = (0, 0, Vec::new());
        while let Some(&bound) = self.0.get(ours).into_iter().chain(other.0.get(theirs)).min() {
            ours += usize::from(self.0.get(ours) == Some(&bound));
            theirs += usize::from(other.0.get(theirs) == Some(&bound));
            if keep(ours % 2 == 1, theirs % 2 == 1) != (bounds.len() % 2 == 1) {
                bounds.push(bound);
            }
        }
        Self(bounds.into())
    }

    fn union(&self, other: &Self) -> Self {
        self.combine(other, |ours, theirs| ours || theirs)
    }

    fn intersection(&self, other: &Self) -> Self {
        self.combine(other, |ours, theirs| ours && theirs)
    }

    fn difference(&self, other: &Self) -> Self {
        self.combine(other, |ours, theirs| ours && !theirs)
    }
}

/// The pairs of one of some first symbols and one of some second symbols.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Product {
    pub seconds: Ranges,
    pub firsts: Ranges,
}

/// A set of pairs of symbols. Its products are sorted, share no first symbol and differ in their
/// second symbols, so equal sets compare equal.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pairs(Vec<Product>);

impl Pairs {
    pub fn of(firsts: &Ranges, seconds: &Ranges) -> Self {
        Self(vec![Product { firsts: firsts.clone(), seconds: seconds.clone() }])
    }

    pub fn products(&self) -> &[Product] {
        &self.0
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|product| product.firsts.len() * product.seconds.len()).sum()
    }

    pub fn range_count(&self) -> usize {
        self.0.iter().map(|it| it.firsts.ranges().len() + it.seconds.ranges().len()).sum()
    }

    /// Adds the pairs of a product.
    pub fn add(&mut self, firsts: &Ranges, seconds: &Ranges) {
        let (mut products, mut rest) = (Vec::new(), firsts.clone());
        for known in self.0.drain(..) {
            let shared = known.firsts.intersection(&rest);
            if shared.is_empty() {
                products.push(known);
                continue;
            }
            rest = rest.difference(&shared);
            let (apart, both) = (known.firsts.difference(&shared), known.seconds.union(seconds));
            products.push(Product { firsts: shared, seconds: both });
            products.push(Product { firsts: apart, ..known });
        }
        products.push(Product { firsts: rest, seconds: seconds.clone() });
        products.retain(|product| !product.firsts.is_empty());
        products.sort_unstable();
        for product in products {
            match self.0.last_mut() {
                Some(last) if last.seconds == product.seconds => {
                    last.firsts = last.firsts.union(&product.firsts);
                }
                _ => self.0.push(product),
            }
        }
    }
}
