use super::*;
use crate::engine::full_scan::Unfit;
use crate::gpu::engine::trials::{parts, text};

fn chosen(regexes: &[impl AsRef<str>], stride: u32, maps: u32) -> Result<Vec<Automaton>, Unfit> {
    choose(&parts(regexes).iter().collect::<Vec<_>>(), Choice { stride, maps })
}

fn words(count: u64, length: usize) -> Vec<String> {
    let letters: Vec<u8> = (b'a'..=b'z').chain(b'0'..=b'9').collect();
    (0..count)
        .map(|seed| String::from_utf8(text(&letters, length, seed * seed + seed)).unwrap())
        .collect()
}

fn ranges(ranges: &[(u32, u32)]) -> Ranges {
    Ranges::new(ranges.iter().map(|&(start, end)| start..end))
}

fn ample() -> Budget {
    Budget { bytes: usize::MAX, work: usize::MAX }
}

#[test]
fn equivalent_states_are_merged() {
    // Beside these there are the two entries. A last byte needs no state, as it only reports.
    for (regexes, states, persistent) in [
        (&["abcd", "abce", "abx"][..], 3, 0),
        (&["ab.*cd", "ab.*ce"], 3, 0),
        (&["(?s)ab.*cd"], 3, 1),
        (&["^abc", "abc"], 4, 0),
        (&["(a|b)c"], 1, 0),
    ] {
        let graph = Graph::new(&parts(regexes).iter().collect::<Vec<_>>());
        assert_eq!((graph.states - 2, graph.persistent - 1), (states, persistent), "{regexes:?}");
    }
}

#[test]
fn equal_sets_of_pairs_compare_equal() {
    let mut by_rows = Pairs::of(&ranges(&[(0, 2)]), &ranges(&[(0, 4)]));
    by_rows.add(&ranges(&[(2, 4), (7, 8)]), &ranges(&[(0, 2)]));
    let mut by_columns = Pairs::of(&ranges(&[(0, 4), (7, 8)]), &ranges(&[(0, 2)]));
    by_columns.add(&ranges(&[(0, 2)]), &ranges(&[(1, 4)]));
    assert_eq!((by_rows.len(), &by_rows), (14, &by_columns));
}

#[test]
fn overwritten_classes_and_repeated_labels_take_no_symbols() {
    let square = |start, end| Pairs::of(&ranges(&[(start, end)]), &ranges(&[(start, end)]));
    let mut both = square(0, 6);
    both.add(&ranges(&[(4, 10)]), &ranges(&[(4, 10)]));
    let labels = [square(0, 12), square(0, 6), square(4, 10), square(0, 6), both];
    let compressed = compress(&labels, 12, 12, 1, 4, &mut ample()).unwrap();
    assert_eq!((compressed.alphabet, compressed.labels.len()), (4, 4));
    assert_eq!(compressed.label_ids[1], compressed.label_ids[3]);
    let largest = &compressed.labels[compressed.label_ids[4].0 as usize];
    assert_eq!(largest, &ranges(&[(0, 3)]));
}

#[test]
fn two_maps_part_rows_from_columns() {
    let all = ranges(&[(0, 10)]);
    let mut labels = vec![Pairs::of(&all, &all)];
    for line in (0..9).map(|at| ranges(&[(at, at + 1)])) {
        labels.extend([Pairs::of(&line, &all), Pairs::of(&all, &line)]);
    }
    let alphabet = |maps| compress(&labels, 10, 10, maps, 100, &mut ample()).unwrap().alphabet;
    assert_eq!((alphabet(1), alphabet(2)), (100, 19));
    assert!(compress(&labels, 10, 10, 1, 99, &mut ample()).is_err());
}

#[test]
fn the_default_stride_falls_as_the_set_grows() {
    let stride = |count| chosen(&words(count, 12), 0, 0).ok().unwrap()[0].choice().stride;
    assert_eq!(stride(3), 8);
    assert!((2..8).contains(&stride(400)));
}

#[test]
fn a_set_is_split_where_that_reaches_the_stride() {
    let groups = chosen(&words(60, 12), 8, 1).ok().unwrap();
    assert!(
        groups.len() > 1 && groups.iter().all(|it| it.choice() == Choice { stride: 8, maps: 1 })
    );
    assert_eq!(groups.iter().map(|it| it.graph.accepts.len()).sum::<usize>(), 60);
}

#[test]
fn a_stride_out_of_reach_is_refused_with_advice() {
    let Err(Unfit::Options(message)) = chosen(&[words(1, 20_000).concat()], 8, 1) else {
        panic!("it should be refused");
    };
    assert!(message.contains("stride 8 with one map") && message.ends_with("or two maps"));
}
