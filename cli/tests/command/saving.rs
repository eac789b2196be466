//! Rule files as editors, systems and downloads leave them.

use crate::{
    samples::gzip,
    sandbox::{Run, Sandbox},
};
use encoding_rs::{BIG5, Encoding, GBK, SHIFT_JIS, WINDOWS_1252};

const TRAFFIC: &[u8] = include_bytes!("../../../tests/files/traffic.txt");
const SURICATA: &str = include_str!("../../../tests/files/rules/suricata.rules");

/// Each clean file, with the ids that it gives on the traffic.
const CLEAN: [(&str, &str); 4] = [
    (SURICATA, "5 1 2 4 3 3"),
    (include_str!("../../../tests/files/rules/snort3.rules"), "11 13 13"),
    (include_str!("../../../tests/files/rules/patterns.txt"), "22 21 24"),
    (include_str!("../../../tests/files/rules/list.txt"), "2 3"),
];

fn scan(rules: &[u8], options: &str) -> Run {
    Sandbox::with(&[("r", rules), ("f", TRAFFIC)]).run(&format!("scan --json -r r {options}-- f"))
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

#[test]
fn every_way_of_saving_gives_the_clean_files_result() {
    for (clean, ids) in CLEAN {
        let expected = scan(clean.as_bytes(), "").exits(0);
        assert_eq!(expected.fields(&["id"]).join(" "), ids);
        let windows = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
        for (name, saved) in [
            ("a byte-order mark", format!("\u{feff}{clean}").into_bytes()),
            ("CRLF", clean.replace('\n', "\r\n").into()),
            ("CRLF twice converted", clean.replace('\n', "\r\r\n").into()),
            ("mixed line ends", clean.replacen('\n', "\r\n", 3).into()),
            ("CR", clean.replace('\n', "\r").into()),
            ("no last line end", clean.trim_end().into()),
            ("blank lines at the end", format!("{clean}\n \n\t\n").into()),
            ("Ctrl-Z", format!("{windows}\x1a").into()),
            ("UTF-16", utf16(&windows, u16::to_le_bytes)),
            ("big-endian UTF-16", utf16(&windows, u16::to_be_bytes)),
            ("UTF-16 without a mark", utf16(clean, u16::to_le_bytes)),
            ("gzip", gzip(clean.as_bytes())),
            ("gzip twice", gzip(&gzip(clean.as_bytes()))),
            ("gzipped UTF-16", gzip(&utf16(&windows, u16::to_le_bytes))),
        ] {
            let run = scan(&saved, "").exits(0);
            assert!(run.out == expected.out && !run.err.contains("warning"), "{name}: {}", run.err);
        }
    }
}

#[test]
fn every_way_of_typing_a_rule_gives_the_clean_files_result() {
    let fields = ["sid", "msg", "pattern", "end"];
    let expected = scan(SURICATA.as_bytes(), "").fields(&fields);
    for (from, to) in [
        ("\nalert", "\n\n\t alert"),
        ("; \\\n", "; \\ \t\n"),
        ("; content", ";\tCONTENT"),
        ("; sid:", ";\n    sid : "),
        (";)", ")"),
        (";)", "; ) # a remark"),
        (" (msg", "\n(\n/* a remark */ msg"),
        ("|3a 20|", "| 3A  2 0 |"),
        ("|0d0a|", "|0D||0A|"),
        (":2,6", ": 2, 6"),
        (":!", ": ! "),
    ] {
        assert!(SURICATA.contains(from));
        let run = scan(SURICATA.replace(from, to).as_bytes(), "").exits(0);
        assert_eq!(run.fields(&fields), expected, "{to}: {}", run.err);
    }
}

#[test]
fn a_legacy_code_page_changes_only_the_messages_and_not_those_if_it_is_named() {
    // In all but Latin-1, the last character's second byte is a backslash.
    let pages: [(&Encoding, _, _); 4] = [
        (WINDOWS_1252, "latin-1", "Köln"),
        (GBK, "gbk", "木马誠"),
        (BIG5, "big5", "成功"),
        (SHIFT_JIS, "sjis", "表"),
    ];
    for (page, name, message) in pages {
        let rule =
            format!("alert tcp any any -> any any (msg:\"{message}\"; content:\"GET\"; sid:1;)");
        let saved = page.encode(&rule).0;
        let unnamed = scan(&saved, "").exits(0).says("r:1: not UTF-8").says("--rules-encoding");
        assert_eq!(unnamed.fields(&["sid", "end"]), ["1 3"], "{name}");
        let named = scan(&saved, &format!("--rules-encoding {name} ")).exits(0);
        assert_eq!(named.fields(&["msg", "end"]), [format!("{message} 3")]);
    }
    scan(b"a", "--rules-encoding klingon ").exits(2).says("latin1");
}

#[test]
fn what_cannot_be_read_has_a_message_that_names_the_cause() {
    let (packed, archive) = (gzip(SURICATA.as_bytes()), tar(&[("a.rules", SURICATA.as_bytes())]));
    let utf32: Vec<_> = "\u{feff}abc".chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
    let wide = utf16(SURICATA, u16::to_le_bytes);
    for (saved, cause) in [
        (&utf32[..], "UTF-32"),
        (&wide[..wide.len() - 1], "not valid UTF-16"),
        (&packed[..packed.len() - 40], "gzip data is cut short"),
        (&(0..4).fold(packed.clone(), |inner, _| gzip(&inner)), "packed more than 4 times"),
        (&archive[..700], "archive is cut short"),
        (&tar(&[("README", b"text")]), "no rule files"),
        (b"PK\x03\x04 and so on", "compressed with zip"),
    ] {
        assert_eq!(scan(saved, "").exits(1).says("error: r: ").says(cause).out, "");
    }
    for (from, to, cause) in [
        ("\"/etc/passwd\"", "“/etc/passwd”", "expected a quoted string, found `“"),
        ("; http.uri", ";\u{a0}http.uri", "<no-break space>"),
    ] {
        let run = scan(SURICATA.replace(from, to).as_bytes(), "").exits(0);
        assert_eq!(run.says("r:2: sid 1: ").says(cause).fields(&["id"]).concat(), "52433");
    }
}

#[test]
fn archives_and_gzipped_files_are_found_as_others_are() {
    let [first, second, third] = [0, 1, 2].map(|index| CLEAN[index].0.as_bytes());
    let members =
        [("rules/a.rules", first), ("rules/._a.rules", b"\0"), ("rules/LICENSE.txt", b"GET")];
    let sandbox = Sandbox::with(&[
        ("d/b.rules.gz", &gzip(second)),
        ("d/c.patterns", third),
        ("d/c.patterns.gz", &gzip(third)),
        ("et.rules.tar.gz", &gzip(&tar(&members))),
        ("f.gz", &gzip(TRAFFIC)),
    ]);
    let run = sandbox.run("scan --json --rules d et.rules.tar.gz f.gz").exits(0);
    let mut files =
        run.says("et.rules.tar.gz/rules/LICENSE.txt: passed over").fields(&["rule_file"]);
    assert_eq!(files.len(), 12);
    files.sort();
    files.dedup();
    assert_eq!(files, ["d/b.rules.gz", "d/c.patterns", "et.rules.tar.gz/rules/a.rules"]);
}
