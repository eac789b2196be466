//! Finds the innermost TCP, UDP or ICMP payload of one frame, or says why there is none.
//!
//! The headers below IP and those of tunnels are only stepped over, so they need no more than their
//! lengths. `etherparse` reads the others, and lengths are taken leniently: captures cut packets
//! short, and offloading zeroes them.

mod fragments;
mod ip;
mod link;
#[cfg(test)]
mod tests;
mod tunnel;
mod wireless;

use fragments::{Fragment, Fragments};
use pcap_parser::Linktype;
use std::{
    fmt,
    hash::{DefaultHasher, Hash, Hasher},
    net::IpAddr,
    time::Duration,
};

/// The most IP headers in one packet. It bounds the recursion.
const MAX_DEPTH: u8 = 16;

/// The protocol that carries a payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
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

impl Flow {
    /// The other direction.
    #[must_use]
    pub fn reversed(self) -> Self {
        let ports = self.ports.map(|(source, destination)| (destination, source));
        Self { source: self.destination, destination: self.source, ports, ..self }
    }
}

/// What follows a packet's transport header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Payload<'a> {
    /// Where it was going.
    pub flow: Flow,
    /// The bytes, which may be none.
    pub data: &'a [u8],
    /// Stands for its VLANs and virtual networks, of which two may use the same addresses.
    pub network: u64,
    /// Its place in a TCP connection.
    pub segment: Option<Segment>,
}

/// What reassembly needs of a TCP header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Segment {
    /// The sequence number.
    pub sequence: u32,
    /// The acknowledgement number, if its flag is set.
    pub acknowledged: Option<u32>,
    /// Whether it opens its direction.
    pub syn: bool,
    /// Whether it closes its direction.
    pub fin: bool,
    /// Whether it aborts the connection.
    pub reset: bool,
    /// The bytes after the payload that the capture did not keep.
    pub missing: usize,
}

/// Why a frame gives no payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unread {
    /// The capture's link type, by number, is not one that is decoded.
    LinkType(i32),
    /// It carries something other than IP, such as ARP.
    NotIp,
    /// It is a fragment of an IP packet that is not yet whole.
    Fragment,
    /// It is a tunnel of an unknown kind, or one inside too many others.
    Tunnel,
    /// Its IP protocol is none of TCP, UDP and ICMP.
    OtherProtocol,
    /// A header is cut short or contradicts itself.
    Malformed,
    /// It is stored in pcapng's obsolete kind of packet block.
    ObsoleteBlock,
    /// It is an 802.11 frame that is encrypted.
    Encrypted,
    /// It is a later part of a packet that 802.11 has split.
    WirelessFragment,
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
            Self::Encrypted => f.write_str("encrypted 802.11"),
            Self::WirelessFragment => f.write_str("802.11 fragment"),
        }
    }
}

/// Bytes and their link type, or why there are none.
type Linked<'a> = Result<(Linktype, &'a [u8]), Unread>;

/// Hands over each packet of a frame as [`Decoder::decode`] takes it. Only 802.11 has several.
pub fn each_packet<'a, E>(
    frame: Linked<'a>,
    mut on_packet: impl FnMut(Linked<'a>) -> Result<(), E>,
) -> Result<(), E> {
    let frame = frame.and_then(|(link, bytes)| link::without_ppi(link, bytes));
    let Some(wireless) = frame.ok().and_then(|(link, bytes)| wireless::frame(link, bytes)) else {
        return on_packet(frame);
    };
    match wireless.and_then(wireless::packets) {
        Ok(packets) => packets.into_iter().try_for_each(|own| on_packet(Ok((link::LLC, own)))),
        Err(cause) => on_packet(Err(cause)),
    }
}

/// Decodes the frames of one capture, and keeps the fragments of the packets that are not yet whole.
#[derive(Default)]
pub struct Decoder {
    fragments: Fragments,
    /// The packets that the last frame completed: one, and those in its tunnels.
    joined: [Vec<u8>; MAX_DEPTH as usize],
}

impl Decoder {
    /// The frame's payload, and the number of earlier fragments that went into it.
    pub fn decode<'a>(
        &'a mut self,
        link: Linktype,
        frame: &'a [u8],
        time: Option<Duration>,
    ) -> (Result<Payload<'a>, Unread>, u64) {
        let (mut found, mut earlier) = (link::frame(link, frame, Route::default()), 0);
        let mut buffers = self.joined.iter_mut();
        loop {
            let fragment = match found {
                Ok(Found::Fragment(fragment)) => fragment,
                Ok(Found::Payload(payload)) => return (Ok(payload), earlier),
                Err(cause) => return (Err(cause), earlier),
            };
            let Some(whole) = buffers.next() else { return (Err(Unread::Tunnel), earlier) };
            let Some((carrier, frames)) = self.fragments.add(&fragment, time, whole) else {
                return (Err(Unread::Fragment), earlier);
            };
            earlier += frames - 1;
            found = ip::carried(carrier, whole);
        }
    }
}

enum Found<'a> {
    Payload(Payload<'a>),
    Fragment(Fragment<'a>),
}

type Decoded<'a> = Result<Found<'a>, Unread>;

/// What the headers so far have said.
#[derive(Clone, Copy, Default)]
struct Route {
    network: u64,
    /// The IP headers among them.
    depth: u8,
}

impl Route {
    /// The route inside a VLAN or a virtual network. A tag of 0 carries only a priority.
    fn within(self, id: u32) -> Self {
        if id == 0 {
            return self;
        }
        let mut hasher = DefaultHasher::new();
        (self.network, id).hash(&mut hasher);
        Self { network: hasher.finish(), ..self }
    }
}

/// The big-endian 16-bit field at this offset.
fn field(bytes: &[u8], offset: usize) -> Result<u16, Unread> {
    let pair = after(bytes, offset)?.first_chunk().ok_or(Unread::Malformed)?;
    Ok(u16::from_be_bytes(*pair))
}

fn after(bytes: &[u8], header_length: usize) -> Result<&[u8], Unread> {
    bytes.get(header_length..).ok_or(Unread::Malformed)
}
