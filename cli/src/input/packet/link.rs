//! Steps over what lies below IP: link headers, VLAN tags, MPLS labels and PPP.

use super::{Decoded, Route, Unread, after, field, ip};
use pcap_parser::Linktype;

const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const VLAN_TAGS: [u16; 3] = [0x8100, 0x88a8, 0x9100];
const MPLS: [u16; 2] = [0x8847, 0x8848];
const PPPOE_SESSION: u16 = 0x8864;

/// Up to here the field of an Ethernet type holds a length, and an LLC header follows.
const LONGEST_802_3: u16 = 1500;
const LLC_SNAP: &[u8] = b"\xaa\xaa\x03\0\0\0";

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
        Linktype(other) => Err(Unread::LinkType(other)),
    }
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
            _ if MPLS.contains(&ether_type) => match under_labels(rest)? {
                // A pseudowire's control word, and then an Ethernet frame.
                wire @ [0, ..] => (field(wire, 16)?, after(wire, 18)?),
                packet => return ip::packet(packet, route),
            },
            ..=LONGEST_802_3 if rest.starts_with(LLC_SNAP) => (field(rest, 6)?, after(rest, 8)?),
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
