//! Rules in, patterns and problems out.

use crate::rules::{Format, RulePattern, RuleSet, format::read_sample};
use dragnet::Flags;

const HEADER: &str = "alert tcp any any -> any any";

fn read(format: Format, options: &str) -> RuleSet {
    read_sample(format, &format!("{HEADER} ({options} sid:7;)"))
}

fn only_pattern(options: &str) -> RulePattern {
    let mut set = read(Format::Auto, options);
    assert_eq!((set.patterns.len(), &set.problems[..]), (1, &[][..]), "{options}");
    set.patterns.remove(0)
}

/// Each rule's sid and line, and the notation of its patterns.
fn outline(set: &RuleSet) -> Vec<(u64, usize, &str)> {
    let rule = |pattern: &RulePattern| &set.rules[pattern.rule];
    set.patterns.iter().map(|p| (rule(p).id, rule(p).origin.line, &*p.written)).collect()
}

#[test]
fn contents_are_decoded() {
    for (options, bytes) in [
        (r#"content:"a|0d 0A|b|0001 0 2|";"#, &b"a\r\nb\0\x01\x02"[..]),
        (r#"content: "\"\;\:\\\|";"#, br#"";:\|"#),
        (r#"content:"a;b) c";"#, b"a;b) c"),
        (r#"content:"<a href="x">";"#, br#"<a href="x">"#),
        (r#"CONTENT : "é" ;"#, "é".as_bytes()),
    ] {
        assert_eq!(only_pattern(options).text, bytes, "{options}");
    }
    assert_eq!(only_pattern(r#"content:"|41 0D 0A|\;b";"#).written, "A|0d 0a 3b|b");
}

#[test]
fn nocase_applies_to_its_own_content() {
    let is_caseless = |options| only_pattern(options).flags.contains(Flags::CASELESS);
    assert!(is_caseless(r#"content:"long"; nocase; content:"b";"#));
    assert!(is_caseless(r#"content:"long", nocase;"#));
    assert!(!is_caseless(r#"content:"long"; content:"b"; nocase;"#));
}

#[test]
fn the_fast_pattern_is_chosen_as_each_ids_does() {
    use Format::{Auto, Snort2, Snort3, Suricata};
    for (format, options, chosen) in [
        (Auto, r#"content:"ab"; content:"cde";"#, "cde"),
        (Auto, r#"content:"ab"; fast_pattern; content:"cde";"#, "ab"),
        (Auto, r#"content:"ab"; fast_pattern:only; content:"cde";"#, "ab"),
        (Auto, r#"content:"ab",fast_pattern; content:"cde";"#, "ab"),
        (Auto, r#"content:"abcdef"; fast_pattern:1,3;"#, "bcd"),
        (Auto, r#"content:"abcdef",fast_pattern,fast_pattern_offset 4;"#, "ef"),
        (Auto, r#"content:"abcdef",fast_pattern_offset 1,fast_pattern_length 2;"#, "bc"),
        (Auto, r#"content:!"longer"; fast_pattern; content:"ab";"#, "ab"),
        (Auto, r#"content:"longer"; http.uri; content:"ab";"#, "ab"),
        (Auto, r#"http.uri; content:"ab"; pkt_data; content:"longer";"#, "ab"),
        (Auto, r#"content:"ab"; http.method; content:"POST";"#, "ab"),
        (Auto, r#"content:"longer"; tls.version:1.2; content:"ab";"#, "longer"),
        (Auto, r#"uricontent:"ab"; content:"longer";"#, "ab"),
        (Auto, r#"http_uri; content:"ab"; pkt_data; content:"longer";"#, "longer"),
        (Suricata, r#"content:"aaa"; content:"a1b";"#, "a1b"),
        (Suricata, r#"content:"aAb"; nocase; content:"abc";"#, "abc"),
        (Snort2, r#"content:"aaa"; content:"a1b";"#, "aaa"),
        (Suricata, r#"content:"longer"; http_cookie; content:"ab";"#, "longer"),
        (Snort2, r#"content:"longer"; http_cookie; content:"ab";"#, "ab"),
        (Snort2, r#"content:"ab"; http_uri; content:"longer";"#, "ab"),
        (Snort3, r#"content:"ab"; http_uri; content:"longer";"#, "longer"),
        (Snort3, r#"content:"ab"; http_raw_body; content:"longer";"#, "ab"),
    ] {
        assert_eq!(outline(&read(format, options)), [(7, 1, chosen)], "{format:?} {options}");
    }
}

#[test]
fn a_content_that_the_packet_does_not_show_is_the_last_choice() {
    for hiding in ["to_md5", "base64_data", "xor:extract 1 0"] {
        let options = format!(r#"content:"ab"; http.uri; {hiding}; content:"longer";"#);
        assert_eq!(only_pattern(&options).written, "ab", "{hiding}");
    }
}

#[test]
fn every_header_that_an_ids_takes_is_read_without_a_warning() {
    for header in [
        "accept:hook tcp:all any any <> any 80",
        "drop:flow,alert http1:request_line any any -> any any",
        "config:packet tls:client_hello_done any any -> any any",
        "alert http any any => any any",
        "ALERT\ttcp any any\t->\tany any",
        "alert tcp [192.0.2.1, ![192.0.2.2, $A]] [1:5, !3] -> any any",
        "sblock tcp $(HOME:-any) any -> any any",
        "ruletype page\n{\n type alert\n output log_null\n}\npage tcp any any -> any any",
        "file type:GIF; id:1;\nrule_state 1 disabled\nalert tcp any any -> any any",
        "alert icmp any -> any",
        "alert http # a remark (with; marks)\n",
        "file_id",
    ] {
        let set = read_sample(Format::Auto, &format!("{header} (content:\"ok\"; sid:1;)"));
        assert_eq!((&set.problems[..], &set.warnings[..]), (&[][..], &[][..]), "{header}");
        assert!(matches!(outline(&set)[..], [(1, _, "ok")]), "{header}");
    }
}

#[test]
fn every_way_of_writing_a_value_is_read() {
    use Format::{Snort3, Suricata};
    for (format, options, text) in [
        (Suricata, "pcre:/admin/i;", "admin"),
        (Suricata, r#"pcre:/a:"b\;/;"#, r#"a:"b\;"#),
        (Suricata, r#"pcre:"/(a)/ flow:b";"#, "(a)"),
        (Suricata, r#"pcre:"/a", b/";"#, r#"a", b"#),
        (Suricata, r#"msg:"C:\"; content:"ab";"#, "ab"),
        (Suricata, r#"content:"ab\";"#, "ab"),
        (Suricata, r#"msg:"a" # b"; metadata:c d:"e"; content:"ab";"#, "ab"),
        (Suricata, r#"content:"|4 1|";"#, "A"),
        (Snort3, r#"content:"|d a|";"#, "\r\n"),
        (Snort3, r#"content:"\x41\r\n\t\q";"#, "A\r\n\tq"),
        (Snort3, "content:\"a\nb\";", "ab"),
        (
            Snort3,
            "content /* 1 */ : /* 2 */ \"ab\" /* 3 */, # a; \"b\", c\n width \"16\";",
            "\0a\0b",
        ),
        (Snort3, r#"content:"ab", endian little, width 32;"#, "a\0\0\0b\0\0\0"),
        (
            Snort3,
            r#"content:"abc", width 16, fast_pattern_offset 1, fast_pattern_length 1;"#,
            "\0b",
        ),
        (Snort3, r#"content:"ab", width 8, endian little;"#, "ab"),
        (Snort3, "content:\"ab\";\nconfig: logging disable;\nreact:block;\n", "ab"),
    ] {
        let set = read(format, options);
        assert_eq!((&set.problems[..], &set.warnings[..]), (&[][..], &[][..]), "{options}");
        assert!(matches!(&set.patterns[..], [own] if own.text == text.as_bytes()), "{options}");
    }
}

#[test]
fn what_no_ids_knows_gets_a_warning_and_is_still_read() {
    let with = |options| format!(r#"{HEADER} ({options} content:"ok"; sid:1;)"#);
    let after = |header| format!(r#"{header} (content:"ok"; sid:1;)"#);
    for (rule, warning) in [
        (with("nocsae;"), "unknown keyword `nocsae`; did you mean `nocase`?"),
        (with("http.urii;"), "did you mean `http.uri`?"),
        (with(r#"content:"a", dept 3;"#), "unknown modifier `dept`; did you mean `depth`?"),
        (with(r#"pcre:"!/a/";"#), "`!` before the first slash"),
        (after("alret tcp any any -> any any"), "unknown action `alret`; did you mean `alert`?"),
        (after("alret http"), "unknown action `alret`"),
        (after("accept:hok tcp:all any any -> any any"), "unknown scope `hok`"),
        (after("alert tcp any any <- any any"), "unknown arrow `<-`"),
        (after("alert tcp any any → any any"), "unknown arrow `→`"),
        (after("alert tcp any any->any any"), "the header has 5 parts"),
        (format!(r#"{HEADER} content:"ok"; sid:1;"#), "no opening parenthesis"),
        (format!(r#"{HEADER} (content:"ok"; sid:1;"#), "no closing parenthesis"),
        (format!("pass tcp any any -> any any\n{}", with("")), "has no options"),
    ] {
        let set = read_sample(Format::Auto, &rule);
        assert!(matches!(&set.warnings[..], [own] if own.cause.contains(warning)), "{set:?}");
        assert!(set.problems.is_empty() && set.patterns[0].text == b"ok", "{rule}");
    }
}

#[test]
fn a_rule_that_shows_no_dialect_follows_its_file() {
    let plain = format!(r#"{HEADER} (content:"ab"; http_uri; content:"longer"; sid:1;)"#);
    let among_snort3 = format!("{plain}\nalert http (sid:2;)");
    assert_eq!(outline(&read_sample(Format::Auto, &plain)), [(1, 1, "ab")]);
    assert_eq!(outline(&read_sample(Format::Auto, &among_snort3)), [(1, 1, "longer")]);
}

#[test]
fn offset_and_depth_bound_a_content_of_the_payload_alone() {
    const NONE: u64 = u64::MAX;
    for (options, bounds) in [
        (r#"content:"abc"; depth:5;"#, (0, 5)),
        (r#"content:"abc"; startswith;"#, (0, 3)),
        (r#"content:"abc",offset 2,depth 5;"#, (5, 7)),
        (r#"content:"abcdef"; offset:2; depth:6; fast_pattern:1,2;"#, (5, 5)),
        (r#"content:"abc"; offset:size; depth:5;"#, (0, NONE)),
        (r#"content:"abc"; depth:5; http_uri;"#, (0, NONE)),
        (r#"file_data; content:"abc"; depth:5;"#, (0, NONE)),
        (r#"file.data:to_client; content:"abc"; depth:5;"#, (0, NONE)),
        (r#"http_raw_header:field a; content:"abc",depth 5;"#, (0, NONE)),
        (r#"http_num_headers:3; content:"abc",depth 5;"#, (0, 5)),
        (r#"from_base64; content:"abc"; depth:5;"#, (0, NONE)),
        (r#"content:"abc"; offset:010; depth:0x10;"#, (11, 24)),
        (r#"content:"abc"; protected_content:"00ff"; hash:md5; offset:9; length:4;"#, (0, NONE)),
    ] {
        let pattern = only_pattern(options);
        assert_eq!((pattern.min_offset, pattern.max_offset), bounds, "{options}");
    }
}

#[test]
fn pcres_keep_their_text_and_give_flags() {
    for (options, text, flags) in [
        (r#"pcre:"/a\/b/c\;\"/iRU";"#, r#"a\/b/c\;\""#, Flags::CASELESS),
        (r#"pcre:"/[",']x/smG";"#, r#"[",']x"#, Flags::DOT_ALL | Flags::MULTI_LINE),
        (r#"pcre:"m!a/b!x";"#, "a/b", Flags::EXTENDED),
        (r#"pcre:"/a|b/A";"#, r"\A(?:a|b\E)", Flags::empty()),
        (r#"pcre:"/(*UTF)a(?R)?/A";"#, r"(*UTF)(?(R)|\A)(?:a(?R)?\E)", Flags::empty()),
        (r#"pcre:"/(?>a+)b/G";"#, "(?U)(?>a+)b", Flags::empty()),
        (r#"pcre:"/a$|[]$[:word:]$]\$\Q$\E/E";"#, r"a\z|[]$[:word:]$]\$\Q$\E", Flags::empty()),
        (r#"pcre:"/(?m:$)$((?m)$)$/E";"#, r"(?m:$)\z((?m)$)\z", Flags::empty()),
        (r#"pcre:"/$(?-m)$/Em";"#, r"$(?-m)\z", Flags::MULTI_LINE),
        (r#"pcre:"/a/BCDHIKMOPQRSUVYZ";"#, "a", Flags::empty()),
        (r#"pcre:"/(a)(b)/iR, flow:ua/os, pkt:b";"#, "(a)(b)", Flags::CASELESS),
        (r#"pcre:"/a/b,flow:c/";"#, "a/b,flow:c", Flags::empty()),
        (r#"regex:"/a+/s",nocase;"#, "a+", Flags::DOT_ALL | Flags::CASELESS),
        (r#"regex:"a+",multiline,fast_pattern;"#, "a+", Flags::MULTI_LINE),
    ] {
        let pattern = only_pattern(options);
        assert_eq!(pattern.text, text.as_bytes(), "{options}");
        assert_eq!(pattern.flags, flags | Flags::SINGLE_MATCH | Flags::ALLOW_EMPTY, "{options}");
    }
}

#[test]
fn negated_patterns_are_left_out() {
    let set = read(Format::Auto, r#"content:!"a"; pcre: ! "/b/";"#);
    assert_eq!((set.rules.len(), set.rules_without_pattern(), set.problems.len()), (1, 1, 0));
    assert!(matches!(&set.negated[..], [pcre] if pcre.text == b"b"));
}

#[test]
fn messages_are_unescaped() {
    let set = read(Format::Auto, r#"msg:"木马 \"a\"\; C:\dir (x)";"#);
    assert_eq!(set.rules[0].message.as_deref(), Some(r#"木马 "a"; C:\dir (x)"#));
}

#[test]
fn rules_may_span_lines_among_comments_and_directives() {
    let text = r#"ipvar HOME_NET any
# alert tcp any any -> any any (content:"off"; sid:1;) \
alert tcp any any -> any any (content:"jo\
ined"; \
#   nocase; \
    sid:2;) # remark
/* alert tcp any any -> any any (content:"off"; sid:3;)
alert tcp any any -> any any (content:"off"; sid:4;) */
alert http
(
    content:"/*", # remark
        nocase; # remark
    /* content:"commented"; */
    metadata:policy a,
        policy b;
    sid:5
)
#begin
alert tcp any any -> any any (content:"off"; sid:6;)
#end
  drop tcp any any <> any any (content:"last"; sid:7)"#;
    let set = read_sample(Format::Auto, text);
    assert_eq!(set.problems, []);
    assert_eq!(outline(&set), [(2, 3, "joined"), (5, 9, "/*"), (7, 21, "last")]);
    assert!(set.patterns[1].flags.contains(Flags::CASELESS));
}

#[test]
fn a_bad_rule_names_its_cause_and_costs_only_itself() {
    for (options, cause) in [
        (r#"(content:"a|0|"; sid:2;)"#, "odd number of hex digits"),
        (r#"(content:"a|zz|"; sid:2;)"#, "`zz` is not hex"),
        (r#"(content:"a|00"; sid:2;)"#, "no closing `|`"),
        (r#"(content:""; sid:2;)"#, "empty"),
        (r#"(content:"a\n"; sid:2;)"#, "no escape"),
        (r#"(content:abc; sid:2;)"#, "expected a quoted string"),
        (r#"(content:"abc; sid:2;)"#, "closing quote"),
        (r#"(msg:"abc; content:"x"; sid:2;)"#, "closing quote"),
        (r#"(msg:"abc" content:"x"; sid:2;)"#, "semicolon is missing"),
        (r#"(flow:established content:"x"; sid:2;)"#, "semicolon is missing"),
        (r#"(content:"abc"; nocase sid:2;)"#, "after `nocase`"),
        (r#"(content:"abc"; sid:2"#, "no closing parenthesis"),
        (r#"any content:"abc"; sid:2;)"#, "expected `:` or `;` after `any`"),
        (r#"(content:"abc", width 24; sid:2;)"#, "8, 16 or 32, not `24`"),
        (r#"(content:"abc", endian middle; sid:2;)"#, "big or little"),
        (r#"(content:"abc"; fast_pattern:2,2; sid:2;)"#, "outside a content of 3 bytes"),
        (r#"(content:"abc"; depth:2; sid:2;)"#, "less than the content"),
        ("(nocase;\u{a0}sid:2;)", "<no-break space>sid"),
        (r#"(pcre:"/a/q"; sid:2;)"#, "pcre: unknown modifier `q`"),
        (r#"(pcre:"/a"; sid:2;)"#, "no closing `/`"),
    ] {
        let good = |sid| format!(r#"{HEADER} (content:"ok"; sid:{sid};)"#);
        let text = format!("{}\n{HEADER} {options}\n{}\n", good(1), good(3));
        let set = read_sample(Format::Auto, &text);
        assert_eq!(outline(&set), [(1, 1, "ok"), (3, 3, "ok")], "{options}");
        let [problem] = &set.problems[..] else { panic!("{options}: {:?}", set.problems) };
        let message = problem.to_string();
        assert!(message.starts_with("f:2: sid 2: ") && message.contains(cause), "{message}");
    }
}

#[test]
fn a_bad_rule_does_not_swallow_one_with_an_action_of_the_users_own() {
    let text = "page tcp any any -> any any (content:\"a; sid:1;)\n\
                page tcp any any -> any any (content:\"b\"; sid:2;)";
    assert_eq!(outline(&read_sample(Format::Auto, text)), [(2, 2, "b")]);
}

#[test]
fn a_file_cut_anywhere_keeps_its_earlier_rules() {
    let first = format!("{HEADER} (content:\"ok\"; sid:1;)\n");
    let second = r#"/* c */ alert http ( msg:"a\"b"; content:!"|00|x", depth 4; pcre:"m!a!i"; )"#;
    for cut in 0..=second.len() {
        let set = read_sample(Format::Auto, &format!("{first}{}", &second[..cut]));
        assert_eq!(outline(&set)[0], (1, 1, "ok"));
        assert!(set.problems.len() <= 1, "{cut}: {:?}", set.problems);
    }
}
