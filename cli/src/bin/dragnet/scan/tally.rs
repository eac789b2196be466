//! Counts what was scanned, and how often each rule was hit.
//!
//! A unit is one packet's payload or one plain file. A rule is hit in a unit in which all of its
//! compiled patterns match. One alone says little: many pcres, such as `^.{27}`, fit any packet.

use dragnet_cli::{input::Unread, rules::RuleSet};
use std::{collections::BTreeMap, mem, time::Duration};

#[derive(Clone, Default)]
pub struct RuleCount {
    /// The units in which all of its patterns matched.
    pub hits: u64,
    /// The units in which any did.
    pub touched: u64,
    pub matches: u64,
    last_unit: u64,
    /// How many of its patterns matched in `last_unit`.
    fired: u32,
}

pub struct Tally<'a> {
    set: &'a RuleSet,
    unit: u64,
    /// By the rules' places in the set.
    pub rules: Vec<RuleCount>,
    /// The last unit in which each pattern of the set matched.
    last_units: Vec<u64>,
    pub captures: u64,
    pub files: u64,
    pub packets: u64,
    /// The packets that had bytes to scan.
    pub payloads: u64,
    pub unread: BTreeMap<Unread, u64>,
    pub bytes: u64,
    /// With reading and printing, without compiling.
    pub scan_time: Duration,
}

impl<'a> Tally<'a> {
    pub fn new(set: &'a RuleSet) -> Self {
        Self {
            set,
            unit: 0,
            rules: vec![RuleCount::default(); set.rules.len()],
            last_units: vec![0; set.patterns.len()],
            captures: 0,
            files: 0,
            packets: 0,
            payloads: 0,
            unread: BTreeMap::new(),
            bytes: 0,
            scan_time: Duration::ZERO,
        }
    }

    /// Comes before the first match of each unit.
    pub fn next_unit(&mut self) {
        self.unit += 1;
    }

    /// Counts a match, given how many patterns each rule has in the database.
    pub fn record(&mut self, pattern: u32, patterns_of_rule: &[u32]) {
        let rule = self.set.patterns[pattern as usize].rule;
        let count = &mut self.rules[rule];
        count.matches += 1;
        if mem::replace(&mut self.last_units[pattern as usize], self.unit) == self.unit {
            return;
        }
        if mem::replace(&mut count.last_unit, self.unit) != self.unit {
            count.touched += 1;
            count.fired = 0;
        }
        count.fired += 1;
        count.hits += u64::from(count.fired == patterns_of_rule[rule]);
    }
}
