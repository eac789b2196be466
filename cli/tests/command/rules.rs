//! Rule files and directories, good and bad.

use crate::{
    samples::{RULES, capture, rule},
    sandbox::{Run, Sandbox},
};

#[test]
fn bad_rules_and_refused_patterns_are_named_once_and_cost_only_themselves() {
    let rules = [
        rule(1, r#"content:"|6|";"#),
        rule(2, r#"content:"ab"; pcre:"/a(b/";"#),
        rule(3, r#"pcre:"/b$/";"#),
    ];
    let sandbox = Sandbox::with(&[("r", &rules.concat()), ("c", &capture(&["ab"])), ("f", b"b")]);
    let run = sandbox.run("scan --json --rules r c f").exits(0);
    let run = run.says("warning: r:1: sid 1: content: `6` has an odd number of hex digits");
    let run = run.says("1 rule could not be read").says("1 of 3 patterns could not be compiled");
    assert_eq!(run.err.matches("r:2: sid 2: ").count(), 1, "{}", run.err);
    assert_eq!(run.says("(pcre /a(b/ at byte ").fields(&["input", "sid"]), ["c 2", "c 3", "f 3"]);

    let quiet = sandbox.run("scan --quiet --json --rules r c").exits(0);
    assert_eq!(
        quiet.says("could not be read").says("could not be compiled").err.lines().count(),
        2
    );
}

#[test]
fn rules_that_leave_nothing_to_scan_for_are_an_error() {
    let sandbox = Sandbox::with(&[
        ("off.rules", b"# alert tcp any any -> any any (content:\"a\"; sid:1;)\n"),
        ("bare.rules", &rule(1, "itype:8;")),
        ("bad.txt", b"(\n"),
        ("none/notes.md", b"text"),
        ("c.pcap", &capture(&["a"])),
    ]);
    for (rules, cause) in [
        ("off.rules", "no patterns in off.rules: there are only comments"),
        ("bare.rules", "no rule has a content or a pcre"),
        ("bad.txt", "no pattern could be compiled"),
        ("none", "none: no rule files"),
        ("gone.rules", "gone.rules: No such file"),
        ("c.pcap", "c.pcap: this is a capture, not a rule file"),
    ] {
        let run = sandbox.run(&format!("scan --rules {rules} c.pcap")).exits(1).says(cause);
        assert_eq!(run.out, "");
    }
}

#[test]
fn a_directory_gives_its_rule_files_alone() {
    let any = |sid| rule(sid, r#"content:"a";"#);
    let sandbox = Sandbox::with(&[
        ("d/a.rules", &any(1)),
        ("d/a.rules.bak", &any(2)),
        ("d/.git/old.rules", &any(3)),
        ("d/more/b.rules", &any(4)),
        ("d/own.txt", b"5:/a/"),
        ("d/classification.config", b"config classification: a,b,1\n"),
        ("d/LICENSE.txt", b"a\n"),
    ]);
    let run = sandbox.pipe("scan --json --rules d", b"a").exits(0).says("LICENSE.txt: passed over");
    assert_eq!(
        run.fields(&["rule_file", "id"]),
        ["d/a.rules 1", "d/more/b.rules 4", "d/own.txt 5"]
    );
}

#[test]
fn a_file_saved_on_windows_reads_the_same() {
    let windows = format!("\u{feff}{}", str::from_utf8(RULES).unwrap().replace('\n', "\r\n"));
    let utf16: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let scan =
        |rules| Sandbox::with(&[("r", rules)]).pipe("scan --json -r r", b"curl/6./etc/passwd");
    let expected = scan(RULES).out;
    assert_eq!(expected.lines().count(), 3);
    assert_eq!(scan(windows.as_bytes()).out, expected);
    assert_eq!(scan(&utf16).out, expected);
}

#[test]
fn the_format_can_be_forced() {
    let sandbox = Sandbox::with(&[("r", b"1:/a/\n")]);
    let ends = |options| sandbox.pipe(&format!("scan -r r {options}"), b"1:/a/").fields(&["end"]);
    assert_eq!(ends("--json"), ["4"]);
    assert_eq!(ends("--json --rules-format list"), ["5"]);
}

#[test]
fn each_format_has_its_own_default_for_repeats() {
    let sandbox = Sandbox::with(&[
        ("ids", &rule(7, r#"content:"a";"#)),
        ("patterns", b"8:/a/H\n9:/a/\n"),
        ("list", b"a\n"),
    ]);
    let found = |option| {
        let arguments = format!("scan -r ids -r patterns -r list --json{option}");
        sandbox.pipe(&arguments, b"aa").exits(0).fields(&["id"]).concat()
    };
    assert_eq!(found(""), "789191");
    assert_eq!(found(" --all-matches"), "78917891");
    assert_eq!(found(" --first-match"), "7891");
}

#[test]
fn bounds_and_the_anchoring_modifier_hold() {
    let rules = [rule(1, r#"content:"b"; offset:1; depth:1;"#), rule(2, r#"pcre:"/x|b#c/Ax";"#)];
    let sandbox = Sandbox::with(&[("r", &rules.concat()), ("c", &capture(&["b", "ab", "aab"]))]);
    assert_eq!(
        sandbox.run("scan --json -r r c").exits(0).fields(&["packet", "sid"]),
        ["1 2", "2 1"]
    );
}

#[test]
fn a_pattern_file_asks_for_starts_lengths_distances_and_prefilters() {
    let rules = b"1:/b+c/L\n2:/b+/{min_length=3}\n3:/xbc!/{edit_distance=1}\n\
                  4:/zbb/{hamming_distance=1}\n5:/(?<=c)!/P\n";
    let run = Sandbox::with(&[("r", rules)]).pipe("scan --json -r r", b"abbbc!").exits(0);
    assert_eq!(
        run.fields(&["id", "start", "end"]),
        ["4 null 3", "2 null 4", "4 null 4", "1 1 5", "3 null 6", "5 null 6"]
    );
}

#[test]
fn a_combination_names_the_ids_of_its_own_file() {
    let sandbox = Sandbox::with(&[
        ("first", b"20:/z/Q\n0:/z/Q\n"),
        (
            "r",
            b"7:/10 & !20/C\n10:/a/Q\n10:/b/Q\n20:/c/\n8:/10 & 0/C\n9:/10 &/C\n\
                 5:/(/\n6:/5|10/C\n",
        ),
        ("c", &capture(&["za", "cb", "zzb"])),
    ]);
    let run = sandbox.run("scan --json -r first -r r c").exits(0);
    let run = run.says("r:5: no regex in this file has the id `0`").says("(regex /10 &/C)");
    let run = run.says("r:8: it names a regex that could not be compiled (regex /5|10/C)");
    assert_eq!(run.fields(&["packet", "id", "end"]), ["1 7 2", "2 20 1", "3 7 3"]);
}

#[test]
fn the_environment_asks_for_a_line_for_each_compile() {
    let sandbox = Sandbox::with(&[("r", b"a\n(\nb\n"), ("c", &capture(&["a"])), ("f", b"a")]);
    let logged = |level| {
        let mut command = sandbox.command("scan --engine nfa -r r c f");
        let run = Run::from(command.env("DRAGNET_LOG", level).output().unwrap()).exits(0);
        let lines = run.err.lines().filter_map(|line| line.strip_prefix("dragnet: compiled "));
        lines.map(|line| line.split_once(" bytes=").unwrap().0.to_owned()).collect::<Vec<_>>()
    };
    let line = |mode| format!("patterns=2 skipped=1 mode={mode} engine=nfa");
    assert_eq!(logged("info"), [line("block"), line("stream")]);
    assert!(logged("").is_empty());
}
