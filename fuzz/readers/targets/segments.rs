//! Any series of TCP segments in which each byte tells its own sequence number. Whatever the flags,
//! the order and the limits, no byte is lost, and every stream is an unbroken run.

#![no_main]

use dragnet_cli::input::{
    Flow, Payload, Protocol, Segment,
    streams::{Event, Limits, Reassembler, Stamp},
};
use std::{collections::HashMap, net::Ipv4Addr, time::Duration};

/// Sequence numbers wrap in the middle of the range that is used.
const FIRST: u32 = u32::MAX - 100;

libfuzzer_sys::fuzz_target!(|script: &[u8]| {
    let (mut sent, mut received) = ([[false; 256]; 4], [[false; 256]; 4]);
    let mut open = HashMap::new();
    let mut on_event = |event: Event<'_>| match event {
        Event::End(stream) => assert!(open.remove(&stream).is_some()),
        Event::Data { stream, flow, data, .. } => {
            for &byte in data {
                received[usize::from(flow.ports.unwrap().0)][usize::from(byte)] = true;
                assert!(open.insert(stream, byte).is_none_or(|last| last + 1 == byte));
            }
        }
    };
    let mut reassembler =
        Reassembler::new(Limits { streams: 2, held_by_one: 5000, held_by_all: 6000 });
    let mut time = Duration::ZERO;
    for &[flags, start, length, acknowledged] in script.as_chunks().0 {
        let (port, has) = (u16::from(flags & 3), |bit: u8| flags >> bit & 1 == 1);
        let data: Vec<u8> = (start..start.saturating_add(length & 31)).collect();
        data.iter().for_each(|&byte| sent[usize::from(port)][usize::from(byte)] = true);
        let segment = Segment {
            sequence: FIRST.wrapping_add(start.into()).wrapping_sub(has(2).into()),
            acknowledged: has(5).then_some(FIRST.wrapping_add(acknowledged.into())),
            syn: has(2),
            fin: has(3),
            reset: has(4),
            // What a snap length cuts off may come in another copy.
            missing: usize::from(length >> 6),
        };
        time += Duration::from_secs(u64::from(flags >> 6) * 4);
        let (address, ports) = (Ipv4Addr::LOCALHOST.into(), Some((port, port ^ 1)));
        let flow = Flow { protocol: Protocol::Tcp, source: address, destination: address, ports };
        let payload = Payload { flow, data: &data, network: 0, segment: Some(segment) };
        reassembler.add(Stamp { number: 1, time: Some(time) }, &payload, &mut on_event);
    }
    reassembler.finish(&mut on_event);
    assert!(open.is_empty());
    assert!(sent == received, "a byte is lost");
});
