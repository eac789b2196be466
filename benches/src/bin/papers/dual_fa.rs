//! Table 5 and Figure 6 of the dual FA paper, on the parts of `dotstar09` whose DFA can be built.

use crate::support::{Args, Table, WHOLE, regexes, whole_dfa};
use anyhow::{Context, Result, ensure};
use dragnet::figures::tables::{Dfa, DualFa, Regex, dual_fa};

/// The paper's traffic is streams of 1 KB.
const STREAM_BYTES: usize = 1 << 10;
const STREAMS: usize = 1 << 10;

/// The most that the engine gives any EDFA.
const EDFA_CELLS: usize = 1 << 23;

pub struct Part {
    name: String,
    dfa_states: usize,
    /// With the rules dealt out in turn to 2, 3 and 4 DFAs.
    multi_dfa_states: Vec<usize>,
    dual: Vec<DualFa>,
    /// For each byte of the captures, and of the paper's kind of traffic.
    accesses: [f64; 2],
}

impl Part {
    pub fn measure_all(args: &Args, payload: &[u8]) -> Result<Vec<Self>> {
        let regexes = regexes(&args.rules("dotstar09")?.library_patterns())?;
        let mut rules: Vec<(&Regex, Dfa)> =
            regexes.iter().filter_map(|regex| Some((regex, regex.dfa(WHOLE)?))).collect();
        let first = Self::measure("first", &rules, payload)?;
        rules.sort_by_cached_key(|(_, dfa)| (dfa.memory(), dfa.state_count()));
        Ok(vec![Self::measure("tamest", &rules, payload)?, first])
    }

    /// Takes rules from the front while their DFA fits.
    fn measure(order: &str, rules: &[(&Regex, Dfa)], payload: &[u8]) -> Result<Self> {
        let (mut dfa, mut count) = (rules.first().context("there are no rules")?.1.clone(), 1);
        while let Some(larger) = rules.get(count).and_then(|rule| dfa.union(&rule.1, WHOLE)) {
            (dfa, count) = (larger, count + 1);
        }
        let taken: Vec<&Regex> = rules[..count].iter().map(|rule| rule.0).collect();
        let multi_dfa = |groups: usize| {
            let dealt = |first| taken.iter().copied().skip(first).step_by(groups);
            (0..groups).map(|first| Ok(whole_dfa(dealt(first))?.state_count())).sum()
        };
        let hostile = hostile_traffic(&dfa);
        let (dual, strained) = (dual_fas(&taken, payload)?, dual_fas(&taken, &hostile)?);
        let per_byte = |all: &[DualFa], input: &[u8]| {
            all.iter().map(|one| one.accesses).sum::<usize>() as f64 / input.len() as f64
        };
        Ok(Self {
            name: format!("the {order} {count} rules"),
            dfa_states: dfa.state_count(),
            multi_dfa_states: (2..=4).map(multi_dfa).collect::<Result<_>>()?,
            accesses: [per_byte(&dual, payload), per_byte(&strained, &hostile)],
            dual,
        })
    }
}

/// One dual FA if it fits; else those of the halves, as the engine would have it.
fn dual_fas(regexes: &[&Regex], input: &[u8]) -> Result<Vec<DualFa>> {
    if let Some(one) = dual_fa(regexes, EDFA_CELLS, input) {
        return Ok(vec![one]);
    }
    ensure!(regexes.len() > 1, "a rule's dual FA is too large");
    let (front, back) = regexes.split_at(regexes.len() / 2);
    Ok(dual_fas(front, input)?.into_iter().chain(dual_fas(back, input)?).collect())
}

/// As the paper makes it: each byte leads to the least visited state, and if possible to no match.
/// A newline, which ends `.*`, parts the streams.
fn hostile_traffic(dfa: &Dfa) -> Vec<u8> {
    let (mut visits, mut state) = (vec![0u32; dfa.state_count()], 0);
    let next_byte = |position: usize| {
        let rank = |&byte: &u8| {
            let next = dfa.step(state, byte);
            (!dfa.accepts(next).is_empty(), visits[next as usize])
        };
        let best =
            (0..=u8::MAX).min_by_key(rank).filter(|_| !position.is_multiple_of(STREAM_BYTES));
        let byte = best.unwrap_or(b'\n');
        state = dfa.step(state, byte);
        visits[state as usize] += 1;
        byte
    };
    (0..STREAMS * STREAM_BYTES).map(next_byte).collect()
}

pub fn shares(parts: &[Part]) -> Table {
    let mut table = Table::new(
        "rules | DFA states | dual FAs | EDFA + LFA states | of the DFA's | of 2 DFAs' | of 3 DFAs' | of 4 DFAs'",
    );
    table.row(
        "the paper's six sets | 53,000 to 453,000 | 1 | 161 to 2801 + 32 | 0.04 to 2.33% | 1.5 to 16% \
         | 2.3 to 43% | 12 to 137%"
            .into(),
    );
    for Part { name, dfa_states, multi_dfa_states, dual, .. } in parts {
        let edfa_states: usize = dual.iter().map(|one| one.edfa_states).sum();
        let lfa_states: usize = dual.iter().map(|one| one.lfa_states).sum();
        let share = |&whole| format!("{:.2}%", 100.0 * edfa_states as f64 / whole as f64);
        let shares: Vec<_> = [dfa_states].into_iter().chain(multi_dfa_states).map(share).collect();
        table.row(format!(
            "{name} | {dfa_states} | {} | {edfa_states} + {lfa_states} | {}",
            dual.len(),
            shares.join(" | ")
        ));
    }
    table
}

pub fn accesses(parts: &[Part]) -> Table {
    let mut table = Table::new("rules | on the captures | on traffic that seeks rare states");
    table.row("the paper's six sets | | 1.02".into());
    for Part { name, accesses: [real, hostile], .. } in parts {
        table.row(format!("{name} | {real:.4} | {hostile:.4}"));
    }
    table
}
