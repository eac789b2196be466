//! Takes the results of all jobs in the order of the inputs, and counts and prints them.

use super::{
    batch::{Action, Batch, Item, Job},
    databases::Matcher,
    json::{JsonLines, Place},
    profile::Sample,
    segments::Merger,
    tally::{Tally, Unit},
    worker::{Found, Results},
};
use crate::console::{Console, OutputError};
use anyhow::Result;
use dragnet::{Flags, Match};
use dragnet_cli::{
    input::{Flow, streams::Stamp},
    rules::{RulePattern, RuleSet},
};
use std::{collections::BTreeMap, fmt::Display, sync::Arc};

pub struct Reporter<'a> {
    rules: &'a RuleSet,
    console: &'a Console,
    workers: Vec<Results>,
    json: Option<JsonLines<'a>>,
    input: Arc<str>,
    streams: BTreeMap<u64, Progress>,
    /// Whether each pattern counts also where it matches a TCP segment on its own.
    depends_on_packet: Vec<bool>,
    pub tally: Tally<'a>,
    pub sample: Option<Sample>,
    /// Whether an input could not be scanned to its end.
    pub has_failed: bool,
}

/// How far a block or a stream has come.
struct Progress {
    unit: Unit,
    /// The database whose patterns it has been scanned for.
    matcher: &'static Matcher,
    length: u64,
    last_packet: Option<(Stamp, Flow)>,
    /// Set once a segment of it has been scanned on its own.
    merger: Option<Merger>,
}

impl<'a> Reporter<'a> {
    pub fn new(
        rules: &'a RuleSet,
        console: &'a Console,
        workers: Vec<Results>,
        json: bool,
    ) -> Self {
        let (input, streams, sample, has_failed) = Default::default();
        let (json, tally) = (json.then(|| JsonLines::new(rules)), Tally::new(rules));
        let depends_on_packet = rules.patterns.iter().map(RulePattern::depends_on_packet).collect();
        Self {
            rules,
            console,
            workers,
            json,
            input,
            streams,
            depends_on_packet,
            tally,
            sample,
            has_failed,
        }
    }

    pub fn report(&mut self, batch: &Batch) -> Result<()> {
        for item in &batch.items {
            match item {
                Item::Begin(name) => self.input = name.clone(),
                Item::Job(job) => self.job(job, &batch.bytes[job.data.clone()])?,
                Item::End(counts) => self.tally.add_input(counts),
                Item::Warning(message) => self.warn(message)?,
                Item::Error(error) => {
                    self.print(JsonLines::flush)?;
                    self.console.error(error);
                    self.has_failed = true;
                }
            }
        }
        if batch.precedes_pause {
            self.print(JsonLines::settle)?;
        }
        Ok(self.print(JsonLines::flush)?)
    }

