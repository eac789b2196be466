//! Compressed inputs and rule files, whole and damaged, and the formats that are only named.

use crate::{
    samples::{RULES, capture, gzip},
    sandbox::{Run, Sandbox},
};
use dragnet_cli::input::Input;
use lz4_flex::frame::{BlockSize, FrameEncoder, FrameInfo};
use std::io::{self, Cursor, Read, Write};

type Pack = fn(&[u8]) -> Vec<u8>;

/// Each with its extension. All keep a checksum, and have blocks of at most 128 KiB.
const FORMATS: [(&str, &str, Pack); 5] = [
    ("gzip", "gz", gzip),
    ("zstd", "zst", zstd),
    ("xz", "xz", xz),
    ("bzip2", "bz2", bzip2),
    ("lz4", "lz4", lz4),
];

const SKIPPABLE_FRAME: &[u8] = b"\x50\x2a\x4d\x18\x03\0\0\0abc";

fn zstd(bytes: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    let options = lzma_rust2::XzOptions::with_preset(0);
    let mut packer = lzma_rust2::XzWriter::new(Vec::new(), options).unwrap();
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut packer = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn lz4(bytes: &[u8]) -> Vec<u8> {
    let frame = FrameInfo::new().block_size(BlockSize::Max64KB).content_checksum(true);
    let mut packer = FrameEncoder::with_frame_info(frame, Vec::new());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn legacy_lz4(bytes: &[u8]) -> Vec<u8> {
    let block = lz4_flex::compress(bytes);
    [b"\x02\x21\x4c\x18", &(block.len() as u32).to_le_bytes(), &block[..]].concat()
}

/// Gives one byte for each read, as a slow pipe may.
struct Trickle(Cursor<Vec<u8>>);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&mut self.0).take(1).read(buffer)
    }
}

/// The bytes, and the warning or the error.
fn unpack(reader: impl Read + Send + 'static) -> (Vec<u8>, Option<String>) {
    let mut input = match Input::new(reader).and_then(Input::unpacked) {
        Ok(input) => input,
        Err(error) => return (Vec::new(), Some(error.to_string())),
    };
    let obstacle = input.obstacle("".as_ref()).map(|own| own.advice);
    let mut bytes = Vec::new();
    let error = input.reader.read_to_end(&mut bytes).err().map(|error| error.to_string());
    (bytes, obstacle.or(error).or(input.remark.get().map(Into::into)))
}

fn numbers(count: u32) -> Vec<u8> {
    (0..count)
        .flat_map(|number| format!("{:07}\n", number * 7919 % 1_000_003).into_bytes())
        .collect()
}

fn scan(input: &[u8]) -> Run {
    Sandbox::with(&[("r", RULES), ("c", input)]).run("scan --json -r r c")
}

#[test]
fn a_capture_and_its_rules_may_be_in_any_format() {
    let file = capture(&["a", "/etc/passwd", "curl/8"]);
    for (name, extension, pack) in FORMATS {
        let rules = format!("d/a.rules.{extension}");
        let sandbox = Sandbox::with(&[(&rules, &pack(RULES)), ("c", &gzip(&pack(&file)))]);
        for run in
            [sandbox.run("scan --json -r d c"), sandbox.pipe("scan --json -r d", &pack(&file))]
        {
            assert!(!run.err.contains("warning"), "{name}: {}", run.err);
            assert_eq!(run.exits(0).fields(&["packet", "sid"]), ["2 101", "3 102"], "{name}");
        }
    }
}

#[test]
fn frames_of_any_formats_are_read_one_after_another() {
    let pairs = FORMATS.iter().flat_map(|first| FORMATS.map(|second| (first.2, second.2)));
    for (first, second) in
        pairs.chain([(legacy_lz4 as Pack, legacy_lz4 as Pack), (legacy_lz4, lz4)])
    {
        for between in [&b""[..], &[0; 4], SKIPPABLE_FRAME, &first(b"")] {
            let file = [&first(b"one ")[..], between, &second(b"two"), between].concat();
            assert_eq!(unpack(Trickle(Cursor::new(file.clone()))), (b"one two".into(), None));
            assert_eq!(unpack(Cursor::new(file)), (b"one two".into(), None));
        }
    }
    assert_eq!(unpack(Cursor::new([SKIPPABLE_FRAME, &zstd(b"a")].concat())), (b"a".into(), None));
}

