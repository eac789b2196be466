use super::layout::List;
use super::*;
use crate::gpu::engine::trials::{MIXED, check, mixed_inputs, parts, text};

fn automata(parts: &[Part], stride: u32, maps: u32) -> Vec<stride::Automaton> {
    stride::choose(&parts.iter().collect::<Vec<_>>(), Choice { stride, maps }).ok().unwrap()
}

fn choices() -> impl Iterator<Item = (u32, u32)> {
    [(1, 1), (2, 1), (2, 2), (4, 1), (4, 2), (8, 1), (8, 2)].into_iter()
}

#[test]
fn every_stride_finds_the_same_matches_with_one_map_or_two() {
    let parts = parts(&MIXED);
    for (stride, maps) in choices() {
        let tables = lay_out(&automata(&parts, stride, maps));
        assert_eq!(MultiStride::choice(&tables.words).0, Choice { stride, maps });
        check(&MultiStride, &tables, &parts, &mixed_inputs());
    }
}

#[test]
fn groups_keep_their_own_parts_of_a_state() {
    let parts = parts(&MIXED);
    let groups: Vec<_> = parts.chunks(5).flat_map(|group| automata(group, 4, 2)).collect();
    let tables = lay_out(&groups);
    assert_eq!(MultiStride::choice(&tables.words).1, 3);
    check(&MultiStride, &tables, &parts, &mixed_inputs());
}

#[test]
fn long_lists_and_many_persistent_states_are_followed_to_their_ends() {
    let word = |seed| String::from_utf8(text(b"abcd", 5, seed)).unwrap();
    let regex = |n: u64| format!("{}{}.*{}", ["", "(?s)"][n as usize % 2], word(n), word(!n));
    let parts = parts(&Vec::from_iter((0..400).map(regex)));
    let tables = lay_out(&automata(&parts, 2, 2));
    assert!(MultiStride::transitions_per_symbol(&tables.words) > 128.0);
    check(&MultiStride, &tables, &parts, &[text(b"abcd", 1500, 1), text(b"abcd\n", 300, 2)]);
}

#[test]
fn more_targets_than_16_bits_hold_take_wide_transitions() {
    let parts = parts(&Vec::from_iter((0..9000).map(|n| format!("{n}x"))));
    check(&MultiStride, &lay_out(&automata(&parts, 2, 1)), &parts, &[b"8999x 17x".into()]);
}

#[test]
fn a_list_is_padded_by_at_most_an_eighth() {
    for length in (1..5000).chain([stride::MAX_LISTED]) {
        let range = List::new(77, length).range();
        assert!(range.start == 77 && (length..=length + length / 8).contains(&range.len()));
    }
}

#[test]
fn redundant_translations_are_dropped() {
    let tables = lay_out(&automata(&parts(&MIXED), 8, 2)).words;
    let tables = layout::automata(&tables).next().unwrap();
    let input = text(b"abcd \n", 8000, 1);
    let lists = |step| translate::lists(header(tables), tables, step).len();
    let most = input.chunks(8).map(lists).max().unwrap();
    assert!((2..32).contains(&most), "{most} of the 128 translations are left");
}
