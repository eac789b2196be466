//! Prints one JSON object a match. Every object has every field; one that does not apply is null.
//!
//! An object is a place, two offsets and a pattern. A large rule set gives millions of matches, so the
//! text of each place and of each pattern is made once, and the lines are joined from them.

use crate::console::OutputError;
use dragnet::{Flags, Match};
use dragnet_cli::{
    input::{Flow, Frame},
    rules::RuleSet,
    text,
};
use serde::Serialize;
use serde_json::ser::Formatter;
use std::{
    io::{self, BufWriter, StdoutLock, Write},
    mem,
    net::IpAddr,
    ops::ControlFlow,
};

/// Enough that the matches of one packet seldom need two writes.
const BUFFER_BYTES: usize = 64 << 10;

/// The packet or the file in which matches lie.
#[derive(Default, Serialize)]
pub struct Place<'a> {
    input: &'a str,
    packet: Option<u64>,
    time: Option<f64>,
    protocol: Option<&'static str>,
    src_ip: Option<IpAddr>,
    src_port: Option<u16>,
    dst_ip: Option<IpAddr>,
    dst_port: Option<u16>,
}

impl<'a> Place<'a> {
    pub fn file(input: &'a str) -> Self {
        Self { input, ..Self::default() }
    }

    pub fn packet(input: &'a str, frame: &Frame<'_>, flow: Flow) -> Self {
        let (src_port, dst_port) = flow.ports.unzip();
        Self {
            input,
            packet: Some(frame.number),
            // A double holds microseconds of this century, but not nanoseconds.
            time: frame.time.map(|time| time.as_micros() as f64 / 1e6),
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
    /// The fields of each pattern, and of the current place; empty until they are needed.
    labels: Vec<Vec<u8>>,
    place: Vec<u8>,
    /// The id and start of each match at `end`. Engines give them in any order, so they wait to be
    /// sorted.
    waiting: Vec<(u32, u64)>,
    end: u64,
    /// What stopped the scan.
    failure: Option<io::Error>,
}

impl<'a> JsonLines<'a> {
    pub fn new(rules: &'a RuleSet) -> Self {
        Self {
            rules,
            out: BufWriter::with_capacity(BUFFER_BYTES, io::stdout().lock()),
            labels: vec![Vec::new(); rules.patterns.len()],
            place: Vec::new(),
            waiting: Vec::new(),
            end: 0,
            failure: None,
        }
    }

    /// Takes a match from a scan's callback. [`Self::deliver`] follows the scan.
    pub fn record(&mut self, place: &Place<'_>, found: Match) -> ControlFlow<()> {
        if found.end != self.end {
            if let Err(error) = self.write_waiting(place) {
                self.failure = Some(error);
                return ControlFlow::Break(());
            }
            self.end = found.end;
        }
        self.waiting.push((found.id, found.start));
        ControlFlow::Continue(())
    }

    /// Prints all that was recorded, for the next packet of a pipe may be long in coming.
    pub fn deliver(&mut self, place: &Place<'_>) -> Result<(), OutputError> {
        let written = self.failure.take().map_or_else(|| self.write_waiting(place), Err);
        self.place.clear();
        written.and_then(|()| self.out.flush()).map_err(OutputError)
    }

    fn write_waiting(&mut self, place: &Place<'_>) -> io::Result<()> {
        let mut waiting = mem::take(&mut self.waiting);
        waiting.sort_unstable();
        for (id, start) in waiting.drain(..) {
            if self.place.is_empty() {
                self.place = fields(place)?;
            }
            if self.labels[id as usize].is_empty() {
                self.labels[id as usize] = fields(&self.label(id))?;
            }
            self.out.write_all(b"{")?;
            self.out.write_all(&self.place)?;
            if self.rules.patterns[id as usize].flags.contains(Flags::START_OF_MATCH) {
                write!(self.out, ",\"start\":{start}")?;
            } else {
                self.out.write_all(b",\"start\":null")?;
            }
            write!(self.out, ",\"end\":{},", self.end)?;
            self.out.write_all(&self.labels[id as usize])?;
            self.out.write_all(b"}\n")?;
        }
        self.waiting = waiting;
        Ok(())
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
