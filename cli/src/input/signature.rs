//! Recognises file formats by their first bytes.

/// How many bytes tell every format here.
pub const LENGTH: u64 = 12;

pub const GZIP: &str = "gzip";

/// The magic numbers of pcap with microseconds, with nanoseconds, and with longer records.
const PCAP_MAGICS: [u32; 3] = [0xa1b2_c3d4, 0xa1b2_3c4d, 0xa1b2_cd34];

pub fn is_capture(start: &[u8]) -> bool {
    is_pcap(start) || is_pcapng(start)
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

pub fn compression(start: &[u8]) -> Option<&'static str> {
    match start {
        [0x1f, 0x8b, 0x08, ..] => Some(GZIP),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Some("zstd"),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some("xz"),
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => Some("bzip2"),
        [b'P', b'K', 3, 4, ..] => Some("zip"),
        _ => None,
    }
}
