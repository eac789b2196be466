//! Patterns that are refused if only regular ones are wanted: the kind of error, its position and its message.

use crate::support::rule::Rule;
use dragnet::PatternErrorKind::{self, MatchesEmpty, Syntax, TooLarge, Unsupported};
use dragnet::{CompileError, Engine, Options, PatternError};
use std::thread;

fn compile(rule: &Rule) -> Result<(), PatternError> {
    let options = Options::default().engine(Engine::Auto).regular_only(true);
    match dragnet::compile(&[rule.pattern()], &options) {
        Ok(_) => Ok(()),
        Err(CompileError::Patterns(mut errors)) if errors.len() == 1 => Err(errors.remove(0)),
        Err(other) => panic!("{other:?} does not name the pattern"),
    }
}

#[track_caller]
fn refusal(text: impl AsRef<[u8]>, flags: &str, kind: PatternErrorKind) -> PatternError {
    let shown = text.as_ref()[..text.as_ref().len().min(60)].escape_ascii().to_string();
    let error = compile(&Rule::regex(1, text, flags)).expect_err(&shown);
    assert_eq!(error.kind, kind, "{shown}: {error}");
    assert!(error.message.bytes().all(|byte| matches!(byte, b' '..=b'~')), "{shown}: {error}");
    error
}

/// Each case has a pattern, its flags, the error's position and a part of its message.
#[track_caller]
fn check(kind: PatternErrorKind, cases: &[(&str, &str, usize, &str)]) {
    for &(text, flags, position, words) in cases {
        let error = refusal(text, flags, kind);
        assert_eq!(error.position, Some(position), "{text}: {error}");
        assert!(error.message.contains(words), "{text}: {error}");
    }
}

#[test]
fn malformed_patterns() {
    check(
        Syntax,
        &[
            ("a(b(c)", "", 1, "no closing parenthesis"),
            ("ab)", "", 2, "closes no group"),
            ("a(?i", "", 1, "no closing parenthesis"),
            ("a(?#b", "", 1, "comment"),
            ("(?z)a", "", 2, "'z'"),
            ("(?é)a", "", 2, r"'\xc3'"),
            ("(?i-s-m)a", "", 5, "'-'"),
            ("(?^-i)a", "", 3, "'-'"),
            ("(?<1a>b)", "", 3, "group name"),
            ("(?<>b)", "", 3, "group name"),
            ("(?'a>b)", "", 3, "followed by '"),
            ("(?<a>b)(?P<a>c)", "", 11, "another group"),
            ("*a", "", 0, "quantifier"),
            ("a|+b", "", 2, "quantifier"),
            ("a(*)", "", 2, "quantifier"),
            ("{2}", "", 0, "quantifier"),
            ("a**", "", 2, "quantifier"),
            ("a+??", "", 3, "quantifier"),
            ("a{2}{3}", "", 4, "quantifier"),
            (r"a\b+", "", 3, "quantifier"),
            ("a(?i)+", "", 5, "quantifier"),
            ("a{3,2}", "", 1, "below its minimum"),
            ("a[bc", "", 1, "no closing bracket"),
            ("[]", "", 0, "no closing bracket"),
            (r"[a\Q]", "", 0, "no closing bracket"),
            ("[z-a]", "", 2, "below its start"),
            (r"[a-\d]", "", 2, "single character"),
            ("[:alpha:]", "", 0, "inside brackets"),
            ("[[:vowel:]]", "", 1, "POSIX class"),
            ("[[.a.]]", "", 1, "collating"),
            (r"[a\B]", "", 2, r"\B"),
            ("ab\\", "", 2, "backslash"),
            (r"a\x{4g}", "", 1, "hex digits"),
            (r"a\x{}", "", 1, "hex digits"),
            (r"a\o17", "", 1, "octal digits"),
            (r"a\x{100}", "", 1, "UTF-8"),
            (r"a\400", "", 1, "UTF-8"),
            (r"a\N{U+41}", "", 1, "UTF-8"),
            (r"a\N{DIGIT ONE}", "8", 1, r"\N{"),
            (r"a\x{110000}", "8", 1, "U+10FFFF"),
            (r"a\x{fffffffffff}", "8", 1, "U+10FFFF"),
            (r"a\c", "", 1, r"\c"),
            (r"a\cé", "8", 1, r"\c"),
            (r"a\u0041", "", 1, r"\u"),
            (r"a\p", "", 1, "property"),
            (r"a\p{L", "", 1, "property"),
            (r"a\p{Elvish}", "8", 1, "property"),
            (r"a\p{L]|[x}", "8", 1, "property"),
        ],
    );
    assert_eq!(refusal(b"ab\xc3(", "8", Syntax).position, Some(2));
    assert_eq!(refusal(b"(*UTF8)\xff", "", Syntax).position, Some(7));
}

