//! Compiling sets of patterns: errors, skipping, and what a database says of itself.

use crate::support::rule::Rule;
use crate::support::scanner::{CPU_ENGINES, Scanner, collect, compile};
use dragnet::{CompileError, Flags, Mode, Options, Pattern, PatternError};
use dragnet::{PatternErrorKind, ScanError, Scratch, raw};

fn good_and_bad_patterns() -> [Pattern<'static>; 7] {
    [
        Pattern::regex(10, b"one"),
        Pattern::regex(11, b"tw(o"),
        Pattern::regex(12, br"three\C").flags(Flags::UTF8),
        Pattern::literal(13, b"f(our"),
        Pattern::regex(14, b"5*"),
        Pattern::regex(15, b"six").min_offset(9).max_offset(8),
        Pattern::regex(16, b"seven").flags(Flags::from_bits_retain(1 << 31)),
    ]
}

fn assert_names_the_bad_patterns(errors: &[PatternError]) {
    use PatternErrorKind::*;
    let found: Vec<_> = errors.iter().map(|error| (error.index, error.kind)).collect();
    assert_eq!(
        found,
        [(1, Syntax), (2, Unsupported), (4, MatchesEmpty), (5, Options), (6, Options)]
    );
}

#[test]
fn all_bad_patterns_are_named_at_once() {
    for &engine in CPU_ENGINES {
        let result = dragnet::compile(&good_and_bad_patterns(), &Options::default().engine(engine));
        let Err(CompileError::Patterns(errors)) = result else { panic!("{engine} accepts them") };
        assert_names_the_bad_patterns(&errors);
        assert!(errors[0].to_string().starts_with("pattern 1, byte 2: "));
    }
}

#[test]
fn bad_patterns_can_be_skipped() {
    for &engine in CPU_ENGINES {
        let options = Options::default().engine(engine).skip_invalid(true);
        let compiled = dragnet::compile(&good_and_bad_patterns(), &options).unwrap();
        assert_names_the_bad_patterns(&compiled.skipped);
        let (database, mut hits) = (compiled.database, Vec::new());
        let data = b"one two three f(our 5 six seven";
        database.scan(&mut Scratch::new(&database), data, collect(&mut hits)).unwrap();
        assert_eq!(
            (database.pattern_count(), &hits[..]),
            (2, &[(3, 10), (19, 13)][..]),
            "{engine}"
        );
    }
}

#[test]
fn no_patterns_match_nothing() {
    for mut scanner in Scanner::all(&[]) {
        assert_eq!(scanner.scan(b""), [], "{scanner}");
        assert_eq!(scanner.scan(&[b'a'; 5000]), [], "{scanner}");
    }
}

#[test]
fn a_database_keeps_its_engine_and_mode() {
    let rules = [Rule::regex(1, "a+b", ""), Rule::literal(1, "c", "")];
    for &engine in CPU_ENGINES {
        let block = compile(&rules, engine, Mode::Block);
        assert_eq!((block.engine(), block.mode(), block.pattern_count()), (engine, Mode::Block, 2));
        assert_eq!(block.stream_size(), Err(ScanError::WrongMode));
        assert_eq!(block.open_stream().err(), Some(ScanError::WrongMode));

        let stream = compile(&rules, engine, Mode::Stream);
        assert_eq!((stream.engine(), stream.mode()), (engine, Mode::Stream));
        assert_eq!(stream.stream_size().map(|size| size % 8), Ok(0));
    }
}

#[test]
fn compiling_twice_gives_the_same_bytes() {
    let rule = |n| Rule::regex(n, format!(r"(k{n}|[x-z]{{{}}})\d+.*e{}", 1 + n % 40, n % 7), "");
    let rules: Vec<_> = (0..60).map(rule).collect();
    for &engine in CPU_ENGINES {
        let [first, second] = [(); 2].map(|()| compile(&rules, engine, Mode::Stream));
        assert!(raw::database_words(&first) == raw::database_words(&second), "{engine}");
    }
}
