//! `hostile`: writes worst-case traffic for a rule set, for `dragnet-bench` to scan.

use anyhow::{Context, Result};
use clap::Parser;
use dragnet::figures::hostile::{Kind, traffic};
use dragnet_cli::rules::{Format, RuleSet};
use dragnet_cli::text;
use std::{fs, path::PathBuf};

const FILES: [(Kind, &str); 3] =
    [(Kind::Walks, "walks"), (Kind::NearMisses, "near-misses"), (Kind::Runs, "runs")];

/// Writes the files walks, near-misses and runs: traffic that is made to be slow for these rules
#[derive(Parser)]
#[command(version)]
struct Args {
    /// Rule files, pattern files, lists of regexes or directories, which together are one set
    #[arg(required = true, value_name = "RULES")]
    rules: Vec<PathBuf>,

    /// The folder to write to
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,

    /// The length of each file
    #[arg(long, default_value = "1495040", value_parser = clap::value_parser!(u32).range(1..=1 << 30))]
    bytes: u32,

    /// Another one gives other traffic
    #[arg(long, default_value = "1")]
    seed: u64,
}

fn main() -> Result<()> {
    let args = Args::parse();
    let rules = RuleSet::load(&args.rules, Format::Auto)?;
    fs::create_dir_all(&args.output).with_context(|| text::from_path(&args.output))?;
    for (kind, name) in FILES {
        let (bytes, path) = (
            traffic(&rules.library_patterns(), kind, args.bytes as usize, args.seed),
            args.output.join(name),
        );
        fs::write(&path, bytes).with_context(|| text::from_path(&path))?;
    }
    Ok(())
}
