//! `dragnet scan --streams`.

use crate::{
    samples::{Order, RULES, segment},
    sandbox::{Run, Sandbox},
};
use std::io::{BufRead, BufReader, Write};

fn scan(rules: &[u8], options: &str, segments: &[(u16, u32, &str)]) -> Run {
    let frames = segments.iter().map(|&(port, at, text)| segment(port, at, text.as_bytes()));
    let capture = Order::Little.pcap(false, &frames.collect::<Vec<_>>());
    Sandbox::with(&[("r", rules), ("c", &capture)]).run(&format!("scan -r r {options} c")).exits(0)
}

#[test]
fn a_match_across_segments_is_found_once_in_the_packet_that_ends_it() {
    let last = u32::MAX;
    let segments = [
        (1, last - 6, ""),
        (2, 0, ""),
        (1, 5, "sswd HTTP"),
        (2, 1, "/etc/pa"),
        (1, last - 5, "GET /e"),
        (1, 0, "tc/pa"),
        (1, 0, "tc/pa"),
    ];
    assert_eq!(scan(RULES, "--json", &segments).out, "");
    let run = scan(RULES, "--json --streams", &segments).says("Streams:  2 of TCP, with 0 gaps");
    assert_eq!(run.fields(&["packet", "src_port", "sid", "end"]), ["3 1 101 15"]);
}

#[test]
fn nothing_matches_across_a_gap_or_two_connections_and_what_follows_is_scanned() {
    let segments = [
        (1, 0, ""),
        (1, 1, "/etc/"),
        (1, 9, "passwd /etc/passwd /etc/"),
        (1, 32, ""),
        (1, 33, "passwd"),
    ];
    let run = scan(RULES, "--json --streams", &segments).says("3 of TCP, with 1 gap");
    assert_eq!(run.fields(&["packet", "end"]), ["3 18"]);
}

#[test]
fn a_match_that_waits_for_the_next_byte_or_the_end_keeps_its_packet() {
    let segments = [(1, 0, ""), (1, 1, "ab"), (1, 3, " cd")];
    let run = scan(b"ab\\b\n c\ncd$", "--json --streams", &segments);
    assert_eq!(run.fields(&["id", "packet", "end"]), ["1 2 2", "2 3 4", "3 3 5"]);
}

#[test]
fn a_hit_takes_all_of_a_rules_patterns_in_one_stream() {
    let rule = crate::samples::rule(1, r#"content:"a"; pcre:"/b/";"#);
    let segments = [(1, 0, ""), (2, 0, ""), (1, 1, "a"), (2, 1, "a"), (1, 2, "a"), (1, 3, "b")];
    scan(&rule, "--streams --all-matches", &segments).prints("   1        1        4   1  a\n");
}

#[test]
fn running_out_of_room_gets_a_warning() {
    let segments = [(1, 0, ""), (1, 1, "/etc/"), (2, 0, ""), (2, 1, "x"), (1, 6, "passwd")];
    scan(RULES, "--streams", &segments).prints("1 rule hit");
    let run = scan(RULES, "--streams --max-streams 1", &segments).prints("0 rules hit");
    run.says("c: 2 streams had to end early; --max-streams");
}

#[test]
fn a_match_is_printed_while_the_capture_goes_on() {
    let frames = [segment(1, 0, b""), segment(1, 1, b"/etc/"), segment(1, 6, b"passwd")];
    let sandbox = Sandbox::with(&[("r", RULES)]);
    let mut child = sandbox.command("scan --json --streams --threads 2 -r r").spawn().unwrap();
    child.stdin.as_ref().unwrap().write_all(&Order::Big.pcapng(&frames)).unwrap();
    let mut line = String::new();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    assert!(line.contains(r#""end":11"#), "{line}");
    assert!(child.wait().unwrap().success());
}
