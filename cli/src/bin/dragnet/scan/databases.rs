//! Compiles the rules for blocks or for streams when an input first needs it, and names each
//! refused pattern once.

use crate::console::Console;
use anyhow::{Result, ensure};
use dragnet::{Database, Engine, Mode, Options, Scratch};
use dragnet_cli::{rules::RuleSet, text};
use std::{
    collections::{HashMap, HashSet},
    time::{Duration, Instant},
};

/// A database, and the scratch to scan it with.
pub struct Matcher {
    pub database: Box<Database>,
    pub scratch: Box<Scratch>,
    /// How many patterns of each rule the database holds.
    pub patterns_of_rule: Vec<u32>,
}

pub struct Databases<'a> {
    rules: &'a RuleSet,
    engine: Option<Engine>,
    name_refused: bool,
    console: &'a Console,
    matchers: HashMap<Mode, Matcher>,
    /// The places of the patterns that either mode refused.
    pub refused: HashSet<usize>,
    pub compile_time: Duration,
}

impl<'a> Databases<'a> {
    pub fn new(
        rules: &'a RuleSet,
        engine: Option<Engine>,
        name_refused: bool,
        console: &'a Console,
    ) -> Self {
        let (matchers, refused, compile_time) = Default::default();
        Self { rules, engine, name_refused, console, matchers, refused, compile_time }
    }

    pub fn get(&mut self, mode: Mode) -> Result<&mut Matcher> {
        if !self.matchers.contains_key(&mode) {
            let matcher = self.compile(mode)?;
            self.matchers.insert(mode, matcher);
        }
        Ok(self.matchers.get_mut(&mode).expect("it is compiled"))
    }

    fn compile(&mut self, mode: Mode) -> Result<Matcher> {
        let patterns = self.rules.library_patterns();
        let all = text::counted(patterns.len() as u64, "pattern");
        self.console.status(&format!("compiling {all}"));
        let mut options = Options::default().mode(mode).skip_invalid(true);
        options.engine = self.engine;
        let started = Instant::now();
        let compiled = dragnet::compile(&patterns, &options)?;
        self.compile_time += started.elapsed();

        let known = self.refused.len();
        for error in &compiled.skipped {
            if self.refused.insert(error.index) && self.name_refused {
                self.console.warn(self.rules.explain(error));
            }
        }
        ensure!(compiled.skipped.len() < patterns.len(), "no pattern could be compiled");
        if self.refused.len() > known {
            let refused = text::grouped(self.refused.len() as u64);
            self.console.warn(format_args!("{refused} of {all} could not be compiled"));
        }

        let mut patterns_of_rule = vec![0; self.rules.rules.len()];
        self.rules.patterns.iter().for_each(|pattern| patterns_of_rule[pattern.rule] += 1);
        for error in &compiled.skipped {
            patterns_of_rule[self.rules.patterns[error.index].rule] -= 1;
        }
        let database = compiled.database;
        Ok(Matcher { scratch: Scratch::new(&database), database, patterns_of_rule })
    }
}
