//! Real rule sets and real captures, from the directory that `DRAGNET_DATA` names.

use dragnet_cli::{
    input::{self, Ending, Input},
    rules::{Format, RuleSet},
};
use serde_json::Value;
use std::{
    env,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

fn data() -> Option<PathBuf> {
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
