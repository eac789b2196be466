//! Decides whether two libraries found the same matches.
//!
//! Hyperscan gets two allowances: it may report any one end of a single-match pattern, and it may
//! repeat a match at the seam of two pieces of a stream. Dragnet gets none.

use crate::matcher::Found;

/// One pattern in one block or stream, on which the libraries disagree.
#[derive(Debug, PartialEq, Eq)]
pub struct Difference {
    pub unit: usize,
    pub id: u32,
    /// Ends that only Dragnet reports, that it repeats, or to which it gives another start.
    pub our_ends: Vec<u64>,
    /// Ends that only the other library reports.
    pub their_ends: Vec<u64>,
}

/// How many differences there are, and the first `limit` of them.
pub fn differences(
    mut ours: Vec<Found>,
    mut theirs: Vec<Found>,
    is_single_match: impl Fn(u32) -> bool,
    limit: usize,
) -> (u64, Vec<Difference>) {
    ours.sort_unstable();
    theirs.sort_unstable();
    theirs.dedup();

    let (mut count, mut first) = (0, Vec::new());
    let (mut ours, mut theirs) = (&ours[..], &theirs[..]);
    while let Some(&Found { unit, id, .. }) = ours.first().into_iter().chain(theirs.first()).min() {
        let length =
            |rest: &[Found]| rest.iter().take_while(|f| (f.unit, f.id) == (unit, id)).count();
        let (our_group, their_group);
        (our_group, ours) = ours.split_at(length(ours));
        (their_group, theirs) = theirs.split_at(length(theirs));
        let agree = match (our_group, their_group) {
            // Dragnet's end is the earliest, so no true one comes before it.
            ([our], [their]) if is_single_match(id) => our.end <= their.end,
            _ => our_group == their_group,
        };
        if !agree {
            count += 1;
            if first.len() < limit {
                let only = |own: &[Found], other: &[Found]| {
                    let repeats = own.windows(2).filter(|pair| pair[0] == pair[1]).map(|p| &p[0]);
                    let alone = own.iter().filter(|found| other.binary_search(found).is_err());
                    alone.chain(repeats).map(|found| found.end).take(limit).collect()
                };
                let (our_ends, their_ends) =
                    (only(our_group, their_group), only(their_group, our_group));
                first.push(Difference { unit, id, our_ends, their_ends });
            }
        }
    }
    (count, first)
}

#[cfg(test)]
mod tests {
    use super::*;

    const SINGLE: u32 = 9;

    fn compare(ours: &[(usize, u32, u64)], theirs: &[(usize, u32, u64)]) -> (u64, Vec<Difference>) {
        let found = |all: &[_]| {
            all.iter().map(|&(unit, id, end)| Found { unit, id, end, start: 0 }).collect()
        };
        differences(found(ours), found(theirs), |id| id == SINGLE, 2)
    }

    #[test]
    fn order_a_repeat_of_theirs_and_a_later_single_match_are_no_difference() {
        let ours = [(0, 1, 5), (0, 2, 5), (1, SINGLE, 3)];
        assert_eq!(compare(&ours, &[(1, SINGLE, 8), (0, 2, 5), (0, 1, 5), (0, 1, 5)]).0, 0);
    }

    #[test]
    fn all_else_is() {
        assert_eq!(compare(&[(0, 1, 5)], &[]).0, 1);
        assert_eq!(compare(&[], &[(0, SINGLE, 5)]).0, 1);
        assert_eq!(compare(&[(0, 1, 5)], &[(0, 1, 6)]).0, 1);
        assert_eq!(compare(&[(0, 1, 5)], &[(1, 1, 5)]).0, 2);
        assert_eq!(compare(&[(0, 1, 5), (0, 1, 5)], &[(0, 1, 5)]).0, 1);
        assert_eq!(compare(&[(0, SINGLE, 6)], &[(0, SINGLE, 5)]).0, 1);
        assert_eq!(compare(&[(0, SINGLE, 5), (0, SINGLE, 6)], &[(0, SINGLE, 5)]).0, 1);
    }

    #[test]
    fn so_is_another_start() {
        let from = |start| vec![Found { unit: 0, id: 1, end: 5, start }];
        assert_eq!(differences(from(1), from(2), |_| false, 1).0, 1);
    }

    #[test]
    fn the_first_differences_show_the_ends_that_one_side_lacks() {
        let (count, first) = compare(&[(0, 1, 4), (0, 1, 5), (1, 1, 1), (2, 1, 1)], &[(0, 1, 4)]);
        assert_eq!((count, first.len()), (3, 2));
        assert_eq!(first[0], Difference { unit: 0, id: 1, our_ends: vec![5], their_ends: vec![] });
    }
}
