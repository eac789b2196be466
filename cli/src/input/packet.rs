//! Finds the TCP, UDP or ICMP payload of one frame, or says why there is none.
//!
//! The headers below IP are only stepped over, so they need no more than their lengths. From IP
//! on, `etherparse` reads leniently: captures cut packets short, and offloading zeroes lengths.

use etherparse::{IpNumber, LaxNetSlice, LaxSlicedPacket, TransportSlice};
use pcap_parser::Linktype;
use std::{fmt, net::IpAddr};

const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const VLAN_TAGS: [u16; 3] = [0x8100, 0x88a8, 0x9100];
const MPLS: [u16; 2] = [0x8847, 0x8848];
const PPPOE_SESSION: u16 = 0x8864;

/// The protocol that carries a payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Protocol {
    /// TCP.
    Tcp,
    /// UDP.
    Udp,
    /// ICMP over IPv4.
    Icmp,
    /// ICMP over IPv6.
    Icmpv6,
}

impl Protocol {
    /// The name that the output uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Tcp => "tcp",
            Self::Udp => "udp",
            Self::Icmp => "icmp",
            Self::Icmpv6 => "icmpv6",
        }
    }
}

/// One direction of a conversation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flow {
    /// The transport protocol.
    pub protocol: Protocol,
    /// The sender.
    pub source: IpAddr,
    /// The receiver.
    pub destination: IpAddr,
    /// The sender's and the receiver's port. ICMP has none.
    pub ports: Option<(u16, u16)>,
}

/// What follows a packet's transport header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Payload<'a> {
    /// Where it was going.
    pub flow: Flow,
    /// The bytes, which may be none.
    pub data: &'a [u8],
}

/// Why a frame gives no payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unread {
    /// The capture's link type, by number, is not one that is decoded.
    LinkType(i32),
    /// It carries something other than IP, such as ARP.
    NotIp,
    /// It is a fragment of an IP packet.
    Fragment,
    /// It is GRE or IP in IP.
    Tunnel,
    /// Its IP protocol is none of TCP, UDP and ICMP.
    OtherProtocol,
    /// A header is cut short or contradicts itself.
    Malformed,
    /// It is stored in pcapng's obsolete kind of packet block.
    ObsoleteBlock,
}

impl fmt::Display for Unread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::LinkType(number) => write!(f, "unknown link type {number}"),
            Self::NotIp => f.write_str("not IP"),
            Self::Fragment => f.write_str("IP fragment"),
            Self::Tunnel => f.write_str("tunnel"),
            Self::OtherProtocol => f.write_str("not TCP, UDP or ICMP"),
            Self::Malformed => f.write_str("malformed header"),
            Self::ObsoleteBlock => f.write_str("obsolete pcapng block"),
        }
    }
}

pub fn decode(link: Linktype, frame: &[u8]) -> Result<Payload<'_>, Unread> {
    let packet = match link {
        Linktype::ETHERNET => under_ether_type(field(frame, 12)?, after(frame, 14)?)?,
        Linktype::LINUX_SLL => under_ether_type(field(frame, 14)?, after(frame, 16)?)?,
        Linktype::LINUX_SLL2 => under_ether_type(field(frame, 0)?, after(frame, 20)?)?,
        // The address family's numbers differ between systems; the IP version says the same.
        Linktype::NULL | Linktype::LOOP => after(frame, 4)?,
        // 12 and 14 are what BSDs wrote for raw IP.
        Linktype::RAW | Linktype::IPV4 | Linktype::IPV6 | Linktype(12 | 14) => frame,
        // PPP, with or without HDLC's address and control bytes.
        Linktype(9 | 50) => under_ppp(frame.strip_prefix(b"\xff\x03").unwrap_or(frame))?,
        Linktype(other) => return Err(Unread::LinkType(other)),
    };
    decode_ip(packet)
}

/// The IP packet behind any number of tags and labels.
fn under_ether_type(mut ether_type: u16, mut rest: &[u8]) -> Result<&[u8], Unread> {
    while VLAN_TAGS.contains(&ether_type) {
        (ether_type, rest) = (field(rest, 2)?, after(rest, 4)?);
    }
    match ether_type {
        IPV4 | IPV6 => Ok(rest),
        PPPOE_SESSION => under_ppp(after(rest, 6)?),
        _ if MPLS.contains(&ether_type) => loop {
            let is_last_label = field(rest, 2)? & 0x100 != 0;
            rest = after(rest, 4)?;
            if is_last_label {
                return Ok(rest);
            }
        },
        _ => Err(Unread::NotIp),
    }
}

fn under_ppp(frame: &[u8]) -> Result<&[u8], Unread> {
    // The protocol number of IPv4 or IPv6, in two bytes or compressed to one.
    match frame {
        [0, 0x21 | 0x57, packet @ ..] | [0x21 | 0x57, packet @ ..] => Ok(packet),
        _ => Err(Unread::NotIp),
    }
}

