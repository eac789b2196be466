//! Scans one input: a capture packet by packet, and anything else as one stream.

use super::{
    databases::Matcher,
    json::{JsonLines, Place},
    tally::Tally,
};
use crate::console::{Console, OutputError};
use anyhow::Result;
use dragnet::Match;
use dragnet_cli::{
    input::{self, Ending},
    rules::RuleSet,
    text,
};
use std::{io::Read, ops::ControlFlow, time::Instant};

/// How much of a stream is fed at once: a pipe's capacity, and within the cache.
const CHUNK_BYTES: usize = 64 << 10;

pub struct Scanner<'a> {
    console: &'a Console,
    pub tally: Tally<'a>,
    json: Option<JsonLines<'a>>,
}

impl<'a> Scanner<'a> {
    pub fn new(rules: &'a RuleSet, json: bool, console: &'a Console) -> Self {
        Self { console, tally: Tally::new(rules), json: json.then(|| JsonLines::new(rules)) }
    }

    pub fn capture(&mut self, matcher: &mut Matcher, name: &str, reader: impl Read) -> Result<()> {
        self.console.status(name);
        self.tally.captures += 1;
        let (started, mut packets, mut truncated) = (Instant::now(), 0, 0);
        let ending = input::read_capture(self.console.track(reader), |frame| {
            packets = frame.number;
            truncated += u64::from(frame.is_truncated);
            match frame.payload {
                Err(cause) => *self.tally.unread.entry(cause).or_default() += 1,
                Ok(payload) if payload.data.is_empty() => {}
                Ok(payload) => {
                    let place = Place::packet(name, &frame, payload.flow);
                    self.tally.payloads += 1;
                    self.tally.bytes += payload.data.len() as u64;
                    self.tally.next_unit();
                    let Matcher { database, scratch, patterns_of_rule } = matcher;
                    let record = |found| self.record(patterns_of_rule, &place, found);
                    database.scan(scratch, payload.data, record)?;
                    self.deliver(&place)?;
                }
            }
            Ok(())
        });
        self.tally.packets += packets;
        self.tally.scan_time += started.elapsed();

        if truncated > 0 {
            let count = text::counted(truncated, "packet");
            self.console.warn(format_args!("{name}: the capture holds only the start of {count}"));
        }
        if let Ending::Cut { unread_bytes } = ending? {
            let (read, lost) =
                (text::counted(packets, "packet"), text::counted(unread_bytes, "byte"));
            self.console.warn(format_args!(
                "{name}: the capture is cut short or damaged after {read}: it ends {lost} \
                 into a record"
            ));
        }
        Ok(())
    }

    pub fn file(&mut self, matcher: &mut Matcher, name: &str, reader: impl Read) -> Result<()> {
        self.console.status(name);
        self.tally.files += 1;
        self.tally.next_unit();
        let started = Instant::now();
        let outcome = self.stream(matcher, &Place::file(name), self.console.track(reader));
        self.tally.scan_time += started.elapsed();
        outcome
    }

    fn stream(
        &mut self,
        matcher: &mut Matcher,
        place: &Place,
        mut reader: impl Read,
    ) -> Result<()> {
        let Matcher { database, scratch, patterns_of_rule } = matcher;
        let mut stream = database.open_stream()?;
        let mut chunk = vec![0; CHUNK_BYTES];
        loop {
            let length = input::read_some(&mut reader, &mut chunk)?;
            self.tally.bytes += length as u64;
            let record = |found| self.record(patterns_of_rule, place, found);
            match length {
                0 => stream.finish(scratch, record)?,
                _ => stream.feed(scratch, &chunk[..length], record)?,
            };
            self.deliver(place)?;
            if length == 0 {
                return Ok(());
            }
        }
    }

    fn record(&mut self, patterns_of_rule: &[u32], place: &Place, found: Match) -> ControlFlow<()> {
        self.tally.record(found.id, patterns_of_rule);
        self.json.as_mut().map_or(ControlFlow::Continue(()), |json| json.record(place, found))
    }

    fn deliver(&mut self, place: &Place) -> Result<(), OutputError> {
        self.json.as_mut().map_or(Ok(()), |json| json.deliver(place))
    }
}
