//! Which paths are rules, which are inputs, and what a wrong command line gives.

use crate::{
    samples::{capture, rule},
    sandbox::Sandbox,
};

fn sandbox() -> Sandbox {
    Sandbox::with(&[
        ("dir/a.rules", &rule(1, r#"content:"a";"#)),
        ("dir/b.rules", &rule(2, r#"content:"b";"#)),
        ("patterns.txt", b"3:/a/\n"),
        ("list.txt", b"a\n"),
        ("other.txt", b"\nb\n"),
        ("in/one.pcap", &capture(&["ab"])),
        ("in/two.txt", b"b"),
    ])
}

#[test]
fn paths_are_sorted_into_rules_and_inputs() {
    let sandbox = sandbox();
    let both = ["in/one.pcap 1", "in/one.pcap 2"];
    let all = ["in/one.pcap 1", "in/one.pcap 2", "in/two.txt 2"];
    for (arguments, expected) in [
        ("--rules dir --json in/one.pcap", &both[..]),
        ("--json --rules dir in/one.pcap", &both),
        ("--json in/one.pcap --rules dir", &both),
        ("--json --rules=dir in/one.pcap", &both),
        ("--json --rules dir/a.rules dir/b.rules in/one.pcap", &both),
        ("--json --rules dir dir/a.rules in/one.pcap", &both),
        ("--json --rules list.txt other.txt -- in/one.pcap", &both),
        ("--rules list.txt other.txt --json in/one.pcap", &both),
        ("--json --rules dir/a.rules --rules dir/b.rules in/one.pcap in/two.txt", &all),
        ("--json --rules dir in", &all),
        ("--json --rules list.txt patterns.txt in/one.pcap", &["in/one.pcap 1", "in/one.pcap 3"]),
        ("--json --rules other.txt in/two.txt", &["in/two.txt 2"]),
        ("--json --rules dir", &["- 1"]),
        ("--json --rules dir/a.rules dir/b.rules", &["- 1"]),
        ("--json --rules dir in/two.txt -", &["in/two.txt 2", "- 1"]),
    ] {
        let run = sandbox.pipe(&format!("scan {arguments}"), b"a").exits(0);
        assert_eq!(run.fields(&["input", "id"]), expected, "{arguments}");
        assert!(!run.err.contains("warning"), "{arguments}: {}", run.err);
    }
}

#[test]
fn a_second_list_that_is_taken_as_an_input_gets_a_warning() {
    let run = sandbox().run("scan --rules list.txt other.txt in/one.pcap");
    run.exits(0).says("other.txt is taken as an input");
}

#[test]
fn a_missing_input_costs_only_itself_and_the_status() {
    let run = sandbox().run("scan --json --rules dir gone.pcap in/two.txt").exits(1);
    assert_eq!(run.says("error: gone.pcap: No such file").fields(&["id"]), ["2"]);
}

#[test]
fn a_wrong_command_line_is_status_2() {
    let sandbox = sandbox();
    sandbox.run("scan in/one.pcap").exits(2).says("--rules");
    sandbox.run("scan --rules dir --engine warp").exits(2).says("dual-fa");
    sandbox.run("scan --rules dir --all-matches --first-match").exits(2);
}

#[test]
fn every_engine_prints_the_same() {
    let sandbox = sandbox();
    let expected = sandbox.run("scan --json --rules dir patterns.txt in").exits(0).out;
    assert_eq!(expected.lines().count(), 4);
    for engine in dragnet::Engine::ALL.iter().filter(|engine| !engine.needs_gpu()) {
        let run =
            sandbox.run(&format!("scan --engine {engine} --json --rules dir patterns.txt in"));
        assert_eq!(run.exits(0).out, expected, "{engine}");
    }
}

#[test]
fn an_unknown_engine_in_the_environment_is_an_error() {
    let sandbox = sandbox();
    let output = sandbox.command("scan --rules dir in").env("DRAGNET_ENGINE", "warp").output();
    crate::sandbox::Run::from(output.unwrap()).exits(1).says("DRAGNET_ENGINE");
}

#[test]
fn help_and_version() {
    sandbox().run("--version").exits(0).prints(&format!("dragnet {}\n", dragnet::VERSION));
    for arguments in ["--help", "scan -h", "scan --help"] {
        sandbox().run(arguments).exits(0).prints("not an IDS");
    }
}

#[test]
fn a_log_that_resembles_rules_is_an_input() {
    for log in [
        "drop tcp 192.0.2.1 1 -> 192.0.2.2 80 (policy: needle)\n",
        "pass udp 192.0.2.1 1 -> 192.0.2.2 53 needle\n",
        "12:/usr/bin/needle\n14:/etc/fstab\n",
    ] {
        let sandbox = Sandbox::with(&[("r", b"needle"), ("a.log", log.as_bytes())]);
        assert_eq!(sandbox.run("scan --json -r r a.log").exits(0).fields(&["input"]), ["a.log"]);
    }
}

#[test]
fn a_path_that_is_taken_for_rules_by_its_text_alone_is_named() {
    let sandbox = Sandbox::with(&[("r", b"a"), ("d/dump.log", &rule(1, "")), ("e/a.rules", b"b")]);
    sandbox.run("scan -r r d/dump.log").exits(0).says("d/dump.log is taken for rules");
    sandbox.run("scan -r r d/dump.log r").exits(0).says("d/dump.log is taken for rules");
    sandbox.run("scan -r r e").exits(0).says("e is taken for rules");
    assert_eq!(sandbox.run("scan -r r -- d/dump.log").exits(0).err, "");
}

#[test]
fn an_argument_cannot_steer_the_terminal() {
    for arguments in ["scan -r r --x@", "scan -r r --engine @", "scan -r r -j@", "@", "check -@"] {
        let mut command = sandbox().command(&arguments.replace('@', "\x1b]0;T\x07\u{9b}"));
        // Without this, clap leaves some escapes out by itself, as a pipe is no terminal.
        let output = command.current_dir("/").env("CLICOLOR_FORCE", "1").output();
        let run = crate::sandbox::Run::from(output.unwrap()).exits(2).says(r"\");
        assert!(!run.err.contains(['\x07', '\u{9b}']) && !run.err.contains("\x1b]"), "{arguments}");
    }
}
