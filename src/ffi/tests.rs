//! What the C programs in `tests/c` cannot cause: a panic that unwinds through a scan.

use super::database::*;
use super::handle::database;
use super::scan::*;
use super::scratch::*;
use super::status::dragnet_status::{self, *};
use super::stream::*;
use super::*;
use crate::{Engine, Flags, Mode, Options, Pattern};
use std::ffi::{c_int, c_void};
use std::ptr::null_mut;

const INPUT: &[u8] = b"one two 123 end";
/// What a block scan or a stream reports. The last match waits for the end.
const MATCHES: [(u32, u64); 6] = [(1, 3), (2, 7), (3, 9), (3, 10), (3, 11), (4, 15)];

/// Collects matches, and panics in place of the one that would exceed `limit`.
struct Log {
    found: Vec<(u32, u64)>,
    limit: usize,
}

unsafe extern "C-unwind" fn record(found: *const dragnet_match, context: *mut c_void) -> c_int {
    // SAFETY: the library passes a match, and `logged` a log.
    let (found, log) = unsafe { (&*found, &mut *context.cast::<Log>()) };
    assert!(log.found.len() < log.limit, "the panic that this test wants");
    log.found.push((found.id, found.end));
    0
}

fn logged(
    limit: usize,
    call: impl FnOnce(dragnet_callback, *mut c_void) -> dragnet_status,
) -> (dragnet_status, Vec<(u32, u64)>) {
    let mut log = Log { found: Vec::new(), limit };
    (call(Some(record), (&raw mut log).cast()), log.found)
}

/// Runs `test` for each engine with live handles, and checks that they can be freed afterwards.
fn with_handles(test: impl Fn(*mut dragnet_database, *mut dragnet_scratch)) {
    // A single-match pattern leaves a mark in the scratch that a later scan must not see.
    let patterns = [
        Pattern::literal(1, b"one").flags(Flags::SINGLE_MATCH),
        Pattern::regex(2, b"o.*two"),
        Pattern::regex(3, br"\d"),
        Pattern::regex(4, b"end$"),
    ];
    for &engine in Engine::ALL.iter().filter(|engine| !engine.needs_gpu()) {
        let options = Options::default().mode(Mode::Stream).engine(engine);
        let compiled = crate::compile(&patterns, &options).unwrap();
        let database = database::new::<Native>(&compiled.database).unwrap().cast();
        let mut scratch = null_mut();
        // SAFETY: the handles are live until they are freed here.
        unsafe {
            assert_eq!(dragnet_scratch_new(database, &mut scratch), DRAGNET_OK);
            test(database, scratch);
            assert_eq!(dragnet_scratch_free(scratch), DRAGNET_OK);
            assert_eq!(dragnet_database_free(database), DRAGNET_OK);
        }
    }
}

#[test]
fn a_scratch_survives_a_panic_at_any_match() {
    with_handles(|database, scratch| {
        let scan = |limit| {
            // SAFETY: the handles are live.
            logged(limit, |callback, log| unsafe {
                dragnet_scan(database, scratch, INPUT.as_ptr().cast(), INPUT.len(), callback, log)
            })
        };
        for limit in 0..MATCHES.len() {
            assert_eq!(scan(limit), (DRAGNET_ERROR_INTERNAL, MATCHES[..limit].to_vec()));
            assert_eq!(scan(usize::MAX), (DRAGNET_OK, MATCHES.to_vec()));
        }
    });
}

#[test]
fn a_stream_fails_after_a_panic_until_it_is_reset() {
    // SAFETY: the handles are live, and the stream is not used after its close.
    with_handles(|database, scratch| unsafe {
        let mut stream = null_mut();
        assert_eq!(dragnet_stream_open(database, &mut stream), DRAGNET_OK);
        let (data, length) = (INPUT.as_ptr().cast(), INPUT.len());
        let feed = |limit| {
            logged(limit, |on, log| dragnet_stream_feed(stream, scratch, data, length, on, log))
        };
        let reset = |limit| logged(limit, |on, log| dragnet_stream_reset(stream, scratch, on, log));
        let (fed, at_end) = MATCHES.split_at(MATCHES.len() - 1);

        assert_eq!(feed(2), (DRAGNET_ERROR_INTERNAL, fed[..2].to_vec()));
        assert_eq!(feed(usize::MAX), (DRAGNET_ERROR_INTERNAL, vec![]));
        assert_eq!(reset(usize::MAX), (DRAGNET_OK, vec![]));
        assert_eq!(feed(usize::MAX), (DRAGNET_OK, fed.to_vec()));
        assert_eq!(reset(usize::MAX), (DRAGNET_OK, at_end.to_vec()));

        assert_eq!(feed(usize::MAX), (DRAGNET_OK, fed.to_vec()));
        assert_eq!(reset(0), (DRAGNET_ERROR_INTERNAL, vec![]));
        assert_eq!(feed(usize::MAX), (DRAGNET_ERROR_INTERNAL, vec![]));
        assert_eq!(dragnet_stream_reset(stream, null_mut(), None, null_mut()), DRAGNET_OK);

        assert_eq!(feed(usize::MAX), (DRAGNET_OK, fed.to_vec()));
        let close = logged(0, |on, log| dragnet_stream_close(stream, scratch, on, log));
        assert_eq!(close, (DRAGNET_ERROR_INTERNAL, vec![]));
    });
}

#[test]
fn a_scratch_is_initialized_again_after_a_panic() {
    with_handles(|_, scratch| {
        // SAFETY: the scratch is live, and is one flat block of `size` bytes.
        let lend = |work: &dyn Fn(&mut [u8])| unsafe {
            handle::guard(|| {
                handle::scratch::lend::<Native, _>(scratch.cast(), |scratch| {
                    let size = scratch.size();
                    work(slice::from_raw_parts_mut(std::ptr::from_mut(scratch).cast(), size));
                    Ok(())
                })
            })
        };
        let wreck = |memory: &mut [u8]| {
            memory.fill(0xa5);
            panic!("the panic that this test wants");
        };
        assert_eq!(lend(&wreck), Err(Fault::Panic));
        assert_eq!(lend(&|memory| assert!(memory.iter().any(|&byte| byte != 0xa5))), Ok(()));
    });
}
