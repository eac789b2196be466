//! Plain files and standard input.

use crate::{samples::gzip, sandbox::Sandbox};
use std::io::{BufRead, BufReader, Write};

#[test]
fn matches_are_found_across_reads_and_at_the_very_end() {
    // The period is odd, so the borders of reads fall inside matches.
    let input = "needle-".repeat(40_000);
    let sandbox = Sandbox::with(&[("r", b"needle\n^n\n-$\n"), ("f", input.as_bytes())]);
    let mut expected = vec!["2 1".to_owned()];
    expected.extend((0..40_000).map(|index| format!("1 {}", 7 * index + 6)));
    expected.push("3 280000".into());
    for run in
        [sandbox.run("scan --json -r r f"), sandbox.pipe("scan --json -r r", input.as_bytes())]
    {
        assert!(run.exits(0).fields(&["id", "end"]) == expected);
    }
}

#[test]
fn no_match_spans_two_files() {
    let sandbox = Sandbox::with(&[("r", b"ab"), ("1", b"a"), ("2", b"b"), ("3", b"")]);
    sandbox.run("scan --rules r 1 2 3").exits(0).prints("Files:    3\nMatches:  0; 0 rules hit");
}

#[test]
fn a_match_is_printed_while_the_pipe_is_still_open() {
    let sandbox = Sandbox::with(&[("r", b"ab")]);
    let line = b"ab and some more hay\n";
    for start in [&line[..], b"ab\n", b"ab", b"\xff\xfea\0b\0", &gzip(b"ab")] {
        let mut child = sandbox.command("scan --json --rules r").spawn().unwrap();
        child.stdin.as_ref().unwrap().write_all(start).unwrap();
        let mut line = String::new();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        assert!(line.contains(r#""end":2"#), "{line}");
        assert!(child.wait().unwrap().success());
    }
}
