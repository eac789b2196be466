//! What confirmation must allow for in PCRE2: its field widths, start offsets, names and faults, and
//! the work that it does between two callouts.

use super::confirming::{database, spans};
use crate::support::rule::Rule;
use dragnet::{Options, ScanError, Scratch, describe};
use std::ops::ControlFlow;

/// These have JIT code run, the interpreter, and the interpreter without an approximation.
const WAYS: [&str; 3] = ["", "(*NO_JIT)", "(*NO_JIT)(?C'')"];

/// The start and the end of each match.
fn matches(text: &str, flags: &str, data: impl AsRef<[u8]>) -> Vec<(u64, u64)> {
    let rule = Rule::regex(1, text, &format!("{flags}L"));
    assert!(describe(&rule.pattern()).unwrap().needs_confirmation, "{text}");
    let database = database(&[rule.pattern()], Options::default());
    spans(&database, data.as_ref()).iter().map(|span| (span.2, span.0)).collect()
}

#[track_caller]
fn check(text: &str, flags: &str, data: impl AsRef<[u8]>, expected: &[(u64, u64)]) {
    for way in WAYS {
        let found = matches(&format!("{way}{text}"), flags, data.as_ref());
        assert_eq!(found, expected, "{way}{text:.80}");
    }
}

#[test]
fn a_pattern_may_be_longer_than_a_callouts_position_can_tell() {
    let text = format!(r"(\w+)\1(?#{})", "c".repeat(70_000));
    check(&text, "", "oo cdcd", &[(0, 2), (3, 7)]);
}

#[test]
fn the_authors_names_and_callouts_are_not_ours() {
    let expected = [(0, 1), (0, 2), (0, 3)];
    check(r"(?<R0>b+)(?1)?(?=b|$)", "", "bbb", &expected);
    check(r"(?<R>b)(?'R0'b)?(?P<R00>b)?(?1)?(?=b|$)", "", "bbb", &expected);
    check(r"b(?C1)(?C14)(?C{)}}})(?C255)c(?!d)", "", "bcd bc", &[(4, 6)]);
}

#[test]
fn no_search_moves_the_start_of_the_input() {
    check(r"\Gb(*ACCEPT)", "", "bbb", &[(0, 1)]);
    check(r"(?<=\Gb)b(*ACCEPT)|\Q\G\E", "8", r"bbb\G", &[(1, 2), (3, 5)]);
    assert_eq!(matches("(*NOTEMPTY_ATSTART)(?:(*ACCEPT)|b)", "", "bb"), [(0, 1), (2, 2)]);
    // A lookbehind sees all that comes before the first start of a search.
    check(r"(?<=\bab)(c)\1+", "8", "xabcc abcc", &[(8, 10)]);
    check(r"(?<=(?<=x)ab)(c)\1+", "8", "xabcc abcc", &[(3, 5)]);
}

#[test]
fn a_new_start_is_reported_however_pcre2_runs() {
    check(r"(a+)\Kb+(?!c)|ad", "", "aabb ad", &[(2, 3), (2, 4), (5, 7)]);
    check(r"x(*PRUNE)a\Kb+", "8", b"\xffxabb", &[(3, 4), (3, 5)]);
}

#[test]
fn bytes_that_are_not_utf8_are_no_edge_of_the_input() {
    let data = b"aa\xffaa\x80\xc3aa\n\xffaa";
    check(r"(\w)\1+", "8", data, &[(0, 2), (3, 5), (7, 9), (11, 13)]);
    for start in [r"\A", r"\G", "^", "(?m)^"] {
        check(&format!(r"{start}(\w)\1+"), "8", data, &[(0, 2)]);
        check(&format!(r"(?={start})(\w)\1+"), "8", data, &[(0, 2)]);
    }
    for end in [r"\z", r"\Z", "$"] {
        check(&format!(r"(\w)\1+(?={end})"), "8", data, &[(11, 13)]);
    }
    check(r"(?<=é.{0,9})(b)\1+", "8", b"\x80\x80bb \xc3\xa9\xffbb \xc3\xa9 bb", &[(14, 16)]);
}

