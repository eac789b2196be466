//! The shape and size of trees. What patterns match, and which are refused, is tested in `tests/`.

use super::*;
use crate::Flags;
use crate::base::byte_set::ByteSet;

fn tree(text: &str, flags: Flags) -> Node {
    parse(&Pattern::regex(0, text.as_bytes()).flags(flags)).unwrap()
}

/// The lengths of the prefixes of `bytes` that a tree of a class matches.
fn matched_lengths(node: &Node, bytes: &[u8]) -> Vec<usize> {
    match node {
        Node::Class(set) => Vec::from_iter(bytes.first().filter(|&&b| set.contains(b)).map(|_| 1)),
        Node::Alt(branches) => branches.iter().flat_map(|b| matched_lengths(b, bytes)).collect(),
        Node::Concat(items) => items.iter().fold(vec![0], |starts, item| {
            let from = |at| matched_lengths(item, &bytes[at..]).into_iter().map(move |n| at + n);
            starts.into_iter().flat_map(from).collect()
        }),
        other => panic!("{other:?} is no part of a class"),
    }
}

#[test]
fn spellings_of_one_literal_give_one_tree() {
    let expected = Node::Concat(b"a.b".map(|byte| Node::Class(ByteSet::of(byte))).to_vec());
    for text in [r"a\.b", r"\x61\x{2e}\142", r"\Qa.b", r"(a)(?:[.](?<n>b{1}))", "(?x) a \\. b #c"] {
        assert_eq!(tree(text, Flags::empty()), expected, "{text}");
    }
    assert_eq!(parse(&Pattern::literal(0, b"a.b")), Ok(expected));
}

#[test]
fn a_lowered_class_matches_the_encodings_of_its_members_only() {
    let is_member = |c| !matches!(c, 'a' | '\u{7f0}'..='\u{810}' | '\u{d7ff}'..='\u{1003f}');
    let node = tree(r"[^a\x{7f0}-\x{810}\x{d7ff}-\x{1003f}]", Flags::UTF8);
    for character in ('\0'..'\u{11000}').chain(('\u{11000}'..=char::MAX).step_by(61)) {
        let bytes = character.to_string().into_bytes();
        let expected = Vec::from_iter(is_member(character).then_some(bytes.len()));
        assert_eq!(matched_lengths(&node, &bytes), expected, "{character:?}");
    }
    let any = tree("(?s).", Flags::UTF8);
    for invalid in
        [&b"\x80"[..], b"\xc0\xaf", b"\xe0\x80\x80", b"\xed\xa0\x80", b"\xf4\x90\x80\x80"]
    {
        assert_eq!(matched_lengths(&any, invalid), [], "{invalid:?}");
    }
}

#[test]
fn lowered_classes_are_small() {
    assert!(utf8::count_leaves(&tree(".", Flags::UTF8)) <= 15);
    assert!(utf8::count_leaves(&tree(r"\pL", Flags::UTF8)) <= 550);
    assert_eq!(tree(r"\w", Flags::UTF8), Node::Class(ByteSet::WORD));
}

#[test]
fn only_empty_matches_inside_a_character_are_guarded() {
    let is_guarded =
        |text| tree(text, Flags::UTF8).items().last() == Some(&Node::Look(Look::CharBoundary));
    for text in ["", "a*", "a|", r"\B", r"x?\B", "(?:a?){2}"] {
        assert!(is_guarded(text), "{text}");
    }
    for text in ["a", r"a\B", "^a*", "(?m)^", "a*$", r"\b", "a|$"] {
        assert!(!is_guarded(text), "{text}");
    }
}

#[test]
fn the_deepest_tree_is_parsed_and_dropped_on_a_small_stack() {
    let text = "(|ab|".repeat(MAX_NESTING) + r"\B" + &"c?){2,}".repeat(MAX_NESTING);
    let parse_and_drop =
        move || parse(&Pattern::regex(0, text.as_bytes()).flags(Flags::UTF8)).is_ok();
    let thread = std::thread::Builder::new().stack_size(256 << 10).spawn(parse_and_drop).unwrap();
    assert!(thread.join().unwrap());
}

#[test]
fn the_longest_pattern_is_within_the_node_limit() {
    assert_eq!(tree(&"a".repeat(MAX_PATTERN_LENGTH), Flags::empty()).items().len(), 1 << 20);
}
