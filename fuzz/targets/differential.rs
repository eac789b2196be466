//! `auto` reports what `nfa` does, in blocks and streams and with every instruction set, and what
//! PCRE2 finds.
//!
//! An input is a line for each pattern, an empty line, and the data.

#![no_main]

use dragnet::{Database, Engine, Flags, InstructionSet, Mode, Options, Pattern, Scratch};
use dragnet_fuzz::{Span, keep, oracle, scan};

const MAX_PATTERNS: usize = 6;
/// Past the literal matcher's chunk.
const LONG: usize = 2500;
/// Larger ones take the time of thousands of others.
const MAX_DATABASE_BYTES: usize = 1 << 20;

fn compile(patterns: &[Pattern<'_>], engine: Engine, mode: Mode) -> Option<Box<Database>> {
    let options = Options::default().engine(engine).mode(mode).confirmation_limit(20_000);
    let database = dragnet::compile(patterns, &options).ok()?.database;
    (database.size() <= MAX_DATABASE_BYTES).then_some(database)
}

fn stream(database: &Database, data: &[u8], piece: usize) -> Vec<Span> {
    let (scratch, mut spans) = (&mut Scratch::new(database), Vec::new());
    let mut stream = database.open_stream().unwrap();
    data.chunks(piece).for_each(|piece| _ = stream.feed(scratch, piece, keep(&mut spans)).unwrap());
    stream.finish(scratch, keep(&mut spans)).unwrap();
    spans.sort_unstable();
    spans
}

fn compare_with_pcre2(pattern: &Pattern<'_>, data: &[u8], found: &[Span]) {
    let Some(starts) = oracle::starts(pattern, data) else { return };
    let has = |flag| pattern.flags.contains(flag);
    let is_wanted = |&(end, start): &(u64, u64)| {
        (pattern.min_offset..=pattern.max_offset).contains(&end)
            && end.saturating_sub(start) >= pattern.min_length
    };
    let span = |(end, start)| (end, pattern.id, if has(Flags::START_OF_MATCH) { start } else { 0 });
    let mut expected: Vec<Span> = starts.into_iter().filter(is_wanted).map(span).collect();
    let found: Vec<Span> = found.iter().copied().filter(|span| span.1 == pattern.id).collect();
    if has(Flags::PREFILTER) {
        // With `\K` or a single match, a superset says nothing of each end.
        let is_covered = |span: &Span| found.iter().any(|own| own.0 == span.0);
        assert!(has(Flags::SINGLE_MATCH) || expected.iter().all(is_covered), "{pattern:?}");
        return;
    }
    if has(Flags::SINGLE_MATCH) {
        if let [only] = found[..]
            && dragnet::describe(pattern).unwrap().needs_confirmation
        {
            return assert!(expected.iter().any(|span| span.0 == only.0), "{pattern:?}: {only:?}");
        }
        expected.truncate(1);
    }
    assert_eq!(found, expected, "{} {pattern:?}", pattern.text.escape_ascii());
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some(gap) = input.windows(2).position(|pair| pair == b"\n\n") else { return };
    let (lines, data) = (input[..gap].split(|&byte| byte == b'\n'), &input[gap + 2..]);
    let patterns =
        (1..).zip(lines.take(MAX_PATTERNS)).map(|(id, line)| dragnet_fuzz::pattern(id, line));
    let patterns: Vec<_> = patterns.collect();
    let Some(auto) = compile(&patterns, Engine::Auto, Mode::Block) else { return };
    let Some(nfa) = compile(&patterns, Engine::Nfa, Mode::Block) else { return };
    let streaming = compile(&patterns, Engine::Auto, Mode::Stream);

    let long: Vec<u8> = data.iter().copied().cycle().take(LONG).collect();
    let mut scratch = Scratch::new(&auto);
    for text in [data, &long].into_iter().take(if data.len() % 4 == 0 { 2 } else { 1 }) {
        let Some(expected) = scan(&nfa, &mut Scratch::new(&nfa), text) else { return };
        for set in InstructionSet::available() {
            scratch.use_instruction_set(set);
            let Some(found) = scan(&auto, &mut scratch, text) else { return };
            assert_eq!(found, expected, "auto with {} against nfa", set.name());
        }
        if let Some(streaming) = &streaming {
            for piece in [1 + text.len() / 100, 7 + input.len() % 64] {
                assert_eq!(stream(streaming, text, piece), expected, "in pieces of {piece}");
            }
        }
        let is_plain =
            |pattern: &&Pattern<'_>| !pattern.flags.intersects(Flags::QUIET | Flags::COMBINATION);
        for pattern in patterns.iter().filter(is_plain).filter(|_| text.len() < LONG) {
            compare_with_pcre2(pattern, text, &expected);
        }
    }
});
