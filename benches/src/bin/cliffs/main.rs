//! `cliffs`: a seeded search for patterns and inputs on which Dragnet is slower than Hyperscan.
//!
//! Both libraries are loaded at run time through Hyperscan's API. A seed determines its draw wholly.

mod draw;
mod dump;
mod families;
mod holes;
mod peer;
mod race;
mod random;
mod records;
mod report;
mod rules;
mod sample;
#[cfg(test)]
mod tests;
mod words;

use anyhow::Result;
use clap::{Parser, builder::PossibleValuesParser};
use dragnet::Pattern;
use dragnet_bench::{
    hyperscan::{self, Hyperscan},
    matcher::{Library, remove},
    say,
};
use dragnet_cli::text;
use draw::Draw;
use peer::{Compiled, Peer};
use report::Row;
use std::{
    env,
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

const FAILED: u8 = 1;
/// It is also clap's exit status for a wrong command line.
const TROUBLE: u8 = 2;

/// Races Dragnet against Hyperscan on drawn patterns and inputs, and lists the worst ratios
#[derive(Parser)]
#[command(
    version,
    after_help = "A ratio above 1 is in our favour. The flags are those of a pattern file, and \
        > < n e h for min_offset, max_offset, min_length, edit and Hamming distances.\n\n\
        Exit status: 0 if all matches are identical, 1 if some differ or a draw fails, 2 on an error."
)]
struct Args {
    /// The first seed
    #[arg(long, default_value_t = 1, value_name = "SEED")]
    first: u64,

    /// The number of draws
    #[arg(long, default_value_t = 100, value_name = "N")]
    count: usize,

    /// Run just these seeds, such as 7,19,230
    #[arg(long, value_delimiter = ',', conflicts_with_all = ["first", "count", "family"])]
    seeds: Vec<u64>,

    /// Pass over the seeds of all other families
    #[arg(long, value_parser = PossibleValuesParser::new(families::names()))]
    family: Option<String>,

    /// The library to measure [default: libdragnet_hs.so beside this program]
    #[arg(long, value_name = "LIBRARY")]
    ours: Option<PathBuf>,

    /// The library to compare with
    #[arg(long, default_value = hyperscan::SONAME, value_name = "LIBRARY")]
    peer: PathBuf,

    /// Keep the peer's databases and compile times here, and use them again
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,

    /// Write each draw's patterns to SEED.txt here, and its input to SEED.pcap
    #[arg(long, value_name = "DIR")]
    dump: Option<PathBuf>,

    /// Only scan with ours, this long for each draw; what the peer refuses is known from --cache alone
    #[arg(long, value_name = "SECONDS")]
    solo: Option<f64>,
}

impl Args {
    fn seeds(&self) -> Box<dyn Iterator<Item = u64> + '_> {
        if !self.seeds.is_empty() {
            return Box::new(self.seeds.iter().copied());
        }
        let is_wanted = |&seed: &u64| {
            self.family.as_ref().is_none_or(|name| name == families::name_of_seed(seed))
        };
        Box::new((self.first..=u64::MAX).filter(is_wanted).take(self.count))
    }

    /// Leaves out the refused patterns, and dumps the draw if that is asked for.
    fn settle(
        &self,
        draw: &Draw,
        patterns: &mut Vec<Pattern<'_>>,
        refused: &[usize],
    ) -> Result<()> {
        remove(patterns, refused);
        self.dump.as_ref().map_or(Ok(()), |folder| dump::write(folder, draw, patterns))
    }
}

fn main() -> ExitCode {
    run(&Args::parse()).unwrap_or_else(|error| {
        say(&format!("error: {error:#}"));
        ExitCode::from(TROUBLE)
    })
}

fn run(args: &Args) -> Result<ExitCode> {
    let peer = Peer::load(&args.peer, args.cache.as_deref())?;
    let ours = Hyperscan::load(&match &args.ours {
        Some(path) => path.clone(),
        None => env::current_exe()?.with_file_name("libdragnet_hs.so"),
    })?;
    match args.solo {
        Some(seconds) => run_solo(args, &ours, &peer, seconds).map(|()| ExitCode::SUCCESS),
        None => search(args, &ours, &peer),
    }
}

fn run_solo(args: &Args, ours: &dyn Library, peer: &Peer, seconds: f64) -> Result<()> {
    for seed in args.seeds() {
        let draw = Draw::new(seed);
        let mut patterns = draw.patterns();
        let refused = peer.cached(&patterns, draw.mode)?.map(|compiled| compiled.refused);
        args.settle(&draw, &mut patterns, &refused.unwrap_or_default())?;
        let outcome = race::solo(&draw, &patterns, ours, seconds)?;
        writeln!(io::stdout(), "{} {outcome}", report::describe(&draw, &patterns))?;
    }
    Ok(())
}

fn search(args: &Args, ours: &dyn Library, peer: &Peer) -> Result<ExitCode> {
    let mut out = io::stdout();
    writeln!(out, "{}", report::HEADING)?;
    let (mut rows, mut failed) = (Vec::new(), Vec::new());
    for seed in args.seeds() {
        let draw = Draw::new(seed);
        let mut patterns = draw.patterns();
        let Compiled { matcher, seconds, refused } = peer.compile(&patterns, draw.mode)?;
        args.settle(&draw, &mut patterns, &refused)?;
        let Some(mut theirs) = matcher else {
            writeln!(out, "{} the peer refuses it all", report::describe(&draw, &patterns))?;
            continue;
        };
        let problems = match race::race(&draw, &patterns, ours, &mut theirs, seconds) {
            Ok(figures) => {
                let row = rows.push_mut(Row::new(&draw, &patterns, figures));
                writeln!(out, "{}", row.line)?;
                row.figures.differences.clone()
            }
            Err(error) => {
                writeln!(out, "{} failed", report::describe(&draw, &patterns))?;
                vec![format!("{error:#}")]
            }
        };
        for problem in &problems {
            writeln!(out, "seed {seed}: {}", text::printable(problem))?;
        }
        failed.extend((!problems.is_empty()).then(|| seed.to_string()));
    }
    writeln!(out, "{}", report::summary(&rows))?;
    if failed.is_empty() {
        writeln!(out, "The matches are identical.")?;
        return Ok(ExitCode::SUCCESS);
    }
    writeln!(out, "The matches DIFFER, or the draw failed, with --seeds {}", failed.join(","))?;
    Ok(ExitCode::from(FAILED))
}
