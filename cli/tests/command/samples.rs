//! Builds rules, packets and captures.

use etherparse::PacketBuilder;
use flate2::{Compression, write::GzEncoder};
use std::io::Write;

pub const RULES: &[u8] = br#"# Two rules.
alert tcp any any -> any 80 (msg:"Password file"; content:"/etc/passwd"; sid:101;)
alert tcp any any -> any 80 (msg:"Old curl"; content:"curl/"; nocase; pcre:"/curl\/[1-6]\./i"; sid:102;)
"#;

/// When the first packet of each capture is taken. The others follow a second apart.
pub const START_SECONDS: u32 = 1_700_000_000;

pub fn rule(sid: u32, options: &str) -> Vec<u8> {
    format!("alert tcp any any -> any any ({options} sid:{sid};)\n").into_bytes()
}

/// An Ethernet frame from 192.0.2.1:40000 to 192.0.2.2:80.
pub fn tcp(payload: &[u8]) -> Vec<u8> {
    let mut frame = Vec::new();
    let ip = PacketBuilder::ethernet2([2; 6], [4; 6]).ipv4([192, 0, 2, 1], [192, 0, 2, 2], 64);
    ip.tcp(40000, 80, 1, 1024).write(&mut frame, payload).unwrap();
    frame
}

/// The same from any port and at any place in its stream. Without a payload it is a SYN.
pub fn segment(port: u16, sequence: u32, payload: &[u8]) -> Vec<u8> {
    let mut frame = tcp(payload);
    frame[34..36].copy_from_slice(&port.to_be_bytes());
    frame[38..42].copy_from_slice(&sequence.to_be_bytes());
    frame[47] = if payload.is_empty() { 2 } else { 0 };
    frame
}

/// Part of what the frame's IP packet carries, from a multiple of 8 on, as a fragment.
pub fn fragment(frame: &[u8], id: u16, start: usize, length: usize) -> Vec<u8> {
    let (headers, carried) = frame.split_at(34);
    let part = &carried[start..carried.len().min(start + length)];
    let more = if start + length < carried.len() { 0x2000 } else { 0 };
    let fields = [20 + part.len() as u16, id, more | (start / 8) as u16].map(u16::to_be_bytes);
    [&headers[..16], fields.as_flattened(), &headers[22..], part].concat()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

pub fn arp() -> Vec<u8> {
    [&[2; 12][..], b"\x08\x06", &[0; 28]].concat()
}

#[derive(Clone, Copy, Debug)]
pub enum Order {
    Little,
    Big,
}

impl Order {
    fn words(self, words: &[u32]) -> Vec<u8> {
        let bytes = if let Self::Big = self { u32::to_be_bytes } else { u32::to_le_bytes };
        words.iter().copied().flat_map(bytes).collect()
    }

    /// Two 16-bit fields as the word that holds them in this order.
    fn pair(self, first: u32, second: u32) -> u32 {
        if let Self::Big = self { first << 16 | second } else { second << 16 | first }
    }

    /// Each packet is a quarter of a second past its second.
    pub fn pcap(self, nanoseconds: bool, frames: &[Vec<u8>]) -> Vec<u8> {
        let (magic, quarter) =
            if nanoseconds { (0xa1b2_3c4d, 250_000_000) } else { (0xa1b2_c3d4, 250_000) };
        let mut file = self.words(&[magic, self.pair(2, 4), 0, 0, 65535, 1]);
        for (frame, second) in frames.iter().zip(START_SECONDS..) {
            file.extend(self.words(&[second, quarter, frame.len() as u32, frame.len() as u32]));
            file.extend(frame);
        }
        file
    }

    /// The same packets, on the second of two interfaces with different link types.
    pub fn pcapng(self, frames: &[Vec<u8>]) -> Vec<u8> {
        let mut file = self.block(0x0a0d_0d0a, &[0x1a2b_3c4d, self.pair(1, 0), !0, !0], &[]);
        file.extend([101, 1].iter().flat_map(|&link| self.block(1, &[self.pair(link, 0), 0], &[])));
        for (frame, second) in frames.iter().zip(START_SECONDS..) {
            let (time, length) = (u64::from(second) * 1_000_000 + 250_000, frame.len() as u32);
            let fields = [1, (time >> 32) as u32, time as u32, length, length];
            file.extend(self.block(6, &fields, frame));
        }
        file
    }

    pub fn block(self, kind: u32, fields: &[u32], data: &[u8]) -> Vec<u8> {
        let mut body = [&self.words(fields), data].concat();
        body.resize(body.len().next_multiple_of(4), 0);
        let length = body.len() as u32 + 12;
        [self.words(&[kind, length]), body, self.words(&[length])].concat()
    }
}

/// A pcap file with one TCP packet for each payload.
pub fn capture(payloads: &[&str]) -> Vec<u8> {
    Order::Little.pcap(false, &payloads.iter().map(|p| tcp(p.as_bytes())).collect::<Vec<_>>())
}
