//! Scans a draw with both libraries, compares their matches, and times them.

use crate::{draw::Draw, dump};
use anyhow::{Context, Result, ensure};
use dragnet::{Flags, Pattern};
use dragnet_bench::{
    compare::{self, Difference},
    matcher::{Found, Library, Matcher, Sink},
    timing::{Samples, timed},
};
use dragnet_cli::text;

/// About what the timed passes of a draw may take, for both libraries together.
const BUDGET_SECONDS: f64 = 0.12;
const SAMPLE_SECONDS: f64 = 0.008;
const MOST_ROUNDS: usize = 7;

/// More than it costs to keep a match for the comparison.
const SECONDS_A_KEPT_MATCH: f64 = 2e-8;

const DIFFERENCES_SHOWN: usize = 3;

/// The figures of a draw. Each pair has ours first, and a ratio above 1 is in our favour.
pub struct Figures {
    pub matches: u64,
    pub scan_seconds: [f64; 2],
    pub scan_ratio: f64,
    pub compile_seconds: [f64; 2],
    pub stream_bytes: Option<[usize; 2]>,
    /// In words. It is empty if the matches are identical.
    pub differences: Vec<String>,
}

/// `theirs` holds these patterns, and took `their_seconds` to compile.
pub fn race(
    draw: &Draw,
    patterns: &[Pattern<'_>],
    library: &dyn Library,
    theirs: &mut dyn Matcher,
    their_seconds: f64,
) -> Result<Figures> {
    let (mut ours, our_seconds) =
        timed(|| library.compile(patterns, draw.mode)).context("only the peer compiles it")?;
    let stream_bytes = ours.sizes()?.stream_state.zip(theirs.sizes()?.stream_state);
    let mut matchers: [&mut dyn Matcher; 2] = [&mut *ours, theirs];

    // This pass also brings the tables and the input into the caches.
    let (mut found, mut first) = ([Vec::new(), Vec::new()], [0.0; 2]);
    for (side, matcher) in matchers.iter_mut().enumerate() {
        let mut sink = Sink { kept: Some(Vec::new()), ..Sink::default() };
        first[side] = timed(|| matcher.scan(&draw.corpus, &mut sink))?.1;
        found[side] = sink.kept.unwrap_or_default();
    }
    let counts = found.each_ref().map(|own| own.len() as u64);
    let differences = differences(draw, found);

    let mut pass = |side: usize| {
        let mut sink = Sink::default();
        matchers[side].scan(&draw.corpus, &mut sink)?;
        ensure!(sink.count == counts[side], "a later pass finds other matches");
        Ok(())
    };
    let round_seconds: f64 = first.iter().map(|seconds| seconds.max(SAMPLE_SECONDS)).sum();
    let samples = match (BUDGET_SECONDS / round_seconds) as usize {
        0 => {
            // A long first pass can stand as the sample, unless keeping its matches weighed on it.
            for side in 0..2 {
                let keeping = counts[side] as f64 * SECONDS_A_KEPT_MATCH;
                if first[side] < (BUDGET_SECONDS / 2.0).max(keeping * 10.0) {
                    let rounds = if first[side] < SAMPLE_SECONDS { 3 } else { 1 };
                    let own =
                        Samples::take_of(SAMPLE_SECONDS, &[first[side]], rounds, |_| pass(side))?;
                    first[side] = own.median_seconds(0);
                }
            }
            Samples::single(&first)
        }
        rounds => Samples::take_of(SAMPLE_SECONDS, &first, rounds.min(MOST_ROUNDS), pass)?,
    };
    Ok(Figures {
        matches: counts[0],
        scan_seconds: [0, 1].map(|side| samples.median_seconds(side)),
        scan_ratio: samples.median_ratio().expect("there are two sides"),
        compile_seconds: [our_seconds, their_seconds],
        stream_bytes: stream_bytes.map(Into::into),
        differences,
    })
}

fn differences(draw: &Draw, [ours, theirs]: [Vec<Found>; 2]) -> Vec<String> {
    let patterns = draw.patterns();
    let is_single_match = |id| patterns[id as usize].flags.contains(Flags::SINGLE_MATCH);
    let (count, first) = compare::differences(ours, theirs, is_single_match, DIFFERENCES_SHOWN);
    let describe = |Difference { unit, id, our_ends, their_ends }| {
        format!(
            "in {} {unit}, {} ends at {our_ends:?} for ours alone, and at {their_ends:?} for the peer alone",
            draw.mode_name(),
            dump::line(&patterns[id as usize]),
        )
    };
    let total = (count > 0).then(|| format!("{} in all", text::counted(count, "difference")));
    first.into_iter().map(describe).chain(total).collect()
}

/// Scans with one library for about these seconds, and says how it did.
pub fn solo(
    draw: &Draw,
    patterns: &[Pattern<'_>],
    library: &dyn Library,
    seconds: f64,
) -> Result<String> {
    let (mut matcher, compile_seconds) = timed(|| library.compile(patterns, draw.mode))?;
    let (mut sink, mut passes, mut spent) = (Sink::default(), 0, 0.0);
    while passes == 0 || spent < seconds {
        spent += timed(|| matcher.scan(&draw.corpus, &mut sink))?.1;
        passes += 1;
    }
    Ok(format!(
        "{:.1} MB/s, {} a pass, compiled in {:.1} ms",
        draw.corpus.bytes() as f64 * passes as f64 / spent / 1e6,
        text::counted(sink.count / passes, "report"),
        compile_seconds * 1e3,
    ))
}
