//! Scratches, streams and callbacks: everything about a scan but which matches it finds.

use crate::support::Hit;
use crate::support::guard::Guarded;
use crate::support::pcre2::Oracle;
use crate::support::rule::Rule;
use crate::support::scanner::{CPU_ENGINES, Scanner, collect, compare, compile, every};
use dragnet::{InstructionSet, Match, Mode, Outcome, ScanError, Scratch, raw};
use std::mem::MaybeUninit;
use std::ops::ControlFlow;
use std::ptr::NonNull;
use std::thread;

const REQUEST: &[u8] = b"GET /login?user=ann&pass=0123456789012345678901234567890123456789 HTTP\n";

/// Patterns for each treatment, with state of every kind alive in the middle of [`REQUEST`].
fn rules() -> Vec<Rule> {
    vec![
        Rule::regex(1, r"^GET /\w+", ""),
        Rule::regex(2, "user=.*pass=", "s"),
        Rule::regex(3, r"\d{38}", ""),
        Rule::literal(4, "ann&pass=0123456789", ""),
        Rule::regex(5, r"\b[a-z]{3,5}\b", ""),
        Rule::regex(6, "HTTP$", ""),
        Rule::literal(7, "0", "H"),
        Rule::regex(8, r"\n\z", ""),
    ]
}

fn expected(data: &[u8]) -> Vec<Hit> {
    Oracle::new(&rules()).hits(data)
}

#[track_caller]
fn assert_hits(hits: Vec<Hit>, data: &[u8], context: impl std::fmt::Display) {
    assert_eq!(compare(hits, &expected(data)), Ok(()), "{context}");
}

