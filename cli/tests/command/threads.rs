//! `--threads` and `--device` change nothing but the speed.

use crate::{
    samples::{Order, segment},
    sandbox::{Run, Sandbox},
};
use dragnet::{Device, devices};
use std::env;

/// At any cut after `ab`, one pattern has to wait for the next byte, and a later one has not.
const PATTERNS: &[u8] =
    b"1:/ab\\b/\n2:/ab/\n3:/<[^>]*7>/\n4:/^./sH\n5:/.$/s\n6:/[a-c]\\W+[<x]\\d9/\n";

/// Packets of 40 interleaved connections, small files, and a file of several batches.
fn sandbox(large_bytes: usize) -> Sandbox {
    let frame = |index: u32| {
        let text = format!("ab <{index:0>795}>");
        segment((index % 40) as u16, (index / 40) * 800, text.as_bytes())
    };
    let capture =
        Order::Little.pcap(false, &(0..large_bytes as u32 / 1600).map(frame).collect::<Vec<_>>());
    let large = [&b" "[..], &[b'-'; 4093], b"ab"].concat().repeat(large_bytes / 4096);
    let small: Vec<_> = (0..20).map(|n| (format!("in/{n}"), format!("ab <{n}9> <7>"))).collect();
    let mut files = vec![("r", PATTERNS), ("in/c", &capture), ("in/large", &large)];
    files.extend(small.iter().map(|(name, text)| (&**name, text.as_bytes())));
    Sandbox::with(&files)
}

/// All that a run says, but for its times and its device.
fn said(run: Run) -> Vec<String> {
    let run = run.exits(1).says("error: gone: ");
    let varies =
        |line: &&str| ["Patterns: ", "Scanned: ", "Device: "].iter().any(|own| line.contains(own));
    run.out.lines().chain(run.err.lines()).filter(|line| !varies(line)).map(String::from).collect()
}

#[test]
fn every_number_of_threads_prints_the_same() {
    let sandbox = sandbox(10 << 20);
    for options in ["--json", "--json --streams", "--top 0 --streams"] {
        let scan =
            |threads| said(sandbox.run(&format!("scan -r r {options} -j {threads} in/c gone in")));
        let expected = scan(1);
        assert!(expected.len() > 30_000 || !options.contains("json"));
        for threads in [2, 5] {
            assert!(scan(threads) == expected, "{options} on {threads} threads");
        }
    }
}

#[test]
fn the_number_is_checked() {
    let sandbox = Sandbox::with(&[("r", b"a")]);
    sandbox.pipe("scan -r r --threads 0", b"a").exits(0).prints("1 rule hit");
    sandbox.run("scan -r r --threads 257").exits(2);
    let output = sandbox.command("scan -r r").env("DRAGNET_THREADS", "many").output();
    Run::from(output.unwrap()).exits(1).says("DRAGNET_THREADS: many");
}

#[test]
fn a_device_prints_the_same() {
    let sandbox = sandbox(200 << 10);
    sandbox.run("scan -r r --engine infant in").exits(1).says("needs a device");
    sandbox.run("scan -r r --stride 3 in").exits(2).says("1, 2, 4, 8");
    if devices::list(Device::OpenCl).map_or(true, |found| found.is_empty()) {
        assert!(env::var("CI").as_deref() != Ok("true"), "there is no OpenCL device");
        return println!("skipped: there is no OpenCL device");
    }
    for (mode, engine) in [
        ("--first-match", "multi-stride --stride 2 --stride-maps 1"),
        ("--streams", "gpu-dfa --dfa-layout enhanced --threads 2"),
    ] {
        let scan = |more: &str| sandbox.run(&format!("scan -r r --json {mode} {more}gone in"));
        let on_device =
            scan(&format!("--device opencl --engine {engine} ")).says("Device:   opencl");
        assert!(said(on_device) == said(scan("")), "{engine}");
    }
}