#[test]
fn constructs_beyond_regular_expressions() {
    check(
        Unsupported,
        &[
            ("a(?=b)", "", 1, "lookahead"),
            ("a(?!b)", "", 1, "lookahead"),
            ("(?<=a)b", "", 0, "lookbehind"),
            ("(?<!a)b", "", 0, "lookbehind"),
            (r"(a)\1", "", 3, "back-reference"),
            (r"\2(a)(b)", "", 0, "back-reference"),
            (r"\8()()()()()()()(a)", "", 0, "back-reference"),
            (r"()()()()()()()()()(a)\10", "", 21, "back-reference"),
            (r"(a)\g{-1}", "", 3, "back-reference"),
            (r"(?<n>a)\k<n>", "", 7, "back-reference"),
            ("(?<n>a)(?P=n)", "", 7, "back-reference"),
            ("(?>a|ab)c", "", 0, "atomic"),
            ("a++b", "", 2, "possessive"),
            ("a{2,3}+b", "", 6, "possessive"),
            ("(a)?(?(1)b|c)", "", 4, "conditional"),
            ("a(?R)?b", "", 1, "recursion"),
            ("(a)(?-1)", "", 3, "recursion"),
            ("(?<n>a)(?&n)", "", 7, "recursion"),
            (r"(a)\g<1>", "", 3, "recursion"),
            ("a(?C1)b", "", 1, "callout"),
            ("a(*SKIP)b", "", 1, "verb"),
            ("(*CRLF)a", "", 0, "verb"),
            ("a(*UTF8)", "", 1, "leading"),
            (r"a\Kb", "", 1, r"\K"),
            (r"\Ga", "", 0, r"\G"),
            (r"a\R", "", 1, r"\R"),
            (r"a\X", "8", 1, r"\X"),
            (r"a\C", "8", 1, r"\C"),
            (r"a\b", "8W", 1, "word boundary"),
            (r"(*UCP)a\B", "", 7, "word boundary"),
            ("[[:<:]]a?b", "", 0, "[[:<:]]"),
            ("a.[[:>:]]", "", 2, "[[:>:]]"),
        ],
    );
}

#[test]
fn matching_everywhere_needs_the_flag() {
    for (text, flags) in [("", ""), ("a*", ""), ("a|", ""), ("(a?b?){3}", ""), ("é*", "8")] {
        refusal(text, flags, MatchesEmpty);
        assert_eq!(compile(&Rule::regex(1, text, &format!("{flags}V"))), Ok(()), "{text}");
    }
    assert_eq!(compile(&Rule::literal(1, "", "")).map_err(|error| error.kind), Err(MatchesEmpty));
}

#[test]
fn patterns_past_a_limit() {
    check(
        TooLarge,
        &[
            ("a{65536}", "", 1, "65535"),
            ("a{1,99999999999999999999}", "", 1, "65535"),
            (&"(".repeat(100_000), "", 250, "250"),
        ],
    );
    refusal("a".repeat((1 << 20) + 1), "", TooLarge);
    refusal(r"\p{L}".repeat(5000), "8", TooLarge);
    refusal(format!("[{}]", r"\p{L}".repeat(100_000)), "8", TooLarge);
    refusal(r"[\0-\x{10ffff}]".repeat(50_000), "8i", TooLarge);
    refusal("((ab){2000}c){2000}", "", TooLarge);
    refusal("((((ab){65535}c){65535}d){65535}e){65535}", "", TooLarge);
}

#[test]
fn the_deepest_nesting_compiles_on_a_small_stack() {
    let text = "x(|ab|".repeat(250) + "y" + &"c?)+".repeat(250);
    let thread = thread::Builder::new().stack_size(256 << 10);
    let result = thread.spawn(move || compile(&Rule::regex(1, text, ""))).unwrap().join();
    assert_eq!(result.unwrap(), Ok(()));
}
