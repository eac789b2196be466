//! Every shared capture, as tshark reads it and as Dragnet does.

use crate::shared_data::data;
use dragnet_cli::input::{
    self, Input,
    streams::{Event, Limits, Reassembler, Stamp},
};
use serde_json::Value;
use std::{collections::BTreeMap, env, path::Path, process::Command, thread};

const TRANSPORTS: [&str; 4] = ["tcp", "udp", "icmp", "icmpv6"];
const TUNNELS_OVER_UDP: [&str; 5] = ["vxlan", "geneve", "gtp", "l2tp", "teredo"];

/// In hex: the payloads in order, each after its protocol and ports, and the TCP streams, sorted.
#[derive(Default)]
struct Reading {
    payloads: Vec<String>,
    streams: Vec<String>,
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn ours(path: &Path) -> Reading {
    let Reading { mut payloads, mut streams } = Reading::default();
    let mut on_event = |event: Event<'_>| {
        if let Event::Data { stream, data, .. } = event {
            streams.resize(streams.len().max(stream as usize + 1), String::new());
            streams[stream as usize] += &hex(data);
        }
    };
    let mut reassembler = Reassembler::new(Limits::DEFAULT);
    input::read_capture(Input::open(path).unwrap().reader, |frame| {
        let Ok(payload) = frame.payload else { return Ok(()) };
        reassembler.add(Stamp { number: frame.number, time: frame.time }, &payload, &mut on_event);
        let (name, (from, to)) =
            (payload.flow.protocol.name(), payload.flow.ports.unwrap_or_default());
        payloads.push(format!("{name} {from} {to} {}", hex(payload.data)));
        Ok(())
    })
    .unwrap();
    reassembler.finish(&mut on_event);
    streams.sort();
    Reading { payloads, streams }
}

fn theirs(path: &Path) -> Reading {
    let mut tshark = Command::new("tshark");
    tshark.args(["-n", "-x", "-Tjson", "--no-duplicate-keys", "-otcp.desegment_tcp_streams:false"]);
    let output = tshark.args(["-J", "frame vlan tcp udp icmp icmpv6", "-r"]).arg(path).output();
    // It fails on a cut file, but only after it has printed what is there.
    let packets: Vec<Value> = serde_json::from_slice(&output.unwrap().stdout).unwrap();

    let mut reading = Reading::default();
    // The first copy of each byte, by tshark's connection and its sequence number.
    let mut directions = BTreeMap::<String, (u32, BTreeMap<i64, String>)>::new();
    for layers in packets.iter().map(|packet| &packet["_source"]["layers"]) {
        let names: Vec<_> =
            layers["frame"]["frame.protocols"].as_str().unwrap().split(':').collect();
        let Some(at) = innermost(&names) else { continue };
        let (name, outer) =
            (names[at], names[..at].iter().filter(|own| **own == names[at]).count());
        let layer = layers[name].get(outer).unwrap_or(&layers[name]);
        let field = |field| layer[format!("{name}.{field}")].as_str().unwrap_or("0");
        let shown = layer[format!("{name}.payload_raw")][0].as_str().unwrap_or("");
        let payload = match name {
            "tcp" => shown,
            // tshark shows the bytes past the UDP length too, though it does not dissect them.
            "udp" => &shown[..shown.len().min(2 * field("length").parse::<usize>().unwrap() - 16)],
            _ => &layers[format!("{name}_raw")][0].as_str().unwrap()[16..],
        };
        reading.payloads.push(format!(
            "{name} {} {} {payload}",
            field("srcport"),
            field("dstport")
        ));
        if name == "tcp" {
            let tags = layers["vlan"].as_array().map_or(vec![&layers["vlan"]], Vec::from_iter);
            let tags: String = tags.iter().map(|tag| tag["vlan.id"].to_string()).collect();
            let key = format!("{} {} {tags}", field("stream"), field("srcport"));
            let is_syn = u8::from_str_radix(&field("flags")[4..], 16).unwrap() & 2 != 0;
            let sequence = field("seq_raw").parse::<u32>().unwrap().wrapping_add(is_syn.into());
            let (base, bytes) = directions.entry(key).or_insert((sequence, BTreeMap::new()));
            let first = i64::from(sequence.wrapping_sub(*base).cast_signed());
            for (position, at) in (first..).zip((0..payload.len()).step_by(2)) {
                bytes.entry(position).or_insert_with(|| payload[at..at + 2].into());
            }
        }
    }
    for bytes in directions.into_values().map(|(_, bytes)| Vec::from_iter(bytes)) {
        let runs = bytes.chunk_by(|a, b| a.0 + 1 == b.0);
        reading.streams.extend(runs.map(|run| run.iter().map(|byte| &*byte.1).collect::<String>()));
    }
    reading.streams.sort();
    reading
}

/// The place of the first transport protocol that is no tunnel to another.
fn innermost(names: &[&str]) -> Option<usize> {
    let at = names.iter().position(|name| TRANSPORTS.contains(name))?;
    let rest = &names[at + 1..];
    let is_tunnel = rest.first().is_some_and(|name| TUNNELS_OVER_UDP.contains(name));
    Some(innermost(rest).filter(|_| is_tunnel).map_or(at, |inner| at + 1 + inner))
}

fn difference(what: &str, ours: &[String], theirs: &[String]) -> Option<String> {
    let at = (0..ours.len().max(theirs.len())).find(|&at| ours.get(at) != theirs.get(at))?;
    let [ours, theirs] = [ours, theirs].map(|all| {
        let own = all.get(at).map_or("nothing", |own| own);
        format!("{own:.60} ({} characters; one of {})", own.len(), all.len())
    });
    Some(format!("{what} {at} is {ours}, and for tshark {theirs}"))
}

#[test]
#[ignore = "`make test-files` runs it"]
fn payloads_and_streams_agree_with_tshark() {
    let Some(data) = data() else { return };
    if Command::new("tshark").arg("--version").output().is_err() {
        assert!(env::var("CI").as_deref() != Ok("true"), "tshark is not installed");
        return println!("skipped: tshark is not installed");
    }
    let paths: Vec<_> = input::expand(&[data.join("captures")]).into_iter().flatten().collect();
    let compare = |path: &Path| {
        let (ours, theirs) = (ours(path), theirs(path));
        let difference = difference("payload", &ours.payloads, &theirs.payloads)
            .or_else(|| difference("stream", &ours.streams, &theirs.streams));
        (difference.map(|own| format!("{}: {own}\n", path.display())), ours)
    };
    let results = thread::scope(|scope| {
        let half =
            |half: usize| Vec::from_iter(paths.iter().skip(half).step_by(2).map(|p| compare(p)));
        let halves = [0, 1].map(|own| scope.spawn(move || half(own)));
        Vec::from_iter(halves.into_iter().flat_map(|half| half.join().unwrap()))
    });
    let differences: String = results.iter().filter_map(|result| result.0.clone()).collect();
    assert!(differences.is_empty(), "{differences}");
    let payloads: usize = results.iter().map(|result| result.1.payloads.len()).sum();
    let streams: usize = results.iter().map(|result| result.1.streams.len()).sum();
    println!("{} captures, {payloads} payloads and {streams} streams agree", paths.len());
    assert!(paths.len() > 50 && payloads > 2000 && streams > 100);
}
