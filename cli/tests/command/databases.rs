//! `dragnet compile`, and scans with what it writes.

use crate::{
    samples::{RULES, capture, rule},
    sandbox::{Run, Sandbox},
};
use std::fs;

fn sandbox() -> Sandbox {
    Sandbox::with(&[
        ("r", RULES),
        ("odd", &rule(7, r#"msg:"木马"; content:"|ff 00|/"; depth:4; pcre:"/(\w)\1/A";"#)),
        ("p", b"1:/(/\n2:/pass/Q\n3:/w+d/L{min_length=2}\n4:/2 & 3/C\n5:/cull/{edit_distance=1}\n"),
        ("c", &capture(&["curl/6.1 curl/6.2", "/etc/passwd", "aa"])),
        ("f", b"\xff\0/etc/passwd"),
    ])
}

#[test]
fn a_database_scans_as_its_rules_do() {
    let sandbox = sandbox();
    sandbox.run("compile --skip-invalid --rules r odd p -o db").exits(0).says("; 1 error");
    sandbox.run("compile --skip-invalid -r p -o p.db").exits(0);
    sandbox.run("check db").exits(0);
    for options in ["--json", "--json --all-matches", "--json --streams"] {
        let scan = |rules| sandbox.run(&format!("scan {rules} {options} c f")).exits(0);
        let expected = scan("--rules r odd p").prints("木马").prints(r#""id":4,"#).out;
        assert_eq!(scan("--database db").out, expected);
        assert_eq!(scan("--rules r odd p.db").out, expected);
    }
}

#[test]
fn a_database_keeps_its_engine_unless_the_scan_names_another() {
    let sandbox = sandbox();
    sandbox.run("compile r --engine nfa -o db").exits(0);
    for (option, engine) in [("", "engine=nfa"), (" --engine dual-fa", "engine=dual-fa")] {
        let mut command = sandbox.command(&format!("scan -r db c{option}"));
        Run::from(command.env("DRAGNET_LOG", "info").output().unwrap()).exits(0).says(engine);
    }
}

#[test]
fn a_failure_leaves_every_file_as_it_was() {
    let sandbox = sandbox();
    sandbox.run("compile r -o db").exits(0);
    let before = fs::read(sandbox.path("db")).unwrap();
    sandbox.run("compile p -o db").exits(1).says("p:1:").says("^\n").says("db is not written");
    sandbox.run("compile r -o ./r").exits(1).says("one of the rule files");
    sandbox.run("compile r -o gone/db").exits(1).says("gone/db: No such file");
    assert_eq!(fs::read(sandbox.path("db")).unwrap(), before);
    assert_eq!(fs::read(sandbox.path("r")).unwrap(), RULES);
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 6);
}

#[test]
fn a_damaged_or_later_database_is_named() {
    let sandbox = sandbox();
    sandbox.run("compile r -o db").exits(0);
    let whole = fs::read(sandbox.path("db")).unwrap();
    let altered = |at: usize| [&whole[..at], &[whole[at] + 1], &whole[at + 1..]].concat();
    let pattern = dragnet::Pattern::literal(1, b"a");
    let bare = dragnet::compile(&[pattern], &Default::default()).unwrap().database;
    for (bytes, cause) in [
        (whole[..whole.len() - 1].into(), "cut short or damaged"),
        (whole[..20].into(), "cut short or damaged"),
        ([&whole[..90], &whole[91..]].concat(), "cut short or damaged"),
        (altered(23), "needs a later dragnet"),
        (bare.serialized().into(), "is the library's"),
    ] {
        fs::write(sandbox.path("db"), bytes).unwrap();
        sandbox.run("scan -r db c").exits(1).says("error: db: ").says(cause);
    }
}

#[test]
fn a_database_of_the_first_format_still_loads() {
    let sandbox = sandbox();
    fs::write(sandbox.path("db"), include_bytes!("../../../tests/files/format-1.db")).unwrap();
    let run = sandbox.pipe("scan --json -r db", include_bytes!("../../../tests/files/traffic.txt"));
    let found = run.exits(0).fields(&["id", "end", "msg"]);
    assert_eq!(found.len(), 9);
    assert!(
        found.contains(&"3 84 木马 beacon 誠".into()) && found.contains(&"24 63 null".into()),
        "{found:?}"
    );
}

#[test]
fn a_database_with_strings_and_transformed_contents_still_loads() {
    let database = include_bytes!("../../../tests/files/format-1-transforms.db");
    let run = Sandbox::with(&[("db", database)]).pipe("scan --json -r db", b"a?b %41x hash");
    let run = run.exits(0).says("sid 2: approximated: `to_md5`");
    assert_eq!(
        run.fields(&["kind", "pattern", "end"]),
        ["string a?b 3", "content Ax 8", "content hash 13"]
    );
}
