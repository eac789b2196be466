//! Counts what was scanned, and how often each rule was hit.
//!
//! A unit is one packet's payload, one TCP stream or one plain file. A rule is hit in a unit in
//! which all of its compiled patterns match. One alone says little: many pcres, such as `^.{27}`,
//! fit any packet.

use super::batch::InputCounts;
use dragnet_cli::{
    input::{Unread, streams::Counts},
    rules::RuleSet,
};
use std::{
    collections::{BTreeMap, HashSet},
    mem,
    time::{Duration, Instant},
};

/// Few packets fire so many patterns.
const LONG_LIST: usize = 512;

#[derive(Clone, Default)]
pub struct RuleCount {
    /// The units in which all of its patterns matched.
    pub hits: u64,
    /// The units in which any did.
    pub touched: u64,
    pub matches: u64,
    /// How often one of its patterns reached the work limit.
    pub undecided: u64,
    last_unit: u64,
    /// How many of its patterns matched in `last_unit`.
    fired: u32,
}

/// A unit that has not ended. Many streams are open at once.
pub struct Unit {
    number: u64,
    /// The patterns that have matched, some perhaps twice.
    fired: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct LastUnits {
    matched: u64,
    ended: u64,
}

pub struct Tally<'a> {
    set: &'a RuleSet,
    units: u64,
    /// By the rules' places in the set.
    pub rules: Vec<RuleCount>,
    /// By the patterns' places.
    last_units: Vec<LastUnits>,
    undecided: HashSet<u32>,
    pub captures: u64,
    pub files: u64,
    pub packets: u64,
    /// The packets that had bytes to scan.
    pub payloads: u64,
    pub unread: BTreeMap<Unread, u64>,
    pub streams: Option<Counts>,
    pub bytes: u64,
    /// The jobs that the CPU did for a failed device.
    pub fallback_jobs: u64,
    /// With reading and printing, without compiling.
    pub scan_time: Duration,
    timed_until: Instant,
}

impl<'a> Tally<'a> {
    pub fn new(set: &'a RuleSet) -> Self {
        Self {
            set,
            units: 0,
            rules: vec![RuleCount::default(); set.rules.len()],
            last_units: vec![LastUnits::default(); set.patterns.len()],
            undecided: HashSet::new(),
            captures: 0,
            files: 0,
            packets: 0,
            payloads: 0,
            unread: BTreeMap::new(),
            streams: None,
            bytes: 0,
            fallback_jobs: 0,
            scan_time: Duration::ZERO,
            timed_until: Instant::now(),
        }
    }

    pub fn begin(&mut self) -> Unit {
        self.units += 1;
        Unit { number: self.units, fired: Vec::new() }
    }

    pub fn record(&mut self, unit: &mut Unit, pattern: u32) {
        self.rules[self.set.patterns[pattern as usize].rule].matches += 1;
        let last = &mut self.last_units[pattern as usize].matched;
        if mem::replace(last, unit.number) == unit.number {
            return;
        }
        // Streams that take turns defeat that test, so a long list is weeded before it grows.
        if unit.fired.len() == unit.fired.capacity() && unit.fired.len() >= LONG_LIST {
            unit.fired.sort_unstable();
            unit.fired.dedup();
            unit.fired.reserve(unit.fired.len());
        }
        unit.fired.push(pattern);
    }

    /// Counts the unit's hits, given how many patterns of each rule it was scanned for.
    pub fn end(&mut self, unit: Unit, patterns_of_rule: &[u32]) {
        for pattern in unit.fired.into_iter().map(|pattern| pattern as usize) {
            if mem::replace(&mut self.last_units[pattern].ended, unit.number) == unit.number {
                continue;
            }
            let rule = self.set.patterns[pattern].rule;
            let count = &mut self.rules[rule];
            if mem::replace(&mut count.last_unit, unit.number) != unit.number {
                count.touched += 1;
                count.fired = 0;
            }
            count.fired += 1;
            count.hits += u64::from(count.fired == patterns_of_rule[rule]);
        }
    }

    /// Counts a pattern that has reached the work limit, and tells whether it is its first time.
    pub fn record_undecided(&mut self, pattern: u32) -> bool {
        self.rules[self.set.patterns[pattern as usize].rule].undecided += 1;
        self.undecided.insert(pattern)
    }

    /// Comes when all of the input has been reported.
    pub fn add_input(&mut self, input: &InputCounts) {
        *if input.is_capture { &mut self.captures } else { &mut self.files } += 1;
        self.packets += input.packets;
        self.payloads += input.payloads;
        input.unread.iter().for_each(|(&cause, n)| *self.unread.entry(cause).or_default() += n);
        if let Some(own) = input.streams {
            let all = self.streams.get_or_insert_default();
            all.streams += own.streams;
            all.gaps += own.gaps;
            all.evicted += own.evicted;
        }
        // Inputs overlap, and no time may count twice.
        let since = input.started.max(mem::replace(&mut self.timed_until, Instant::now()));
        self.scan_time += self.timed_until.saturating_duration_since(since);
    }
}
