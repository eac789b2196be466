//! ParaRegex with 1 to 16 segments, on both kinds of table, on one thread and on several.

use crate::suite::properties::runner;
use crate::support::generate::Trial;
use crate::support::generate::strategy::{Inputs, literals, regexes, trials};
use crate::support::guard::Guarded;
use crate::support::pcre2::Oracle;
use crate::support::rule::Rule;
use crate::support::scanner::{
    Scanner, TABLE_ENGINES, assert_none_failed, compare, compile, every,
};
use crate::support::{Hit, case_file, setting, shared_data};
use dragnet::figures::tables::{MOST_SEGMENTS, effort, in_segments, sizes, without_smart_split};
use dragnet::{CompileError, Database, DfaLayout, Engine, Mode, Options, Outcome};
use dragnet::{PatternErrorKind, Scratch};
use proptest::prelude::*;
use std::cell::Cell;
use std::ops::ControlFlow;

const LAYOUTS: [DfaLayout; 2] = [DfaLayout::Uncompressed, DfaLayout::DefaultTransitions];

fn options(layout: DfaLayout, threads: u32) -> Options {
    let options = Options::default().engine(Engine::ParaRegex).mode(Mode::Stream);
    options.dfa_layout(layout).threads(threads)
}

fn database(rules: &[Rule], options: Options) -> Box<Database> {
    let patterns: Vec<_> = rules.iter().map(Rule::pattern).collect();
    dragnet::compile(&patterns, &options).unwrap().database
}

fn scanner(database: Box<Database>) -> Scanner {
    Scanner::for_database(database).next().unwrap()
}

fn numbered(texts: &[&str], flags: &str) -> Vec<Rule> {
    (0..).zip(texts).map(|(id, text)| Rule::regex(id, text, flags)).collect()
}

/// A set of patterns, without the ids of those that have no DFA.
struct Fitting {
    databases: [Box<Database>; 2],
    refused: Vec<Rule>,
}

impl Fitting {
    /// Which of the layouts gets several threads goes by `turn`.
    fn new(rules: &[Rule], turn: usize) -> Self {
        let options = |index: usize| options(LAYOUTS[index], [1, 3][(turn + index) % 2]);
        let patterns: Vec<_> = rules.iter().map(Rule::pattern).collect();
        let compiled = dragnet::compile(&patterns, &options(0).skip_invalid(true)).unwrap();
        assert!(compiled.skipped.iter().all(|error| error.kind == PatternErrorKind::Engine));
        let is_refused = |index: &usize| compiled.skipped.iter().any(|it| it.index == *index);
        let (refused, kept): (Vec<_>, Vec<_>) = (0..rules.len()).partition(is_refused);
        let [refused, kept] = [refused, kept]
            .map(|indices| indices.iter().map(|&index| rules[index].clone()).collect::<Vec<_>>());
        Self { databases: [compiled.database, database(&kept, options(1))], refused }
    }

    /// Checks every number of segments: of a few bytes each, and as long as the input allows.
    fn check(&self, inputs: &[(&[u8], &[Hit])]) -> Result<(), String> {
        let is_kept = |hit: &Hit| self.refused.iter().all(|rule| rule.id != hit.1);
        for segments in 1..=MOST_SEGMENTS {
            for (index, window) in [segments * (2 + segments % 7), 1 << 14].into_iter().enumerate()
            {
                let database = &self.databases[(index + segments) % 2];
                let mut scanner = scanner(in_segments(database, segments, window));
                for &(data, expected) in inputs {
                    let expected: Vec<_> = expected.iter().copied().filter(is_kept).collect();
                    let mut memory = Guarded::new(data.len());
                    // A stream's first segment shifts all later cuts by one.
                    for cuts in [vec![], vec![data.len().min(1)], every(data.len() / 3 + 1, data)] {
                        let mut hits = scanner.stream(&mut memory, data, &cuts);
                        hits.retain(is_kept);
                        compare(hits, &expected).map_err(|failure| {
                            format!(
                                "{segments} segments of {window} bytes, fed to {cuts:?}: {failure}"
                            )
                        })?;
                    }
                }
            }
        }
        Ok(())
    }
}

