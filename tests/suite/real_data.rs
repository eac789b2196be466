//! Hyperscan's conformance cases, and real rule sets on real traffic.

use crate::support::guard::Guarded;
use crate::support::rule::Rule;
use crate::support::scanner::{CPU_ENGINES, Scanner, assert_none_failed, compile, every, forcing};
use crate::support::shared_data;
use dragnet::{Engine, Flags, Mode};
use std::path::Path;
use std::{fs, slice};

/// The most patterns taken from one set, which keeps the reference engine quick.
const PATTERNS: usize = 1000;
/// About how many packets are taken from the capture, and as many URIs.
const BUFFERS: usize = 100;

#[test]
fn conformance_cases_pass_on_every_engine() {
    let Some(folder) = shared_data::folder("conformance cases") else { return };
    let examples = shared_data::examples(&folder.join("conformance/corpora"));
    let topics = shared_data::files(&folder.join("conformance/pcre"));
    let (mut failures, mut unfit, mut checked) = (Vec::new(), Vec::new(), 0);
    for rule in topics.iter().flat_map(|path| shared_data::rules(path)) {
        let Some(examples) = examples.get(&rule.id) else { continue };
        let (mut scanners, refused) =
            Scanner::all_that_fit(slice::from_ref(&rule), &forcing(CPU_ENGINES));
        // A dual FA refuses every pattern whose start must be tracked.
        let needs_start = rule.min_length != 0 || rule.flags.contains(Flags::START_OF_MATCH);
        unfit.extend((refused && !needs_start).then_some(rule.id));
        let reports = if rule.flags.contains(Flags::SINGLE_MATCH) { 1 } else { usize::MAX };
        for (data, ends) in examples {
            let mut expected: Vec<_> =
                ends.iter().take(reports).map(|&end| (end, rule.id)).collect();
            if rule.flags.contains(Flags::PREFILTER) {
                // A prefilter may report more, but the same on every engine.
                expected.extend(scanners[0].scan(data));
                expected.sort_unstable();
                expected.dedup();
            }
            let (mut memory, cuttings) =
                (Guarded::new(data.len()), [every(1, data), every(7, data)]);
            let mut results =
                scanners.iter_mut().map(|s| s.check(&mut memory, data, &cuttings, &expected));
            if let Some(failure) = results.find_map(Result::err) {
                failures.push(format!("{rule:?} on \"{}\": {failure}", data.escape_ascii()));
            }
            checked += 1;
        }
    }
    assert_none_failed(&failures);
    assert!(checked > 7000, "only {checked} cases were found");
    assert_eq!(checked, examples.values().flatten().count(), "some cases have no pattern");
    assert!(unfit.len() <= 5, "a forced engine refuses the patterns {unfit:?}");
}

#[test]
fn auto_agrees_with_nfa_on_real_traffic() {
    let Some(folder) = shared_data::folder("real traffic") else { return };
    let buffers = traffic(&folder.join("traffic"));
    let (mut failures, mut matches) = (Vec::new(), 0);
    for path in shared_data::files(&folder.join("patterns")) {
        match check_rule_set(&spread(rule_set(&path), PATTERNS), &buffers) {
            Ok(count) => matches += count,
            Err(failure) => failures.push(format!("{}: {failure}", path.display())),
        }
    }
    assert_none_failed(&failures);
    assert!(matches > 1000, "only {matches} matches were compared");
}

#[test]
fn every_real_rule_set_compiles_whole() {
    let Some(folder) = shared_data::folder("real rule sets") else { return };
    for path in shared_data::files(&folder.join("patterns")) {
        let rules = rule_set(&path);
        let database = compile(&rules, Engine::Auto, Mode::Block);
        assert_eq!(database.pattern_count(), rules.len(), "{}", path.display());
    }
}

/// The patterns of a file; as prefilters, if it is the one of those that are not regular.
fn rule_set(path: &Path) -> Vec<Rule> {
    let mut rules = shared_data::rules(path);
    if path.ends_with("refused-by-hyperscan.txt") {
        rules.iter_mut().for_each(|rule| rule.flags |= Flags::PREFILTER);
    }
    rules
}

/// Gives the number of matches.
fn check_rule_set(rules: &[Rule], buffers: &[Vec<u8>]) -> Result<usize, String> {
    let mut reference = Scanner::of(rules, Engine::Nfa, Mode::Block).last().unwrap();
    let mut scanners: Vec<_> = [Mode::Block, Mode::Stream]
        .into_iter()
        .flat_map(|mode| Scanner::of(rules, Engine::Auto, mode))
        .collect();
    let mut matches = 0;
    for (index, data) in buffers.iter().enumerate() {
        let mut expected = reference.scan(data);
        expected.sort_unstable();
        let (mut memory, cuttings) = (Guarded::new(data.len()), [every(1 + index % 97, data)]);
        for scanner in &mut scanners {
            (scanner.check(&mut memory, data, &cuttings, &expected))
                .map_err(|failure| format!("buffer {index}: {failure}"))?;
        }
        matches += expected.len();
    }
    Ok(matches)
}

/// Packets and URIs, and one long buffer of joined packets.
fn traffic(folder: &Path) -> Vec<Vec<u8>> {
    let packets = spread(shared_data::payloads(&folder.join("small.pcap")), BUFFERS);
    let uris = fs::read(folder.join("uris.lines")).unwrap();
    let uris = spread(uris.split(|&byte| byte == b'\n').map(<[u8]>::to_vec).collect(), BUFFERS);
    let joined = packets[..BUFFERS / 4].concat();
    [packets, uris, vec![joined]].concat()
}

/// At most `count` of the items, evenly spaced.
fn spread<T>(items: Vec<T>, count: usize) -> Vec<T> {
    let step = items.len().div_ceil(count);
    items.into_iter().step_by(step).collect()
}
