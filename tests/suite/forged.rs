//! A stream's state with any content may give wrong matches or a panic, but no access outside the
//! state, the scratch and the database. Whoever can forge a compressed stream's checksum can set
//! such a state.
//!
//! All three lie against guard pages. A debug build also checks every unchecked index, and
//! `make test-asan` runs this as a release does.

use super::corpus::TOPICS;
use crate::support::case_file;
use crate::support::guard::Guarded;
use crate::support::rule::Rule;
use crate::support::scanner::{CPU_ENGINES, compile, compile_if_it_fits, forcing};
use crate::support::setting;
use dragnet::raw::{self, Capacity};
use dragnet::{Database, Engine, Mode, Outcome};
use fastrand::Rng;
use std::cell::Cell;
use std::mem::MaybeUninit;
use std::ops::ControlFlow;
use std::panic::{self, AssertUnwindSafe};
use std::ptr::NonNull;
use std::sync::Once;

const FORGERIES: usize = 24;
/// More of an input is left out.
const MOST_BYTES: usize = 5000;

/// Changes a few bytes, a stretch, or all.
pub fn forge(state: &mut [u8], random: &mut Rng) {
    for _ in 0..random.usize(1..=3) {
        let start = random.usize(..state.len());
        let end = [start + 1, start + 8, state.len()][random.usize(..3)].min(state.len());
        match random.u8(..4) {
            0 => state[start..end].fill(0xff),
            1 => state[start..end].fill(random.u8(..4)),
            2 => state[start] ^= 1 << random.u8(..8),
            _ => random.fill(&mut state[start..end]),
        }
    }
}

thread_local! {
    static MAY_PANIC: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work`, whose panics are caught and not printed. An unchecked index that a debug build finds
/// wrong still aborts the test.
fn allowing_panics(work: impl FnOnce()) {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let aborts = info.payload_as_str().is_some_and(|it| it.contains("unsafe precondition"));
            if aborts || !MAY_PANIC.get() {
                usual(info);
            }
        }));
    });
    MAY_PANIC.set(true);
    _ = panic::catch_unwind(AssertUnwindSafe(work));
    MAY_PANIC.set(false);
}

fn words_before_guard<'a>(memory: &'a mut Guarded, words: &[u64]) -> &'a mut [u64] {
    bytemuck::cast_slice_mut(memory.before_guard(bytemuck::cast_slice(words)))
}

/// Feeds the input to forged states, and tells how many of them were scanned to its end.
fn try_forgeries(database: &Database, input: &[u8], random: &mut Rng) -> usize {
    let (capacity, size) = (Capacity::for_database(database), database.stream_size().unwrap());
    let [mut tables, mut working, mut kept] =
        [database.size(), 8 * capacity.words(), size].map(Guarded::new);
    let tables = words_before_guard(&mut tables, raw::database_words(database));
    // SAFETY: these words are a copy of a database, and nothing changes them.
    let database = unsafe { raw::database(NonNull::from(tables).cast()) }.unwrap();
    let working = words_before_guard(&mut working, &vec![0; capacity.words()]);
    // SAFETY: the types have one layout, and only initialized words are written.
    let working = unsafe { &mut *(std::ptr::from_mut(working) as *mut [MaybeUninit<u64>]) };
    let (mut finished, mut go_on) = (0, |_| ControlFlow::Continue(()));
    for _ in 0..FORGERIES * setting("DRAGNET_TEST_SCALE", 1) as usize {
        let scratch = raw::init_scratch(working, capacity);
        let state = words_before_guard(&mut kept, &vec![0; size / 8]);
        let (before, after) = input.split_at(random.usize(..=input.len()));
        // SAFETY: the state has this database's length.
        unsafe { raw::feed(database, state, scratch, before, &mut go_on) }.unwrap();
        forge(bytemuck::cast_slice_mut(state), random);
        // SAFETY: as above.
        allowing_panics(|| unsafe {
            for piece in [after, &input[..input.len().min(1)], input].iter().take(random.usize(..4))
            {
                raw::feed(database, state, scratch, piece, &mut go_on).unwrap();
            }
            let outcome = raw::finish(database, state, scratch, &mut go_on);
            finished += usize::from(outcome == Ok(Outcome::Finished));
        });
    }
    finished
}

#[test]
fn a_forged_state_leads_to_no_bad_access() {
    let mut random = Rng::with_seed(setting("DRAGNET_TEST_SEED", 1).into());
    let (mut databases, mut finished) = (0, 0);
    let mut try_set = |rules: &[Rule], input: &[u8], random: &mut Rng| {
        for options in forcing(CPU_ENGINES) {
            if let Some(database) = compile_if_it_fits(rules, &options.mode(Mode::Stream)) {
                finished += try_forgeries(&database, &input[..input.len().min(MOST_BYTES)], random);
                databases += 1;
            }
        }
    };
    for topic in TOPICS {
        for case in case_file::read(topic) {
            let input: Vec<u8> = case.inputs.iter().flat_map(|it| it.data.clone()).collect();
            try_set(&case.rules, &input, &mut random);
        }
    }
    // A set has tables that single patterns lack: shared automata, guards and a literal matcher.
    let shapes = [r"k#=\w+;", r"^#x.*y", r"#a[^\n]{50}b", r"\b#\d+$", r"[a-f]#?\s\d", "one#.*two#"];
    let texts = (0..60).map(|id| (id, shapes[id as usize % 6].replace('#', &id.to_string())));
    let rules: Vec<_> = texts.map(|(id, text)| Rule::regex(id, text, "")).collect();
    for engine in [Engine::Auto, Engine::Nfa, Engine::DualFa] {
        let database = compile(&rules, engine, Mode::Stream);
        let input = b"1x k0=ab; one5 2a e 7 two5 y 39\n".repeat(4);
        (0..40).for_each(|_| _ = try_forgeries(&database, &input, &mut random));
    }
    assert!(databases > 500 && finished > databases * FORGERIES / 2, "{databases}, {finished}");
}
