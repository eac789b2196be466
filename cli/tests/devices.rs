//! `dragnet devices` and `dragnet selftest`, on the OpenCL device that the tests' set-up installs.

use std::process::Command;

/// The exit status, and all that was printed.
fn run(arguments: &str, environment: &[(&str, &str)]) -> (i32, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dragnet"));
    let output = command.args(arguments.split(' ')).envs(environment.iter().copied()).output();
    let output = output.unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code().unwrap(), text)
}

#[track_caller]
fn assert_says((status, text): (i32, String), expected_status: i32, part: &str) {
    assert!(status == expected_status && text.contains(part), "{status}: {text}");
}

#[test]
fn devices_are_listed_or_their_absence_is_explained() {
    assert_says(run("devices", &[]), 0, "\nopencl:0  ");
    let empty = tempfile::tempdir().unwrap();
    let no_vendors = [("OCL_ICD_VENDORS", empty.path().to_str().unwrap())];
    assert_says(run("devices", &no_vendors), 0, "opencl    none: ");
    assert_says(run("selftest --device opencl", &no_vendors), 1, "cannot be opened: no device");
}

#[test]
fn the_self_test_verifies_every_engine() {
    for (device, rows) in [("opencl", 12), ("cpu", 6)] {
        let (status, text) = run(&format!("selftest --device {device} --size 8"), &[]);
        assert_eq!((status, text.matches("  ok\n").count()), (0, rows), "{text}");
    }
}

#[test]
fn a_choice_that_cannot_be_met_is_refused() {
    assert_says(run("selftest --device opencl:999", &[]), 1, "there is no device 999");
    assert_says(run("selftest --device opencl:x", &[]), 2, "a number must follow");
    assert_says(run("selftest --device tpu", &[]), 2, "no device is named");
    assert_says(run("selftest --device cpu --engine bfa", &[]), 1, "does not run on cpu");
}
