//! Frames in, payloads or causes out.

use super::*;
use etherparse::PacketBuilder;

const RAW: i32 = 101;

fn udp_to(port: u16, payload: &[u8]) -> Vec<u8> {
    let mut packet = Vec::new();
    let builder = PacketBuilder::ipv4([192, 0, 2, 1], [192, 0, 2, 2], 64).udp(1000, port);
    builder.write(&mut packet, payload).unwrap();
    packet
}

fn udp() -> Vec<u8> {
    udp_to(53, b"data")
}

fn ping_6() -> Vec<u8> {
    let mut packet = Vec::new();
    let builder = PacketBuilder::ipv6([1; 16], [2; 16], 64).icmpv6_echo_request(1, 1);
    builder.write(&mut packet, b"data").unwrap();
    packet
}

fn ip(protocol: u8, carried: &[u8]) -> Vec<u8> {
    let mut packet = [&udp()[..20], carried].concat();
    packet[2..4].copy_from_slice(&(20 + carried.len() as u16).to_be_bytes());
    packet[9] = protocol;
    packet
}

/// These bytes of what an IPv4 packet carries, as a fragment.
fn fragment(packet: &[u8], id: u16, start: usize, end: usize) -> Vec<u8> {
    let carried = &packet[20..];
    let mut fragment = ip(packet[9], &carried[start..end.min(carried.len())]);
    let more = if end < carried.len() { 0x2000 } else { 0 };
    fragment[4..6].copy_from_slice(&id.to_be_bytes());
    fragment[6..8].copy_from_slice(&(more | (start as u16 / 8)).to_be_bytes());
    fragment
}

fn ethernet(after_addresses: &[u8]) -> Vec<u8> {
    [&[0; 12], after_addresses].concat()
}

fn data(link: i32, frame: &[u8]) -> Result<Vec<u8>, Unread> {
    Decoder::default().decode(Linktype(link), frame, None).0.map(|payload| payload.data.into())
}

#[track_caller]
fn gives_data_and_no_cut_panics(link: i32, frame: &[u8]) {
    assert_eq!(data(link, frame), Ok(b"data".into()), "{link} {frame:x?}");
    (0..frame.len()).for_each(|cut| drop(data(link, &frame[..cut])));
}

/// The payloads that the packets give, each at its second.
fn joined(packets: &[(u64, Vec<u8>)]) -> Vec<(Vec<u8>, u64)> {
    let mut decoder = Decoder::default();
    let decode = |(second, packet): &(u64, Vec<u8>)| {
        let time = Some(Duration::from_secs(*second));
        let (payload, earlier) = decoder.decode(Linktype(RAW), packet, time);
        payload.ok().map(|payload| (payload.data.to_vec(), earlier))
    };
    packets.iter().filter_map(decode).collect()
}

#[test]
fn every_link_type_gives_the_payload_without_padding() {
    for (link, header) in [
        (1, ethernet(b"\x08\x00")),
        (1, ethernet(b"\x88\xa8\0\x01\x81\x00\0\x02\x81\x00\0\x03\x08\x00")),
        (1, ethernet(b"\x88\x47\0\0\x10\x40\0\0\x21\x40")),
        (1, [ethernet(b"\x88\x47\0\0\x21\x40\0\0\0\0"), ethernet(b"\x08\x00")].concat()),
        (1, ethernet(b"\x81\x00\0\x01\x88\x64\x11\0\0\x01\0\x22\0\x21")),
        (1, ethernet(b"\0\x28\xaa\xaa\x03\0\0\0\x08\x00")),
        (113, [&[0; 14][..], b"\x08\x00"].concat()),
        (276, [b"\x08\x00", &[0; 18][..]].concat()),
        (0, vec![2, 0, 0, 0]),
        (108, vec![0, 0, 0, 2]),
        (9, vec![0xff, 3, 0, 0x21]),
        (51, b"\x11\0\0\x01\0\x22\0\x21".into()),
        (104, vec![0x0f, 0, 8, 0]),
        (12, vec![]),
        (101, vec![]),
        (228, vec![]),
    ] {
        gives_data_and_no_cut_panics(link, &[header, udp(), vec![0; 9]].concat());
    }
}

