//! `scaling`: how the time and the memory of a compile grow with the number of patterns.
//!
//! A larger set is the given one and copies of it in which letters and digits are exchanged, so its
//! patterns have the real shapes, and share no more than those do.

#[path = "strides/heap.rs"]
mod heap;

use anyhow::Result;
use clap::Parser;
use dragnet::{Engine, Mode, Options, Pattern};
use dragnet_bench::timing::{Samples, timed};
use dragnet_cli::rules::{Format, RuleSet};
use std::{collections::HashSet, path::PathBuf, slice};

/// Compiles each set, and one several times its size, and prints a Markdown table
#[derive(Parser)]
#[command(version)]
struct Args {
    /// Rule files or pattern files; each path is one set
    #[arg(required = true, value_name = "RULES")]
    sets: Vec<PathBuf>,

    /// The size of the larger set
    #[arg(long, default_value_t = 10)]
    times: usize,

    /// The timed rounds, of which the median counts
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,

    /// The engine to compile for
    #[arg(long, default_value_t)]
    engine: Engine,

    /// The mode to compile for
    #[arg(long, default_value_t)]
    mode: Mode,
}

/// Another byte of the same kind. Copy 0 changes none.
fn exchanged(byte: u8, copy: usize, place: usize) -> u8 {
    let (first, count) = match byte {
        b'0'..=b'9' => (b'0', 10),
        b'A'..=b'Z' => (b'A', 26),
        b'a'..=b'z' => (b'a', 26),
        0x80.. => (0x80, 128),
        _ => return byte,
    };
    first + ((usize::from(byte - first) + copy + copy / 26 * place) % count) as u8
}

/// The length of the syntax that opens a regex: a class, an escape, a count or a group's head.
fn syntax_length(text: &[u8]) -> usize {
    let up_to = |from: usize, ends: &[u8]| {
        let mut at = from;
        while at < text.len() && !ends.contains(&text[at]) {
            at += 1 + usize::from(text[at] == b'\\');
        }
        text.len().min(at + 1)
    };
    match text {
        [b'[', b'^', ..] => {
            up_to(3.min(text.len()) - usize::from(text.get(2) != Some(&b']')), b"]")
        }
        [b'[', ..] => up_to(1, b"]"),
        [b'{', ..] | [b'\\', b'p' | b'P' | b'x', b'{', ..] => up_to(1, b"}"),
        [b'(', b'?', b'P', ..] => up_to(3, b">)"),
        [b'(', b'?', ..] => up_to(2, b":=!>)"),
        [b'\\', b'0'..=b'9' | b'x', ..] => text.len().min(4),
        [b'\\', _, ..] => 2,
        _ => 0,
    }
}

fn copy_of(pattern: &Pattern<'_>, copy: usize) -> Vec<u8> {
    let (mut rest, mut text) = (pattern.text, Vec::new());
    while let [byte, ..] = *rest {
        let digits = rest.strip_prefix(br"\x").and_then(|rest| str::from_utf8(rest.get(..2)?).ok());
        let code = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        let length = if pattern.is_literal { 0 } else { syntax_length(rest) };
        match (length, code) {
            (0, _) => text.push(exchanged(byte, copy, text.len())),
            (_, Some(code)) => {
                text.extend(format!(r"\x{:02x}", exchanged(code, copy, text.len())).bytes())
            }
            _ => text.extend(&rest[..length]),
        }
        rest = &rest[length.max(1)..];
    }
    text
}

fn main() -> Result<()> {
    let args = Args::parse();
    let options = Options::default().engine(args.engine).mode(args.mode).threads(1);
    println!(
        "| set | patterns | distinct | compile, s | peak, MB | database, MB | time grows | memory grows |"
    );
    println!("|---|{}", "--:|".repeat(7));
    for path in &args.sets {
        let rules = RuleSet::load(slice::from_ref(path), Format::Auto)?;
        let given = rules.library_patterns();
        let copies = (0..args.times).flat_map(|copy| given.iter().map(move |it| (it, copy)));
        let texts: Vec<_> =
            copies.map(|(pattern, copy)| (*pattern, copy_of(pattern, copy))).collect();
        let large: Vec<_> = (0..)
            .zip(&texts)
            .map(|(id, (pattern, text))| {
                let mut pattern = *pattern;
                (pattern.id, pattern.text) = (id, text);
                pattern
            })
            .collect();

        let sets = [&given, &large];
        let compile = |set: usize| Ok(dragnet::compile(sets[set], &options)?.database.size());
        let [small, big] = [0, 1].map(|set| heap::peak_of(|| timed(|| compile(set))));
        let (firsts, peaks) = ([small.0?, big.0?], [small.1 as f64, big.1 as f64]);
        let seconds = firsts.map(|first| first.1);
        let samples = Samples::take(&seconds, args.rounds.into(), |set| compile(set).map(drop))?;
        let growth =
            format!("{:.1}x | {:.1}x", samples.median_ratio().unwrap_or(0.0), peaks[1] / peaks[0]);
        for (set, growth) in [" | ", &growth].into_iter().enumerate() {
            println!(
                "| {} | {} | {} | {:.3} | {:.1} | {:.1} | {growth} |",
                path.file_stem().unwrap_or_default().to_string_lossy(),
                sets[set].len(),
                sets[set].iter().map(|pattern| pattern.text).collect::<HashSet<_>>().len(),
                samples.median_seconds(set),
                peaks[set] / 1e6,
                firsts[set].0 as f64 / 1e6,
            );
        }
    }
    Ok(())
}
