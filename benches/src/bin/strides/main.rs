//! `strides`: what building multi-stride automata takes, and how far their alphabets compress.

mod heap;

use anyhow::Result;
use clap::Parser;
use cpu_time::ThreadTime;
use dragnet::{Pattern, figures::stride};
use dragnet_cli::{
    rules::{Format, RuleSet},
    text,
};
use std::{
    io::{self, Write},
    path::PathBuf,
    slice,
};

const MIB: f64 = (1 << 20) as f64;

/// Builds multi-stride automata with one and two maps, and prints a Markdown table
#[derive(Parser)]
#[command(version)]
struct Args {
    /// Rule files, pattern files, lists of regexes or directories; each path is one set
    #[arg(required = true, value_name = "RULES")]
    sets: Vec<PathBuf>,

    /// The strides to build; `default` is what the engine chooses by itself
    #[arg(long, value_delimiter = ',', default_value = "2,4,default", value_parser = stride)]
    strides: Vec<u32>,
}

fn stride(name: &str) -> Result<u32, &'static str> {
    let known = [("default", 0), ("1", 1), ("2", 2), ("4", 4), ("8", 8)];
    let found = known.into_iter().find(|known| known.0 == name);
    found.map(|known| known.1).ok_or("a stride is 1, 2, 4, 8 or default")
}

fn main() -> Result<()> {
    let (args, mut out) = (Args::parse(), io::stdout());
    writeln!(
        out,
        "| set | stride | maps | groups | states | alphabet | transitions a symbol | tables, MiB \
         | build, s | peak, MiB |\n|---|{}",
        "--:|".repeat(9)
    )?;
    for path in &args.sets {
        let rules = RuleSet::load(slice::from_ref(path), Format::Auto)?;
        let name = path.file_stem().unwrap_or(path.as_os_str()).to_string_lossy();
        let (name, patterns) =
            (text::printable(&name).replace('|', "\\|"), rules.library_patterns());
        for &stride in &args.strides {
            for &maps in if stride > 1 { &[1, 2][..] } else { &[0] } {
                writeln!(out, "| {name} | {} |", row(&patterns, stride, maps))?;
            }
        }
    }
    Ok(())
}

fn row(patterns: &[Pattern<'_>], stride: u32, maps: u32) -> String {
    let start = ThreadTime::now();
    let (built, peak) = heap::peak_of(|| stride::build(patterns, stride, maps));
    let cost = format!("{:.2} | {:.0}", start.elapsed().as_secs_f64(), peak as f64 / MIB);
    match built {
        Ok(built) => format!(
            "{}{} | {} | {} | {} | {} | {:.1} | {:.2} | {cost}",
            if stride == 0 { "default: " } else { "" },
            built.stride,
            built.maps,
            built.groups,
            built.states,
            built.alphabet,
            built.transitions as f64 / built.alphabet as f64,
            built.table_bytes as f64 / MIB,
        ),
        Err(message) => {
            eprintln!("{}", text::printable(&message));
            format!("{stride} | {maps} | refused | | | | | {cost}")
        }
    }
}
