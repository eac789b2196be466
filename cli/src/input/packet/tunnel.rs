//! Steps over the headers of GRE, and of the tunnels that run over UDP.

use super::{Decoded, Route, Unread, after, field, ip, link};

const BRIDGED_ETHERNET: u16 = 0x6558;
const PPP: u16 = 0x880b;
const ERSPAN_1_OR_2: u16 = 0x88be;
const ERSPAN_3: u16 = 0x22eb;

pub fn gre(header: &[u8], route: Route) -> Decoded<'_> {
    const CHECKSUM: u16 = 0x8000;
    const ROUTING: u16 = 0x4000;
    const KEY: u16 = 0x2000;
    const SEQUENCE: u16 = 0x1000;
    /// Only in version 1, which is PPTP's.
    const ACKNOWLEDGEMENT: u16 = 0x0080;

    let flags = field(header, 0)?;
    let optional = match flags & 7 {
        0 if flags & ROUTING == 0 => CHECKSUM | KEY | SEQUENCE,
        1 => KEY | SEQUENCE | ACKNOWLEDGEMENT,
        _ => return Err(Unread::Tunnel),
    };
    let rest = after(header, 4 + 4 * (flags & optional).count_ones() as usize)?;
    match field(header, 2)? {
        PPP => link::ppp(rest, route),
        // Type I has neither a sequence number nor a header.
        ERSPAN_1_OR_2 if flags & SEQUENCE == 0 => link::ethernet(rest, route),
        ERSPAN_1_OR_2 => link::ethernet(after(rest, 8)?, route),
        ERSPAN_3 => {
            let platform_header = 8 * usize::from(field(rest, 10)? & 1);
            link::ethernet(after(rest, 12 + platform_header)?, route)
        }
        ether_type => typed(ether_type, rest, route),
    }
}

/// The packet inside a UDP payload, if the ports are those of a tunnel.
pub fn over_udp(source: u16, destination: u16, payload: &[u8], route: Route) -> Decoded<'_> {
    match (source, destination) {
        // Linux had chosen 8472 before VXLAN got its number.
        (_, 4789 | 4790 | 8472) => vxlan(payload, route),
        (_, 6081) => geneve(payload, route),
        (_, 4754) => gre(payload, route),
        (_, 6635) => link::mpls(payload, route),
        (_, 2152) | (2152, _) => gtp(payload, route),
        (_, 1701) | (1701, _) => l2tp(payload, route),
        (_, 3544) | (3544, _) => teredo(payload, route),
        _ => Err(Unread::Tunnel),
    }
}

fn typed(ether_type: u16, rest: &[u8], route: Route) -> Decoded<'_> {
    match ether_type {
        BRIDGED_ETHERNET => link::ethernet(rest, route),
        _ => link::typed(ether_type, rest, route),
    }
}

/// The route inside the virtual network that a VXLAN or Geneve header names.
fn virtual_network(header: &[u8], route: Route) -> Result<Route, Unread> {
    Ok(route.within(u32::from(field(header, 4)?) << 8 | u32::from(field(header, 6)? >> 8)))
}

fn vxlan(header: &[u8], route: Route) -> Decoded<'_> {
    const NAMES_NETWORK: u8 = 0x08;
    const NAMES_PROTOCOL: u8 = 0x04;
    let (rest, route) = (after(header, 8)?, virtual_network(header, route)?);
    match (header[0], header[3]) {
        (flags, _) if flags & NAMES_NETWORK == 0 => Err(Unread::Tunnel),
        (flags, 1 | 2) if flags & NAMES_PROTOCOL != 0 => ip::packet(rest, route),
        _ => link::ethernet(rest, route),
    }
}

fn geneve(header: &[u8], route: Route) -> Decoded<'_> {
    // The version, which is 0, and the options' length in words.
    let &[options @ ..0x40, ..] = header else { return Err(Unread::Tunnel) };
    let rest = after(header, 8 + 4 * usize::from(options))?;
    typed(field(header, 2)?, rest, virtual_network(header, route)?)
}

fn gtp(header: &[u8], route: Route) -> Decoded<'_> {
    const HAS_EXTENSIONS: u8 = 0x04;
    // Version 1, and the message type of a user's packet.
    let &[flags @ 0x30..0x40, 0xff, ..] = header else { return Err(Unread::Tunnel) };
    let mut length = if flags & 7 == 0 { 8 } else { 12 };
    // The last byte of each header says whether an extension follows, whose first is its length.
    while flags & HAS_EXTENSIONS != 0 && header.get(length - 1) != Some(&0) {
        let words = header.get(length).filter(|&&words| words > 0).ok_or(Unread::Malformed)?;
        length += 4 * usize::from(*words);
    }
    ip::packet(after(header, length)?, route)
}

fn l2tp(header: &[u8], route: Route) -> Decoded<'_> {
    const CONTROL_AND_VERSION: u16 = 0x800f;
    const LENGTH: u16 = 0x4000;
    const SEQUENCE: u16 = 0x0800;
    const PADDING: u16 = 0x0200;
    let flags = field(header, 0)?;
    if flags & CONTROL_AND_VERSION != 2 {
        return Err(Unread::Tunnel);
    }
    let optional = |flag, bytes| if flags & flag == 0 { 0 } else { bytes };
    let mut rest = after(header, 6 + optional(LENGTH, 2) + optional(SEQUENCE, 4))?;
    if flags & PADDING != 0 {
        rest = after(rest, 2 + usize::from(field(rest, 0)?))?;
    }
    link::ppp(rest, route)
}

fn teredo(mut rest: &[u8], route: Route) -> Decoded<'_> {
    // An authentication header may come first, and then one that names the origin.
    if let [0, 1, id, secret, ..] = *rest {
        rest = after(rest, 13 + usize::from(id) + usize::from(secret))?;
    }
    if let [0, 0, ..] = rest {
        rest = after(rest, 8)?;
    }
    match rest {
        [0x60..0x70, ..] => ip::packet(rest, route),
        _ => Err(Unread::Tunnel),
    }
}
