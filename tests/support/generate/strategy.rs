//! What is generated, and how often. The shapes are those that the plan treats in different ways.

use super::input::{Damage, Fragment};
use super::regex::{Class, Item};
use super::{Recipe, Trial};
use dragnet::Flags;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use std::ops::RangeInclusive;

/// Ids below this may be shared by several patterns.
pub const SHARED_IDS: u32 = 3;

const DOT: Class = Class(".", "abcxyz019 -/\0é");

const CLASSES: &[Class] = &[
    DOT,
    Class(r"[\s\S]", "abc \n\u{ff}"),
    Class("a", "a"),
    Class("[ab]", "ab"),
    Class("[a-c]", "abc"),
    Class("[b-z]", "bcksz"),
    Class("[^a]", "bc0 \né空"),
    Class(r"[^\n]", "abc /\r"),
    Class(r"[^\r\n&]", "abxy= "),
    Class(r"\d", "0179"),
    Class(r"[0-9a-f]", "09abcf"),
    Class(r"\w", "abZ0_"),
    Class(r"\W", " -\n\0é"),
    Class(r"\s", " \t\r\n"),
    Class(r"\S", "ab0/é"),
    Class(r"\n", "\n"),
    Class(r"[\x00\xff]", "\0\u{ff}"),
    Class(r"[\x80-\xff]", "\u{80}é\u{ff}"),
];

const ASSERTIONS: &[&str] =
    &[r"\b", r"\b", r"\b", r"\B", r"\B", "^", "$", "(?m:^)", "(?m:$)", r"\A", r"\z", r"\Z"];

const FILLERS: &[&str] =
    &["a", "\0", "~", "ab", "abc \n", "\n", "abcdefghijklmnopqrstuvwxyz  019/-", "aé空😀\u{212a} "];

/// Literals from a few letters overlap each other; those from many make good filters.
fn literal(utf8: bool, lengths: RangeInclusive<usize>) -> BoxedStrategy<Item> {
    let rare = if utf8 { "aks \0éÉßσ空😀" } else { "aZ@`[{ \r\n\0\u{80}éÉ\u{ff}" };
    let from = |alphabet: &str| vec(select(Vec::from_iter(alphabet.chars())), lengths.clone());
    prop_oneof![
        2 => from("ab"),
        2 => from("abcA0 \n"),
        5 => from("abcdefghijklmnopqrstuvwxyzGPT0189/.-=_"),
        2 => from(rare),
    ]
    .prop_map(Item::Literal)
    .boxed()
}

fn any_literal(utf8: bool) -> BoxedStrategy<Item> {
    prop_oneof![3 => literal(utf8, 1..=3), 5 => literal(utf8, 3..=9), 2 => literal(utf8, 8..=40)]
        .boxed()
}

fn small_counts() -> impl Strategy<Value = (u32, Option<u32>)> {
    prop_oneof![
        3 => Just((1, Some(1))),
        3 => (0..3u32, 0..4u32).prop_map(|(min, more)| (min, Some((min + more).max(1)))),
        2 => (0..3u32).prop_map(|min| (min, None)),
    ]
}

fn run(counts: impl Strategy<Value = (u32, Option<u32>)>) -> impl Strategy<Value = Item> {
    (select(CLASSES), counts).prop_map(|(class, (min, max))| Item::Run(class, min, max))
}

/// A repeat long enough to be a counter.
fn counter() -> impl Strategy<Value = Item> {
    let size = || prop_oneof![4 => 5..40u32, 2 => 60..70u32, 1 => 100..300u32];
    run(prop_oneof![
        size().prop_map(|count| (count, Some(count))),
        size().prop_map(|min| (min, None)),
        (0..3u32, size()).prop_map(|(min, max)| (min, Some(max))),
        (size(), 1..4u32).prop_map(|(min, more)| (min, Some(min + more))),
        (size(), size()).prop_map(|(min, more)| (min, Some(min + more))),
    ])
}

fn gap() -> impl Strategy<Value = Item> {
    (prop_oneof![3 => Just(DOT), 1 => select(CLASSES)], 0..2u32)
        .prop_map(|(class, min)| Item::Run(class, min, None))
}

fn assertion() -> impl Strategy<Value = Item> {
    select(ASSERTIONS).prop_map(Item::Assertion)
}

fn item(utf8: bool) -> BoxedStrategy<Item> {
    let leaf = prop_oneof![
        6 => literal(utf8, 1..=4),
        8 => run(small_counts()),
        3 => assertion(),
        1 => counter(),
    ];
    let nested = leaf.prop_recursive(2, 8, 3, |inner| {
        (vec(vec(inner, 0..=3), 1..=3), small_counts())
            .prop_map(|(branches, (min, max))| Item::Group(branches, min, max))
    });
    let words = vec(any_literal(utf8).prop_map(|word| vec![word]), 2..=6)
        .prop_map(|branches| Item::Group(branches, 1, Some(1)));
    prop_oneof![
        4 => any_literal(utf8),
        3 => run(small_counts()),
        3 => nested,
        2 => gap(),
        2 => counter(),
        1 => assertion(),
        1 => words,
    ]
    .boxed()
}

