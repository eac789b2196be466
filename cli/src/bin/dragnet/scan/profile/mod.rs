//! `--profile`: ranks rules by the CPU time that each takes on its own on a sample of the traffic.
//!
//! Timing tens of thousands of rules one by one would take minutes. But a group costs about as much
//! as its dearest rule at least. So groups are timed, and the dearest is split again and again: when
//! it is a single rule, that is the next in rank. Cheap groups are never opened.

mod sample;

pub use sample::Sample;

use super::{summary, tally::Tally};
use crate::console::Console;
use anyhow::Result;
use cpu_time::ThreadTime;
use dragnet::{Device, Engine, Flags, Options, Pattern, ScanError, Scratch};
use dragnet_cli::{
    rules::{RulePattern, RuleSet},
    text::{counted, grouped},
};
use indicatif::DecimalBytes;
use std::{
    cmp::Reverse,
    collections::BinaryHeap,
    ops::{ControlFlow, Range},
    time::Duration,
};

/// The rules in the first groups. Larger ones would nearly all have to be opened.
const GROUP_RULES: usize = 64;
const PARTS: usize = 4;

/// A small sample is scanned again and again for this long, which the clock can measure well.
const LEAST_TIME: Duration = Duration::from_micros(200);
/// The timings of a rule that is listed, of which the best counts.
const TIMINGS: usize = 3;

/// The lines of the table of the `top` dearest rules, or of all for 0.
pub fn table(
    set: &RuleSet,
    options: Options,
    sample: &Sample,
    tally: &Tally<'_>,
    top: usize,
    console: &Console,
) -> Result<Vec<String>> {
    if sample.bytes() == 0 {
        return Ok(Vec::new());
    }
    // A combination reads no input.
    let mut rules: Vec<_> = set.patterns.chunk_by(|a, b| a.rule == b.rule).collect();
    rules.retain(|own| !own[0].flags.contains(Flags::COMBINATION));
    // Only the time of this thread is measured.
    let has_gpu_engine = options.engine.is_some_and(Engine::needs_gpu);
    let options = if has_gpu_engine { options.engine(Engine::Auto) } else { options };
    let options = options.device(Device::Cpu).threads(1);
    let mut timed = 0;
    let mut time = |group: Range<usize>| {
        timed += 1;
        console.status(&format!("profiling: {} timed", counted(timed, "group")));
        time(&rules[group], &options, sample)
    };

    let mut ranked = Vec::new();
    for (rule, first) in dearest(rules.len(), top, &mut time)? {
        let again = (1..TIMINGS).map(|_| time(rule..rule + 1));
        ranked.push((
            again.collect::<Result<Vec<_>>>()?.into_iter().fold(first, Duration::min),
            rule,
        ));
    }
    ranked.sort_by_key(|&(time, _)| Reverse(time));
    let per_byte = |time: Duration| time.as_secs_f64() * 1e9 / sample.bytes() as f64;
    let together = per_byte(time(0..rules.len())?);
    let rows = ranked.iter().map(|&(time, rule)| {
        let (rule, cost) = (rules[rule][0].rule, format!("{:.2}", per_byte(time)));
        (rule, vec![cost, grouped(tally.rules[rule].hits), grouped(tally.rules[rule].matches)])
    });
    let mut lines = summary::table(set, &["NS/BYTE", "HITS", "MATCHES"], rows);
    lines.push(format!(
        "Each rule was timed alone on {} of the traffic. Together, all {} take {together:.2} ns a byte.",
        DecimalBytes(sample.bytes() as u64),
        grouped(rules.len() as u64),
    ));
    Ok(lines)
}

/// The places and costs of the `top` dearest of `count` items, or of all for 0.
fn dearest(
    count: usize,
    top: usize,
    cost: &mut impl FnMut(Range<usize>) -> Result<Duration>,
) -> Result<Vec<(usize, Duration)>> {
    let top = if top == 0 { count } else { top.min(count) };
    let (mut groups, mut found) = (BinaryHeap::new(), Vec::new());
    let (mut opened, mut size) = (0..count, if top == count { 1 } else { GROUP_RULES });
    while found.len() < top {
        for start in opened.clone().step_by(size) {
            let end = opened.end.min(start + size);
            groups.push((cost(start..end)?, start, end));
        }
        let Some((time, start, end)) = groups.pop() else { break };
        if end - start == 1 {
            found.push((start, time));
            opened = 0..0;
        } else {
            (opened, size) = (start..end, (end - start).div_ceil(PARTS));
        }
    }
    Ok(found)
}

/// The CPU time of one scan of the sample for these rules.
fn time(rules: &[&[RulePattern]], options: &Options, sample: &Sample) -> Result<Duration> {
    let patterns = rules.iter().copied().flatten().zip(0..).map(|(own, id)| own.for_library(id));
    // A quiet pattern without its combination would not be compiled.
    let patterns: Vec<Pattern<'_>> =
        patterns.map(|own| own.flags(own.flags - Flags::QUIET)).collect();
    let database = dragnet::compile(&patterns, options)?.database;
    let mut scratch = Scratch::new(&database);
    let (started, mut passes) = (ThreadTime::now(), 0);
    loop {
        // Reading the clock costs more than a short scan, so it is done ever more seldom.
        for _ in 0..=passes {
            for piece in sample.pieces() {
                match database.scan(&mut scratch, piece, |_| ControlFlow::Continue(())) {
                    Ok(_) | Err(ScanError::ConfirmationLimit { .. }) => {}
                    Err(error) => return Err(error.into()),
                }
            }
        }
        passes = 2 * passes + 1;
        let spent = started.elapsed();
        if spent >= LEAST_TIME {
            return Ok(spent / passes);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_dearest_are_found_without_timing_most_rules() {
        let own = |rule: usize| if rule % 1009 == 7 { 1000 + rule as u64 } else { 1 };
        let mut timings = 0;
        let mut cost = |group: Range<usize>| {
            timings += 1;
            Ok(Duration::from_nanos(group.map(own).sum()))
        };
        let found = dearest(30_000, 3, &mut cost).unwrap();
        assert_eq!(found.iter().map(|own| own.0).collect::<Vec<_>>(), [29_268, 28_259, 27_250]);
        assert_eq!(dearest(5, 0, &mut cost).unwrap().len(), 5);
        assert!(timings < 600, "{timings}");
    }
}