#[test]
fn every_tunnel_gives_the_inner_payload() {
    let frame = [ethernet(b"\x08\x00"), udp()].concat();
    for (protocol, header, inner) in [
        (4, &b""[..], udp()),
        (41, b"", ping_6()),
        (47, b"\xb0\0\x08\x00sum.key.seq.", udp()),
        (47, b"\x30\x81\x88\x0bkey.seq.ack.\xff\x03\0\x21", udp()),
        (47, b"\x20\0\x65\x58key.", frame.clone()),
        (47, b"\0\0\x88\xbe", frame.clone()),
        (47, b"\x10\0\x88\xbeseq.\x10erspan2", frame.clone()),
        (47, b"\x10\0\x22\xebseq.\x20erspan.3.\0\x01platform", frame.clone()),
        (51, b"\x04\x01\0\0spi.seq.", udp()),
        (97, b"\x30\0", frame.clone()),
        (137, b"\0\0\x21\x40", udp()),
    ] {
        gives_data_and_no_cut_panics(RAW, &ip(protocol, &[header, &inner].concat()));
    }
    for (port, header, inner) in [
        (4789, &b"\x08\0\0\0vni\0"[..], frame.clone()),
        (4790, b"\x0c\0\0\x01vni\0", udp()),
        (6081, b"\x01\0\x65\x58vni\0opt.", frame),
        (4754, b"\0\0\x08\x00", udp()),
        (6635, b"\0\0\x21\x40", udp()),
        (2152, b"\x30\xff\0\x20teid", udp()),
        (2152, b"\x34\xff\0\x28teid\0\0\0\x85\x01\0\x01\0", udp()),
        (1701, b"\x42\x02\0\x2etuse\0\x01.\xff\x03\0\x21", udp()),
        (3544, b"\0\0origin", ping_6()),
    ] {
        gives_data_and_no_cut_panics(RAW, &udp_to(port, &[header, &inner].concat()));
        assert_eq!(data(RAW, &udp_to(port, b"no tunnel at all")), Ok(b"no tunnel at all".into()));
    }
}

#[test]
fn networks_with_the_same_addresses_are_told_apart() {
    let network = |tag: &[u8]| {
        let frame = [&ethernet(tag)[..], b"\x08\x00", &udp()].concat();
        Decoder::default().decode(Linktype::ETHERNET, &frame, None).0.unwrap().network
    };
    assert_ne!(network(b"\x81\x00\0\x01"), network(b"\x81\x00\0\x02"));
    assert_eq!(network(b"\x81\x00\0\x01"), network(b"\x81\x00\xe0\x01"));
    assert_eq!(network(b"\x81\x00\xe0\0"), network(b""));
}

#[test]
fn a_length_that_offloading_left_at_zero_is_no_obstacle() {
    let mut packet = udp();
    packet[2..4].fill(0);
    gives_data_and_no_cut_panics(RAW, &packet);
}

#[test]
fn fragments_join_in_any_order_and_the_first_copy_wins() {
    let (packet, other) = (udp_to(53, b"first...second..third"), udp_to(53, &[b'!'; 21]));
    let [a, b, c] =
        [(0, 16), (16, 24), (24, 99)].map(|(from, to)| (0, fragment(&packet, 1, from, to)));
    let overlap = (0, fragment(&other, 1, 8, 24));
    let whole = b"first...second..third".to_vec();
    assert_eq!(joined(&[c.clone(), a.clone(), b.clone()]), [(whole.clone(), 2)]);
    assert_eq!(joined(&[b.clone(), a.clone(), overlap, c.clone()]), [(whole, 3)]);
    assert_eq!(joined(&[a.clone(), (0, fragment(&packet, 2, 16, 24)), c.clone()]), []);
    assert_eq!(joined(&[a, b, (61, c.1)]), []);
}

#[test]
fn fragments_inside_fragments_join_too() {
    let outer = |id, inner: Vec<u8>| {
        [(0, 16), (16, 99)].map(|(from, to)| (0, fragment(&ip(4, &inner), id, from, to)))
    };
    let packets = [outer(1, fragment(&udp(), 9, 0, 8)), outer(2, fragment(&udp(), 9, 8, 99))];
    // The second frame has already accounted for the first.
    assert_eq!(joined(&packets.concat()), [(b"data".into(), 2)]);
}

#[test]
fn a_flood_of_fragments_pushes_out_the_oldest() {
    let packet = udp_to(53, &[0; 1000]);
    let mut packets: Vec<_> = (0..20_000).map(|id| (0, fragment(&packet, id, 0, 1000))).collect();
    packets.push((0, fragment(&packet, 0, 1000, 1008)));
    assert_eq!(joined(&packets).len(), 0);
    packets.push((0, fragment(&packet, 19_000, 1000, 1008)));
    assert_eq!(joined(&packets).len(), 1);
}

#[test]
fn what_is_not_understood_has_a_cause() {
    let nested = (0..MAX_DEPTH).fold(udp(), |inner, _| ip(4, &inner));
    assert_eq!(data(105, &udp()), Err(Unread::LinkType(105)));
    assert_eq!(data(1, &ethernet(b"\x08\x06 arp")), Err(Unread::NotIp));
    assert_eq!(data(RAW, &fragment(&udp(), 1, 0, 8)), Err(Unread::Fragment));
    assert_eq!(data(RAW, &ip(47, b"\0\x07\x08\x00")), Err(Unread::Tunnel));
    assert_eq!(data(RAW, &nested), Err(Unread::Tunnel));
    assert_eq!(data(RAW, &ip(89, b"ospf")), Err(Unread::OtherProtocol));
    assert_eq!(data(RAW, &udp()[..24]), Err(Unread::Malformed));
}
