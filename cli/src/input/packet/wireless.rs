//! Finds the packets in an IEEE 802.11 frame, behind the header that the radio's driver has added.

use super::{Unread, after, field, link};
use pcap_parser::Linktype;

const IEEE_802_11: Linktype = Linktype(105);
const PRISM: Linktype = Linktype(119);
const RADIOTAP: Linktype = Linktype(127);
const AVS: Linktype = Linktype(163);

const AVS_MAGIC: &[u8] = b"\x80\x21\x10";
const PRISM_BYTES: usize = 144;

/// The two addresses and the length before each packet of an aggregate.
const SUBFRAME_HEADER_BYTES: usize = 14;

/// The 802.11 frame, if this is one of its link types.
pub fn frame(link: Linktype, bytes: &[u8]) -> Option<Result<&[u8], Unread>> {
    let header = match link {
        IEEE_802_11 => Ok(0),
        RADIOTAP => field(bytes, 2).map(|length| length.swap_bytes().into()),
        PRISM if !bytes.starts_with(AVS_MAGIC) => Ok(PRISM_BYTES),
        PRISM | AVS => field(bytes, 6).map(usize::from),
        _ => return None,
    };
    Some(header.and_then(|header| after(bytes, header)))
}

/// The packets of a data frame, each from its LLC header on. Only an aggregate (A-MSDU) has several.
pub fn packets(frame: &[u8]) -> Result<Vec<&[u8]>, Unread> {
    const VERSION_TYPE_AND_NO_DATA: u16 = 0x4f00;
    const DATA: u16 = 0x0800;
    const QOS: u16 = 0x8000;
    const FOUR_ADDRESSES: u16 = 0x0003;
    const MORE_FRAGMENTS: u16 = 0x0004;
    const PROTECTED: u16 = 0x0040;
    const HT_CONTROL: u16 = QOS | 0x0080;

    let control = field(frame, 0)?;
    if control & VERSION_TYPE_AND_NO_DATA != DATA {
        return Err(Unread::NotIp);
    }
    let has = |bits| control & bits == bits;
    let optional = |bits, bytes| if has(bits) { bytes } else { 0 };
    let addressed = 24 + optional(FOUR_ADDRESSES, 6);
    let header: usize = addressed + optional(QOS, 2) + optional(HT_CONTROL, 4);
    let is_aggregate = has(QOS) && field(frame, addressed)? & 0x8000 != 0;

    // Drivers pad the header, and some leave the cipher's header on a frame that they have
    // decrypted. A mesh adds a header too. No flag tells all of that, so the LLC header is sought.
    let gaps = if has(PROTECTED) { [0, 4, 8, 8] } else { [0, 6, 12, 18] };
    let starts = gaps.iter().flat_map(|gap| [header + gap, header.next_multiple_of(4) + gap]);
    let bodies = || starts.clone().filter_map(|start| frame.get(start..));
    let holds_subframe =
        |body: &&[u8]| body.get(SUBFRAME_HEADER_BYTES..).is_some_and(link::is_snap);
    if is_aggregate && let Some(body) = bodies().find(holds_subframe) {
        return Ok(subframes(body));
    }
    match bodies().find(|body| link::is_snap(body)) {
        Some(packet) => Ok(vec![packet]),
        None if has(PROTECTED) => Err(Unread::Encrypted),
        None if has(MORE_FRAGMENTS) || field(frame, 22)? & 0x0f00 != 0 => {
            Err(Unread::WirelessFragment)
        }
        None => Err(Unread::NotIp),
    }
}

fn subframes(mut rest: &[u8]) -> Vec<&[u8]> {
    let mut packets = Vec::new();
    while let Ok(length) = field(rest, SUBFRAME_HEADER_BYTES - 2) {
        let end = SUBFRAME_HEADER_BYTES + usize::from(length);
        packets.push(&rest[SUBFRAME_HEADER_BYTES..end.min(rest.len())]);
        rest = rest.get(end.next_multiple_of(4)..).unwrap_or_default();
    }
    packets
}
