//! Tables I and III and Figure 9 of the ParaRegex paper.

use crate::support::{Args, Race, SETS, Table, compile, regexes, whole_dfa};
use anyhow::Result;
use dragnet::figures::tables::{active_states, effort, sizes, without_smart_split};
use dragnet::{Database, Engine, Flags, Options, Scratch};

/// The paper's Table I for each of the sets: states, and active ones after one byte and after two.
const TABLE_I: [&str; 3] = ["8094 | 37.63 | 5.17", "8630 | 62.42 | 19.19", "10212 | 78.70 | 31.69"];

pub fn states(args: &Args) -> Result<Table> {
    let mut table = Table::new("set | DFA states | active after one byte | after two");
    for (set, theirs) in SETS.into_iter().zip(TABLE_I) {
        table.row(format!("**`{set}`**, the paper | {theirs}"));
        let rules = args.rules(set)?;
        for (name, flags) in [("as written", Flags::empty()), ("with `m`", Flags::MULTI_LINE)] {
            let mut patterns = rules.library_patterns();
            patterns.iter_mut().for_each(|pattern| pattern.flags |= flags);
            let dfa = whole_dfa(&regexes(&patterns)?)?;
            let [one, two] = active_states(&dfa);
            table.row(format!("Dragnet, {name} | {} | {one:.2} | {two:.2}", dfa.state_count()));
        }
    }
    Ok(table)
}

pub fn memory(args: &Args) -> Result<Table> {
    let rules = args.rules("snort24")?;
    let mut patterns = rules.library_patterns();
    patterns.iter_mut().for_each(|it| it.flags |= Flags::MULTI_LINE);
    let [dfa, d2fa, cut] = [Engine::Dfa, Engine::D2fa, Engine::ParaRegex]
        .map(|engine| compile(&patterns, Options::default().engine(engine)));
    let (dfa, d2fa, cut) = (dfa?, d2fa?, cut?);
    let (plain, states) = (sizes(&dfa).table_bytes, sizes(&dfa).states);
    let indexed = sizes(&cut).table_bytes + sizes(&cut).quick_start_bytes;
    let working = Scratch::new(&cut).size() - Scratch::new(&dfa).size();

    let mut table = Table::new("memory | the paper, MB | of its DFA | Dragnet, MB | of its DFA");
    for (name, theirs, ours) in [
        ("DFA", Some(10.18), plain),
        ("with a full mapping for each state", Some(19.49), plain + states * states.div_ceil(8)),
        ("with Quick Start", Some(10.46), indexed),
        ("with that and one thread's units and matches", None, indexed + working),
        ("D2FA", None, sizes(&d2fa).table_bytes),
    ] {
        let share = |size: f64, whole: f64| format!("{size:.2} | {:.0}%", 100.0 * size / whole);
        let theirs = theirs.map_or("|".into(), |size| share(size, 10.18));
        table.row(format!("{name} | {theirs} | {}", share(ours as f64 / 1e6, plain as f64 / 1e6)));
    }
    Ok(table)
}

pub fn smart_split(args: &Args, payload: &[u8]) -> Result<Table> {
    let mut table =
        Table::new("set and block | steps to merge, even cuts | with Smart Split | time saved");
    table.row("the paper | | | about 15%".into());
    for set in SETS {
        let rules = args.rules(set)?;
        let smart =
            compile(&rules.library_patterns(), Options::default().engine(Engine::ParaRegex))?;
        let even = without_smart_split(&smart);
        for (name, block) in [("all at once", payload.len()), ("8 KB", 8 << 10)] {
            let steps = |database: &Database| {
                let effort = effort(database, payload.chunks(block));
                effort.unit_steps as f64 / effort.segments as f64
            };
            let saved = Race::run(&[&even, &smart], payload, block, args)?
                .median(|times| 100.0 - 100.0 * times[1].caller / times[0].caller);
            let (before, after) = (steps(&even), steps(&smart));
            table.row(format!("`{set}`, {name} | {before:.1} | {after:.1} | {saved:.1}%"));
        }
    }
    Ok(table)
}
