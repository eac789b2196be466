//! Lists of plain strings, and files that only seem to be lists of regexes.

use crate::{
    samples::{RULES, gzip},
    sandbox::Sandbox,
};

#[test]
fn another_format_is_refused_by_name_unless_a_list_is_asked_for() {
    let sandbox = Sandbox::with(&[
        ("feed", b"indicator,type\na.example,domain\n"),
        ("feed.json.gz", &gzip(br#"{"a":"b"}"#)),
        ("y", b"rule a {\n condition:\n  true\n}\n"),
    ]);
    for (file, format) in [("feed", "CSV"), ("feed.json.gz", "JSON"), ("y", "YARA")] {
        for command in ["scan", "check", "explain", "compile -o db"] {
            let run = sandbox.run(&format!("{command} -r {file}")).exits(1);
            run.says(&format!("error: {file}: this is {format}, "));
        }
        assert_eq!(sandbox.run(&format!("check --rules-format list {file}")).exits(0).err, "");
        sandbox.run(&format!("check -F {file}")).exits(0).says(&format!("looks like {format}"));
    }
}

#[test]
fn a_list_that_may_be_another_format_is_read_with_a_warning() {
    let run = Sandbox::with(&[("r", br#"{"a":1}"#)]).pipe("scan -q --json -r r", br#"{"a":1}"#);
    assert_eq!(run.exits(0).says("r: this looks like JSON").fields(&["end"]), ["7"]);
}

#[test]
fn indicators_get_a_warning_whose_option_reads_them_as_strings() {
    let sandbox = Sandbox::with(&[("r", b"http://a.example/b?c=1\n\n192.0.2.1\n#(\n")]);
    let log = b"http://a.example/b?c=1 192x0y2z1 #(";
    let run = sandbox.pipe("scan --json -r r", log).exits(0).says("look like indicators");
    assert_eq!(run.says("-F (--fixed-strings)").fields(&["id"]), ["3"]);
    sandbox.run("compile -F -r r -o db").exits(0);
    for options in ["-F -r r", "--fixed-strings -r r", "-r db"] {
        let run = sandbox.pipe(&format!("scan -q --json {options}"), log).exits(0);
        assert_eq!(run.fields(&["id", "kind", "end"]), ["1 string 22", "4 string 35"]);
        assert_eq!(run.err, "");
    }
    sandbox.run("explain -F a.(").exits(0).prints("string a.(\n");
}

#[test]
fn strings_may_look_like_anything_and_stand_beside_rules() {
    let sandbox = Sandbox::with(&[("s", b"1:/a/\n"), ("a.rules", RULES)]);
    let run = sandbox.pipe("scan --json -F -r s -r a.rules", b"1:/a/ /etc/passwd").exits(0);
    assert_eq!(run.fields(&["id", "end"]), ["1 5", "101 17"]);
}
