//! `dragnet explain`: says how patterns will run, in words or as graphs.

use crate::{caret, console, loading};
use anyhow::{Result, ensure};
use dragnet::{
    Flags, Mode,
    explain::{Branch, Explanation, explain_all},
};
use dragnet_cli::{
    rules::{Reading, RulePattern, RuleSet},
    settings::Settings,
    text::{self, counted},
};
use std::{
    ffi::OsString,
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

/// The most branches of a pattern, and literals of a branch, that are listed.
const LISTED: usize = 8;

/// Say how a pattern will run, and warn if it will be slow
///
/// It gives the literals that are searched for, the kind of automaton and its states. That is the
/// plan for the pattern in its set; `scan --profile` measures what it costs on your traffic.
#[derive(clap::Args)]
#[group(id = "explain")]
#[command(after_help = "\
Examples:
  dragnet explain '/user-agent: *curl\\/\\d/i'
  dragnet explain --rules local.rules --sid 1000004
  dragnet explain --rules /etc/suricata/rules --slow
  dragnet explain --dot 'a(b|cd)+e' | dot -Tsvg > automaton.svg

Exit status: 0 if all patterns were explained, 1 if not, 2 for a wrong command line.")]
pub struct Args {
    /// A regex, a pcre as /regex/modifiers, a line of a pattern file, or a whole rule
    #[arg(required_unless_present = "rules", conflicts_with = "rules")]
    pattern: Option<OsString>,

    /// Explain the patterns of these rule files instead
    #[arg(short, long, num_args = 1.., value_name = "FILE_OR_DIR")]
    rules: Vec<PathBuf>,

    #[command(flatten)]
    reading: Reading,

    /// Only the rules with these sids, or ids in a pattern file, or line numbers in a list
    #[arg(long, visible_alias = "id", value_delimiter = ',', conflicts_with = "pattern")]
    sid: Vec<u64>,

    /// Only the patterns that get a warning
    #[arg(long)]
    slow: bool,

    /// Plan for streams instead of packets
    #[arg(long)]
    streams: bool,

    /// Print each pattern's automaton in Graphviz's DOT language
    #[arg(long)]
    dot: bool,

    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let set = match &args.pattern {
        Some(string) if args.reading.fixed_strings => RuleSet::of_string(string.as_encoded_bytes()),
        Some(pattern) => RuleSet::of_argument(pattern.as_encoded_bytes()),
        None => loading::load(&args.rules, args.reading)?,
    };
    let is_wanted =
        |id: Option<u64>| args.sid.is_empty() || id.is_some_and(|id| args.sid.contains(&id));
    let mut problems: Vec<_> =
        set.problems.iter().filter(|own| is_wanted(own.origin.sid)).cloned().collect();
    let mut patterns: Vec<_> = set.patterns.iter().enumerate().collect();
    patterns.retain(|(_, own)| {
        is_wanted(Some(set.rules[own.rule].id)) && !own.flags.contains(Flags::COMBINATION)
    });
    for &id in &args.sid {
        let is_known = patterns.iter().any(|(_, own)| set.rules[own.rule].id == id)
            || problems.iter().any(|own| own.origin.sid == Some(id));
        ensure!(is_known, "no rule with the id {id} has a pattern to scan for");
    }
    for warning in set.warnings.iter().filter(|own| is_wanted(own.origin.sid)) {
        // If standard error is gone, there is nowhere left to complain.
        let _ = io::stderr().write_all(caret::show_warning(&set, warning).as_bytes());
    }
    ensure!(!patterns.is_empty() || !problems.is_empty(), "there is no pattern to scan for");

    let mode = if args.streams { Mode::Stream } else { Mode::Block };
    let options = args.settings.or(set.settings).options().mode(mode);
    let mut separator = "";
    let plans = explain_all(&set.library_patterns(), &options)?;
    for (place, pattern) in patterns {
        match &plans[place] {
            Ok(plan) if args.slow && plan.warnings().is_empty() => {}
            Ok(plan) if args.dot => console::print(&plan.dot())?,
            Ok(plan) => {
                let origin = args.pattern.is_none().then(|| &set.rules[pattern.rule].origin);
                let origin = origin.map_or_else(String::new, |origin| format!("{origin}: "));
                let lines = words(pattern, plan, mode);
                let lines: Vec<_> = lines.iter().map(|line| text::printable(line)).collect();
                console::print(&format!(
                    "{separator}{}{}\n",
                    text::printable(&origin),
                    lines.join("\n")
                ))?;
                separator = "\n";
            }
            Err(error) => problems.push(set.explain_for(pattern, error)),
        }
    }
    for problem in &problems {
        // If standard error is gone, there is nowhere left to complain.
        let _ = io::stderr().write_all(caret::show(&set, problem).as_bytes());
    }
    Ok(if problems.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn words(pattern: &RulePattern, plan: &Explanation, mode: Mode) -> Vec<String> {
    let readings = pattern.readings.iter().map(|own| ("reading".to_owned(), own.clone()));
    let mut facts: Vec<_> = readings.collect();
    let approximations = pattern.approximations.iter();
    facts.extend(approximations.map(|own| ("reading".into(), format!("approximated: {own}"))));
    facts.push(("engine".into(), format!("{}, for {mode}s", plan.engine)));
    if plan.branches.is_empty() {
        facts.push(("runs as".into(), "nothing, for it cannot match".into()));
    }
    // The strings of a pattern that needs no automaton read better as one list.
    let (strings, automata): (Vec<_>, Vec<_>) =
        plan.branches.iter().partition(|own| !own.has_automaton());
    let groups = [&strings[..]].into_iter().filter(|own| !own.is_empty()).chain(automata.chunks(1));
    let groups: Vec<_> = groups.collect();
    for (group, number) in groups.iter().take(LISTED).zip(1..) {
        let name = if groups.len() == 1 { "runs as".into() } else { format!("branch {number}") };
        facts.push((name, group[0].method.to_string()));
        facts.extend(details(group).map(|(name, fact)| (name.into(), fact)));
    }
    if groups.len() > LISTED {
        facts.push(("branches".into(), format!("and {} more", groups.len() - LISTED)));
    }
    if let Some(construct) = plan.confirmed_construct {
        facts.push(("then".into(), format!("PCRE2 confirms each match, because of {construct}")));
    }
    facts.extend(plan.warnings().iter().map(|warning| ("warning".into(), warning.to_string())));
    let facts = facts.into_iter().map(|(name, fact)| format!("  {:<10}{fact}", name + ":"));
    [format!("{} {}", pattern.kind.name(), pattern.written)].into_iter().chain(facts).collect()
}

/// The literals and the states of branches that are listed as one.
fn details(branches: &[&Branch]) -> impl Iterator<Item = (&'static str, String)> + use<> {
    let mut literals: Vec<_> = branches.iter().flat_map(|branch| branch.literals()).collect();
    if literals.len() > LISTED {
        let more = literals.split_off(LISTED).len();
        literals.push(format!("and {more} more"));
    }
    let literals = if literals.is_empty() { "none".into() } else { literals.join("  ") };
    let first = branches[0];
    let count = |count: usize, noun| counted(count as u64, noun);
    let mut states = text::grouped(first.states() as u64);
    if first.has_automaton() {
        states += &format!(", with {}", count(first.transitions(), "transition"));
    }
    if first.counters() > 0 {
        states += &format!(" and {}", count(first.counters(), "counter"));
    }
    let shared = (first.shared_with > 0).then(|| match first.shared_with {
        1 => "with 1 other branch of the set".to_owned(),
        others => format!("with {} other branches of the set", text::grouped(others as u64)),
    });
    [("literals", literals), ("states", states)].into_iter().chain(shared.map(|it| ("shared", it)))
}
