//! Runs the built benchmark on small samples. No test asserts anything about time.

use std::{env, fs, process::Command};

/// Every kind of pattern that has to be spelled for Hyperscan, and two that are dropped.
const PATTERNS: &str = r"1:/needle/i
2:/ne+d/H
3:/h a y/x{min_offset=4,max_offset=40}
4:/(/
5:/a(?=b)/
";
const RULES: &str = r#"alert tcp any any -> any any (content:"|00|."; sid:1;)"#;
const INPUT: &str = "hay hay NEEDLE\nneedle \0x \0.\n";

struct Run {
    status: Option<i32>,
    out: String,
    err: String,
}

fn run(arguments: &str) -> Run {
    let directory = tempfile::tempdir().unwrap();
    for (name, text) in [("mixed.txt", PATTERNS), ("ids.rules", RULES), ("input", INPUT)] {
        fs::write(directory.path().join(name), text).unwrap();
    }
    let output = Command::new(env!("CARGO_BIN_EXE_dragnet-bench"))
        .args(["--rounds", "1", "--input", "input"])
        .args(arguments.split(' '))
        .current_dir(&directory)
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run { status: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
}

impl Run {
    /// The workload, patterns, dropped and matches of a line of the table.
    fn counts(&self, line: usize) -> Vec<&str> {
        assert_eq!(self.status, Some(0), "{}", self.err);
        self.out.lines().nth(line).unwrap().split('|').skip(1).take(4).map(str::trim).collect()
    }
}

#[test]
fn both_libraries_agree_in_both_modes() {
    for options in ["--mode block", "--mode stream --block-size 3"] {
        let run = run(&format!("{options} mixed.txt ids.rules"));
        if run.err.contains("measuring Dragnet alone") {
            assert!(env::var("CI").as_deref() != Ok("true"), "{}", run.err);
            return println!("skipped: Hyperscan is not installed");
        }
        assert_eq!(run.counts(2), ["mixed", "3", "2", "4"]);
        assert_eq!(run.counts(3), ["ids", "1", "0", "1"]);
        assert_eq!(run.counts(4)[0], "geometric mean");
        assert!(run.out.contains("The matches are identical"), "{}", run.out);
        assert_eq!(run.out.contains("Hyperscan stream bytes"), options.contains("stream"));
    }
}

#[test]
fn without_hyperscan_the_table_has_dragnet_alone() {
    let run = run("--no-hyperscan --lines --engine nfa --instruction-set portable ids.rules");
    assert_eq!(run.counts(2), ["ids", "1", "0", "1"]);
    assert!(run.out.contains("(engine nfa, portable)") && run.out.contains("in 2 blocks"));
    assert!(!run.out.contains("Hyperscan") && !run.out.contains("ratio"), "{}", run.out);
}

#[test]
fn what_cannot_be_measured_is_status_2() {
    for (arguments, cause) in [
        ("gone.rules", "gone.rules: No such file"),
        ("--hyperscan ./gone.so ids.rules", "cannot load ./gone.so"),
        ("--instruction-set mmx ids.rules", "this CPU runs: portable"),
    ] {
        let run = run(arguments);
        assert!(run.status == Some(2) && run.err.contains(cause), "{arguments}: {}", run.err);
    }
}