#[test]
fn a_cut_anywhere_is_reported_after_the_frames_before_it() {
    let text = numbers(20);
    for (name, _, pack) in FORMATS {
        let (first, second) = (pack(b"first"), pack(&text));
        for cut in 1..second.len() {
            let (bytes, flaw) = unpack(Cursor::new([&first, &second[..cut]].concat()));
            assert!(text.starts_with(bytes.strip_prefix(b"first").unwrap()), "{name} {cut}");
            assert_eq!(flaw, Some(format!("the {name} data is cut short")), "{cut}");
        }
    }
}

#[test]
fn a_cut_or_a_flaw_costs_no_block_before_it() {
    let text = numbers(40_000);
    for (name, _, pack) in FORMATS {
        let mut packed = pack(&text);
        let place = packed.len() * 9 / 10;
        let (bytes, flaw) = unpack(Cursor::new(packed[..place].to_vec()));
        assert!(bytes.len() >= 190_000 && text.starts_with(&bytes), "{name}: {}", bytes.len());
        assert!(flaw.unwrap().contains("cut short"), "{name}");

        packed[place] ^= 0x55;
        let (bytes, flaw) = unpack(Cursor::new(packed));
        assert!(bytes.starts_with(&text[..190_000]), "{name}: {}", bytes.len());
        assert!(flaw.is_some_and(|own| own.starts_with(&format!("the {name} data is"))), "{name}");
    }
}

#[test]
fn no_changed_byte_changes_the_data_in_silence() {
    let text = numbers(20);
    for (name, _, pack) in FORMATS {
        let packed = pack(&text);
        // The first bytes are the magic number.
        for place in 7..packed.len() {
            let mut damaged = packed.clone();
            damaged[place] ^= 0x10;
            let (bytes, flaw) = unpack(Cursor::new(damaged));
            assert!(bytes == text || flaw.is_some(), "{name} {place}");
        }
    }
}

#[test]
fn other_data_after_a_frame_is_an_error_after_its_matches() {
    for (name, _, pack) in FORMATS {
        let frame = pack(b"/etc/passwd");
        let run = scan(&[&frame[..], b"and then text"].concat()).exits(1);
        let run = run.says(&format!("the {name} data is damaged or ends at byte {}", frame.len()));
        assert_eq!(run.fields(&["sid"]), ["101"]);
    }
}

#[test]
fn a_frame_that_asks_for_gigabytes_gets_none() {
    scan(b"\x28\xb5\x2f\xfd\0\xa8\x01\0\0").exits(0).says("it needs more than 256 MiB");
}

#[test]
fn a_format_that_is_not_read_is_named_and_scanned_as_it_is() {
    let tar = [&[b'a'; 257][..], b"ustar\x0000"].concat();
    for (name, start, warning) in [
        ("f", &b"7z\xbc\xaf\x27\x1c"[..], "compressed with 7-Zip"),
        ("f", b"\x1f\x9d\x90", "compressed with compress"),
        ("f", &tar, "archived with tar"),
        ("f", b"snoop\0\0\0", "a capture in the snoop format"),
        ("f", b"\xd4\xc3\xb2\xa1\x03\0", "a capture in an unknown version of the pcap format"),
        ("f", b"\xff\xfe\0\0", "text in UTF-32"),
        ("f", b"ElfFile\0", "a binary log of Windows events"),
        ("f.erf", b"no magic", "a capture in Endace's ERF format"),
        ("f.pcap", b"no magic", "a capture in an unknown format"),
    ] {
        let file = [start, b"/etc/passwd"].concat();
        let sandbox = Sandbox::with(&[("r", RULES), (name, &gzip(&file))]);
        let run = sandbox.run(&format!("scan -q --json -r r {name}")).exits(0);
        assert_eq!(run.says(&format!("warning: {name}: {warning}")).fields(&["sid"]), ["101"]);
        assert_eq!(sandbox.pipe("scan -q --json --raw -r r", &file).exits(0).err, "");
    }
}
