//! Reads the frames of a pcap or pcapng file through a window that holds one record at least.
//!
//! `pcap-parser` parses the records. Its own readers are not used, because they need a whole
//! header from the first read, which a pipe does not promise, and they drop an I/O error's cause.

use super::{
    packet::{self, Decoder, Payload, Unread},
    read_some, signature,
};
use crate::text;
use anyhow::{Result, anyhow, ensure};
use pcap_parser::{
    Block, EPB_MAGIC, IDB_MAGIC, Linktype, PcapError, PcapHeader, SPB_MAGIC,
    nom::{self, Needed},
};
use std::{
    io::{self, Read},
    time::Duration,
};

/// The window's first size: large enough to make reads cheap, small enough to stay in the cache.
const WINDOW_BYTES: usize = 256 << 10;

/// A record that claims more than this is damage. It bounds the window.
const MAX_RECORD_BYTES: usize = 16 << 20;

/// The most interfaces of a section that are kept. Packets of later ones count as malformed.
const MAX_INTERFACES: usize = 1 << 16;

/// The type of pcapng's packet block of old, which `pcap-parser` does not read.
const OBSOLETE_PACKET_BLOCK: u32 = 2;

/// One captured packet. Those that 802.11 sends in one frame share their number.
pub struct Frame<'a> {
    /// Its place in the file, counted from 1.
    pub number: u64,
    /// When it was captured, since the Unix epoch.
    pub time: Option<Duration>,
    /// Whether the capture kept only its start.
    pub is_truncated: bool,
    /// What there is to scan in it.
    pub payload: Result<Payload<'a>, Unread>,
    /// How many earlier frames, each of which gave [`Unread::Fragment`], are part of this packet.
    pub joined_fragments: u64,
}

/// A frame as its file has it.
struct Record<'a> {
    time: Option<Duration>,
    is_truncated: bool,
    bytes: Result<(Linktype, &'a [u8]), Unread>,
}

impl Record<'_> {
    fn decode(
        self,
        number: u64,
        decoder: &mut Decoder,
        on_frame: &mut impl FnMut(Frame<'_>) -> Result<()>,
    ) -> Result<()> {
        let Self { time, is_truncated, bytes } = self;
        packet::each_packet(bytes, |packet| {
            let (mut payload, joined_fragments) = match packet {
                Ok((link, bytes)) => decoder.decode(link, bytes, time),
                Err(cause) => (Err(cause), 0),
            };
            // In a whole frame, an IP length that overshoots is wrong, and nothing is missing.
            if !is_truncated && let Ok(Payload { segment: Some(tcp), .. }) = &mut payload {
                tcp.missing = 0;
            }
            on_frame(Frame { number, time, is_truncated, payload, joined_fragments })
        })
    }
}

/// How a capture ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// After a whole record.
    Whole,
    /// Inside a record: the program that wrote it was killed, or the record's length is wrong.
    Cut {
        /// How much of that record there is.
        unread_bytes: u64,
    },
}

/// Hands over each frame of a capture in turn. An error, of the file or of `on_frame`, ends it.
pub fn read_capture(
    mut reader: impl Read,
    mut on_frame: impl FnMut(Frame<'_>) -> Result<()>,
) -> Result<Ending> {
    let mut window = vec![0; WINDOW_BYTES];
    let (mut start, mut end, mut offset) = (0, 0, 0);
    let (mut parser, mut decoder) = (Parser::default(), Decoder::default());
    loop {
        let needed = match parser.record(&window[start..end]) {
            Ok((rest, record)) => {
                let length = end - start - rest.len();
                if let Some(record) = record {
                    record.decode(parser.frames, &mut decoder, &mut on_frame)?;
                }
                start += length;
                offset += length as u64;
                continue;
            }
            Err(nom::Err::Incomplete(Needed::Size(more))) => end - start + more.get(),
            Err(nom::Err::Incomplete(Needed::Unknown)) => end - start + 1,
            Err(_) => return Err(parser.damage(offset)),
        };
        if needed > MAX_RECORD_BYTES {
            // The rest is only measured, to tell a record that the end of the file cuts.
            let missing = (needed - (end - start)) as u64;
            let present = io::copy(&mut reader.take(missing), &mut io::sink())?;
            ensure!(present < missing, parser.damage(offset));
            return Ok(Ending::Cut { unread_bytes: (end - start) as u64 + present });
        }
        window.copy_within(start..end, 0);
        (start, end) = (0, end - start);
        if needed > window.len() {
            window.resize(needed.next_power_of_two(), 0);
        }
        match read_some(&mut reader, &mut window[end..])? {
            0 if end == 0 => return Ok(Ending::Whole),
            0 => return Ok(Ending::Cut { unread_bytes: end as u64 }),
            length => end += length,
        }
    }
}

/// What earlier records say about the later ones.
#[derive(Default)]
struct Parser {
    section: Option<Section>,
    frames: u64,
}

enum Section {
    Pcap(PcapHeader),
    Pcapng { big_endian: bool, interfaces: Vec<Interface> },
}

struct Interface {
    link: Linktype,
    /// The most bytes kept of a packet; 0 is no limit.
    snap_length: u32,
    ticks_per_second: Option<u64>,
    offset_seconds: i64,
}

/// The bytes after a record, and the frame if the record is one.
type Parsed<'a> = Result<(&'a [u8], Option<Record<'a>>), nom::Err<PcapError<&'a [u8]>>>;

impl Parser {
    fn damage(&self, offset: u64) -> anyhow::Error {
        let read = text::counted(self.frames, "packet");
        anyhow!("the capture is damaged at byte {offset}, after {read}; the rest is not scanned")
    }

    fn record<'a>(&mut self, data: &'a [u8]) -> Parsed<'a> {
        // No record is shorter. A file header may come at any record, as `cat` of captures has it.
        if data.len() < signature::CAPTURE_LENGTH {
            return Err(nom::Err::Incomplete(Needed::Unknown));
        }
        if signature::is_pcap(data) {
            let (rest, header) = pcap_parser::parse_pcap_header(data)?;
            self.section = Some(Section::Pcap(header));
            return Ok((rest, None));
        }
        let (rest, frame) = match &mut self.section {
            Some(section) if !signature::is_pcapng(data) => section.record(data)?,
            _ => {
                let (rest, header) = pcap_parser::parse_sectionheaderblock(data)?;
                let big_endian = header.big_endian();
                self.section = Some(Section::Pcapng { big_endian, interfaces: Vec::new() });
                (rest, None)
            }
        };
        self.frames += u64::from(frame.is_some());
        Ok((rest, frame))
    }
}

