//! Any bytes as a capture, reassembled under small limits. Every stream that begins ends once.

#![no_main]

use dragnet_cli::input::{
    self, Input,
    streams::{Event, Limits, Reassembler, Stamp},
};
use std::io::Cursor;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(input) = Input::new(Cursor::new(bytes.to_vec())).and_then(Input::unpacked) else {
        return;
    };
    let input = input.decoded();
    let mut has_ended = Vec::new();
    let mut on_event = |event: Event<'_>| {
        let (Event::Data { stream, .. } | Event::End(stream)) = event;
        if stream as usize == has_ended.len() {
            assert!(matches!(event, Event::Data { data: [_, ..], .. }));
            has_ended.push(false);
        }
        assert!(!std::mem::replace(&mut has_ended[stream as usize], event == Event::End(stream)));
    };
    let limits = Limits { streams: 3, held_by_one: 1000, held_by_all: 2000 };
    let mut reassembler = Reassembler::new(limits);
    // Damage is an answer like any other.
    let _ = input::read_capture(input.reader, |frame| {
        if let Ok(payload) = frame.payload {
            let packet = Stamp { number: frame.number, time: frame.time };
            reassembler.add(packet, &payload, &mut on_event);
        }
        Ok(())
    });
    assert_eq!(reassembler.finish(&mut on_event).streams, has_ended.len() as u64);
    assert!(!has_ended.contains(&false));
});
