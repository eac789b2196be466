//! Patterns that are not regular: in packets, files, pipes and streams, and at the work limit.

use crate::{
    samples::{capture, gzip, rule},
    sandbox::{Run, Sandbox},
};
use std::io::{BufRead, BufReader, Read, Write};

/// The second pattern needs confirmation.
const PATTERNS: &[u8] = b"1:/;/\n2:/<(\\w+)=\\1>/\n";
const TEXT: &str = "<a=b>;<cd=cd>;";

fn sandbox() -> Sandbox {
    Sandbox::with(&[("r", PATTERNS), ("c", &capture(&[TEXT])), ("f", TEXT.as_bytes())])
}

#[test]
fn packets_files_and_pipes_are_confirmed() {
    let sandbox = sandbox();
    let piped = sandbox.pipe("scan --json -r r", TEXT.as_bytes());
    for run in [sandbox.run("scan --json -r r c"), sandbox.run("scan --json -r r f"), piped] {
        assert!(!run.err.contains("warning"), "{}", run.err);
        assert_eq!(run.exits(0).fields(&["id", "end"]), ["1 6", "2 13", "1 14"]);
    }
}

#[test]
fn characters_are_classified_by_current_unicode() {
    let patterns = b"1:/\\p{So}/8\n2:/(\\p{So})\\1/8\n";
    let sandbox = Sandbox::with(&[("r", patterns), ("f", "\u{1f973}\u{1f973}".as_bytes())]);
    for command in ["scan --json -r r f", "scan --json --prefilter -r r f"] {
        let mut found = sandbox.run(command).exits(0).fields(&["id", "end"]);
        found.sort();
        assert_eq!(found, ["1 4", "1 8", "2 8"]);
    }
}

#[test]
fn a_live_pipe_gets_the_other_matches_at_once_and_the_confirmed_ones_at_its_end() {
    let sandbox = sandbox();
    let mut child = sandbox.command("scan --json -r r").spawn().unwrap();
    child.stdin.as_ref().unwrap().write_all(TEXT.as_bytes()).unwrap();
    let (mut reader, mut out) = (BufReader::new(child.stdout.take().unwrap()), String::new());
    reader.read_line(&mut out).unwrap();
    child.stdin.take().unwrap().write_all(b"<e=e>").unwrap();
    reader.read_to_string(&mut out).unwrap();
    let run = Run { out, ..child.wait_with_output().unwrap().into() }.exits(0);
    let run = run.says("Matches:  4; 2 rules hit").says("Scanned:  19 B");
    assert_eq!(run.fields(&["id", "end"]), ["1 6", "1 14", "2 13", "2 19"]);
}

#[test]
fn a_file_too_large_to_confirm_says_so() {
    let large = [gzip(&[0; 1 << 20]).repeat(64), gzip(TEXT.as_bytes())].concat();
    let run = Sandbox::with(&[("r", PATTERNS), ("f", &large)]).run("scan --json -r r f").exits(0);
    let run = run.says("r:2: ").says("f: not scanned for the patterns that need confirmation");
    assert_eq!(run.fields(&["id"]), ["1", "1"]);
}

#[test]
fn streams_refuse_them_by_name_unless_they_may_be_approximated() {
    let sandbox = sandbox();
    let run = sandbox.run("scan --json --streams -r r c").exits(0).says("warning: r:2: ");
    assert_eq!(run.says("back-reference").says("--prefilter").fields(&["id"]), ["1", "1"]);
    let run = sandbox.run("scan --json --streams --prefilter -r r c").exits(0);
    assert!(!run.err.contains("warning"), "{}", run.err);
    assert!(run.says("1 of them as prefilters").fields(&["id", "end"]).contains(&"2 13".into()));

    sandbox.run("check r").exits(0).prints("2 of 2 patterns compiled, 1 with confirmation");
    sandbox.run("check --streams r").exits(1).prints("r:2:");
    sandbox.run("check --streams --prefilter r").exits(0);
}

#[test]
fn the_work_limit_is_shown_by_rule_and_never_as_no_match() {
    let rules = [rule(1, r#"content:"b";"#), rule(2, r#"msg:"Hard"; pcre:"/^(a+)+-\1b/";"#)];
    let hard = format!("{}-{}b", "a".repeat(12), "a".repeat(13));
    let sandbox =
        Sandbox::with(&[("r", &rules.concat()), ("c", &capture(&["a-ab", &hard, &hard]))]);
    let scan = |options| sandbox.run(&format!("scan -r r {options} c")).exits(0);
    assert!(!scan("--top 1").prints("4; 2 rules hit").out.contains("UNDECIDED"));

    let run =
        scan("--confirmation-limit 500 --top 1").says("r:2: sid 2: undecided in packet 2 of c");
    let table = "HITS  PARTIAL  MATCHES  UNDECIDED  ID  RULE\n   1        0        1          2   2  Hard\n";
    assert_eq!(
        run.prints(table).prints("Limit:    1 rule undecided, 2 times").err.lines().count(),
        1
    );
    let run = scan("--confirmation-limit 500 --json --quiet").says("undecided");
    let lines = run.fields(&["packet", "sid", "undecided"]);
    assert_eq!(lines, ["1 1 null", "1 2 null", "2 1 null", "2 2 true", "3 1 null", "3 2 true"]);
}