impl Section {
    fn record<'a>(&mut self, data: &'a [u8]) -> Parsed<'a> {
        match self {
            Self::Pcap(header) => pcap_record(header, data),
            Self::Pcapng { big_endian, interfaces } => pcapng_record(*big_endian, interfaces, data),
        }
    }
}

/// Only the blocks that matter are parsed, so that no flaw in another costs the packets after it.
fn pcapng_record<'a>(
    big_endian: bool,
    interfaces: &mut Vec<Interface>,
    data: &'a [u8],
) -> Parsed<'a> {
    const SHORTEST_BLOCK: usize = 12;
    let word = |at: usize| {
        let bytes = [data[at], data[at + 1], data[at + 2], data[at + 3]];
        if big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
    };
    let damage = || nom::Err::Error(PcapError::HeaderNotRecognized);
    let length = word(4) as usize;
    let Some((block, rest)) = data.split_at_checked(length) else {
        return Err(nom::Err::Incomplete(Needed::new(length - data.len())));
    };
    if length < SHORTEST_BLOCK || word(length - 4) != word(4) {
        return Err(damage());
    }
    let record = match word(0) {
        IDB_MAGIC | EPB_MAGIC | SPB_MAGIC => {
            let parse =
                if big_endian { pcap_parser::parse_block_be } else { pcap_parser::parse_block_le };
            // The block is whole, so no more bytes can help.
            pcapng_block(interfaces, parse(block).map_err(|_| damage())?.1)
        }
        OBSOLETE_PACKET_BLOCK => {
            Some(Record { time: None, is_truncated: false, bytes: Err(Unread::ObsoleteBlock) })
        }
        _ => None,
    };
    Ok((rest, record))
}

fn pcap_record<'a>(header: &PcapHeader, data: &'a [u8]) -> Parsed<'a> {
    let (rest, record) = if header.is_modified_format() {
        pcap_parser::parse_pcap_frame_modified(data)?
    } else if header.is_bigendian() {
        pcap_parser::parse_pcap_frame_be(data)?
    } else {
        pcap_parser::parse_pcap_frame(data)?
    };
    let tick = if header.is_nanosecond_precision() { 1 } else { 1000 };
    let fraction = Duration::from_nanos(u64::from(record.ts_usec) * tick);
    // The upper bits of the field describe the frames' checksums.
    let link = Linktype(header.network.0 & 0xffff);
    let frame = Record {
        time: Some(Duration::from_secs(record.ts_sec.into()) + fraction),
        is_truncated: record.caplen < record.origlen,
        bytes: Ok((link, record.data)),
    };
    Ok((rest, Some(frame)))
}

fn pcapng_block<'a>(interfaces: &mut Vec<Interface>, block: Block<'a>) -> Option<Record<'a>> {
    let (interface, ticks, data, kept, length) = match block {
        Block::InterfaceDescription(description) if interfaces.len() < MAX_INTERFACES => {
            interfaces.push(Interface {
                link: description.linktype,
                snap_length: description.snaplen,
                ticks_per_second: description.ts_resolution(),
                offset_seconds: description.ts_offset(),
            });
            return None;
        }
        Block::EnhancedPacket(packet) => {
            let ticks = u64::from(packet.ts_high) << 32 | u64::from(packet.ts_low);
            let interface = interfaces.get(packet.if_id as usize);
            (interface, Some(ticks), packet.data, packet.caplen, packet.origlen)
        }
        Block::SimplePacket(packet) => {
            let limit = interfaces.first().map(|own| own.snap_length).filter(|&limit| limit > 0);
            let kept = packet.origlen.min(limit.unwrap_or(u32::MAX));
            (interfaces.first(), None, packet.data, kept, packet.origlen)
        }
        _ => return None,
    };
    // Blocks are padded to four bytes.
    let data = data.get(..kept as usize).unwrap_or(data);
    Some(Record {
        time: interface.zip(ticks).and_then(|(interface, ticks)| interface.time(ticks)),
        is_truncated: kept < length,
        bytes: interface.map(|own| (own.link, data)).ok_or(Unread::Malformed),
    })
}

impl Interface {
    fn time(&self, ticks: u64) -> Option<Duration> {
        let rate = self.ticks_per_second?;
        let seconds = ticks.checked_div(rate)?.checked_add_signed(self.offset_seconds)?;
        let nanoseconds = u128::from(ticks % rate) * 1_000_000_000 / u128::from(rate);
        Some(Duration::new(seconds, nanoseconds as u32))
    }
}
