//! Segments in, streams out.

use super::*;
use crate::input::{Protocol, Segment};

/// A capture that is being written, and the streams that it has given.
struct Wire {
    reassembler: Reassembler,
    second: u64,
    streams: Vec<(String, bool)>,
}

fn flow(port: u16) -> Flow {
    let (source, destination) = ([192, 0, 2, 1].into(), [192, 0, 2, 2].into());
    Flow { protocol: Protocol::Tcp, source, destination, ports: Some((port, 80)) }
}

fn collect(streams: &mut Vec<(String, bool)>, event: Event<'_>) {
    let (Event::Data { stream, .. } | Event::End(stream)) = event;
    if stream as usize == streams.len() {
        streams.push(Default::default());
    }
    let (text, has_ended) = &mut streams[stream as usize];
    assert!(!*has_ended);
    match event {
        Event::Data { data, .. } => *text += str::from_utf8(data).unwrap(),
        Event::End(_) => *has_ended = true,
    }
}

impl Wire {
    fn new(limits: Limits) -> Self {
        Self { reassembler: Reassembler::new(limits), second: 0, streams: Vec::new() }
    }

    fn send(&mut self, flow: Flow, segment: Segment, data: &str) {
        let payload = Payload { flow, data: data.as_bytes(), network: 0, segment: Some(segment) };
        let packet = Stamp { number: 1, time: Some(Duration::from_secs(self.second)) };
        self.reassembler.add(packet, &payload, &mut |event| collect(&mut self.streams, event));
    }

    /// Sends the steps of a script, such as `S0 1:ab F3`: a SYN, data at 1, and a FIN. `R` is a
    /// reset, `A` the peer's acknowledgement, `C` data that lacks two bytes, and `+` a long pause.
    fn play(&mut self, port: u16, script: &str) {
        for step in script.split(' ') {
            let (head, data) = step.split_once(':').unwrap_or((step, ""));
            let (flags, number) = head.split_at(head.find(char::is_numeric).unwrap_or(head.len()));
            let (sequence, has) = (number.parse().unwrap_or(0), |flag| flags.contains(flag));
            self.second += if has('+') { 60 } else { 0 };
            let segment = Segment {
                sequence,
                acknowledged: has('A').then_some(sequence),
                syn: has('S'),
                fin: has('F'),
                reset: has('R'),
                missing: if has('C') { 2 } else { 0 },
            };
            self.send(if has('A') { flow(port).reversed() } else { flow(port) }, segment, data);
        }
    }

    /// The streams so far. One that is still open ends with dots.
    fn so_far(&self) -> String {
        let dots = |has_ended| if has_ended { "" } else { "..." };
        let texts = self.streams.iter().map(|(text, has_ended)| text.clone() + dots(*has_ended));
        texts.collect::<Vec<_>>().join(" ")
    }

    fn finish(mut self) -> (Vec<String>, Counts) {
        let counts = self.reassembler.finish(&mut |event| collect(&mut self.streams, event));
        assert!(self.streams.iter().all(|stream| stream.1));
        (self.streams.into_iter().map(|stream| stream.0).collect(), counts)
    }
}

