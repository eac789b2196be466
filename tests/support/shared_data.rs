//! Reads the real patterns, traffic and conformance cases that live outside the repository.

use super::case_file::unescape;
use super::rule::Rule;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

/// The data folder. Without one the test is skipped, which is a failure under `CI=true`.
pub fn folder(test: &str) -> Option<PathBuf> {
    let given = env::var_os("DRAGNET_DATA").unwrap_or("../shared/data".into());
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(given);
    if folder.is_dir() {
        return Some(folder);
    }
    let reason = format!("there is no folder {} (set DRAGNET_DATA)", folder.display());
    assert!(!env::var("CI").is_ok_and(|value| value == "true"), "{reason}");
    // Unlike `eprintln!`, this gets past the test harness's capture.
    io::stderr().write_all(format!("{test}: skipped, for {reason}\n").as_bytes()).unwrap();
    None
}

/// The lines that start with a number and `separator`, split there.
fn numbered_lines(path: &Path, separator: u8) -> Vec<(u32, Vec<u8>)> {
    let split = |line: &[u8]| {
        let at = line.iter().position(|&byte| byte == separator)?;
        Some((str::from_utf8(&line[..at]).ok()?.parse().ok()?, line[at + 1..].to_vec()))
    };
    fs::read(path).unwrap().split(|&byte| byte == b'\n').filter_map(split).collect()
}

/// Splits `<mark>body<mark>tail` at the first and the last mark.
fn delimited(line: &[u8], mark: u8) -> (&[u8], &str) {
    let last = line.iter().rposition(|&byte| byte == mark).unwrap();
    (&line[1..last], str::from_utf8(&line[last + 1..]).unwrap().trim())
}

/// The patterns of a file of `id:/regex/flags{name=value}` lines. None is left out: an unknown flag
/// or parameter fails the test.
pub fn rules(path: &Path) -> Vec<Rule> {
    let read = |(id, line): (u32, Vec<u8>)| {
        let (text, tail) = delimited(&line, b'/');
        let (letters, parameters) = tail.split_once('{').unwrap_or((tail, ""));
        let mut rule = Rule::regex(id, text, &letters.replace('O', ""));
        for (name, value) in parameters.split([',', '}']).filter_map(|text| text.split_once('=')) {
            let value = value.trim();
            match name.trim() {
                "min_offset" => rule.min_offset = value.parse().unwrap(),
                "max_offset" => rule.max_offset = value.parse().unwrap(),
                "min_length" => rule.min_length = value.parse().unwrap(),
                "edit_distance" => rule.edit_distance = value.parse().unwrap(),
                "hamming_distance" => rule.hamming_distance = value.parse().unwrap(),
                name => panic!("pattern {id} of {} has the parameter {name}", path.display()),
            }
        }
        rule
    };
    numbered_lines(path, b':').into_iter().map(read).collect()
}

/// An input, and every end of a match in it.
pub type Example = (Vec<u8>, Vec<u64>);

/// The `id="input": end, end` lines of all files in a folder, by id.
pub fn examples(folder: &Path) -> BTreeMap<u32, Vec<Example>> {
    let mut examples = BTreeMap::<_, Vec<_>>::new();
    for (id, line) in files(folder).iter().flat_map(|path| numbered_lines(path, b'=')) {
        let (input, tail) = delimited(&line, b'"');
        let mut ends: Vec<u64> = tail.split([':', ',', ' ']).flat_map(str::parse).collect();
        ends.sort_unstable();
        ends.dedup();
        examples.entry(id).or_default().push((unescape(input), ends));
    }
    examples
}

/// The files of a folder, by name.
pub fn files(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

/// The TCP and UDP payloads over IPv4 in a little-endian pcap of Ethernet frames.
pub fn payloads(path: &Path) -> Vec<Vec<u8>> {
    let capture = fs::read(path).unwrap();
    assert!(capture.starts_with(&0xa1b2_c3d4_u32.to_le_bytes()));
    let (mut rest, mut payloads) = (&capture[24..], Vec::new());
    while let Some((header, body)) = rest.split_at_checked(16) {
        let length = u32::from_le_bytes(header[8..12].try_into().unwrap());
        let (frame, next) = body.split_at(length as usize);
        payloads.extend(payload(frame).filter(|bytes| !bytes.is_empty()).map(<[u8]>::to_vec));
        rest = next;
    }
    payloads
}

fn payload(frame: &[u8]) -> Option<&[u8]> {
    const TCP: u8 = 6;
    const UDP: u8 = 17;
    let packet = frame.get(12..)?.strip_prefix(&[0x08, 0x00])?;
    let segment = packet.get(usize::from(packet.first()? & 0xf) * 4..)?;
    match *packet.get(9)? {
        TCP => segment.get(usize::from(segment.get(12)? >> 4) * 4..),
        UDP => segment.get(8..),
        _ => None,
    }
}
