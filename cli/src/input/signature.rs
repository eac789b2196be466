//! Recognises file formats by their first bytes.

use super::packed::Codec;
use std::path::Path;

/// How many bytes tell every format here.
pub const LENGTH: usize = 512;

/// How many bytes tell a capture. No record of one is shorter.
pub const CAPTURE_LENGTH: usize = 12;

/// The magic numbers of pcap with microseconds, with nanoseconds, and with longer records.
const PCAP_MAGICS: [u32; 3] = [0xa1b2_c3d4, 0xa1b2_3c4d, 0xa1b2_cd34];

/// What a file's first bytes say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signature {
    /// pcap or pcapng.
    Capture,
    Packed(Codec),
    /// The byte-order mark of UTF-16.
    Utf16,
    Unsupported(Unsupported),
}

/// A format that is known by name, and not read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unsupported {
    Compression(&'static str),
    Archive(&'static str),
    Capture(&'static str),
    Encoding(&'static str),
    Log(&'static str),
}

impl Unsupported {
    /// What the file is, as words that follow "is".
    pub fn description(self) -> String {
        match self {
            Self::Compression(name) => format!("compressed with {name}"),
            Self::Archive(name) => format!("archived with {name}"),
            Self::Capture(name) => format!("a capture in {name} format"),
            Self::Encoding(name) => format!("text in {name}"),
            Self::Log(name) => format!("a binary log of {name}"),
        }
    }

    pub fn advice(self) -> &'static str {
        match self {
            Self::Compression(_) | Self::Archive(_) => "unpack it first",
            Self::Capture(_) => "convert it to pcapng first, as Wireshark's editcap does",
            Self::Encoding(_) => "convert it to UTF-8 first",
            Self::Log(_) => "export it as text first",
        }
    }
}

const fn compression(name: &'static str) -> Signature {
    Signature::Unsupported(Unsupported::Compression(name))
}

const fn archive(name: &'static str) -> Signature {
    Signature::Unsupported(Unsupported::Archive(name))
}

const fn capture(name: &'static str) -> Signature {
    Signature::Unsupported(Unsupported::Capture(name))
}

const UTF32: Signature = Signature::Unsupported(Unsupported::Encoding("UTF-32"));

/// Stands for any byte in a magic number.
const ANY: u8 = b'?';

/// The first that fits counts.
const MAGICS: &[(&[u8], Signature)] = &[
    (b"\xd4\xc3\xb2\xa1\x02\0", Signature::Capture),
    (b"\x4d\x3c\xb2\xa1\x02\0", Signature::Capture),
    (b"\x34\xcd\xb2\xa1\x02\0", Signature::Capture),
    (b"\xa1\xb2\xc3\xd4\0\x02", Signature::Capture),
    (b"\xa1\xb2\x3c\x4d\0\x02", Signature::Capture),
    (b"\xa1\xb2\xcd\x34\0\x02", Signature::Capture),
    (b"\n\r\r\n????\x1a\x2b\x3c\x4d", Signature::Capture),
    (b"\n\r\r\n????\x4d\x3c\x2b\x1a", Signature::Capture),
    (b"\x1f\x8b\x08", Signature::Packed(Codec::Gzip)),
    (b"\x28\xb5\x2f\xfd", Signature::Packed(Codec::Zstd)),
    // A skippable frame, with which pzstd starts.
    (b"\x50\x2a\x4d\x18", Signature::Packed(Codec::Zstd)),
    (b"\xfd7zXZ\0", Signature::Packed(Codec::Xz)),
    (b"BZh?1AY", Signature::Packed(Codec::Bzip2)),
    // The same of an empty file.
    (b"BZh?\x17rE", Signature::Packed(Codec::Bzip2)),
    (b"\x04\x22\x4d\x18", Signature::Packed(Codec::Lz4)),
    (b"\x02\x21\x4c\x18", Signature::Packed(Codec::Lz4)),
    (b"\xff\xfe\0\0", UTF32),
    (b"\0\0\xfe\xff", UTF32),
    (b"\xff\xfe", Signature::Utf16),
    (b"\xfe\xff", Signature::Utf16),
    (b"PK\x03\x04", compression("zip")),
    (b"PK\x07\x08", compression("zip")),
    (b"7z\xbc\xaf\x27\x1c", compression("7-Zip")),
    (b"Rar!\x1a\x07", compression("RAR")),
    (b"MSCF\0\0\0\0", compression("Microsoft Cabinet")),
    (b"\x1f\x9d", compression("compress")),
    (b"\x78\x01", compression("zlib")),
    (b"\x78\x9c", compression("zlib")),
    (b"\x78\xda", compression("zlib")),
    (b"\x5d\0\0", compression("lzma")),
    (b"LZIP\x01", compression("lzip")),
    (b"\x89LZO\0", compression("lzop")),
    (b"LRZI\0", compression("lrzip")),
    (b"BZ3v1", compression("bzip3")),
    (b"bvx2", compression("LZFSE")),
    (b"mozLz40\0", compression("Mozilla's lz4")),
    (b"\xff\x06\0\0sNaPpY", compression("Snappy")),
    (b"\xff\x06\0\0S2sTwO", compression("S2")),
    (b"\x27\xb5\x2f\xfd", compression("zstd 0.7")),
    (b"hsqs", archive("SquashFS")),
    (b"xar!\0", archive("xar")),
    (b"!<arch>\n", archive("ar")),
    (b"\xed\xab\xee\xdb", archive("RPM")),
    (b"07070100", archive("cpio")),
    (b"07070200", archive("cpio")),
    (b"\xc7\x71", archive("cpio")),
    (b"\xd4\xc3\xb2\xa1", capture("an unknown version of the pcap")),
    (b"\xa1\xb2\xc3\xd4", capture("an unknown version of the pcap")),
    (b"\xac\x01\0\x1c", capture("Ixia's lcap")),
    (b"\xab\x01\0\x1c", capture("Ixia's lcap")),
    (b"snoop\0\0\0", capture("the snoop")),
    (b"btsnoop\0", capture("the btsnoop")),
    (b"GMBU?\x02", capture("Network Monitor's")),
    (b"RTSS?\x01", capture("Network Monitor's")),
    (b"XCP\0", capture("NetXRay's")),
    (b"VL\0\0", capture("NetXRay's")),
    (b"TRSNIFF data    \x1a", capture("Sniffer's")),
    (b"iptrace ?.0", capture("AIX's iptrace")),
    (b"\x54\x52\0\x64\0\0\0", capture("HP-UX's nettl")),
    (b"\x7fver", capture("OmniPeek's")),
    (b"ObserverPktBuffer", capture("Observer's")),
    (b"\x05VNF", capture("Visual UpTime's")),
    (b"\xaa\xaa\xaa\xaa??\0\0??\x01\0", capture("5View's")),
    (b"\x01\x10\x4c\0", capture("LANalyzer's")),
    (b"\0\0\x02\0\x12\x05\0\x10", capture("Tektronix's K12")),
    (b"+---------+---------------+----------+", capture("Tektronix's K12 text")),
    (b"cpse?\0", capture("Capsa's")),
    (b"ElfFile\0", Signature::Unsupported(Unsupported::Log("Windows events"))),
    (b"LPKSHHRH", Signature::Unsupported(Unsupported::Log("systemd"))),
];

fn agrees(magic: &[u8], start: &[u8]) -> bool {
    magic.iter().zip(start).all(|(&own, &byte)| own == byte || own == ANY)
}

/// Whether more bytes could change what these say. If not, a pipe need not be waited for.
pub fn is_open(start: &[u8]) -> bool {
    let first = MAGICS.iter().find(|(magic, _)| agrees(magic, start));
    first.is_some_and(|(magic, _)| magic.len() > start.len())
}

pub fn of(start: &[u8]) -> Option<Signature> {
    let fits = |(magic, _): &&(&[u8], _)| magic.len() <= start.len() && agrees(magic, start);
    match MAGICS.iter().find(fits) {
        Some(&(_, signature)) => Some(signature),
        None if is_skippable_frame(start) => Some(Signature::Packed(Codec::Zstd)),
        None => is_tar(start).then_some(archive("tar")),
    }
}

/// The format that a file's name promises, for those that have no magic number.
pub fn of_name(path: &Path) -> Option<Unsupported> {
    Some(match path.extension()?.to_ascii_lowercase().to_str()? {
        "br" => Unsupported::Compression("Brotli"),
        "erf" => Unsupported::Capture("Endace's ERF"),
        "etl" => Unsupported::Capture("Windows's ETL"),
        "ncf" | "ncfx" => Unsupported::Capture("CommView's"),
        "cap" | "pcap" | "pcapng" => Unsupported::Capture("an unknown"),
        _ => return None,
    })
}

/// zstd and lz4 both allow frames that hold no data.
pub fn is_skippable_frame(start: &[u8]) -> bool {
    matches!(start, [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..])
}

pub fn is_tar(start: &[u8]) -> bool {
    matches!(start.get(257..265), Some(b"ustar\x0000" | b"ustar  \0"))
}

/// The magic number, and major version 2 in the same byte order.
pub fn is_pcap(start: &[u8]) -> bool {
    match *start {
        [a, b, c, d, 2, 0, ..] => PCAP_MAGICS.contains(&u32::from_le_bytes([a, b, c, d])),
        [a, b, c, d, 0, 2, ..] => PCAP_MAGICS.contains(&u32::from_be_bytes([a, b, c, d])),
        _ => false,
    }
}

/// The first block's type is only line breaks, so its byte-order mark must be there too.
pub fn is_pcapng(start: &[u8]) -> bool {
    start.starts_with(b"\n\r\r\n")
        && matches!(start.get(8..12), Some(b"\x1a\x2b\x3c\x4d" | b"\x4d\x3c\x2b\x1a"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_magic_number_hides_another_or_is_decided_early() {
        for &(magic, signature) in MAGICS {
            assert_eq!(of(magic), Some(signature), "{magic:x?}");
            assert!((0..magic.len()).all(|cut| is_open(&magic[..cut])), "{magic:x?}");
            assert_eq!(signature == Signature::Capture, is_pcap(magic) || is_pcapng(magic));
        }
    }

    #[test]
    fn a_short_line_is_known_to_be_text() {
        for line in ["a\n", "PK\n", "snoop\n", "EVILMARKER", "\n\n"] {
            assert!(!is_open(line.as_bytes()) && of(line.as_bytes()).is_none(), "{line}");
        }
    }
}