#[test]
fn a_large_class_keeps_its_members() {
    let far = r"\x{8100}\x{8102}\x{8104}\x{8106}\x{8108}\x{810a}";
    // A class, its flags, some members and some other characters.
    for (class, flags, members, others) in [
        (format!(r"[\x{{f0}}-\x{{120}}{far}]"), "8", "ðĀāĂĠ\u{8102}", "ïġ\u{8101}"),
        (format!(r"[ \d\xff\x{{100}}{far}]"), "8", " 7ÿĀ\u{810a}", "ā"),
        (format!(r"[^\p{{Greek}}\x{{f0}}-\x{{120}}{far}]"), "8", "ïġ\u{8101}", "ðĀĠλ\u{8100}"),
        (format!(r"[k\x{{e0}}-\x{{180}}\x{{243}}\x{{181}}-\x{{7000}}{far}]"), "8i", "KĀЖ", "j"),
        (format!(r"(?[[\x{{f0}}-\x{{120}}{far}]-[\x{{101}}]])"), "8", "ðĀĂ\u{8102}", "āġ"),
    ] {
        let data = format!("{members}{others}");
        let spans = members.char_indices().map(|(at, it)| (at as u64, (at + it.len_utf8()) as u64));
        check(&format!("{class}(?!.*=)"), flags, data, &Vec::from_iter(spans));
    }
}

#[test]
fn a_lookbehind_of_several_lengths_sees_what_follows_it() {
    check(r"(?<=x?(?=y))y", "", "xy", &[(1, 2)]);
    check(r"(?<=xy?\b)-?z", "", "xyz xy-z", &[(6, 8)]);
    check(r"(?<*(.).{0,2})\1", "", "yxyx", &[(2, 3), (3, 4)]);
}

#[test]
fn all_of_pcre2s_syntax_is_read() {
    check(r"(?aD)\x{ 62 }\N{ ,2}[\x{ 63 }\p{bc:R}](?!!)", "8W", "bc bxxc bxxxc", &[(0, 2), (3, 7)]);
    check(r"(b+)(*scs:(1)bb$)\g{ 1 }", "", "bbbb", &[(0, 4)]);
    check(r"(?|(b)|(c))\18{2}(?=\Q(*+\E)", "", "b\x0188(*+", &[(0, 4)]);
    check(r"(b|c)\Q\E{2}(?!.*!)\Q", "", "bc", &[(0, 2)]);
    check(r"(*asr:^)*b", "", "b", &[(0, 1)]);
    check(r"(*sr:\w{2})(?=!)", "8W", "ab! aб!", &[(0, 2)]);
    assert_eq!(matches("(*CR)(?x)(b+)#\n(\r\\1", "", "bb"), [(0, 2)]);
    let long = format!(r"(b+)\Q{}\E{{200}}\1{{5,}}", "c".repeat(300));
    check(&long, "", format!("b{}bbbbb", "c".repeat(499)), &[(0, 505)]);
}

#[test]
fn a_pattern_that_nearly_fills_pcre2s_code_is_taken() {
    let run = "bc".repeat(16_350);
    assert_eq!(matches(&format!("^(?={run})"), "", &run), [(0, 0)]);
}

/// Each of these makes few choices, and reads or tries a great deal for each.
#[test]
fn work_without_choices_is_counted() {
    let (letters, flags) = ("a".repeat(60_000), "\u{1f1e9}".repeat(15_000));
    let words = Vec::from_iter((0..3000).map(|number| format!("b{number}"))).join("|");
    for (text, letters, data) in [
        ("(?=a{30000}b)".to_owned(), "", &letters[..]),
        ("(?=a{61000})".into(), "", &letters),
        (r"(a)(?=\1{61000})".into(), "", &letters),
        (format!("(?={}b)", &letters[..20_000]), "", &letters),
        (format!("(?=({})(?1){{600}}b)", &letters[..100]), "", &letters),
        (format!("(?={words})"), "", &letters),
        ("(?<=b.{50000})".into(), "8", &letters),
        ("(*sr:a+)(?=b)".into(), "", &letters[..300]),
        (format!(r"(?=[a{}]++b)", r"\p{Greek}".repeat(400)), "8", &letters[..1000]),
        (r"(?=\X\d)".into(), "8", &flags),
    ] {
        let options = Options::default().confirmation_limit(300_000);
        let database = database(&[Rule::regex(1, &text, letters).pattern()], options);
        let scratch = &mut Scratch::new(&database);
        let outcome = database.scan(scratch, data.as_bytes(), |_| ControlFlow::Continue(()));
        assert_eq!(outcome, Err(ScanError::ConfirmationLimit { id: 1 }), "{text:.40}");
    }
}

#[test]
fn work_that_is_not_done_is_not_counted() {
    let data = "some text ".repeat(6000);
    for text in
        [r"(?=\w{5000})", r"(\w)(?=\1{5000})", r"(*sr:\w+)(?=\d)", r"^(?:(*sr:\w+) )+(?=\d)"]
    {
        assert_eq!(matches(text, "8", &data), [], "{text}");
    }
    assert_eq!(matches("(?i)t(*ACCEPT)", "8", &data).len(), 12_000);
}
