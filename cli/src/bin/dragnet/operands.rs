//! Sorts the paths of `--rules A B INPUT...` into rules and inputs.
//!
//! The first path after `--rules` is rules. So are the next ones, as long as they hold rules
//! beyond doubt; the rest are inputs. Where inputs are named apart, nothing has to be guessed.

use clap::ArgMatches;
use dragnet_cli::{input::STANDARD_INPUT, rules, text};
use std::{
    io::{self, IsTerminal},
    path::PathBuf,
};

#[derive(clap::Args)]
pub struct Args {
    /// Rule files, pattern files, lists of regexes, directories or archives of them, or databases
    ///
    /// The first path after --rules is rules, and so is each next one that is named *.rules, reads
    /// as IDS rules, a pattern file or a database, or is a directory with such a file. The others are
    /// inputs. If inputs stand apart, after another option or `--`, all paths here are rules.
    #[arg(visible_alias = "database")]
    #[arg(short, long, required = true, num_args = 1.., value_name = "FILE_OR_DIR")]
    rules: Vec<PathBuf>,

    /// Captures (pcap, pcapng) or other files, compressed or not, or directories; `-` or none is
    /// standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
}

#[derive(Default)]
pub struct Operands {
    pub rules: Vec<PathBuf>,
    pub inputs: Vec<PathBuf>,
    /// A warning for each path that could well have been meant the other way.
    pub doubts: Vec<String>,
}

/// Sorts the paths of a subcommand that has [`Args`]. An error is one of usage.
pub fn sort(matches: &ArgMatches) -> Result<Operands, &'static str> {
    let mut operands = Operands::default();
    operands.inputs.extend(matches.get_many::<PathBuf>("inputs").into_iter().flatten().cloned());
    let inputs_stand_apart = !operands.inputs.is_empty();

    // Only the occurrences show which paths come first after a `--rules`.
    for paths in matches.get_occurrences::<PathBuf>("rules").into_iter().flatten() {
        let paths: Vec<_> = paths.cloned().collect();
        let is_rules = |path: &&PathBuf| inputs_stand_apart || rules::holds_rules(path);
        let (rules, inputs) = paths.split_at(1 + paths[1..].iter().take_while(is_rules).count());
        if let ([.., before], [first, .., last]) = (rules, inputs)
            && first.extension() == before.extension()
            && first.extension() != last.extension()
        {
            let name = text::from_path(first);
            operands.doubts.push(format!(
                "{name} is taken as an input; if it is a list of regexes, put -- before the inputs"
            ));
        }
        for path in rules[1..].iter().filter(|_| !inputs_stand_apart) {
            // Before an input, a directory or a `*.txt` stands where rules are expected.
            let is_usual = path.is_dir() || path.extension().is_some_and(|own| own == "txt");
            if !rules::is_named_as_rules(path) && (inputs.is_empty() || !is_usual) {
                let name = text::from_path(path);
                operands.doubts.push(format!(
                    "{name} is taken for rules, by what it holds; if it is an input, put -- before it"
                ));
            }
        }
        operands.rules.extend_from_slice(rules);
        operands.inputs.extend_from_slice(inputs);
    }

    if operands.inputs.is_empty() {
        if io::stdin().is_terminal() {
            return Err(
                "no input: name a capture or a file, or pipe one in (`-` reads a terminal)",
            );
        }
        operands.inputs.push(STANDARD_INPUT.into());
    }
    let standard_input = PathBuf::from(STANDARD_INPUT);
    if operands.rules.contains(&standard_input) && operands.inputs.contains(&standard_input) {
        return Err("standard input holds the rules, so name a capture or a file to scan");
    }
    Ok(operands)
}
