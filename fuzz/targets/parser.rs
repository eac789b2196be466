//! Any text compiles, or gets a printable error that points into it.

#![no_main]

use dragnet::{CompileError, Mode, Options, Scratch};

libfuzzer_sys::fuzz_target!(|line: &[u8]| {
    let pattern = dragnet_fuzz::pattern(1, line);
    let mode = if line.len() % 4 == 0 { Mode::Stream } else { Mode::Block };
    let options = Options::default().mode(mode).confirmation_limit(10_000);
    match dragnet::compile(&[pattern], &options) {
        Ok(compiled) => {
            let database = compiled.database;
            dragnet_fuzz::scan(&database, &mut Scratch::new(&database), line);
            let description = options.describe(&pattern).expect("what compiles can be described");
            assert!(mode == Mode::Block || !description.needs_confirmation);
        }
        Err(CompileError::Patterns(errors)) => {
            let [error] = &errors[..] else { panic!("{errors:?}") };
            assert!(error.position.is_none_or(|at| at <= pattern.text.len()), "{error}");
            assert!(error.message.bytes().all(|byte| matches!(byte, b' '..=b'~')), "{error}");
        }
        Err(error) => panic!("{error} does not name the pattern"),
    }
});