/// The items of a regex.
fn regex(utf8: bool) -> BoxedStrategy<Vec<Item>> {
    let (item, word) = (item(utf8), || any_literal(utf8));
    let body = prop_oneof![
        4 => vec(item.clone(), 1..=5),
        4 => (vec(item.clone(), 0..=2), word(), vec(item, 0..=2))
            .prop_map(|(before, word, after)| [before, vec![word], after].concat()),
        2 => (word(), vec((gap(), word()), 1..=3)).prop_map(|(first, rest)| {
            [first].into_iter().chain(rest.into_iter().flat_map(<[Item; 2]>::from)).collect()
        }),
        1 => (word(), counter(), word()).prop_map(|items| <[Item; 3]>::from(items).to_vec()),
    ];
    let edge = |anchor| {
        prop_oneof![
            7 => Just(vec![]),
            2 => Just(vec![Item::Assertion(anchor)]),
            1 => vec(assertion(), 1),
        ]
    };
    (edge("^"), body, edge("$")).prop_map(|(start, body, end)| [start, body, end].concat()).boxed()
}

fn recipe(utf8: bool, items: impl Strategy<Value = Vec<Item>>) -> impl Strategy<Value = Recipe> {
    let flag = |flag, odds| {
        prop::bool::weighted(odds).prop_map(move |on| if on { flag } else { Flags::empty() })
    };
    let flags = [
        flag(Flags::CASELESS, 0.3),
        flag(Flags::DOT_ALL, 0.4),
        flag(Flags::MULTI_LINE, 0.3),
        flag(Flags::SINGLE_MATCH, 0.2),
    ];
    let offset = || prop_oneof![3 => 0..40u64, 2 => 0..400u64, 1 => 0..9000u64];
    let bounds = prop_oneof![
        12 => Just((0, u64::MAX)),
        1 => offset().prop_map(|min| (min, u64::MAX)),
        1 => offset().prop_map(|max| (0, max)),
        1 => (offset(), offset()).prop_map(|(min, more)| (min, min + more)),
    ];
    let encoding = if utf8 { Flags::UTF8 } else { Flags::empty() };
    (items, flags, any::<bool>(), prop::option::weighted(0.25, 0..SHARED_IDS), bounds).prop_map(
        move |(items, flags, raw, shared_id, (min_offset, max_offset))| {
            let flags = encoding | Flags::from_iter(flags);
            Recipe { items, flags, raw, shared_id, min_offset, max_offset }
        },
    )
}

/// Regexes on bytes.
pub fn regexes() -> impl Strategy<Value = Recipe> {
    recipe(false, regex(false))
}

/// Regexes in UTF-8 mode.
pub fn utf8_regexes() -> impl Strategy<Value = Recipe> {
    recipe(true, regex(true))
}

/// Literals, raw or as regexes, whose lengths lie in this range.
pub fn literals(lengths: RangeInclusive<usize>) -> impl Strategy<Value = Recipe> {
    let short = *lengths.start()..=lengths.start() + 7;
    recipe(false, vec(prop_oneof![literal(false, short), literal(false, lengths)], 1))
}

/// How much input a trial has.
#[derive(Clone, Copy)]
pub enum Inputs {
    /// Several, from empty to a few hundred bytes.
    Short,
    /// One that is mostly over 10 KB, and one short one for the same scratch.
    Long,
}

fn fragment(filler_lengths: impl Strategy<Value = usize>) -> impl Strategy<Value = Fragment> {
    use Damage::*;
    let damage = prop_oneof![
        3 => Just(None),
        2 => select(&[KeepStart, KeepEnd, Replace, Remove, Double, Stutter]),
    ];
    prop_oneof![
        3 => (any::<Index>(), any::<u64>().no_shrink(), damage)
            .prop_map(|(pattern, seed, damage)| Fragment::Sample { pattern, seed, damage }),
        1 => (select(FILLERS), filler_lengths, any::<u64>().no_shrink())
            .prop_map(|(alphabet, length, seed)| Fragment::Filler { alphabet, length, seed }),
    ]
}

/// Trials with this many patterns of one kind.
pub fn trials(
    recipes: impl Strategy<Value = Recipe> + 'static,
    count: RangeInclusive<usize>,
    inputs: Inputs,
) -> BoxedStrategy<Trial> {
    let short = || vec(fragment(prop_oneof![3 => 1..4usize, 1 => 1..80usize]), 0..=8);
    let long = vec(fragment(prop_oneof![8 => 1..30usize, 1 => 1..3000usize]), 0..=400);
    let inputs = match inputs {
        Inputs::Short => vec(short(), 1..=8).boxed(),
        Inputs::Long => (long, short()).prop_map(|(long, short)| vec![long, short]).boxed(),
    };
    let piece_length = prop_oneof![4 => 0..4usize, 4 => 1..70usize, 1 => 1..6000usize];
    (vec(recipes.boxed(), count), inputs, vec(piece_length, 1..=6))
        .prop_map(|(recipes, inputs, piece_lengths)| Trial { recipes, inputs, piece_lengths })
        .boxed()
}