fn decode_ip(packet: &[u8]) -> Result<Payload<'_>, Unread> {
    if !matches!(packet.first().ok_or(Unread::Malformed)? >> 4, 4 | 6) {
        return Err(Unread::NotIp);
    }
    let sliced = LaxSlicedPacket::from_ip(packet).map_err(|_| Unread::Malformed)?;
    let (source, destination, carried) = match &sliced.net {
        Some(LaxNetSlice::Ipv4(ip)) => {
            (ip.header().source().into(), ip.header().destination().into(), ip.payload())
        }
        Some(LaxNetSlice::Ipv6(ip)) => {
            (ip.header().source().into(), ip.header().destination().into(), ip.payload())
        }
        _ => return Err(Unread::Malformed),
    };
    let (protocol, ports, data) = match &sliced.transport {
        Some(TransportSlice::Tcp(tcp)) => {
            (Protocol::Tcp, Some((tcp.source_port(), tcp.destination_port())), tcp.payload())
        }
        Some(TransportSlice::Udp(udp)) => {
            (Protocol::Udp, Some((udp.source_port(), udp.destination_port())), udp.payload())
        }
        Some(TransportSlice::Icmpv4(icmp)) => (Protocol::Icmp, None, icmp.payload()),
        Some(TransportSlice::Icmpv6(icmp)) => (Protocol::Icmpv6, None, icmp.payload()),
        _ if carried.fragmented => return Err(Unread::Fragment),
        _ if sliced.stop_err.is_some() => return Err(Unread::Malformed),
        _ if matches!(carried.ip_number, IpNumber::GRE | IpNumber::IPV4 | IpNumber::IPV6) => {
            return Err(Unread::Tunnel);
        }
        _ => return Err(Unread::OtherProtocol),
    };
    Ok(Payload { flow: Flow { protocol, source, destination, ports }, data })
}

/// The big-endian 16-bit field at this offset.
fn field(bytes: &[u8], offset: usize) -> Result<u16, Unread> {
    let pair = after(bytes, offset)?.first_chunk().ok_or(Unread::Malformed)?;
    Ok(u16::from_be_bytes(*pair))
}

fn after(bytes: &[u8], header_length: usize) -> Result<&[u8], Unread> {
    bytes.get(header_length..).ok_or(Unread::Malformed)
}

#[cfg(test)]
mod tests {
    use super::*;
    use etherparse::PacketBuilder;

    fn udp() -> Vec<u8> {
        let mut packet = Vec::new();
        let builder = PacketBuilder::ipv4([192, 0, 2, 1], [192, 0, 2, 2], 64).udp(1000, 53);
        builder.write(&mut packet, b"data").unwrap();
        packet
    }

    fn ethernet(after_addresses: &[u8]) -> Vec<u8> {
        [&[0; 12], after_addresses].concat()
    }

    fn data(link: i32, frame: &[u8]) -> Result<&[u8], Unread> {
        decode(Linktype(link), frame).map(|payload| payload.data)
    }

    #[test]
    fn every_link_type_gives_the_payload_without_padding_and_no_cut_panics() {
        for (link, header) in [
            (1, ethernet(b"\x08\x00")),
            (1, ethernet(b"\x88\xa8\0\x01\x81\x00\0\x02\x81\x00\0\x03\x08\x00")),
            (1, ethernet(b"\x88\x47\0\0\x10\x40\0\0\x21\x40")),
            (1, ethernet(b"\x81\x00\0\x01\x88\x64\x11\0\0\x01\0\x22\0\x21")),
            (113, [&[0; 14][..], b"\x08\x00"].concat()),
            (276, [b"\x08\x00", &[0; 18][..]].concat()),
            (0, vec![2, 0, 0, 0]),
            (108, vec![0, 0, 0, 2]),
            (9, vec![0xff, 3, 0, 0x21]),
            (12, vec![]),
            (101, vec![]),
            (228, vec![]),
        ] {
            let frame = [header, udp(), vec![0; 9]].concat();
            assert_eq!(data(link, &frame), Ok(&b"data"[..]), "{link} {frame:x?}");
            for cut in 0..frame.len() {
                assert!(b"data".starts_with(data(link, &frame[..cut]).unwrap_or_default()));
            }
        }
    }

    #[test]
    fn ipv6_and_icmp_have_payloads() {
        let mut packet = Vec::new();
        let builder = PacketBuilder::ipv6([1; 16], [2; 16], 64).icmpv6_echo_request(1, 1);
        builder.write(&mut packet, b"ping").unwrap();
        let Payload { flow, data } = decode(Linktype::IPV6, &packet).unwrap();
        assert_eq!((flow.protocol, flow.ports, data), (Protocol::Icmpv6, None, &b"ping"[..]));
        assert_eq!(flow.destination, IpAddr::from([2; 16]));
    }

    #[test]
    fn a_length_that_offloading_left_at_zero_is_no_obstacle() {
        let mut packet = udp();
        packet[2..4].fill(0);
        assert_eq!(data(101, &packet), Ok(&b"data"[..]));
    }

    #[test]
    fn what_is_not_understood_has_a_cause() {
        let with = |offset: usize, byte| {
            let mut packet = udp();
            packet[offset] = byte;
            packet
        };
        assert_eq!(data(105, &udp()), Err(Unread::LinkType(105)));
        assert_eq!(data(1, &ethernet(b"\x08\x06 arp")), Err(Unread::NotIp));
        assert_eq!(data(101, &with(6, 0x20)), Err(Unread::Fragment));
        assert_eq!(data(101, &with(9, 47)), Err(Unread::Tunnel));
        assert_eq!(data(101, &with(9, 89)), Err(Unread::OtherProtocol));
        assert_eq!(data(101, &udp()[..24]), Err(Unread::Malformed));
    }
}
