//! Reads IPv4, IPv6 with its extension headers, and the transport header after them.

use super::{
    Decoded, Flow, Found, MAX_DEPTH, Payload, Protocol, Route, Segment, Unread, after,
    fragments::Fragment, link, tunnel,
};
use etherparse::{
    IpAuthHeaderSlice, IpNumber, Ipv4HeaderSlice, Ipv6FragmentHeaderSlice, Ipv6HeaderSlice,
    Ipv6RawExtHeaderSlice, TcpSlice, UdpSlice,
};
use std::net::IpAddr;

const ICMP_HEADER_BYTES: usize = 8;

/// What an IP header says about the bytes after it.
#[derive(Clone, Copy)]
pub struct Carrier {
    pub source: IpAddr,
    pub destination: IpAddr,
    pub protocol: IpNumber,
    pub route: Route,
    /// The bytes at the packet's end that the capture did not keep.
    missing: usize,
}

pub fn packet(packet: &[u8], route: Route) -> Decoded<'_> {
    if route.depth == MAX_DEPTH {
        return Err(Unread::Tunnel);
    }
    let route = Route { depth: route.depth + 1, ..route };
    match packet.first().ok_or(Unread::Malformed)? >> 4 {
        4 => version_4(packet, route),
        6 => version_6(packet, route),
        _ => Err(Unread::NotIp),
    }
}

fn version_4(packet: &[u8], route: Route) -> Decoded<'_> {
    let header = Ipv4HeaderSlice::from_slice(packet).map_err(malformed)?;
    let (data, missing) = cut(after(packet, header.slice().len())?, header.payload_len().ok());
    let (source, destination) = (header.source().into(), header.destination().into());
    let carrier = Carrier { source, destination, protocol: header.protocol(), route, missing };
    if !header.is_fragmenting_payload() {
        return carried(carrier, data);
    }
    let (id, offset) = (header.identification().into(), header.fragments_offset().byte_offset());
    Ok(Found::Fragment(Fragment { carrier, id, offset, is_last: !header.more_fragments(), data }))
}

fn version_6(packet: &[u8], route: Route) -> Decoded<'_> {
    let header = Ipv6HeaderSlice::from_slice(packet).map_err(malformed)?;
    let length = Some(header.payload_length()).filter(|&length| length > 0);
    let (data, missing) = cut(after(packet, header.slice().len())?, length);
    let (source, destination) = (header.source().into(), header.destination().into());
    carried(Carrier { source, destination, protocol: header.next_header(), route, missing }, data)
}

/// The bytes without the link's padding, and how many of the stated length are not there.
fn cut(bytes: &[u8], stated: Option<u16>) -> (&[u8], usize) {
    let stated = stated.map_or(bytes.len(), usize::from);
    (&bytes[..stated.min(bytes.len())], stated.saturating_sub(bytes.len()))
}

/// What follows an IP header, or what its fragments give together.
pub fn carried(mut carrier: Carrier, mut rest: &[u8]) -> Decoded<'_> {
    loop {
        let (next, length) = match carrier.protocol {
            IpNumber::AUTHENTICATION_HEADER => {
                let header = IpAuthHeaderSlice::from_slice(rest).map_err(malformed)?;
                (header.next_header(), header.slice().len())
            }
            _ if carrier.source.is_ipv4() => return transport(carrier, rest),
            IpNumber::IPV6_HEADER_HOP_BY_HOP
            | IpNumber::IPV6_ROUTE_HEADER
            | IpNumber::IPV6_DESTINATION_OPTIONS => {
                let header = Ipv6RawExtHeaderSlice::from_slice(rest).map_err(malformed)?;
                (header.next_header(), header.slice().len())
            }
            IpNumber::IPV6_FRAGMENTATION_HEADER => {
                let header = Ipv6FragmentHeaderSlice::from_slice(rest).map_err(malformed)?;
                if header.is_fragmenting_payload() {
                    return Ok(Found::Fragment(Fragment {
                        carrier: Carrier { protocol: header.next_header(), ..carrier },
                        id: header.identification(),
                        offset: header.fragment_offset().byte_offset(),
                        is_last: !header.more_fragments(),
                        data: after(rest, header.slice().len())?,
                    }));
                }
                (header.next_header(), header.slice().len())
            }
            _ => return transport(carrier, rest),
        };
        (carrier.protocol, rest) = (next, after(rest, length)?);
    }
}

fn transport(carrier: Carrier, bytes: &[u8]) -> Decoded<'_> {
    let Carrier { source, destination, route, missing, .. } = carrier;
    let (protocol, ports, segment, data) = match carrier.protocol {
        IpNumber::TCP => {
            let tcp = TcpSlice::from_slice(bytes).map_err(malformed)?;
            let segment = Segment {
                sequence: tcp.sequence_number(),
                acknowledged: tcp.ack().then(|| tcp.acknowledgment_number()),
                syn: tcp.syn(),
                fin: tcp.fin(),
                reset: tcp.rst(),
                missing,
            };
            let ports = (tcp.source_port(), tcp.destination_port());
            (Protocol::Tcp, Some(ports), Some(segment), tcp.payload())
        }
        IpNumber::UDP => {
            let udp = UdpSlice::from_slice_lax(bytes).map_err(malformed)?;
            let ports = (udp.source_port(), udp.destination_port());
            // A port is only a hint, so what does not read as its tunnel is an ordinary payload.
            if let Ok(inner) = tunnel::over_udp(ports.0, ports.1, udp.payload(), route) {
                return Ok(inner);
            }
            (Protocol::Udp, Some(ports), None, udp.payload())
        }
        IpNumber::ICMP => (Protocol::Icmp, None, None, after(bytes, ICMP_HEADER_BYTES)?),
        IpNumber::IPV6_ICMP => (Protocol::Icmpv6, None, None, after(bytes, ICMP_HEADER_BYTES)?),
        IpNumber::IPV4 | IpNumber::IPV6 => return packet(bytes, route),
        IpNumber::GRE => return tunnel::gre(bytes, route),
        IpNumber::MPLS_IN_IP => return link::mpls(bytes, route),
        IpNumber::ETHER_IP => return link::ethernet(after(bytes, 2)?, route),
        _ => return Err(Unread::OtherProtocol),
    };
    let flow = Flow { protocol, source, destination, ports };
    Ok(Found::Payload(Payload { flow, data, network: route.network, segment }))
}

fn malformed<E>(_: E) -> Unread {
    Unread::Malformed
}