fn stop_after(limit: usize, calls: &mut usize) -> impl FnMut(Match) -> ControlFlow<()> {
    move |_| {
        *calls += 1;
        if *calls >= limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

#[test]
fn the_callback_stops_a_block_at_any_match() {
    let long = REQUEST.repeat(150);
    let (few, many) = (expected(REQUEST).len(), expected(&long).len());
    let stops =
        || (1..=few).map(|n| (REQUEST, n)).chain([1, many / 2, many].map(|n| (&long[..], n)));
    for mut scanner in Scanner::all(&rules()) {
        for (data, limit) in stops() {
            let mut calls = 0;
            let outcome =
                scanner.database.scan(&mut scanner.scratch, data, stop_after(limit, &mut calls));
            assert_eq!((outcome, calls), (Ok(Outcome::Stopped), limit), "{scanner}");
            assert_hits(
                scanner.scan(REQUEST),
                REQUEST,
                format!("{scanner}, after {limit} matches"),
            );
        }
    }
}

#[test]
fn a_stopped_stream_stays_stopped_until_it_is_reset() {
    for Scanner { database, mut scratch, .. } in Scanner::in_mode(&rules(), Mode::Stream) {
        let mut stream = database.open_stream().unwrap();
        // The last two matches wait for the end of the stream.
        for limit in 1..=expected(REQUEST).len() - 2 {
            let mut calls = 0;
            for _ in 0..2 {
                let outcome = stream.feed(&mut scratch, REQUEST, stop_after(limit, &mut calls));
                assert_eq!(
                    (outcome, calls),
                    (Ok(Outcome::Stopped), limit),
                    "{}",
                    database.engine()
                );
            }
            let mut hits = Vec::new();
            if limit % 2 == 0 {
                stream.reset();
            } else {
                stream.finish(&mut scratch, collect(&mut hits)).unwrap();
            }
            stream.feed(&mut scratch, REQUEST, collect(&mut hits)).unwrap();
            stream.finish(&mut scratch, collect(&mut hits)).unwrap();
            assert_hits(hits, REQUEST, database.engine());
        }
    }
}

#[test]
fn the_callback_stops_the_end_of_a_stream() {
    for Scanner { database, mut scratch, .. } in Scanner::in_mode(&rules(), Mode::Stream) {
        let (mut stream, mut calls) = (database.open_stream().unwrap(), 0);
        stream.feed(&mut scratch, b"HTTP\n", stop_after(1, &mut calls)).unwrap();
        assert_eq!(calls, 0);
        let outcome = stream.finish(&mut scratch, stop_after(1, &mut calls));
        assert_eq!((outcome, calls), (Ok(Outcome::Stopped), 1), "{}", database.engine());
    }
}

#[test]
fn a_reset_stream_forgets_everything() {
    for Scanner { database, mut scratch, .. } in Scanner::in_mode(&rules(), Mode::Stream) {
        let mut stream = database.open_stream().unwrap();
        for cut in 0..=REQUEST.len() {
            let (start, rest) = REQUEST.split_at(cut);
            stream.feed(&mut scratch, start, collect(&mut Vec::new())).unwrap();
            stream.reset();
            let mut hits = Vec::new();
            stream.feed(&mut scratch, rest, collect(&mut hits)).unwrap();
            stream.finish(&mut scratch, collect(&mut hits)).unwrap();
            assert_hits(hits, rest, format!("{}, reset at {cut}", database.engine()));
        }
    }
}

/// An inline host decides on a packet before it sees the next.
#[test]
fn without_assertions_a_match_comes_with_its_last_byte() {
    let rules = &rules()[..4];
    let expected = Oracle::new(rules).hits(REQUEST);
    for Scanner { database, mut scratch, .. } in Scanner::in_mode(rules, Mode::Stream) {
        for cut in 0..=REQUEST.len() {
            let (mut stream, mut hits) = (database.open_stream().unwrap(), Vec::new());
            stream.feed(&mut scratch, &REQUEST[..cut], collect(&mut hits)).unwrap();
            let due = expected.partition_point(|&(end, _)| end <= cut as u64);
            assert_eq!(
                compare(hits, &expected[..due]),
                Ok(()),
                "{}, {cut} bytes",
                database.engine()
            );
        }
    }
}

#[test]
fn a_cloned_stream_goes_its_own_way() {
    for Scanner { database, mut scratch, .. } in Scanner::in_mode(&rules(), Mode::Stream) {
        for cut in 0..=REQUEST.len() {
            let (mut stream, mut early_hits) = (database.open_stream().unwrap(), Vec::new());
            stream.feed(&mut scratch, &REQUEST[..cut], collect(&mut early_hits)).unwrap();
            for (mut stream, rest) in
                [(stream.clone(), &b"0 pass=HTTP"[..]), (stream, &REQUEST[cut..])]
            {
                let mut hits = early_hits.clone();
                stream.feed(&mut scratch, rest, collect(&mut hits)).unwrap();
                stream.finish(&mut scratch, collect(&mut hits)).unwrap();
                assert_hits(hits, &[&REQUEST[..cut], rest].concat(), database.engine());
            }
        }
    }
}

#[test]
fn interleaved_streams_move_between_scratches_and_instruction_sets() {
    let flows = [REQUEST.repeat(3), REQUEST[9..].repeat(3), REQUEST[30..].repeat(3)];
    for &engine in CPU_ENGINES {
        let mut scanners: Vec<_> = Scanner::of(&rules(), engine, Mode::Stream).collect();
        let (database, mut turn) = (scanners[0].database.clone(), 0);
        let mut streams = flows.each_ref().map(|_| (database.open_stream().unwrap(), Vec::new()));
        for index in 0..flows[0].len() {
            for (data, (stream, hits)) in flows.iter().zip(&mut streams) {
                turn = (turn + index) % scanners.len();
                let piece = data.chunks(5).nth(index).unwrap_or_default();
                stream.feed(&mut scanners[turn].scratch, piece, collect(hits)).unwrap();
                scanners[turn].scan(&REQUEST[index % 40..]);
            }
        }
        for (data, (mut stream, mut hits)) in flows.iter().zip(streams) {
            stream.finish(&mut Scratch::new(&database), collect(&mut hits)).unwrap();
            assert_hits(hits, data, engine);
        }
    }
}

#[test]
fn a_scratch_grows_to_serve_several_databases() {
    let many: Vec<_> =
        (0..300).map(|n| Rule::regex(n, format!(r"k{n}\s+v-{{90}}x"), "H")).collect();
    let data = [&b"k7 v"[..], &[b'-'; 90], b"x"].concat();
    for &engine in CPU_ENGINES {
        let small = compile(&[Rule::literal(1, "v", "")], engine, Mode::Block);
        let large = compile(&many, engine, Mode::Stream);
        let (mut scratch, mut hits) = (Scratch::new(&small), Vec::new());
        assert!(scratch.fits(&small) && !scratch.fits(&large), "{engine}");
        assert_eq!(
            large.scan(&mut scratch, &data, collect(&mut hits)),
            Err(ScanError::WrongScratch)
        );
        let mut stream = large.open_stream().unwrap();
        assert_eq!(
            stream.feed(&mut scratch, &data, collect(&mut hits)),
            Err(ScanError::WrongScratch)
        );
        assert_eq!(stream.finish(&mut scratch, collect(&mut hits)), Err(ScanError::WrongScratch));

        scratch.grow(&large);
        let size = scratch.size();
        scratch.grow(&small);
        assert_eq!(scratch.size(), size, "{engine}");
        for mut scratch in [scratch.clone(), scratch] {
            large.scan(&mut scratch, &data, collect(&mut hits)).unwrap();
            small.scan(&mut scratch, &data, collect(&mut hits)).unwrap();
            stream.feed(&mut scratch, &data, collect(&mut hits)).unwrap();
            stream.finish(&mut scratch, collect(&mut hits)).unwrap();
        }
        assert_eq!(hits, [(95, 7), (4, 1), (95, 7)].repeat(2), "{engine}");
    }
}

/// What one database leaves in a scratch must mean nothing to the next.
#[test]
fn one_scratch_serves_every_engine_in_turn() {
    let (data, rules) = (REQUEST.repeat(70), rules());
    let mut scanners: Vec<_> =
        (0..4).flat_map(|skip| Scanner::all(&rules[2 * skip..]).map(move |s| (skip, s))).collect();
    let expected: Vec<_> = (0..4).map(|skip| Oracle::new(&rules[2 * skip..]).hits(&data)).collect();
    let mut scratch = Scratch::new(&scanners[0].1.database);
    scanners.iter().for_each(|(_, scanner)| scratch.grow(&scanner.database));
    let (mut memory, cuttings) = (Guarded::new(data.len()), [every(33, &data)]);
    for turn in 0..scanners.len() {
        let index = turn * 101 % scanners.len();
        let (skip, scanner) = &mut scanners[index];
        assert!(scratch.use_instruction_set(scanner.instruction_set));
        std::mem::swap(&mut scratch, &mut scanner.scratch);
        assert_eq!(scanner.check(&mut memory, &data, &cuttings, &expected[*skip]), Ok(()));
        std::mem::swap(&mut scratch, &mut scanner.scratch);
    }
}

#[test]
fn threads_share_a_database() {
    for &engine in CPU_ENGINES {
        let database = &compile(&rules(), engine, Mode::Block);
        thread::scope(|scope| {
            for first in 0..4 {
                scope.spawn(move || {
                    let mut scratch = Scratch::new(database);
                    for start in (first..REQUEST.len()).step_by(4) {
                        let (data, mut hits) = (REQUEST[start..].repeat(20), Vec::new());
                        database.scan(&mut scratch, &data, collect(&mut hits)).unwrap();
                        assert_hits(hits, &data, engine);
                    }
                });
            }
        });
    }
}

#[test]
fn hosts_may_own_and_move_the_memory() {
    let dirty = |words| vec![MaybeUninit::new(0xdead_beef_dead_beef_u64); words];
    for &engine in CPU_ENGINES {
        let mut words = raw::database_words(&compile(&rules(), engine, Mode::Stream)).to_vec();
        // SAFETY: the words are a whole database, and outlive the reference.
        let database = unsafe { raw::database(NonNull::from(&mut words[..]).cast()) }.unwrap();
        let capacity = raw::Capacity::for_database(database);
        let mut memory = dirty(capacity.words());
        let scratch = raw::init_scratch(&mut memory, capacity);
        let mut state =
            raw::init_stream(database, &mut dirty(database.stream_size().unwrap() / 8)).to_vec();
        let mut hits = Vec::new();
        for piece in REQUEST.chunks(3) {
            let mut moved = state.clone();
            state.fill(u64::MAX);
            // SAFETY: the state is a copy of one that was made for this database.
            unsafe { raw::feed(database, &mut moved, scratch, piece, &mut collect(&mut hits)) }
                .unwrap();
            state = moved;
        }
        // SAFETY: likewise.
        unsafe { raw::finish(database, &mut state, scratch, &mut collect(&mut hits)) }.unwrap();
        assert_hits(hits, REQUEST, engine);
    }
}

#[test]
fn the_portable_instruction_set_is_always_there() {
    assert_eq!(InstructionSet::available().first(), Some(&InstructionSet::Portable));
}
