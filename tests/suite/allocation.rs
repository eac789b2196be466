//! Scans do not allocate, and reported sizes count all memory. This binary's allocator counts.

use crate::support::rule::Rule;
use crate::support::scanner::{CPU_ENGINES, Scanner, compile};
use dragnet::{Mode, Scratch};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ops::ControlFlow;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    static BYTES_FREED: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call goes on to `System` as it is, and the counters never allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller meets the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        BYTES_FREED.set(BYTES_FREED.get() + layout.size());
        // SAFETY: the caller meets the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn varied_rules() -> Vec<Rule> {
    let regexes = [
        "a",
        "a+",
        "^GET /",
        r"\bkey=\w+\b",
        "user.*pass",
        "[0-9]{40}",
        r"end\d$",
        "b[0-9 ]{100,200}b",
        "(ab|cd)+e",
        r"\w+@host",
    ];
    let literals = (0..200).map(|n| Rule::literal(100 + n, format!("word{n}"), "iH"));
    (0..).zip(regexes).map(|(id, text)| Rule::regex(id, text, "")).chain(literals).collect()
}

#[test]
fn scans_do_not_allocate() {
    let line = format!("GET /key=1 user word7 pass me@host abcde {}\n", "0".repeat(50));
    let data = (line.repeat(100) + &"a".repeat(10_000) + "b end1\n").into_bytes();
    for mut scanner in Scanner::all(&varied_rules()) {
        let name = scanner.to_string();
        let mut stream = scanner.database.open_stream().ok();
        let (scratch, mut matches) = (&mut scanner.scratch, 0);
        let mut count = |_| {
            matches += 1;
            ControlFlow::Continue(())
        };

        let before = ALLOCATIONS.get();
        scanner.database.scan(scratch, &data, &mut count).unwrap();
        if let Some(stream) = &mut stream {
            for piece in data.chunks(5000) {
                stream.feed(scratch, piece, &mut count).unwrap();
            }
            stream.finish(scratch, &mut count).unwrap();
            stream.reset();
        }
        assert_eq!(ALLOCATIONS.get(), before, "{name}");
        assert!(before > 0 && matches > 20_000, "{name}");
    }
}

#[test]
fn sizes_count_all_memory() {
    fn bytes_held<T>(value: T) -> usize {
        let before = BYTES_FREED.get();
        drop(std::hint::black_box(value));
        BYTES_FREED.get() - before
    }
    for &engine in CPU_ENGINES {
        let database = compile(&varied_rules(), engine, Mode::Stream);
        let (scratch, stream) = (Scratch::new(&database), database.open_stream().unwrap());
        assert_eq!(database.stream_size(), Ok(bytes_held(stream)), "{engine}");
        assert_eq!(scratch.size(), bytes_held(scratch), "{engine}");
        assert_eq!(database.size(), bytes_held(database), "{engine}");
    }
}