#[test]
fn scripts_give_their_streams() {
    for (what, script, so_far, in_the_end) in [
        ("in order", "S0 1:ab 3:cd F5", "abcd", "abcd"),
        ("reordered", "S0 F7 5:ef 3:cd 1:ab", "abcdef", "abcdef"),
        ("sent again", "S0 S0 1:ab 1:ab 2:bcd F5 3:cd F5", "abcd", "abcd"),
        ("the first copy wins", "S0 3:cd 1:abXXe 1:YY", "abcde...", "abcde"),
        ("data in the SYN", "S0:ab S0:ab 3:cd", "abcd...", "abcd"),
        ("data from before the SYN", "S2 1:abcd", "ab cd...", "ab cd"),
        ("two answers to a SYN", "S0 S90 1:ab 3:cd", "", "abcd"),
        ("a late SYN", "3:cd S0 1:ab", "abcd...", "abcd"),
        ("wrapping", "S4294967293 1:de 4294967294:abc", "abcde...", "abcde"),
        ("no SYN", "7:cd 5:ab", "", "abcd"),
        ("no SYN, and time passes", "7:cd 5:ab + 9:e 3:yz", "abcde... yz", "abcde yz"),
        ("a hole that the sender fills", "S0 1:ab 5:ef A3 + + 3:cd", "abcdef...", "abcdef"),
        ("a hole to the end", "S0 1:ab 5:ef +", "ab...", "ab ef"),
        ("an early acknowledgement", "S0 1:ab 5:ef A7 3:cd +", "abcdef...", "abcdef"),
        ("a hole in the capture", "S0 1:ab 5:ef A7 + 7:g 2:bcde", "ab efg... cd", "ab efg cd"),
        ("a hole before the FIN", "S0 1:ab F5 A6 +", "ab", "ab"),
        ("a short snap length", "S0 C1:ab 5:ef", "ab ef...", "ab ef"),
        ("a reset", "S0 1:ab R3:why +", "ab why", "ab why"),
        ("the peer's reset", "S0 1:ab AR3 +", "ab", "ab"),
        ("a forged reset", "S0 1:ab R3 3:cd +", "abcd...", "abcd"),
        ("a forged FIN", "S0 1:ab F3 3:cd", "ab cd...", "ab cd"),
        ("the ports again", "S0 1:ab S1 2:cd 4:e", "ab cde...", "ab cde"),
        ("the numbers again", "S0 1:ab F3 S0 1:cd S0 1:ef", "ab cd ef...", "ab cd ef"),
        ("the ports again, unannounced", "S90 91:ab F93 3:e 1:cd", "ab", "ab cde"),
        ("a stray", "S0 1:ab 999999999:x 3:cd", "abcd... x", "abcd x"),
        ("only strays", "S90 91:z 1:a 2:b 3:c 4:d 5:e", "z a b c", "z a b c de"),
    ] {
        let mut wire = Wire::new(Limits::DEFAULT);
        wire.play(1, script);
        assert_eq!(wire.so_far(), so_far, "{what}");
        assert_eq!(wire.finish().0.join(" "), in_the_end, "{what}");
    }
}

#[test]
fn shuffled_and_overlapping_segments_give_the_text() {
    let text: String = (0..3000).map(|index| char::from(b'!' + (index * 7 % 89) as u8)).collect();
    let mut state = 1u64;
    let mut random = |below: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % below
    };
    for _ in 0..200 {
        let first = u32::MAX - random(4000) as u32;
        let mut parts = Vec::new();
        for start in (0..text.len()).step_by(50) {
            for _ in 0..=random(2) {
                let part =
                    start.saturating_sub(random(80))..text.len().min(start + 50 + random(80));
                parts.insert(random(parts.len() + 1), part);
            }
        }
        let mut wire = Wire::new(Limits::DEFAULT);
        wire.play(1, &format!("S{}", first - 1));
        for part in parts {
            let (sequence, fin) = (first.wrapping_add(part.start as u32), part.end == text.len());
            wire.send(flow(1), Segment { sequence, fin, ..Segment::default() }, &text[part]);
        }
        assert_eq!(wire.so_far(), text);
    }
}

#[test]
fn the_stream_that_has_been_silent_longest_makes_room() {
    let mut wire = Wire::new(Limits { streams: 2, ..Limits::DEFAULT });
    [(1, "S0 1:a"), (2, "S0 1:b"), (1, "2:a")].iter().for_each(|(port, s)| wire.play(*port, s));
    (10..99).for_each(|port| wire.play(port, "S0"));
    assert_eq!(wire.so_far(), "aa... b...");
    wire.play(3, "S0 1:c");
    assert_eq!(wire.so_far(), "aa... b c...");
    assert!(wire.reassembler.entries.len() <= 4);
    assert_eq!(wire.finish().1, Counts { streams: 3, gaps: 0, evicted: 1 });
}

#[test]
fn limits_on_held_bytes_give_up_holes_and_lose_nothing() {
    let mut wire = Wire::new(Limits { streams: 99, held_by_one: 1000, held_by_all: 3000 });
    for sequence in (2..200).step_by(2) {
        for port in 0..if sequence < 100 { 1 } else { 9 } {
            wire.play(port, &format!("{sequence}:x"));
            assert!(wire.reassembler.held <= if sequence < 100 { 1000 } else { 3000 });
        }
    }
    assert_eq!(wire.finish().0, vec!["x"; 49 + 9 * 50]);
}