#[test]
fn the_corpus_passes_in_segments() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/corpus");
    let paths = shared_data::files(folder.as_ref());
    let topics = paths.iter().filter_map(|path| path.file_stem()?.to_str());
    let cases = topics.filter(|&topic| topic != "README").flat_map(case_file::read);
    let (mut failures, mut rules, mut refused) = (Vec::new(), 0, Vec::new());
    for (turn, case) in cases.enumerate() {
        let inputs: Vec<_> =
            case.inputs.iter().map(|it| (&it.data[..], &it.expected[..])).collect();
        let (fitting, place) = (Fitting::new(&case.rules, turn), &case.inputs[0].place);
        failures.extend(fitting.check(&inputs).err().map(|failure| format!("{place}: {failure}")));
        rules += case.rules.len();
        refused.extend(fitting.refused);
    }
    assert_none_failed(&failures);
    // Only a counted repeat makes so short a pattern explode.
    assert!(refused.iter().all(|rule| rule.text.contains(&b'{')), "{refused:?}");
    assert!(refused.len() * 20 < rules, "of {rules} patterns these are refused: {refused:?}");
}

fn random_trials_pass(cases: u32, trials: BoxedStrategy<Trial>) {
    let (rules, refused, matches) = (Cell::new(0), Cell::new(0), Cell::new(0));
    let result = runner(cases * setting("DRAGNET_TEST_SCALE", 1)).run(&trials, |trial| {
        let (own, linear) = (trial.rules(), trial.rules_for_oracle());
        let oracle = Oracle::new(&linear);
        let inputs: Vec<_> = trial.inputs().map(|data| (oracle.hits(&data), data)).collect();
        let inputs: Vec<_> = inputs.iter().map(|(hits, data)| (&data[..], &hits[..])).collect();
        let fitting = Fitting::new(&own, inputs[0].0.len());
        rules.set(rules.get() + own.len());
        refused.set(refused.get() + fitting.refused.len());
        matches.set(matches.get() + inputs.iter().map(|input| input.1.len()).sum::<usize>());
        fitting.check(&inputs).map_err(TestCaseError::fail)
    });
    result.unwrap_or_else(|error| panic!("{error}"));
    assert!(refused.get() * 4 < rules.get(), "{refused:?} of {rules:?} patterns are refused");
    assert!(matches.get() > cases as usize);
}

#[test]
fn random_regexes_pass_in_segments() {
    random_trials_pass(80, trials(regexes(), 1..=3, Inputs::Short));
}

#[test]
fn random_sets_pass_in_segments_of_long_input() {
    let recipes = prop_oneof![regexes(), literals(1..=40)];
    random_trials_pass(10, trials(recipes, 1..=8, Inputs::Long));
}

/// Text without a period, so that the cuts fall everywhere in the patterns.
fn noise(words: &[&str], len: usize) -> Vec<u8> {
    let seeds = std::iter::successors(Some(1u64), |seed| Some(seed * 48_271 % 0x7fff_ffff));
    seeds.flat_map(|seed| words[seed as usize % words.len()].bytes()).take(len).collect()
}

fn reference(rules: &[Rule], data: &[u8]) -> Vec<Hit> {
    let mut hits = scanner(compile(rules, Engine::Nfa, Mode::Block)).scan(data);
    hits.sort_unstable();
    hits
}

