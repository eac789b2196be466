//! Runs the sample through one database, as whole buffers and as streams.

use super::sample::Sample;
use anyhow::{bail, ensure};
use dragnet::batch::Batch;
use dragnet::{Database, Options, Scratch};
use std::ops::ControlFlow;
use std::time::Instant;

/// Each stream gets so many packets in a row, in two batches.
const PACKETS_IN_STREAM: usize = 4;

pub struct Run {
    /// Each a job, an end and an id; sorted.
    pub matches: Vec<(u64, u64, u32)>,
    /// In MB/s by the clock, with all copying and the CPU's share.
    pub speed: f64,
}

pub struct Trial {
    pub blocks: Run,
    pub streams: Run,
}

/// The jobs of several batches, counted together.
struct Collector {
    scratch: Box<Scratch>,
    jobs: u64,
    matches: Vec<(u64, u64, u32)>,
}

impl Collector {
    fn finish(&mut self, mut batch: Batch<'_>) -> anyhow::Result<()> {
        while let Some(done) = batch.wait(&mut self.scratch, |_, found| {
            self.matches.push((self.jobs, found.end, found.id));
            ControlFlow::Continue(())
        })? {
            done.outcome?;
            done.device_failure.map_or(Ok(()), Err)?;
            self.jobs += 1;
        }
        Ok(())
    }
}

fn as_blocks(database: &Database, sample: &Sample, into: &mut Collector) -> anyhow::Result<()> {
    let mut batch = Batch::new(database);
    for packet in &sample.packets {
        batch.scan(packet);
    }
    into.finish(batch)
}

fn as_streams(database: &Database, sample: &Sample, into: &mut Collector) -> anyhow::Result<()> {
    let flows = sample.packets.chunks(PACKETS_IN_STREAM);
    let mut streams = vec![database.open_stream()?; flows.len()];
    for is_second in [false, true] {
        let mut batch = Batch::new(database);
        for (stream, packets) in streams.iter_mut().zip(flows.clone()) {
            let (flow, halves) = (batch.attach(stream), packets.split_at(packets.len() / 2));
            for packet in if is_second { halves.1 } else { halves.0 } {
                batch.feed(flow, packet);
            }
            if is_second {
                batch.finish(flow);
            }
        }
        into.finish(batch)?;
    }
    Ok(())
}

impl Trial {
    pub fn run(sample: &Sample, options: &Options) -> anyhow::Result<Self> {
        let database = dragnet::compile(&sample.patterns, options)?.database;
        let bytes: usize = sample.packets.iter().map(Vec::len).sum();
        let once = |scan: fn(&Database, &Sample, &mut Collector) -> anyhow::Result<()>| {
            let scratch = Scratch::new(&database);
            let mut collector = Collector { scratch, jobs: 0, matches: Vec::new() };
            let started = Instant::now();
            scan(&database, sample, &mut collector)?;
            let speed = bytes as f64 / 1e6 / started.elapsed().as_secs_f64();
            collector.matches.sort_unstable();
            anyhow::Ok(Run { matches: collector.matches, speed })
        };
        // The first run compiles kernels and allocates, so the second is timed.
        let twice = |scan| {
            let (first, second) = (once(scan)?, once(scan)?);
            ensure!(first.matches == second.matches, "two runs gave different matches");
            Ok(second)
        };
        Ok(Self { blocks: twice(as_blocks)?, streams: twice(as_streams)? })
    }

    /// Itself, if it has the matches of the other.
    pub fn verified(self, expected: &Self) -> anyhow::Result<Self> {
        for (way, own, expected) in [
            ("blocks", &self.blocks.matches, &expected.blocks.matches),
            ("streams", &self.streams.matches, &expected.streams.matches),
        ] {
            if let Some((job, end, id)) = expected.iter().find(|it| own.binary_search(it).is_err())
            {
                bail!("in {way}, job {job} lacks the match of pattern {id} at {end}");
            }
            let extra = own.len() - expected.len();
            ensure!(extra == 0, "in {way}, matches that should not be there: {extra}");
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use dragnet::{Device, Engine, Mode};

    fn trial(sample: &Sample) -> Trial {
        let options = Options::default().mode(Mode::Stream).device(Device::Cpu);
        Trial::run(sample, &options.engine(Engine::Nfa)).unwrap()
    }

    #[test]
    fn every_pattern_of_the_sample_matches() {
        let sample = Sample::new(32 << 10);
        let Trial { blocks, streams } = trial(&sample);
        for matches in [blocks.matches, streams.matches] {
            assert!(sample.patterns.iter().all(|it| matches.iter().any(|found| found.2 == it.id)));
        }
    }

    #[test]
    fn a_missing_and_an_extra_match_both_fail() {
        let sample = Sample::new(4 << 10);
        let lacking = || {
            let mut trial = trial(&sample);
            trial.streams.matches.pop();
            trial
        };
        let why = |own: Trial, expected| own.verified(&expected).err().unwrap().to_string();
        assert!(why(lacking(), trial(&sample)).contains("lacks the match"));
        assert!(why(trial(&sample), lacking()).contains("should not be there: 1"));
    }
}
