//! Prints one JSON object a match. Every object has every field; one that does not apply is null.
//!
//! An object is a place, two offsets and a pattern. A large rule set gives millions of matches, so the
//! text of each place and of each pattern is made once, and the lines are joined from them.

use dragnet::{Flags, Match};
use dragnet_cli::{
    input::{Flow, streams::Stamp},
    rules::RuleSet,
    text,
};
use serde::Serialize;
use serde_json::ser::Formatter;
use std::{
    io::{self, BufWriter, StdoutLock, Write},
    net::IpAddr,
    sync::Arc,
};

/// Enough that the matches of one packet seldom need two writes.
const BUFFER_BYTES: usize = 64 << 10;

/// The packet or the file in which matches lie.
#[derive(Default, PartialEq)]
pub struct Place {
    pub input: Arc<str>,
    pub packet: Option<(Stamp, Flow)>,
}

#[derive(Default, Serialize)]
struct PlaceFields<'a> {
    input: &'a str,
    packet: Option<u64>,
    time: Option<f64>,
    protocol: Option<&'static str>,
    src_ip: Option<IpAddr>,
    src_port: Option<u16>,
    dst_ip: Option<IpAddr>,
    dst_port: Option<u16>,
}

impl<'a> PlaceFields<'a> {
    fn of(Place { input, packet }: &'a Place) -> Self {
        let Some((packet, flow)) = packet else { return Self { input, ..Self::default() } };
        let (src_port, dst_port) = flow.ports.unzip();
        Self {
            input,
            packet: Some(packet.number),
            // A double holds microseconds of this century, but not nanoseconds.
            time: packet.time.map(|time| time.as_micros() as f64 / 1e6),
            protocol: Some(flow.protocol.name()),
            src_ip: Some(flow.source),
            src_port,
            dst_ip: Some(flow.destination),
            dst_port,
        }
    }
}

#[derive(Serialize)]
struct Label<'a> {
    id: u64,
    sid: Option<u64>,
    msg: Option<&'a str>,
    kind: &'static str,
    pattern: &'a str,
    rule_file: &'a str,
    rule_line: usize,
}

pub struct JsonLines<'a> {
    rules: &'a RuleSet,
    out: BufWriter<StdoutLock<'static>>,
    place: Place,
    /// The fields of each pattern, and of the place; empty until they are needed.
    labels: Vec<Vec<u8>>,
    place_fields: Vec<u8>,
    /// The id and start of each match at `end`. Engines give them in any order, so they wait to be
    /// sorted.
    waiting: Vec<(u32, u64)>,
    end: u64,
}

impl<'a> JsonLines<'a> {
    pub fn new(rules: &'a RuleSet) -> Self {
        Self {
            rules,
            out: BufWriter::with_capacity(BUFFER_BYTES, io::stdout().lock()),
            labels: vec![Vec::new(); rules.patterns.len()],
            place: Place::default(),
            place_fields: Vec::new(),
            waiting: Vec::new(),
            end: 0,
        }
    }

    /// Says where the next matches lie.
    pub fn move_to(&mut self, place: Place) -> io::Result<()> {
        if place != self.place {
            self.settle()?;
            self.place = place;
            self.place_fields.clear();
        }
        Ok(())
    }

    pub fn record(&mut self, found: Match) -> io::Result<()> {
        if found.end != self.end {
            self.settle()?;
            self.end = found.end;
        }
        self.waiting.push((found.id, found.start));
        Ok(())
    }

    /// Writes the line of a pattern that may match anywhere up to `end`.
    pub fn record_undecided(&mut self, id: u32, end: u64) -> io::Result<()> {
        self.settle()?;
        self.write(id, None, end, b",\"undecided\":true}\n")
    }

    /// Writes the matches that wait for others with the same end.
    pub fn settle(&mut self) -> io::Result<()> {
        self.waiting.sort_unstable_by(|a, b| b.cmp(a));
        while let Some((id, start)) = self.waiting.pop() {
            let has_start = self.rules.patterns[id as usize].flags.contains(Flags::START_OF_MATCH);
            self.write(id, has_start.then_some(start), self.end, b"}\n")?;
        }
        Ok(())
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    fn write(&mut self, id: u32, start: Option<u64>, end: u64, close: &[u8]) -> io::Result<()> {
        if self.place_fields.is_empty() {
            self.place_fields = fields(&PlaceFields::of(&self.place))?;
        }
        if self.labels[id as usize].is_empty() {
            self.labels[id as usize] = fields(&self.label(id))?;
        }
        self.out.write_all(b"{")?;
        self.out.write_all(&self.place_fields)?;
        match start {
            Some(start) => write!(self.out, ",\"start\":{start},\"end\":{end},")?,
            None => write!(self.out, ",\"start\":null,\"end\":{end},")?,
        }
        self.out.write_all(&self.labels[id as usize])?;
        self.out.write_all(close)
    }

    fn label(&self, id: u32) -> Label<'a> {
        let pattern = &self.rules.patterns[id as usize];
        let rule = &self.rules.rules[pattern.rule];
        Label {
            id: rule.id,
            sid: rule.origin.sid,
            msg: rule.message.as_deref(),
            kind: pattern.kind.name(),
            pattern: &pattern.written,
            rule_file: &rule.origin.file,
            rule_line: rule.origin.line,
        }
    }
}

/// The struct as JSON, without its braces.
fn fields(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut object = Vec::new();
    value.serialize(&mut serde_json::Serializer::with_formatter(&mut object, TerminalSafe))?;
    Ok(object[1..object.len() - 1].to_vec())
}

/// Escapes also the control characters that JSON allows in a string, and a terminal obeys.
struct TerminalSafe;

impl Formatter for TerminalSafe {
    fn write_string_fragment<W: Write + ?Sized>(
        &mut self,
        out: &mut W,
        part: &str,
    ) -> io::Result<()> {
        part.chars().try_for_each(|c| match text::is_hazard(c) {
            true => write!(out, "\\u{:04x}", u32::from(c)),
            false => out.write_all(c.encode_utf8(&mut [0; 4]).as_bytes()),
        })
    }
}
