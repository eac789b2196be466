//! The modifiers and transforms that change what a content or a pcre matches.

use crate::{
    samples::{capture, rule},
    sandbox::Sandbox,
};

#[test]
fn a_pattern_matches_what_its_transform_turns_into_it() {
    for (options, hits, misses) in [
        (r#"content:"ab", width 16, endian little;"#, &["a\0b\0"][..], &["ab", "\0a\0b"][..]),
        (r#"content:"ab", nocase, width 16;"#, &["\0A\0b"], &["a\0b\0"]),
        (r#"content:"ab"; endswith;"#, &["cab"], &["abc", "ab\n"]),
        (r#"http.uri; to_lowercase; content:"ab";"#, &["AB", "aB"], &["ac"]),
        (r#"http.uri; to_uppercase; pcre:"/A+B/";"#, &["aab"], &["ac"]),
        (r#"http.uri; to_lowercase; content:"a"; http.cookie; content:"bc";"#, &["bc"], &["BC"]),
        (r#"http.uri; content:"bc"; to_lowercase; content:"a";"#, &["bc"], &["BC"]),
        (r#"http.host; content:"a.example";"#, &["Host: A.Example"], &["a-example"]),
        (r#"content:"ab"; http_host;"#, &["AB"], &["ac"]),
        (r#"pcre:"/ab/W";"#, &["AB"], &["ac"]),
        (
            r#"tls.sni; dotprefix; content:".a.example";"#,
            &["b.a.example", "a.example", " a.example", "\x000a.example"],
            &["ba.example", "b-a.example"],
        ),
        (r#"file.data; strip_whitespace; content:"a(b";"#, &["a(b", "a \r\n(\tb"], &["a-(b"]),
        (r#"file.data; compress_whitespace; content:"a b";"#, &["a b", "a \t b"], &["ab"]),
        (
            r#"http.uri; url_decode; content:"a /+";"#,
            &["a+%2F%2b", "%61%20/%2B"],
            &["A /%2b", "a /+"],
        ),
        (r#"http.uri; url_decode; to_lowercase; content:"ab";"#, &["%41B", "a%62"], &["%43b"]),
        (r#"http.uri; xor:"0102"; content:"bdf";"#, &["cfg", "`ed"], &["bdf", "CFG"]),
        (r#"http.uri; xor:"01"; content:"bd"; nocase;"#, &["ce", "Ce"], &["bd"]),
    ] {
        let traffic = capture(&[hits, misses].concat());
        let sandbox = Sandbox::with(&[("r", &rule(1, options)), ("c", &traffic)]);
        let run = sandbox.run("scan -q --json -r r c").exits(0);
        let expected: Vec<_> = (1..=hits.len()).map(|packet| packet.to_string()).collect();
        assert_eq!((run.fields(&["packet"]), &*run.err), (expected, ""), "{options}");
    }
}

#[test]
fn a_rule_whose_transform_cannot_be_followed_is_named_as_approximated() {
    for (transforms, pattern, name) in [
        ("to_sha256", r#"content:"ab""#, "to_sha256"),
        ("from_base64: offset 1; gunzip", r#"content:"ab""#, "gunzip"),
        ("base64_decode; base64_data", r#"content:"ab""#, "base64_data"),
        ("xor:extract 1 0", r#"content:"ab""#, "xor"),
        (r#"pcrexform:"(a.)""#, r#"content:"ab""#, "pcrexform"),
        ("header_lowercase", r#"content:"ab""#, "header_lowercase"),
        ("url_decode; strip_whitespace", r#"content:"ab""#, "url_decode"),
        ("strip_whitespace", r#"pcre:"/ab/""#, "strip_whitespace"),
        ("to_lowercase", r#"pcre:"/a[^X]/""#, "to_lowercase"),
    ] {
        let sandbox =
            Sandbox::with(&[("r", &rule(7, &format!("http.uri; {transforms}; {pattern};")))]);
        let words = format!("approximated: `{name}`");
        let run = sandbox.pipe("scan --json -r r", b"ab").exits(0).says(&format!("sid 7: {words}"));
        assert_eq!(run.fields(&["end"]), ["2"], "{transforms}");
        sandbox.run("check r").exits(0).prints(&format!("sid 7: warning: {words}"));
        sandbox.run("explain -r r").exits(0).prints(&words);
    }
}

#[test]
fn a_scan_counts_the_approximations_that_it_does_not_name() {
    let rules: Vec<_> = (1..=12).flat_map(|sid| rule(sid, r#"to_md5; content:"a";"#)).collect();
    let sandbox = Sandbox::with(&[("r", &rules)]);
    for (options, lines) in [("", 11), ("-q ", 1)] {
        let run = sandbox.run(&format!("scan {options}-r r")).says("12 approximated patterns");
        assert_eq!(run.err.lines().count(), lines);
    }
}

#[test]
fn explain_says_what_a_modifier_has_done() {
    let sandbox = Sandbox::with(&[("r", &rule(1, r#"content:"ab", width 16, endian little;"#))]);
    sandbox.run("explain -r r").prints("content a|00|b|00|\n").prints("16-bit little-endian text");
}
