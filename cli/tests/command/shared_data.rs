//! Real rule sets and real captures, from the directory that `DRAGNET_DATA` names.

use crate::sandbox::{Run, Sandbox};
use dragnet::Flags;
use dragnet_cli::{
    input::{self, Ending, Input, Payload},
    rules::{Format, Kind, RulePattern, RuleSet},
    text,
};
use serde_json::Value;
use std::{
    collections::BTreeSet,
    env,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

pub fn data() -> Option<PathBuf> {
    // A relative path counts from the repository's root.
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let data = root.join(env::var_os("DRAGNET_DATA").unwrap_or("../shared/data".into()));
    if data.join("rules").is_dir() {
        return Some(data);
    }
    assert!(env::var("CI").as_deref() != Ok("true"), "no test data in {}", data.display());
    println!("skipped: no test data in {}; set DRAGNET_DATA", data.display());
    None
}

fn reads_whole_and_scans_web_traffic(name: &str, rule_count: usize) {
    let Some(data) = data() else { return };
    let directory = data.join("rules").join(name);
    let rules = RuleSet::load(std::slice::from_ref(&directory), Format::Auto).unwrap();
    assert_eq!((rules.rules.len(), &rules.problems[..]), (rule_count, &[][..]));

    let mut child = Command::new(env!("CARGO_BIN_EXE_dragnet"))
        .args(["scan", "--quiet", "--rules"])
        .args([directory, "--json".into(), data.join("traffic/web.pcap")])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut last = (0, 0);
    // There are millions of lines, and parsing them all would take longer than the scan.
    for line in BufReader::new(child.stdout.take().unwrap()).split(b'\n').step_by(97) {
        let object: Value = serde_json::from_slice(&line.unwrap()).unwrap();
        assert!(object["sid"].is_u64() && object["msg"].is_string(), "{object}");
        let place = (object["packet"].as_u64().unwrap(), object["end"].as_u64().unwrap());
        assert!(last <= place, "{object} comes after {last:?}");
        last = place;
    }
    assert!(child.wait().unwrap().success());
    assert!(last.0 > 10_000, "the last match is in packet {}", last.0);
}

#[test]
fn et_open() {
    reads_whole_and_scans_web_traffic("et-open", 30_625);
}

#[test]
fn snort2() {
    reads_whole_and_scans_web_traffic("snort2", 561);
}

#[test]
fn snort3() {
    reads_whole_and_scans_web_traffic("snort3", 4_017);
}

#[test]
fn every_capture_is_read_to_its_end_and_every_link_type_gives_payloads() {
    let Some(data) = data() else { return };
    let paths = input::expand(&[data.join("captures")]);
    assert!(paths.len() > 50);
    for path in paths.into_iter().map(Result::unwrap) {
        let (name, input) = (path.display().to_string(), Input::open(&path).unwrap());
        assert!(input.is_capture, "{name}");
        let mut understood = 0;
        let ending = input::read_capture(input.reader, |frame| {
            understood += usize::from(frame.payload.is_ok());
            Ok(())
        });
        assert_eq!(ending.unwrap() != Ending::Whole, name.ends_with("peafowl_imap.cap"), "{name}");
        let has_plain_packets = name.contains("/linktype/") || name.contains("/vlan-mpls-pppoe/");
        assert!(understood > 0 || !has_plain_packets, "{name}");
    }
}

/// The pattern as PCRE2 compiles it.
fn pcre2(pattern: &RulePattern) -> Option<pcre2::bytes::Regex> {
    let has = |flag| pattern.flags.contains(flag);
    let mut builder = pcre2::bytes::RegexBuilder::new();
    builder.caseless(has(Flags::CASELESS)).dotall(has(Flags::DOT_ALL));
    builder.multi_line(has(Flags::MULTI_LINE)).extended(has(Flags::EXTENDED));
    builder.jit_if_available(true).max_jit_stack_size(Some(64 << 20));
    builder.build(str::from_utf8(&pattern.text).expect("the wrapper takes only UTF-8")).ok()
}

#[test]
fn check_accepts_every_pcre_that_pcre2_does() {
    let Some(data) = data() else { return };
    for name in
        ["patterns/refused-by-hyperscan.txt", "rules/et-open", "rules/snort2", "rules/snort3"]
    {
        let set = RuleSet::load(&[data.join(name)], Format::Auto).unwrap();
        let regexes =
            set.patterns.iter().chain(&set.negated).filter(|own| own.kind != Kind::Content);
        assert!(regexes.clone().count() > 100);
        let invalid: Vec<_> = regexes.filter(|own| pcre2(own).is_none()).collect();

        let output = Sandbox::with(&[]).command("check --rules").arg(data.join(name)).output();
        let run = Run::from(output.unwrap()).exits(i32::from(!invalid.is_empty()));
        let run = run.prints(&format!("; {}\n", text::counted(invalid.len() as u64, "error")));
        invalid.iter().fold(run, |run, pattern| run.prints(&pattern.label()));
    }
}

#[test]
#[ignore = "`make test-files-long` runs it"]
fn patterns_that_hyperscan_refuses_hit_the_packets_that_they_hit_with_pcre2() {
    let Some(data) = data() else { return };
    let paths = [data.join("patterns/refused-by-hyperscan.txt"), data.join("traffic/small.pcap")];
    let set = RuleSet::load(&paths[..1], Format::Auto).unwrap();
    let regexes: Vec<_> = set.patterns.iter().map(|own| (own.rule, pcre2(own).unwrap())).collect();
    let (mut expected, mut unknown) = (BTreeSet::new(), BTreeSet::new());
    input::read_capture(Input::open(&paths[1]).unwrap().reader, |frame| {
        if let Ok(Payload { data: payload @ [_, ..], .. }) = frame.payload {
            for (rule, regex) in &regexes {
                let pair = || format!("{} {}", frame.number, set.rules[*rule].origin.line);
                match regex.is_match(payload) {
                    Ok(matches) => expected.extend(matches.then(pair)),
                    // PCRE2 has a work limit too.
                    Err(_) => unknown.extend([pair()]),
                }
            }
        }
        Ok(())
    })
    .unwrap();
    assert!(expected.len() > 100 && unknown.len() < 20);

    let output =
        Sandbox::with(&[]).command("scan --json --first-match --rules").args(paths).output();
    let run = Run::from(output.unwrap()).exits(0);
    let mut found = BTreeSet::from_iter(run.fields(&["packet", "rule_line"]));
    found.retain(|pair| !unknown.contains(pair));
    assert_eq!(Vec::from_iter(found.symmetric_difference(&expected)), [""; 0], "{}", run.err);
    println!("{} hits agree; PCRE2 gave up on {}", expected.len(), unknown.len());
}
