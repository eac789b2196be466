//! `pararegex`: measures one large input on lanes and on threads, and prints Markdown tables.
//!
//! Two threads are timed by the wall clock, and need an idle machine. All else is CPU time.

mod enumeration;
mod support;

use anyhow::{Result, ensure};
use clap::Parser;
use dragnet::{Engine, Flags, Options, Pattern};
use enumeration::{last_state, last_state_by_enumeration};
use support::{Args, Race, SETS, Table, compile, regexes, timed, whole_dfa};

const INPUT_BYTES: usize = 100_000_000;
/// The enumeration method would take minutes for the whole input.
const ENUMERATED_BYTES: usize = 200_000;
const PACKET_BYTES: usize = 1460;
/// As many of the rules with `.*` as fit one DFA.
const DOT_STAR_RULES: usize = 5;

fn main() -> Result<()> {
    let args = Args::parse();
    let payload = args.payload()?;
    let mut input = payload.repeat(INPUT_BYTES.div_ceil(payload.len()));
    input.truncate(INPUT_BYTES);
    println!("{} bytes of payload, repeated to {INPUT_BYTES}\n", payload.len());
    args.publish("full", || tables(&args, &input, Engine::Dfa))?;
    args.publish("sparse", || tables(&args, &input, Engine::D2fa))?;
    args.publish("enumeration", || against_enumeration(&args, &input))?;
    args.publish("unmerged", || unmerged(&args, &input))?;
    args.publish("auto", || auto(&args, &input))
}

fn megabytes_a_second(seconds: f64) -> f64 {
    INPUT_BYTES as f64 / 1e6 / seconds
}

fn forcing(engine: Engine) -> Options {
    Options::default().engine(engine)
}

/// ParaRegex over the tables of the `plain` engine.
fn tables(args: &Args, input: &[u8], plain: Engine) -> Result<Table> {
    let mut table = Table::new(&format!(
        "set | matches | `{plain}`, MB/s | lanes, MB/s | lanes / `{plain}` | two threads / one | \
         halves / one | lanes / `{plain}`, on packets"
    ));
    let layout = if plain == Engine::Dfa { "uncompressed" } else { "default-transitions" };
    let cut = forcing(Engine::ParaRegex).dfa_layout(layout.parse()?);
    for set in SETS {
        let rules = args.rules(set)?;
        let [plain, one, two] =
            [forcing(plain), cut, cut.threads(2)].map(|it| compile(&rules.library_patterns(), it));
        let (plain, one, two) = (plain?, one?, two?);
        let whole = Race::run_with_halves(&[&plain, &one, &two], &one, input, args)?;
        let packets = Race::run(&[&plain, &one], &input[..INPUT_BYTES / 4], PACKET_BYTES, args)?;
        table.row(format!(
            "`{set}` | {} | {:.0} | {:.0} | {:.2} | {:.2} | {:.2} | {:.2}",
            whole.matches,
            whole.median(|times| megabytes_a_second(times[0].caller)),
            whole.median(|times| megabytes_a_second(times[1].caller)),
            whole.median(|times| times[0].caller / times[1].caller),
            whole.median(|times| times[1].wall / times[2].wall),
            whole.median(|times| times[1].wall / times[3].wall),
            packets.median(|times| times[0].caller / times[1].caller),
        ));
    }
    Ok(table)
}

fn against_enumeration(args: &Args, input: &[u8]) -> Result<Table> {
    let mut table = Table::new("set | enumeration, MB/s | `pararegex` / enumeration");
    for set in SETS {
        let rules = args.rules(set)?;
        let patterns = rules.library_patterns();
        let (dfa, slice) = (whole_dfa(&regexes(&patterns)?)?, &input[..ENUMERATED_BYTES]);
        let (state, time) = timed(|| last_state_by_enumeration(&dfa, slice));
        ensure!(state == last_state(&dfa, slice), "the enumeration ends in another state");
        let theirs = slice.len() as f64 / 1e6 / time.caller;
        let database = compile(&patterns, forcing(Engine::ParaRegex))?;
        let ours = Race::run(&[&database], input, input.len(), args)?
            .median(|times| megabytes_a_second(times[0].caller));
        table.row(format!("`{set}` | {theirs:.2} | {:.0}", ours / theirs));
    }
    Ok(table)
}

/// Rules whose units never merge, from those whose phase is easily guessed to those that defeat it.
fn unmerged(args: &Args, input: &[u8]) -> Result<Table> {
    let rules = args.rules("dotstar09")?;
    let mut dot_stars = rules.library_patterns();
    dot_stars.retain(|pattern| pattern.text.windows(2).any(|pair| pair == b".*"));
    let own = |text: &'static str| vec![Pattern::regex(0, text.as_bytes())];
    let cases = [
        ("the first five rules of `dotstar09` with `.*`", dot_stars[..DOT_STAR_RULES].to_vec()),
        ("`HTTP/1.*Host:.*passwd`", own("HTTP/1.*Host:.*passwd")),
        (r#"`^([^"]*"[^"]*")*[^"]*passwd`"#, own(r#"^([^"]*"[^"]*")*[^"]*passwd"#)),
        ("`^(.{101})*passwd`", own("^(.{101})*passwd")),
    ];
    let mut table =
        Table::new("rules | lanes / `dfa` | two threads / `dfa` | lanes / `dfa`, on packets");
    for (name, mut patterns) in cases {
        patterns.iter_mut().for_each(|pattern| pattern.flags |= Flags::DOT_ALL);
        let cut = forcing(Engine::ParaRegex);
        let [plain, one, two] =
            [forcing(Engine::Dfa), cut, cut.threads(2)].map(|it| compile(&patterns, it));
        let (plain, one, two) = (plain?, one?, two?);
        let whole = Race::run(&[&plain, &one, &two], input, input.len(), args)?;
        let packets = Race::run(&[&plain, &one], &input[..INPUT_BYTES / 4], PACKET_BYTES, args)?;
        table.row(format!(
            "{name} | {:.2} | {:.2} | {:.2}",
            whole.median(|times| times[0].caller / times[1].caller),
            whole.median(|times| times[0].wall / times[2].wall),
            packets.median(|times| times[0].caller / times[1].caller),
        ));
    }
    Ok(table)
}

fn auto(args: &Args, input: &[u8]) -> Result<Table> {
    let mut table =
        Table::new("set | matches | one thread, MB/s | two threads / one | halves / one");
    for set in ["et-literals", "snort-pcre", "bro217"] {
        let rules = args.rules(set)?;
        let [one, two] =
            [1, 2].map(|it| compile(&rules.library_patterns(), forcing(Engine::Auto).threads(it)));
        let (one, two) = (one?, two?);
        let race = Race::run_with_halves(&[&one, &two], &one, input, args)?;
        table.row(format!(
            "`{set}` | {} | {:.0} | {:.2} | {:.2}",
            race.matches,
            race.median(|times| megabytes_a_second(times[0].wall)),
            race.median(|times| times[0].wall / times[1].wall),
            race.median(|times| times[0].wall / times[2].wall),
        ));
    }
    Ok(table)
}