/// Each set takes another way through the reduction: units that merge, two that never do, too many
/// to keep, phases that change or last, and matches too dense for a lane's room.
#[test]
fn matches_span_every_cut() {
    let data =
        [b"<", &noise(&["abc", "ab", "c", "\"", "x", "\n", "  "], 20_000)[..], b">"].concat();
    for (turn, texts) in [
        &["^<.*>$", r"[^<>]{9}", "abcab"][..],
        &["^(..)*abc"],
        &["^(.{7})*abc", "^<ab"],
        &["a.{11}x"],
        &[r#"^([^"]*"[^"]*")*[^"]*abc"#],
        &["xxxx.*abcabcabc.*\"\"\"", r"xx[^\n]*cc"],
    ]
    .into_iter()
    .enumerate()
    {
        let rules = numbered(texts, "s");
        let (fitting, expected) = (Fitting::new(&rules, turn), reference(&rules, &data));
        assert!(fitting.refused.is_empty() && expected.len() > 50, "{texts:?}");
        assert_eq!(fitting.check(&[(&data, &expected)]), Ok(()), "{texts:?}");
    }
}

#[test]
fn a_large_input_has_the_same_matches_in_the_same_order_on_any_threads() {
    let mut rules: Vec<_> = (0..14).map(|n| Rule::regex(n, format!("<{n}>.*</{n}>"), "")).collect();
    rules.extend([Rule::regex(20, "<1>.*<2>.*3>\n\n", "s"), Rule::regex(21, r"\d>", "")]);
    let words = ["<1>", "<2>", "<13>", "</1>", "</2>", "</13>", "\n", "some text between them"];
    let data = noise(&words, 1_500_000);
    let mut plain = scanner(compile(&rules, Engine::Dfa, Mode::Block));
    assert!(sizes(&plain.database).dfas > 1);
    let in_order = plain.scan(&data);
    assert_eq!(compare(in_order.clone(), &reference(&rules, &data)), Ok(()));
    for (layout, threads) in LAYOUTS.into_iter().cycle().zip([1, 2, 5, 1]) {
        let mut scanner = scanner(database(&rules, options(layout, threads)));
        assert!(scanner.scan(&data) == in_order, "{layout}, {threads} threads");
        let hits = scanner.stream(&mut Guarded::new(data.len()), &data, &[1, 700_000, 701_460]);
        assert!(hits == in_order, "{layout}, {threads} threads, as a stream");
    }
}

#[test]
fn the_callback_runs_on_the_callers_thread_and_may_stop_or_scan_again() {
    let database = database(&numbered(&["abc"], ""), options(DfaLayout::Auto, 2));
    let data = noise(&["abc", "a longer stretch without a match in it"], 3_000_000);
    let (mut outer, mut inner) = (Scratch::new(&database), Scratch::new(&database));
    let (caller, mut calls, mut inner_calls) = (std::thread::current().id(), 0, 0);
    let outcome = database.scan(&mut outer, &data, |_| {
        assert_eq!(std::thread::current().id(), caller);
        calls += 1;
        if calls < 10_000 {
            return ControlFlow::Continue(());
        }
        let count = |_| {
            inner_calls += 1;
            ControlFlow::Continue(())
        };
        assert_eq!(database.scan(&mut inner, &data, count), Ok(Outcome::Finished));
        ControlFlow::Break(())
    });
    assert_eq!((outcome, calls), (Ok(Outcome::Stopped), 10_000));
    assert_eq!(inner_calls, data.windows(3).filter(|three| three == b"abc").count());
}

#[test]
fn lanes_do_the_work_where_units_never_merge_and_rest_where_guesses_fail() {
    let data = noise(&["GET ", "Host: ", "\n", "some more bytes"], 4_000_000);
    let shares = |text| {
        let database = database(&numbered(&[text], "s"), options(DfaLayout::Auto, 1));
        let effort = effort(&database, [&data[..]].into_iter());
        [effort.adopted_bytes, effort.lane_bytes].map(|bytes| 100 * bytes / data.len())
    };
    let [adopted, stepped] = shares("GET.*Host.*passwd");
    assert!(adopted >= 95 && stepped <= 105, "{adopted}% adopted, {stepped}% stepped");
    // A lane's step costs about half of the plain loop's.
    let [adopted, stepped] = shares("^(.{101})*passwd");
    assert!(100 - adopted + stepped / 2 <= 107, "{adopted}% adopted, {stepped}% stepped");
}

#[test]
fn smart_split_spares_merging() {
    let rules = numbered(&["abcabcabc", "bcbcbcb", "cacacab"], "");
    let smart = database(&rules, options(DfaLayout::Auto, 1));
    let data = noise(&["abcabc", "bcbc", "caca", " "], 1_000_000);
    let steps = |database| effort(database, data.chunks(10_000)).unit_steps;
    assert!(3 * steps(&smart) < steps(&without_smart_split(&smart)));
}

#[test]
fn default_transitions_save_memory() {
    let rules: Vec<_> = (0..200u32)
        .map(|n| Rule::literal(n, (n + 1).wrapping_mul(0x9e37_79b9).to_le_bytes().repeat(3), ""))
        .collect();
    let [full, sparse] = [Engine::Dfa, Engine::D2fa].map(|it| compile(&rules, it, Mode::Block));
    assert!(sparse.size() * 10 < full.size(), "{} and {}", sparse.size(), full.size());
    let [full, sparse] = LAYOUTS.map(|layout| sizes(&database(&rules, options(layout, 1))));
    assert!(sparse.table_bytes * 10 < full.table_bytes);
}

#[test]
fn what_cannot_be_met_is_refused_by_name() {
    let rules = numbered(&["ab", "a.{40}b"], "");
    let patterns: Vec<_> = rules.iter().map(Rule::pattern).collect();
    for &engine in TABLE_ENGINES {
        let error = dragnet::compile(&patterns, &Options::default().engine(engine)).unwrap_err();
        let expected =
            format!("pattern 1: the pattern needs too many states for the {engine} engine");
        assert_eq!(error.to_string(), expected);
    }
    let error = dragnet::compile(&patterns[..1], &options(DfaLayout::Enhanced, 1)).unwrap_err();
    let expected = "the pararegex engine has no enhanced layout on a cpu";
    assert_eq!(error, CompileError::Options(expected.into()));
}
