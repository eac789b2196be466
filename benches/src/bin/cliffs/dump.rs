//! Writes a draw to files that `dragnet-bench` and the command read.

use crate::{draw::Draw, rules::FLAG_LETTERS};
use anyhow::{Context, Result};
use dragnet::{Flags, Pattern};
use dragnet_bench::corpus::Corpus;
use dragnet_cli::text;
use std::{fs, path::Path};

/// Writes `SEED.txt`, the patterns, and `SEED.pcap`, with a packet for each buffer.
pub fn write(folder: &Path, draw: &Draw, patterns: &[Pattern<'_>]) -> Result<()> {
    fs::create_dir_all(folder).with_context(|| text::from_path(folder))?;
    let lines: String = patterns.iter().map(|pattern| line(pattern) + "\n").collect();
    for (extension, bytes) in [("txt", lines.into_bytes()), ("pcap", capture(&draw.corpus))] {
        let path = folder.join(format!("{}.{extension}", draw.seed));
        fs::write(&path, bytes).with_context(|| text::from_path(&path))?;
    }
    Ok(())
}

pub fn letters(flags: Flags) -> String {
    FLAG_LETTERS.iter().filter(|(flag, _)| flags.contains(*flag)).map(|(_, own)| own).collect()
}

/// The name and the value of each extended parameter, if the pattern has it.
pub fn parameters(pattern: &Pattern<'_>) -> [(&'static str, Option<u64>); 5] {
    let unless = |unset, value| (value != unset).then_some(value);
    [
        ("min_offset", unless(0, pattern.min_offset)),
        ("max_offset", unless(u64::MAX, pattern.max_offset)),
        ("min_length", unless(0, pattern.min_length)),
        ("edit_distance", unless(0, pattern.edit_distance.into())),
        ("hamming_distance", unless(0, pattern.hamming_distance.into())),
    ]
}

/// As a pattern file has it.
pub fn line(pattern: &Pattern<'_>) -> String {
    let setting = |(name, value): (_, Option<_>)| Some(format!("{name}={}", value?));
    let settings: Vec<_> = parameters(pattern).into_iter().filter_map(setting).collect();
    let braces =
        if settings.is_empty() { String::new() } else { format!("{{{}}}", settings.join(",")) };
    let regex = String::from_utf8_lossy(pattern.text);
    format!("{}:/{regex}/{}{braces}", pattern.id, letters(pattern.flags))
}

/// A classic pcap of Ethernet, IPv4 and TCP, in which each stream has a source address of its own.
fn capture(corpus: &Corpus) -> Vec<u8> {
    const ETHERNET: [u8; 14] = [2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2, 8, 0];
    const IP_AND_TCP_BYTES: usize = 40;
    let header: [u32; 6] = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 8 << 20, 1];
    let mut file = header.map(u32::to_le_bytes).concat();
    let mut sequences = vec![0; corpus.streams()];
    for piece in corpus.pieces() {
        let length = IP_AND_TCP_BYTES + piece.data.len();
        let frame_length = (ETHERNET.len() + length) as u32;
        // A length of 0 means the whole frame, as it does under segmentation offload.
        let ip_length = u32::from(u16::try_from(length).unwrap_or(0));
        let source = 0x0a00_0002 + piece.stream as u32;
        let ip = [0x4500_0000 | ip_length, 0x4000, 0x4006_0000, source, 0x0a00_0001];
        let tcp = [40_000 << 16 | 80, sequences[piece.stream], 0, 0x5018_ffff, 0];
        sequences[piece.stream] += piece.data.len() as u32;
        file.extend([0, 0, frame_length, frame_length].map(u32::to_le_bytes).concat());
        file.extend(ETHERNET);
        file.extend(ip.into_iter().chain(tcp).flat_map(u32::to_be_bytes));
        file.extend(piece.data);
    }
    file
}
