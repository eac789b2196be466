//! `dragnet scan`: loads the rules, scans each input in turn, and reports.
//!
//! An input that fails costs only itself and the exit status.

mod databases;
mod json;
mod scanner;
mod summary;
mod tally;

use crate::{
    console::{Console, OutputError},
    operands::{self, Operands},
};
use anyhow::{Context, Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use databases::Databases;
use dragnet::{Engine, Mode};
use dragnet_cli::{
    input::{self, Input, STANDARD_INPUT},
    rules::{Format, RuleSet},
    text,
};
use scanner::Scanner;
use std::{
    io::{self, IsTerminal, Write},
    path::{Path, PathBuf},
    process::ExitCode,
};

/// Show which rules' patterns fire on captures and files
///
/// Each Suricata or Snort rule gives its fast pattern and its pcres, which are matched one by one
/// against raw packet payloads. This is not an IDS: it decodes no protocol and checks no address,
/// port or other option, so a hit is not an alert.
#[derive(clap::Args)]
#[group(id = "scan")]
#[command(
    override_usage = "dragnet scan [OPTIONS] --rules <FILE_OR_DIR>... [INPUT]...",
    after_help = "\
Examples:
  dragnet scan --rules /etc/suricata/rules capture.pcap
  dragnet scan --rules *.rules --json capture.pcapng | jq .sid
  zcat access.log.gz | dragnet scan --rules regexes.txt

This is not an IDS: a hit means that patterns matched, not that a rule would alert.
Exit status: 0 if all inputs were scanned, 1 if not, 2 for a wrong command line."
)]
pub struct Args {
    #[command(flatten)]
    paths: operands::Args,

    /// The format of the rule files
    #[arg(long, value_enum, default_value_t, value_name = "FORMAT")]
    rules_format: Format,

    /// Print one JSON object a match; the totals go to standard error
    #[arg(long)]
    json: bool,

    /// How many rules to list; 0 lists all that matched
    #[arg(long, default_value_t = 20, value_name = "N", conflicts_with = "json")]
    top: usize,

    /// Report every end of a match, also for IDS rules
    #[arg(long, conflicts_with = "first_match")]
    all_matches: bool,

    /// Report each pattern at most once for a packet or a file, also for lists
    #[arg(long)]
    first_match: bool,

    /// Scan captures as plain files, headers and all
    #[arg(long)]
    raw: bool,

    /// Force an engine; all give the same matches [default: $DRAGNET_ENGINE, or auto]
    #[arg(long, value_parser = PossibleValuesParser::new(Engine::ALL.iter().map(|e| e.name()))
        .try_map(|name| name.parse::<Engine>()))]
    engine: Option<Engine>,

    /// Count bad rules and patterns without naming them, and show no progress
    #[arg(short, long)]
    quiet: bool,
}

pub fn run(args: &Args, operands: &Operands) -> Result<ExitCode> {
    let rules = load_rules(args, operands)?;
    let paths = input::expand(&operands.inputs);
    // Matches on a terminal are progress enough, and a bar would tear their lines.
    let console = match args.quiet || args.json && io::stdout().is_terminal() {
        true => Console::default(),
        false => Console::with_progress(total_bytes(&paths)),
    };

    let mut databases = Databases::new(&rules, args.engine, !args.quiet, &console);
    let mut scanner = Scanner::new(&rules, args.json, &console);
    let mut status = ExitCode::SUCCESS;
    for path in paths {
        let scanned = match path.and_then(|path| open(&path)) {
            Ok((name, input)) if input.is_capture && !args.raw => {
                scanner.capture(databases.get(Mode::Block)?, &name, input.reader).context(name)
            }
            Ok((name, input)) => {
                if let Some(format) = input.compression.filter(|_| !args.raw) {
                    console.warn(format_args!(
                        "{name}: compressed with {format}, and scanned as it is; unpack it first"
                    ));
                }
                scanner.file(databases.get(Mode::Stream)?, &name, input.reader).context(name)
            }
            Err(error) => Err(error),
        };
        if let Err(error) = scanned {
            if error.is::<OutputError>() {
                return Err(error.downcast::<OutputError>()?.into());
            }
            console.error(&error);
            status = ExitCode::FAILURE;
        }
    }

    console.end_progress();
    let tally = scanner.tally;
    if tally.captures + tally.files == 0 {
        ensure!(status != ExitCode::SUCCESS, "there are no files to scan");
        return Ok(status);
    }
    let totals = summary::totals(&rules, &databases, &tally);
    if args.json {
        totals.iter().filter(|_| !args.quiet).for_each(|line| console.say(line));
    } else {
        let report = summary::report(&rules, &tally, args.top, &totals);
        io::stdout().write_all(report.as_bytes()).map_err(OutputError)?;
    }
    Ok(status)
}

fn load_rules(args: &Args, operands: &Operands) -> Result<RuleSet> {
    let console = Console::default();
    let mut rules = RuleSet::load(&operands.rules, args.rules_format)?;
    operands.doubt.iter().chain(&rules.notes).for_each(|note| console.warn(note));
    rules.problems.iter().filter(|_| !args.quiet).for_each(|problem| console.warn(problem));
    if !rules.problems.is_empty() {
        let count = text::counted(rules.problems.len() as u64, "rule");
        console.warn(format_args!("{count} could not be read"));
    }
    ensure!(
        !rules.patterns.is_empty(),
        "no patterns in {}: {}",
        operands.rules.iter().map(|path| text::from_path(path)).collect::<Vec<_>>().join(", "),
        match (rules.rules.len(), rules.problems.len()) {
            (0, 0) => "there are only comments and blank lines",
            (0, _) => "no rule could be read",
            _ => "no rule has a content or a pcre that is not negated",
        }
    );
    if args.all_matches || args.first_match {
        rules.set_single_match(args.first_match);
    }
    Ok(rules)
}

fn open(path: &Path) -> Result<(String, Input)> {
    let name = text::from_path(path);
    let input = Input::open(path).with_context(|| name.clone())?;
    Ok((name, input))
}

/// The size of all inputs, unless one is a pipe.
fn total_bytes(paths: &[Result<PathBuf>]) -> Option<u64> {
    let size = |path: &PathBuf| match path.metadata() {
        _ if path == Path::new(STANDARD_INPUT) => None,
        Ok(metadata) => metadata.is_file().then_some(metadata.len()),
        Err(_) => Some(0),
    };
    paths.iter().flatten().map(size).sum()
}
