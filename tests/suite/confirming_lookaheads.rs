//! Lookaheads that read far, such as those of `(?=.*a)(?=.*b)`, are decided in linear time.

use super::confirming::{database, spans};
use super::properties::runner;
use crate::support::pcre2::Oracle;
use crate::support::rule::Rule;
use crate::support::setting;
use dragnet::Options;
use proptest::prelude::*;
use proptest::sample::select;
use std::cell::Cell;
use std::slice;

const MEGABYTE: usize = 1 << 20;

/// The number of ends. The scan must not reach the default limit.
fn count(text: &str, flags: &str, data: &str) -> usize {
    let database = database(&[Rule::regex(1, text, flags).pattern()], Options::default());
    spans(&database, data.as_bytes()).len()
}

#[test]
fn conditions_are_decided_on_one_line_of_a_megabyte() {
    let filler = "some text ".repeat(MEGABYTE / 10);
    let (one, both) = (format!("{filler}amber "), format!("{filler}wolf amber "));
    let starts = filler.len() + 1;
    // A pattern, its flags, and its ends without `wolf` and with it.
    for (text, flags, without, with) in [
        (r"(?=.*amber)(?=.*wolf)", "", 0, starts),
        (r"(?=.*?AMBER)(?=.+\bwolf\b)", "8i", 0, starts - 1),
        (r"(?=(.|\n)*amber)(?![\s\S]*wolf)", "", starts, 5),
        (r"^(?=.*amber)(?=.*wolf).*$", "s", 0, 1),
        (r"(?=.*t.*wolf|.*fox)(?=(?:.*a){1,2})(?=.{8,})", "", 0, starts - 2),
        (r"text(?= [^\d]*wolf)", "", 0, starts / 10),
        (r"(?=(.*[wf]){2})\w", "", 0, filler.len() / 10 * 8 + 1),
        (r"(?=.*wolf).*(?:e|t).*(?:o|s).*r", "", 0, 1),
    ] {
        let counts = [&one, &both].map(|data| count(text, flags, data));
        assert_eq!(counts, [without, with], "{text}");
    }
}

#[test]
fn a_dozen_conditions_are_within_the_limit() {
    let words = Vec::from_iter((0..12).map(|number| format!("<{number}>")));
    let text = String::from_iter(words.iter().map(|word| format!("(?=.*{word})"))) + "(?=.*none)";
    assert_eq!(count(&text, "", &("x".repeat(1 << 16) + &words.concat())[100..]), 0);
}

fn regexes() -> impl Strategy<Value = String> {
    let sequence = |items: &'static str, most| {
        let items = select(Vec::from_iter(items.split_whitespace()));
        prop::collection::vec(items, 1..=most).prop_map(|items| items.concat())
    };
    let body = sequence(
        r".* .* .*? .+ .{2,} .{3,}? \w* [^b]+? a* é+ .*+ a a b k é \b $ \n (a) (?:a|b.*) (?:.*a)?
        (?:.*a){2} (.*?b){2,} (?:a*b){0,9} (?:a?b*){3,} (?:.+b|a){2} (?:(?:.*a){2}){2} (?>.*a) (?:.*a)*
        (?=.*b) (?!.*k) (?<=a) (.|\n)* (?:.|\s)+? | (?U)",
        3,
    );
    let shapes = r"(?=#)(?=%) (?=#)(?!%) (?!#)\w(?=%) .*(?=#)a(?!%) (?:(?!#).)+(?=%) (?(?=#)a|.)(?!%)
        (\w+?).*(?=#)\1(?=%) (?=(#))\1(?=%) (?<=(?=#).)(?*%) (?>.*(?=#))(?!%)";
    (select(Vec::from_iter(shapes.split_whitespace())), body.clone(), body)
        .prop_map(|(shape, one, two)| shape.replace('#', &one).replace('%', &two))
}

#[test]
fn random_lookaheads_have_the_ends_and_starts_that_pcre2_has() {
    let cases = 1000 * setting("DRAGNET_TEST_SCALE", 1);
    let characters = select(Vec::from_iter("aaaabbbk\u{212a}é \n".chars()));
    let inputs = prop::collection::vec(prop::collection::vec(characters, 0..10), 12);
    let (letters, prefixes) = (select(vec!["", "s", "8", "8im"]), select(vec!["", "(*NO_JIT)"]));
    let ends = Cell::new(0);
    let trials = (regexes(), letters, prefixes, inputs);
    let result = runner(cases).run(&trials, |(text, letters, prefix, inputs)| {
        let rule = Rule::regex(1, &text, letters);
        let ours = Rule::regex(1, format!("{prefix}{text}"), &format!("{letters}L"));
        let options = Options::default().confirmation_limit(u32::MAX);
        let database = database(&[ours.pattern()], options);
        let oracle = Oracle::new(slice::from_ref(&rule));
        for input in inputs.into_iter().map(String::from_iter) {
            let expected = oracle.starts(input.as_bytes()).next().unwrap();
            let expected = Vec::from_iter(expected.into_iter().map(|(end, start)| (end, 1, start)));
            let found = spans(&database, input.as_bytes());
            prop_assert_eq!(&found, &expected, "{:?} on {:?}", ours, input);
            ends.update(|count| count + found.len());
        }
        Ok(())
    });
    result.unwrap_or_else(|error| panic!("{error}"));
    assert!(ends.get() > 5 * cases as usize, "{ends:?}");
}
