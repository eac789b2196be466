//! Takes the results of all jobs in the order of the inputs, and counts and prints them.

use super::{
    databases::Matcher,
    json::{JsonLines, Place},
    lot::{Action, Item, Job, Lot},
    profile::Sample,
    tally::{Tally, Unit},
    worker::{Found, Results},
};
use crate::console::{Console, OutputError};
use anyhow::Result;
use dragnet_cli::{
    input::{Flow, streams::Stamp},
    rules::RuleSet,
};
use std::{collections::BTreeMap, fmt::Display, sync::Arc};

pub struct Reporter<'a> {
    rules: &'a RuleSet,
    console: &'a Console,
    workers: Vec<Results>,
    json: Option<JsonLines<'a>>,
    input: Arc<str>,
    streams: BTreeMap<u64, Progress>,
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
        Self { rules, console, workers, json, input, streams, tally, sample, has_failed }
    }

    pub fn report(&mut self, lot: &Lot) -> Result<()> {
        for item in &lot.items {
            match item {
                Item::Begin(name) => self.input = name.clone(),
                Item::Job(job) => self.job(job, &lot.bytes[job.data.clone()])?,
                Item::End(counts) => self.tally.add_input(counts),
                Item::Warning(message) => self.warn(message)?,
                Item::Error(error) => {
                    self.print(JsonLines::flush)?;
                    self.console.error(error);
                    self.has_failed = true;
                }
            }
        }
        if lot.precedes_pause {
            self.print(JsonLines::settle)?;
        }
        Ok(self.print(JsonLines::flush)?)
    }

    fn job(&mut self, job: &Job, data: &[u8]) -> Result<()> {
        let known = match job.action {
            Action::Scan => None,
            Action::Feed(id) | Action::Confirm(id) | Action::Finish(id) => self.streams.remove(&id),
        };
        let mut progress = known.unwrap_or_else(|| {
            let unit = self.tally.begin();
            Progress { unit, matcher: job.matcher, length: 0, last_packet: job.packet }
        });
        let is_second_pass = matches!(job.action, Action::Confirm(_));
        let (streamed, packet) = (progress.matcher, job.packet.or(progress.last_packet));
        let mut was_late = None;
        while let Some(found) = self.workers[job.worker].next()? {
            match found {
                Found::Match(found) if is_second_pass && streamed.holds[found.id as usize] => {}
                Found::Match(found) => {
                    self.tally.record(&mut progress.unit, found.id);
                    // A match that had to see the next byte ends in the packet before.
                    let is_late = found.end <= progress.length;
                    if was_late.replace(is_late) != Some(is_late) {
                        self.move_to(if is_late { progress.last_packet } else { packet })?;
                    }
                    self.print(|json| json.record(found))?;
                }
                Found::Undecided(pattern) => self.undecided(pattern, packet, data.len())?,
                Found::DeviceFailure(cause) => {
                    self.tally.rescued_jobs += 1;
                    if self.tally.rescued_jobs == 1 {
                        self.warn(format_args!(
                            "the device failed, and the CPU stands in: {cause}"
                        ))?;
                    }
                }
            }
        }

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
