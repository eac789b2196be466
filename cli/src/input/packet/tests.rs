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

/// What each packet of the frame gives.
fn all_data(link: i32, frame: &[u8]) -> Vec<Result<Vec<u8>, Unread>> {
    let (mut decoder, mut all) = (Decoder::default(), Vec::new());
    let Ok(()) = each_packet(Ok((Linktype(link), frame)), |packet| {
        let data = |(link, bytes)| decoder.decode(link, bytes, None).0.map(|own| own.data.into());
        all.push(packet.and_then(data));
        Ok::<_, std::convert::Infallible>(())
    });
    all
}

fn data(link: i32, frame: &[u8]) -> Result<Vec<u8>, Unread> {
    let [only] = all_data(link, frame).try_into().unwrap();
    only
}

const SNAP: &[u8] = b"\xaa\xaa\x03\0\0\0\x08\x00";
const RADIOTAP: &[u8] = b"\0\0\x09\0\x02\0\0\0\x10";

/// An 802.11 header with this frame control, and what follows its sequence number.
fn wireless(control: &[u8; 2], rest: &[u8]) -> Vec<u8> {
    [control, &[0; 22][..], rest].concat()
}

#[track_caller]
fn gives_data_and_no_cut_panics(link: i32, frame: &[u8]) {
    assert_eq!(data(link, frame), Ok(b"data".into()), "{link} {frame:x?}");
    (0..frame.len()).for_each(|cut| drop(all_data(link, &frame[..cut])));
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
        (1, ethernet(b"\x89\x26vtag\x81\x00\0\x01\x08\x00")),
        (1, ethernet(b"\x89\x3fe-tag.\x08\x00")),
        (1, [ethernet(b"\x88\xe7itag"), ethernet(b"\x08\x00")].concat()),
        (1, [ethernet(b"\x89\x03ft"), ethernet(b"\x08\x00")].concat()),
        (239, b"\x02\0\0\0\x06\0\x0a\0a\0\0\0\x24\0\x09\0".into()),
        (239, b"\x02\0\0\0\0\x06\0\x0aa\0\0\0\0\x24\0\x09".into()),
        (117, [&[61, 2][..], &[0; 62]].concat()),
        (117, [&[100, 2][..], &[0; 98]].concat()),
        (192, [b"\0\0\x0c\0\x01\0\0\0more", &ethernet(b"\x08\x00")[..]].concat()),
        (192, [b"\0\0\x08\0\x69\0\0\0", &wireless(b"\x08\x01", SNAP)[..]].concat()),
        (127, [RADIOTAP, &wireless(b"\x08\x02", SNAP)].concat()),
        (119, [vec![0; 144], wireless(b"\x08\x02", SNAP)].concat()),
        (163, [b"\x80\x21\x10\x01\0\0\0\x08", &wireless(b"\x08\x02", SNAP)[..]].concat()),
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
fn every_form_of_a_wireless_data_frame_gives_the_payload() {
    for (control, rest) in [
        (b"\x08\x03", &b"addr.4"[..]),
        (b"\x88\x01", b"\0\0"),
        (b"\x88\x01", b"\0\0pd"),
        (b"\x88\x83", b"addr.4\0\0ht.."),
        (b"\x88\x03", b"addr.4\0\x01mesh.."),
        (b"\x88\x41", b"\0\0ccmp.hdr"),
    ] {
        let frame = [&wireless(control, rest), SNAP, &udp(), b"fcs."].concat();
        gives_data_and_no_cut_panics(105, &frame);
    }
}

#[test]
fn an_aggregate_gives_each_of_its_packets() {
    let subframe = |payload: &[u8]| {
        let packet = [SNAP, &udp_to(53, payload)].concat();
        let mut subframe = [ethernet(&(packet.len() as u16).to_be_bytes()), packet].concat();
        subframe.resize(subframe.len().next_multiple_of(4), 0);
        subframe
    };
    let header = [RADIOTAP, &wireless(b"\x88\x02", b"\x80\0")].concat();
    let frame = [header, subframe(b"one"), subframe(b"second"), b"fcs.".into()].concat();
    assert_eq!(all_data(127, &frame), [Ok(b"one".into()), Ok(b"second".into())]);
    assert!((0..frame.len()).all(|cut| !all_data(127, &frame[..cut]).is_empty()));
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
    assert_eq!(data(187, &udp()), Err(Unread::LinkType(187)));
    assert_eq!(data(192, b"\0\0\x08\0\xc0\0\0\0"), Err(Unread::LinkType(192)));
    assert_eq!(data(105, &wireless(b"\x80\0", SNAP)), Err(Unread::NotIp));
    assert_eq!(data(105, &wireless(b"\x08\x41", &[7; 40])), Err(Unread::Encrypted));
    assert_eq!(data(105, &wireless(b"\x08\x05", &[7; 40])), Err(Unread::WirelessFragment));
    assert_eq!(data(239, b"\x02\0\0\0\0\0\x01\0"), Err(Unread::Malformed));
    assert_eq!(data(1, &ethernet(b"\x08\x06 arp")), Err(Unread::NotIp));
    assert_eq!(data(RAW, &fragment(&udp(), 1, 0, 8)), Err(Unread::Fragment));
    assert_eq!(data(RAW, &ip(47, b"\0\x07\x08\x00")), Err(Unread::Tunnel));
    assert_eq!(data(RAW, &nested), Err(Unread::Tunnel));
    assert_eq!(data(RAW, &ip(89, b"ospf")), Err(Unread::OtherProtocol));
    assert_eq!(data(RAW, &udp()[..24]), Err(Unread::Malformed));
}
