//! Memory does not grow with a capture, even one that leaves everything unfinished.

#![cfg(target_os = "linux")]

use crate::{
    samples::{Order, RULES, fragment, segment},
    sandbox::{Run, Sandbox},
};
use std::{fs, io::Write, process::Command};

/// A hundred new connections of 4 kB each. None closes, and each has a match, a hole that is never
/// filled, and a fragment that is never joined.
fn connections(round: u32) -> Vec<u8> {
    let (payload, mut frames) = ([&b"/etc/passwd"[..], &[b'x'; 1189]].concat(), Vec::new());
    for port in 0..100 {
        let data = |sequence| segment(port, sequence, &payload);
        frames.extend([
            segment(port, 0, b""),
            data(1),
            data(5000),
            fragment(&data(1), port, 0, 1216),
        ]);
    }
    // Each round has a source address of its own.
    frames.iter_mut().for_each(|frame| frame[26..30].copy_from_slice(&round.to_be_bytes()));
    Order::Little.pcap(false, &frames)
}

/// The command's peak memory in kB after each of these numbers of megabytes.
fn peaks(options: &str, marks: [usize; 3]) -> [u64; 3] {
    let sandbox = Sandbox::with(&[("r", RULES)]);
    let mut child = sandbox.command(&format!("scan --streams {options} -r r")).spawn().unwrap();
    let (mut pipe, mut written, mut rounds) = (child.stdin.take().unwrap(), 0, 0);
    let peaks = marks.map(|mark| {
        while written < mark * 1_000_000 {
            let bytes = connections(rounds);
            pipe.write_all(&bytes).unwrap();
            (written, rounds) = (written + bytes.len(), rounds + 1);
        }
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let peak = status.split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap();
        println!("{options}: {peak} kB at most after {mark} MB, {} connections", rounds * 100);
        peak.parse().unwrap()
    });
    drop(pipe);
    // The bytes before and after each hole have a match, whatever was given up.
    let matches = dragnet_cli::text::grouped(u64::from(rounds) * 200);
    Run::from(child.wait_with_output().unwrap()).exits(0).prints(&format!("Matches:  {matches};"));
    peaks
}

#[test]
fn memory_stops_growing() {
    let [first, _, last] = peaks("--max-streams 500 --threads 2", [60, 120, 360]);
    // The queues between the threads need not have been full at first.
    assert!(last < first + 40_000, "{first} kB, then {last} kB");
}

#[test]
#[ignore = "`make test-files-long` runs it"]
fn memory_with_the_default_limits() {
    let [first, _, last] = peaks("--threads 1", [400, 1000, 4000]);
    assert!(last < first + first / 10, "{first} kB, then {last} kB");
}

#[test]
fn streams_that_outgrow_the_memory_end_early_and_lose_no_result() {
    // Each stream keeps a start for each of this pattern's states, about 16 kB.
    let rules = b"1:/needle/\n2:/a(b.|c.d){400}e+/L\n";
    let flow = |number: u32| {
        let mut frames = [segment(1, 0, b""), segment(1, 1, b"needle")];
        frames.iter_mut().for_each(|frame| frame[26..30].copy_from_slice(&number.to_be_bytes()));
        frames
    };
    let capture = Order::Little.pcap(false, &(0..60_000).flat_map(flow).collect::<Vec<_>>());
    let sandbox = Sandbox::with(&[("r", rules), ("c", &capture)]);
    let script = "ulimit -v 700000 && exec \"$0\" scan --streams --max-streams 400000 -j1 -r r c";
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_dragnet")]).current_dir(sandbox.path(""));
    let output = shell.env_remove("DRAGNET_ENGINE").env_remove("DRAGNET_DEVICE").output();
    let run = Run::from(output.unwrap()).exits(0).prints("Matches:  60,000;");
    run.says("had to end early; the memory has room for");
}
