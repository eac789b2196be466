//! What the summary and the JSON say, and how they are written.

use crate::{
    samples::{RULES, capture, rule},
    sandbox::{Run, Sandbox},
};
use serde_json::json;
use std::fs::File;

fn sandbox() -> Sandbox {
    let payloads = ["curl/6.1 curl/6.2", "/etc/passwd", "Curl/8", "nothing"];
    Sandbox::with(&[("r", RULES), ("c", &capture(&payloads)), ("f", b"/etc/passwd")])
}

#[test]
fn the_summary_ranks_rules_and_gives_totals() {
    let run = sandbox().run("scan --rules r c").exits(0);
    let table = "\
HITS  PARTIAL  MATCHES   ID  RULE
   1        1        3  102  Old curl
   1        0        1  101  Password file

Rules:    2 from 1 file
Patterns: 3 compiled in ";
    let totals = "\
Packets:  4 in 1 capture, 4 with a payload
Matches:  4; 2 rules hit
Scanned:  41 B in ";
    // Off a terminal there is no progress.
    assert_eq!(run.prints(table).prints(totals).prints(" MB/s\nThis is not an IDS").err, "");
}

#[test]
fn a_hit_takes_all_compiled_patterns_of_a_rule_in_one_packet() {
    let rules = [rule(1, r#"content:"a"; pcre:"/b/";"#), rule(2, r#"content:"c"; pcre:"/(/";"#)];
    let sandbox = Sandbox::with(&[("r", &rules.concat()), ("c", &capture(&["aa", "bb", "c"]))]);
    let run = sandbox.run("scan --all-matches --rules r c").exits(0);
    run.prints("   1        0        1   2  c\n   0        2        4   1  a\n")
        .prints("Matches:  5; 1 rule hit, 1 more in part");
}

#[test]
fn top_shortens_the_table() {
    let run = sandbox().run("scan --top 1 --rules r c").exits(0).prints("... and 1 more rule;");
    assert!(!run.out.contains("Password file"));
}

#[test]
fn every_object_has_every_field() {
    let objects = sandbox().run("scan --json --rules r c f").exits(0).objects();
    let in_packet = json!({
        "input": "c", "packet": 1, "time": 1_700_000_000.25, "protocol": "tcp",
        "src_ip": "192.0.2.1", "src_port": 40000, "dst_ip": "192.0.2.2", "dst_port": 80,
        "start": null, "end": 7, "id": 102, "sid": 102, "msg": "Old curl", "kind": "pcre",
        "pattern": r"/curl\/[1-6]\./i", "rule_file": "r", "rule_line": 3,
    });
    let in_file = json!({
        "input": "f", "packet": null, "time": null, "protocol": null,
        "src_ip": null, "src_port": null, "dst_ip": null, "dst_port": null,
        "start": null, "end": 11, "id": 101, "sid": 101, "msg": "Password file", "kind": "content",
        "pattern": "/etc/passwd", "rule_file": "r", "rule_line": 2,
    });
    assert_eq!((&objects[1], &objects[4], objects.len()), (&in_packet, &in_file, 5));
}

#[test]
fn text_stays_text_and_cannot_steer_a_terminal() {
    let message = ["木马 \x1b[2J\u{9b}".as_bytes(), b" K\xf6ln"].concat();
    let rules =
        [b"alert ip any any -> any any (msg:\"", &message[..], b"\"; content:\"a\";)\n\x1b"];
    let sandbox = Sandbox::with(&[("r", &rules.concat())]);
    let summary = sandbox.pipe("scan --rules r", b"a").prints(r"木马 \x1b[2J\u{9b} K\xf6ln");
    let json = sandbox.pipe("scan --json --rules r", b"a").prints("木马").says(r"found `\x1b`");
    assert_eq!(json.fields(&["msg"]), ["木马 \x1b[2J\u{9b} K\\xf6ln"]);
    for text in [summary.out, summary.err, json.out, json.err] {
        assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "{text:?}");
    }
}

#[test]
fn a_closed_pipe_is_quiet() {
    for arguments in ["scan --rules r c f", "scan --json --rules r c f"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = sandbox().command(arguments).stdout(writer).output();
        assert_eq!(Run::from(output.unwrap()).exits(0).err, "");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    for arguments in ["scan --rules r c f", "scan --json --rules r c f"] {
        let full = File::options().write(true).open("/dev/full").unwrap();
        let run = Run::from(sandbox().command(arguments).stdout(full).output().unwrap()).exits(1);
        assert_eq!(run.err, "dragnet: error: standard output: No space left on device\n");
    }
}
