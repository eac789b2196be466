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

/// The matches in a connection in which each part is a segment, and `<` is an answer.
fn in_dialogue(options: &str, repeats: &str, parts: &[&str]) -> Vec<String> {
    let answer = |at| {
        let mut frame = segment(1, at, b"?");
        frame[26..34].rotate_left(4);
        frame[34..38].rotate_left(2);
        frame
    };
    let mut frames = vec![segment(1, 0, b""), answer(0)];
    // That is the answering side's SYN, with its first byte.
    frames[1][47] = 2;
    let (mut sent, mut answered) = (1, 2);
    for part in parts {
        frames.push(if *part == "<" {
            answer(answered)
        } else {
            segment(1, sent, part.as_bytes())
        });
        *if *part == "<" { &mut answered } else { &mut sent } += part.len() as u32;
    }
    let capture = Order::Little.pcap(false, &frames);
    let sandbox = Sandbox::with(&[("r", &crate::samples::rule(1, options)), ("c", &capture)]);
    let [one, two] = [1, 2].map(|threads| {
        sandbox.run(&format!("scan --json --streams -j{threads} {repeats} -r r c")).exits(0)
    });
    assert_eq!(one.out, two.out);
    one.fields(&["packet", "end"])
}

#[test]
fn places_in_an_ids_rule_count_from_each_segment_and_message() {
    for options in [
        r#"content:"SITE"; depth:4;"#,
        r#"content:"SITE"; startswith;"#,
        r#"content:"ITE"; offset:1; depth:3;"#,
        r#"pcre:"/^SITE/";"#,
        r#"pcre:"/SITE/A";"#,
    ] {
        let found = |parts| in_dialogue(options, "--first-match", parts);
        assert_eq!(found(&["USER", "<", "SITE x"]), ["5 8"], "{options}");
        assert_eq!(found(&["USER", "SITE x", "SITE y"]), ["4 8"], "{options}");
        assert_eq!(found(&["USER", "<", "S", "I", "TE x"]), ["7 8"], "{options}");
        assert_eq!(found(&["SITE", "<", "SITE"]), ["3 4"], "{options}");
        assert_eq!(found(&["USER", "<", "a S", "ITE"]), [""; 0], "{options}");
    }
    for options in [r#"content:"x"; endswith;"#, r#"pcre:"/x$/";"#] {
        assert_eq!(in_dialogue(options, "--first-match", &["xa", "ax", "b"]), ["4 4"], "{options}");
    }
}

#[test]
fn a_match_in_both_a_segment_and_its_stream_is_reported_once_and_in_order() {
    let found = in_dialogue(r#"pcre:"/^a|b\b|c$/";"#, "--all-matches", &["a b", " b", "a b c\n"]);
    assert_eq!(found, ["3 1", "3 3", "4 5", "5 6", "5 8", "5 10"]);
}
