//! Runs `tests/corpus` on the device.

use super::harness::{self, Example};
use crate::suite::corpus::{TOPICS, cuttings};
use crate::support::case_file::{self, Case, Input};
use crate::support::scanner::assert_none_failed;
use crate::support::setting;
use dragnet::{DfaLayout, Engine, Mode, Options};

/// The cases that `gpu-dfa` refuses. No other engine refuses any.
const WITHOUT_A_DFA: &[&str] = &[
    // A DFA must know which of the last 30 bytes or more have begun a match.
    "a.{40}b",
    "a.{40,42}",
    "a.{32}",
    "a[ab]{70}c",
    "x.{60}$",
    "<[^>]{1000}>",
    "<.{4096}>",
    "<.{60000,65535}>",
    "a.{5000}b",
    "<.{30}>",
    // These count to 65,535, and need a few states more.
    "<a{65535}>",
    "^a{65535,}",
];

/// These unroll to 65,535 states and have inputs as long, so that transition lists take billions of
/// steps. The lists run them only under `DRAGNET_TEST_SCALE`.
const SLOW_AS_LISTS: &[&str] = &["<a{65535}>", "<.{60000,65535}>", "^a{65535,}"];

/// At stride 4 with one map, this case's Unicode classes take ten seconds to build.
const SLOW_WITH_ONE_MAP: &[&str] = &["[[:^graph:]]"];

fn has_any(case: &Case, texts: &[&str]) -> bool {
    case.rules.iter().any(|rule| texts.iter().any(|text| rule.text == text.as_bytes()))
}

fn example(input: &Input) -> Example {
    let (name, data, expected) = (input.place.clone(), input.data.clone(), input.expected.clone());
    Example { name, data, expected, cuttings: cuttings(input) }
}

pub fn run(options: Options) {
    let has_lists = matches!(options.engine, Some(Engine::Infant | Engine::MultiStride));
    let is_quick = setting("DRAGNET_TEST_SCALE", 1) == 1;
    let left_out = match options.dfa_layout {
        _ if is_quick && super::builds_slowly(options) => {
            &[SLOW_AS_LISTS, SLOW_WITH_ONE_MAP].concat()
        }
        _ if has_lists && is_quick => SLOW_AS_LISTS,
        // A refusal takes long, and comes before the layout.
        DfaLayout::DefaultTransitions | DfaLayout::Enhanced => WITHOUT_A_DFA,
        _ => &[],
    };
    let cases = TOPICS.iter().flat_map(|topic| case_file::read(topic));
    let results = cases.filter(|case| !has_any(case, left_out)).map(|case| check(&case, options));
    assert_none_failed(&Vec::from_iter(results.filter_map(Result::err)));
}

fn check(case: &Case, options: Options) -> Result<(), String> {
    let is_too_large = options.engine == Some(Engine::GpuDfa) && has_any(case, WITHOUT_A_DFA);
    let examples: Vec<Example> = case.inputs.iter().map(example).collect();
    let place = &case.inputs[0].place;
    // Stride 4 is slow to build, and a database for streams scans blocks with the same tables.
    let modes = [Mode::Stream, Mode::Block];
    for &mode in &modes[..if options.stride < 4 { 2 } else { 1 }] {
        match (harness::compile(&case.rules, options.mode(mode)), is_too_large) {
            (Err(_), true) => break,
            (Err(_), false) => return Err(format!("{place}: {:?} is refused", case.rules[0])),
            (Ok(_), true) => return Err(format!("{place}: it fits, but is listed as too large")),
            (Ok(database), false) => {
                harness::check(&database, &examples)?;
                if mode == Mode::Stream {
                    harness::check_interpreter(&database, &examples)?;
                }
            }
        }
    }
    Ok(())
}
