//! Steps over what lies below IP: link headers, VLAN tags, MPLS labels and PPP.

use super::{Decoded, Linked, Route, Unread, after, field, ip};
use pcap_parser::Linktype;

/// A packet that starts with its LLC header.
pub const LLC: Linktype = Linktype(100);
const PFLOG: Linktype = Linktype(117);
const PPI: Linktype = Linktype(192);

const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const VLAN_TAGS: [u16; 4] = [0x8100, 0x88a8, 0x9100, 0x9200];
/// Cisco's tag for a virtual port, and its successor in IEEE 802.1BR.
const VN_TAG: u16 = 0x8926;
const E_TAG: u16 = 0x893f;
/// IEEE 802.1ah and Cisco's FabricPath, which both carry a whole Ethernet frame.
const BACKBONE_BRIDGE: u16 = 0x88e7;
const FABRIC_PATH: u16 = 0x8903;
const MPLS: [u16; 2] = [0x8847, 0x8848];
const PPPOE_SESSION: u16 = 0x8864;

/// Up to here the field of an Ethernet type holds a length, and an LLC header follows.
const LONGEST_802_3: u16 = 1500;

/// Whether the bytes start with an LLC header that an Ethernet type follows.
pub fn is_snap(bytes: &[u8]) -> bool {
    matches!(bytes, [0xaa, 0xaa, 3, 0, 0, 0 | 0xf8, ..])
}

/// The frame behind a header of per-packet information, which names its link type.
pub fn without_ppi(link: Linktype, frame: &[u8]) -> Linked<'_> {
    if link != PPI {
        return Ok((link, frame));
    }
    let [length, link] = [field(frame, 2)?, field(frame, 4)?].map(u16::swap_bytes);
    Ok((Linktype(link.into()), after(frame, length.into())?))
}

pub fn frame(link: Linktype, frame: &[u8], route: Route) -> Decoded<'_> {
    match link {
        Linktype::ETHERNET => ethernet(frame, route),
        Linktype::LINUX_SLL => typed(field(frame, 14)?, after(frame, 16)?, route),
        Linktype::LINUX_SLL2 => typed(field(frame, 0)?, after(frame, 20)?, route),
        // The address family's numbers differ between systems; the IP version says the same.
        Linktype::NULL | Linktype::LOOP => ip::packet(after(frame, 4)?, route),
        // 12 and 14 are what BSDs wrote for raw IP.
        Linktype::RAW | Linktype::IPV4 | Linktype::IPV6 | Linktype(12 | 14) => {
            ip::packet(frame, route)
        }
        Linktype(9 | 50) => ppp(frame, route),
        Linktype(51) => typed(PPPOE_SESSION, frame, route),
        // Cisco's HDLC.
        Linktype(104) => typed(field(frame, 2)?, after(frame, 4)?, route),
        LLC => typed(0, frame, route),
        Linktype::NFLOG => ip::packet(logged_packet(after(frame, 4)?)?, route),
        PFLOG => {
            let header = usize::from(field(frame, 0)? >> 8).next_multiple_of(4);
            ip::packet(after(frame, header)?, route)
        }
        Linktype(other) => Err(Unread::LinkType(other)),
    }
}

/// The packet among NFLOG's attributes, which are in the byte order of the machine that logged it.
fn logged_packet(attributes: &[u8]) -> Result<&[u8], Unread> {
    const PACKET: u16 = 9;
    const TYPE_WITHOUT_FLAGS: u16 = 0x3fff;
    // Types are small numbers, so the first tells the order.
    let is_little_endian = field(attributes, 2)? & 0x3f00 != 0;
    let mut rest = attributes;
    while !rest.is_empty() {
        let header = [field(rest, 0)?, field(rest, 2)?];
        let [length, kind] = if is_little_endian { header.map(u16::swap_bytes) } else { header };
        let value = rest.get(4..rest.len().min(length.into())).ok_or(Unread::Malformed)?;
        if kind & TYPE_WITHOUT_FLAGS == PACKET {
            return Ok(value);
        }
        rest = rest.get(usize::from(length).next_multiple_of(4)..).unwrap_or_default();
    }
    Err(Unread::NotIp)
}

pub fn ethernet(frame: &[u8], route: Route) -> Decoded<'_> {
    typed(field(frame, 12)?, after(frame, 14)?, route)
}

/// What an Ethernet type announces, behind any number of tags and labels.
pub fn typed(mut ether_type: u16, mut rest: &[u8], mut route: Route) -> Decoded<'_> {
    loop {
        (ether_type, rest) = match ether_type {
            IPV4 | IPV6 => return ip::packet(rest, route),
            PPPOE_SESSION => {
                let (length, frame) = (usize::from(field(rest, 4)?), after(rest, 6)?);
                return ppp(frame.get(..length).filter(|_| length > 0).unwrap_or(frame), route);
            }
            _ if VLAN_TAGS.contains(&ether_type) => {
                route = route.within((field(rest, 0)? & 0xfff).into());
                (field(rest, 2)?, after(rest, 4)?)
            }
            VN_TAG => (field(rest, 4)?, after(rest, 6)?),
            E_TAG => (field(rest, 6)?, after(rest, 8)?),
            BACKBONE_BRIDGE => (field(rest, 16)?, after(rest, 18)?),
            FABRIC_PATH => (field(rest, 14)?, after(rest, 16)?),
            _ if MPLS.contains(&ether_type) => match under_labels(rest)? {
                // A pseudowire's control word, and then an Ethernet frame.
                wire @ [0, ..] => (field(wire, 16)?, after(wire, 18)?),
                packet => return ip::packet(packet, route),
            },
            ..=LONGEST_802_3 if is_snap(rest) => (field(rest, 6)?, after(rest, 8)?),
            _ => return Err(Unread::NotIp),
        };
    }
}

pub fn mpls(labels: &[u8], route: Route) -> Decoded<'_> {
    typed(MPLS[0], labels, route)
}

fn under_labels(mut rest: &[u8]) -> Result<&[u8], Unread> {
    loop {
        let is_last_label = field(rest, 2)? & 0x100 != 0;
        rest = after(rest, 4)?;
        if is_last_label {
            return Ok(rest);
        }
    }
}

/// PPP, with or without HDLC's address and control bytes.
pub fn ppp(frame: &[u8], route: Route) -> Decoded<'_> {
    // The protocol number of IPv4 or IPv6, in two bytes or compressed to one.
    match frame.strip_prefix(b"\xff\x03").unwrap_or(frame) {
        [0, 0x21 | 0x57, packet @ ..] | [0x21 | 0x57, packet @ ..] => ip::packet(packet, route),
        _ => Err(Unread::NotIp),
    }
}
