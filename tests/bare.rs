//! The build without any feature. `make test-crate` runs this, and other builds leave it out.

#![cfg(not(any(feature = "cuda", feature = "opencl", feature = "pcre2", feature = "threads")))]

use dragnet::{Device, Engine, Flags, Options, Pattern, Scratch};
use std::ops::ControlFlow;

fn ends(pattern: Pattern<'_>, options: Options, input: &[u8]) -> Result<Vec<u64>, String> {
    let database = dragnet::compile(&[pattern], &options).map_err(|it| it.to_string())?.database;
    let mut ends = Vec::new();
    let scan = database.scan(&mut Scratch::new(&database), input, |found| {
        ends.push(found.end);
        ControlFlow::Continue(())
    });
    scan.map(|_| ends).map_err(|error| error.to_string())
}

#[test]
fn every_engine_of_the_cpu_scans() {
    for &engine in Engine::ALL.iter().filter(|engine| !engine.needs_gpu()) {
        let found =
            ends(Pattern::regex(1, br"id=\d+"), Options::default().engine(engine), b"id=42");
        assert_eq!(found, Ok(vec![4, 5]), "{engine}");
    }
}

#[test]
fn asking_for_what_is_left_out_names_the_feature() {
    let (plain, options) = (Pattern::regex(1, b"a+"), Options::default());
    for (pattern, options, feature) in [
        (plain, options.device(Device::Cuda), "`cuda` feature"),
        (plain, options.device(Device::OpenCl), "`opencl` feature"),
        (plain, options.threads(2), "`threads` feature"),
        (Pattern::regex(1, br"(a+)b\1"), options, "`pcre2` feature"),
        (Pattern::regex(1, br"a(?=b)"), options, "`pcre2` feature"),
    ] {
        let message = ends(pattern, options, b"").unwrap_err();
        assert!(message.contains(feature), "{message}");
    }
    let mistake = ends(Pattern::regex(1, b"a)"), options, b"").unwrap_err();
    assert!(!mistake.contains("feature"), "{mistake}");
}

#[test]
fn a_prefilter_needs_no_pcre2() {
    let pattern = Pattern::regex(1, br"(a)b\1").flags(Flags::PREFILTER);
    assert!(ends(pattern, Options::default(), b"xaba").unwrap().contains(&4));
}

#[test]
fn a_deep_pattern_compiles_on_a_small_stack() {
    let text = format!("{}z{}", "(a|b".repeat(200), ")+c".repeat(200));
    let scan = move || ends(Pattern::regex(1, text.as_bytes()), Options::default(), b"ac");
    let thread = std::thread::Builder::new().stack_size(256 << 10).spawn(scan).unwrap();
    assert_eq!(thread.join().unwrap(), Ok(vec![2]));
}