    fn job(&mut self, job: &Job, data: &[u8]) -> Result<()> {
        let known = match job.action {
            Action::Scan => None,
            Action::Feed(id)
            | Action::Confirm(id)
            | Action::Segment(id, _)
            | Action::Finish(id) => self.streams.remove(&id),
        };
        let mut progress = known.unwrap_or_else(|| {
            let unit = self.tally.begin();
            Progress {
                unit,
                matcher: job.matcher,
                length: 0,
                last_packet: job.packet,
                merger: None,
            }
        });
        let is_second_pass = matches!(job.action, Action::Confirm(_));
        let (streamed, packet) = (progress.matcher, job.packet.or(progress.last_packet));
        let mut was_late = None;
        while let Some(found) = self.workers[job.worker].next()? {
            match found {
                Found::Match(found) if is_second_pass && streamed.holds[found.id as usize] => {}
                Found::Match(found) => match job.action {
                    Action::Segment(_, repeated) => {
                        let (start, is_new) =
                            (progress.length - repeated as u64, found.end > repeated as u64);
                        if is_new && self.depends_on_packet[found.id as usize] {
                            progress.merger.get_or_insert_default().hold(found, start);
                        }
                    }
                    _ => {
                        self.record_held(&mut progress, found.end, packet, &mut was_late)?;
                        self.record(&mut progress, found, packet, &mut was_late)?;
                    }
                },
                Found::Undecided(pattern) => self.undecided(pattern, packet, data.len())?,
                Found::DeviceFailure(cause) => {
                    self.tally.fallback_jobs += 1;
                    if self.tally.fallback_jobs == 1 {
                        self.warn(format_args!(
                            "the device failed, and the CPU stands in: {cause}"
                        ))?;
                    }
                }
            }
        }

        if let Action::Segment(id, _) = job.action {
            progress.merger.get_or_insert_default().sort();
            self.streams.insert(id, progress);
            return Ok(());
        }
        self.record_held(&mut progress, u64::MAX, packet, &mut was_late)?;
        progress.merger.iter_mut().for_each(|own| own.advance(progress.length + data.len() as u64));
        if is_second_pass {
            progress.matcher = job.matcher;
        } else {
            self.tally.bytes += data.len() as u64;
            self.sample.iter_mut().for_each(|sample| sample.offer(data));
            (progress.length, progress.last_packet) = (progress.length + data.len() as u64, packet);
        }
        // Where a file is cut depends on the threads, so its matches with one end wait for each other.
        if job.packet.is_some() || !matches!(job.action, Action::Feed(_)) {
            self.print(JsonLines::settle)?;
        }
        match job.action {
            Action::Feed(id) | Action::Confirm(id) => drop(self.streams.insert(id, progress)),
            _ => self.tally.end(progress.unit, &progress.matcher.patterns_of_rule),
        }
        Ok(())
    }

    /// Records the matches of a segment on its own that end before this offset.
    fn record_held(
        &mut self,
        progress: &mut Progress,
        before: u64,
        packet: Option<(Stamp, Flow)>,
        was_late: &mut Option<bool>,
    ) -> Result<()> {
        while let Some(found) = progress.merger.as_mut().and_then(|own| own.next_before(before)) {
            self.record(progress, found, packet, was_late)?;
        }
        Ok(())
    }

    fn record(
        &mut self,
        progress: &mut Progress,
        found: Match,
        packet: Option<(Stamp, Flow)>,
        was_late: &mut Option<bool>,
    ) -> Result<()> {
        if let Some(merger) = &mut progress.merger
            && self.depends_on_packet[found.id as usize]
        {
            let flags = self.rules.patterns[found.id as usize].flags;
            if !merger.is_new(found, flags.contains(Flags::SINGLE_MATCH)) {
                return Ok(());
            }
        }
        self.tally.record(&mut progress.unit, found.id);
        // A match that had to see the next byte ends in the packet before.
        let is_late = found.end <= progress.length;
        if was_late.replace(is_late) != Some(is_late) {
            self.move_to(if is_late { progress.last_packet } else { packet })?;
        }
        Ok(self.print(|json| json.record(found))?)
    }

    fn undecided(&mut self, id: u32, packet: Option<(Stamp, Flow)>, length: usize) -> Result<()> {
        self.move_to(packet)?;
        self.print(|json| json.record_undecided(id, length as u64))?;
        if self.tally.record_undecided(id) {
            let pattern = &self.rules.patterns[id as usize];
            let (origin, label) = (&self.rules.rules[pattern.rule].origin, pattern.label());
            let packet =
                packet.map_or_else(String::new, |own| format!("packet {} of ", own.0.number));
            let input = self.input.clone();
            self.warn(format_args!(
                "{origin}: undecided in {packet}{input}: it may match there, but confirming it \
                 reached the work limit ({label})"
            ))?;
        }
        Ok(())
    }

    fn move_to(&mut self, packet: Option<(Stamp, Flow)>) -> Result<(), OutputError> {
        let place = || Place { input: self.input.clone(), packet };
        self.json.as_mut().map_or(Ok(()), |json| json.move_to(place()).map_err(OutputError))
    }

    fn warn(&mut self, message: impl Display) -> Result<(), OutputError> {
        self.print(JsonLines::flush)?;
        self.console.warn(message);
        Ok(())
    }

    fn print(
        &mut self,
        print: impl FnOnce(&mut JsonLines<'a>) -> std::io::Result<()>,
    ) -> Result<(), OutputError> {
        self.json.as_mut().map_or(Ok(()), print).map_err(OutputError)
    }
}
