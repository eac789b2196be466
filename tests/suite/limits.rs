//! The limits of a whole set, and planning on several threads. `tests/stress/bombs.c` has sets far
//! past the limits, under a cap on memory.

use dragnet::{CompileError, Database, Flags, LoadError, Options, Pattern, raw};

#[track_caller]
fn assert_too_large(patterns: &[Pattern<'_>], options: Options, words: &str) {
    match dragnet::compile(patterns, &options.skip_invalid(true)) {
        Err(CompileError::TooLarge(message)) => assert!(message.contains(words), "{message}"),
        other => panic!("{other:?}"),
    }
}

#[test]
fn too_many_patterns_are_refused_when_compiled_and_when_loaded() {
    let count = (1 << 20) + 1;
    assert_too_large(&vec![Pattern::literal(0, b"a"); count], Options::default(), "1048576");

    let empty = dragnet::compile(&[], &Options::default()).unwrap().database;
    let (head, _checksum) = empty.serialized().split_last_chunk::<4>().unwrap();
    let mut bytes = [head, &b"\x01\x00\x01a".repeat(count)].concat();
    let length = bytes.len() as u32 + 4;
    bytes[12..16].copy_from_slice(&length.to_le_bytes());
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    let error = Database::deserialize(&bytes).unwrap_err();
    assert!(matches!(error, LoadError::Compile(CompileError::TooLarge(_))), "{error}");
}

#[test]
fn a_set_that_would_not_fit_in_memory_is_refused_on_any_number_of_threads() {
    let patterns = vec![Pattern::regex(0, b"(ab){20000}c+d"); 1000];
    for threads in [1, 3] {
        assert_too_large(&patterns, Options::default().threads(threads), "memory");
    }
}

#[test]
fn threads_plan_the_same_database() {
    let shapes = ["w#", r"k#=\d+", "(#", r"(\w+)#\1", "^#(?!a)[a-c]", "s#+t"];
    let texts = (0..5000).map(|n| shapes[n % shapes.len()].replace('#', &n.to_string()));
    let texts: Vec<_> = texts.collect();
    let flags = |id: u32| if id.is_multiple_of(7) { Flags::START_OF_MATCH } else { Flags::empty() };
    let pattern = |id: u32| Pattern::regex(id % 4200, texts[id as usize].as_bytes());
    let patterns: Vec<_> = (0..5000).map(|id| pattern(id).flags(flags(id))).collect();
    let [alone, together, again] = [1, 3, 3].map(|threads| {
        dragnet::compile(&patterns, &Options::default().skip_invalid(true).threads(threads))
            .unwrap()
    });
    assert!(alone.skipped == together.skipped && alone.skipped.len() == 833);
    assert!(raw::database_words(&together.database) == raw::database_words(&again.database));

    // The header and the stored options name the threads.
    let tables = |database: &Database| {
        let words = raw::database_words(database);
        words[..words.len() - database.serialized().len().div_ceil(8) - 1].to_vec()
    };
    let (alone, together) = (tables(&alone.database), tables(&together.database));
    assert!(alone.iter().zip(&together).filter(|(one, other)| one != other).count() <= 3);
}
