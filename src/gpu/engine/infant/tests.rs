use super::*;
use crate::gpu::engine::trials::{MIXED, check, mixed_inputs, parts, text};

fn built(parts: &[Part], optimizations: Optimizations) -> Tables {
    build(&parts.iter().collect::<Vec<_>>(), optimizations).ok().unwrap()
}

#[test]
fn every_choice_of_optimizations_finds_the_same_matches() {
    let parts = parts(&MIXED);
    for bits in 0..8 {
        let [early_end, groups, renumbering] = [1, 2, 4].map(|bit| bits & bit != 0);
        let tables = built(&parts, Optimizations { early_end, groups, renumbering });
        check(&Infant, &tables, &parts, &mixed_inputs());
    }
}

#[test]
fn persistent_states_may_fill_several_words() {
    let word = |seed| String::from_utf8(text(b"abcd", 4, seed)).unwrap();
    let parts = parts(&Vec::from_iter((0..99).map(|n| format!("(?s){}.*{}", word(n), word(!n)))));
    let tables = built(&parts, Optimizations::ALL);
    check(&Infant, &tables, &parts, &[text(b"abcd", 400, 1), text(b"abcd", 30, 2)]);
}

#[test]
fn more_targets_than_16_bits_hold_take_wide_transitions() {
    let parts = parts(&Vec::from_iter((0..9000).map(|n| format!("{n}x"))));
    let tables = built(&parts, Optimizations::ALL);
    check(&Infant, &tables, &parts, &[b"8999x 17x".into()]);
}

#[test]
fn a_group_holds_the_states_that_its_letter_enters_in_either_case() {
    let tables = built(&parts(&["(?i)ab", "acb", "[ad]b+c"]), Optimizations::ALL).words;
    let header = header::<InfantHeader>(&tables);
    let after =
        |before: u8| header.list(&tables, b'b', header.bytes[usize::from(before)][1].into()).len();
    assert_eq!(b"aAbcd".map(after), [1, 1, 1, 1, 0]);
    assert_eq!(header.list(&tables, b'b', OVERLAP).len(), 1);
    assert_eq!(header.list(&tables, b'b', ALL_GROUPS).len(), 3);
}
