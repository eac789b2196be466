//! What `pararegex` and `papers` share: the data, timed scans, and tables in a page.

use anyhow::{Context, Result, ensure};
use clap::Parser;
use cpu_time::ThreadTime;
use dragnet::figures::tables::{Budget, Dfa, Regex};
use dragnet::{Database, Options, Pattern, Scratch};
use dragnet_cli::input::{self, Input};
use dragnet_cli::rules::{Format, RuleSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::{fs, iter, num::NonZeroUsize, ops::ControlFlow, path::PathBuf, thread, time::Instant};

/// The sets of the ParaRegex paper that are public.
pub const SETS: [&str; 3] = ["bro217", "snort24", "snort34"];

/// The largest DFA that is built whole: at most 512 MB.
pub const WHOLE: Budget = Budget { states: 1 << 20, cells: 1 << 27 };

#[derive(Parser)]
pub struct Args {
    /// The folder with patterns/ and traffic/
    data: PathBuf,

    /// Also write the tables into this Markdown page, between its marks
    #[arg(long)]
    page: Option<PathBuf>,

    /// How many times each scan is timed
    #[arg(long, default_value = "7", value_name = "N")]
    pub rounds: NonZeroUsize,

    /// Measure only the tables with these names
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    only: Vec<String>,
}

impl Args {
    pub fn rules(&self, set: &str) -> Result<RuleSet> {
        RuleSet::load(&[self.data.join(format!("patterns/{set}.txt"))], Format::Auto)
    }

    /// The TCP and UDP payloads of the captures, joined.
    pub fn payload(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for path in ["web", "mixed"].map(|name| self.data.join(format!("traffic/{name}.pcap"))) {
            let read = |input: Input| {
                input::read_capture(input.reader, |frame| {
                    frame.payload.iter().for_each(|payload| bytes.extend(payload.data));
                    Ok(())
                })
            };
            Input::open(&path).and_then(read).with_context(|| path.display().to_string())?;
        }
        ensure!(!bytes.is_empty(), "the captures have no payload");
        Ok(bytes)
    }

    /// Prints a table, and puts it between `<!-- name -->` and `<!-- end -->` in the page.
    pub fn publish(&self, name: &str, measure: impl FnOnce() -> Result<Table>) -> Result<()> {
        if !self.only.is_empty() && !self.only.iter().any(|wanted| wanted == name) {
            return Ok(());
        }
        let table = measure().with_context(|| format!("measuring {name}"))?.0;
        println!("{name}\n\n{table}");
        let Some(path) = &self.page else { return Ok(()) };
        let rewrite = || {
            let (page, mark) = (fs::read_to_string(path)?, format!("<!-- {name} -->\n"));
            let (before, rest) = page.split_once(&mark).context("its mark is missing")?;
            let end = rest.find("<!-- end -->").context("its end is not marked")?;
            anyhow::Ok(fs::write(path, format!("{before}{mark}{table}\n{}", &rest[end..]))?)
        };
        rewrite().with_context(|| format!("writing {name} into {}", path.display()))
    }
}

/// In Markdown.
pub struct Table(String);

impl Table {
    /// As in each row, bars part the cells. All but the first are numbers.
    pub fn new(head: &str) -> Self {
        Self(format!("| {head} |\n|---|{}\n", "--:|".repeat(head.matches('|').count())))
    }

    pub fn row(&mut self, cells: String) {
        self.0 += &format!("| {cells} |\n");
    }
}

pub fn compile(patterns: &[Pattern<'_>], options: Options) -> Result<Box<Database>> {
    Ok(dragnet::compile(patterns, &options.threads(options.threads.max(1)))?.database)
}

/// The minimal DFA of all the patterns.
pub fn whole_dfa<'a>(regexes: impl IntoIterator<Item = &'a Regex>) -> Result<Dfa> {
    let dfas = regexes.into_iter().map(|regex| regex.dfa(WHOLE));
    dfas.reduce(|all, one| all?.union(&one?, WHOLE)).flatten().context("the DFA is too large")
}

pub fn regexes(patterns: &[Pattern<'_>]) -> Result<Vec<Regex>> {
    Ok(patterns.iter().map(Regex::new).collect::<Result<_, _>>()?)
}

#[derive(Clone, Copy)]
pub struct Seconds {
    pub wall: f64,
    /// The CPU time of the calling thread.
    pub caller: f64,
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, Seconds) {
    let (wall, caller) = (Instant::now(), ThreadTime::now());
    let result = work();
    (result, Seconds { wall: wall.elapsed().as_secs_f64(), caller: caller.elapsed().as_secs_f64() })
}

/// The times of some databases on one input, round by round.
pub struct Race {
    rounds: Vec<Vec<Seconds>>,
    pub matches: u64,
}

impl Race {
    /// The databases take turns on blocks of this size, and must all find the same matches.
    pub fn run(databases: &[&Database], input: &[u8], block: usize, args: &Args) -> Result<Self> {
        Self::run_beside(databases, (input, block), args, || Ok(()))
    }

    /// The same on one block. The last time of a round is that of two threads which share nothing:
    /// each scans half of the input with `alone`. That is what the machine's second core is worth.
    pub fn run_with_halves(
        databases: &[&Database],
        alone: &Database,
        input: &[u8],
        args: &Args,
    ) -> Result<Self> {
        let (mut own, mut other) = (Scratch::new(alone), Scratch::new(alone));
        let scan = |scratch: &mut Scratch, half: &[u8]| {
            alone.scan(scratch, half, |_| ControlFlow::Continue(()))
        };
        let (first, second) = input.split_at(input.len() / 2);
        Self::run_beside(databases, (input, input.len()), args, || {
            thread::scope(|scope| {
                let helper = scope.spawn(|| scan(&mut other, second));
                scan(&mut own, first)?;
                helper.join().expect("a scan does not panic")?;
                Ok(())
            })
        })
    }

    fn run_beside(
        databases: &[&Database],
        (input, block): (&[u8], usize),
        args: &Args,
        mut last: impl FnMut() -> Result<()>,
    ) -> Result<Self> {
        let mut scratches: Vec<_> = databases.iter().map(|it| Scratch::new(it)).collect();
        let mut scan = |index: usize, is_checked: bool| {
            let (mut count, mut digest) = (0, 0u64);
            for (number, block) in input.chunks(block).enumerate() {
                databases[index].scan(&mut scratches[index], block, |found| {
                    count += 1;
                    if is_checked {
                        let mut hasher = DefaultHasher::new();
                        (number, found.id, found.end).hash(&mut hasher);
                        digest = digest.wrapping_add(hasher.finish());
                    }
                    ControlFlow::Continue(())
                })?;
            }
            anyhow::Ok((count, digest))
        };
        let found = scan(0, true)?;
        for (index, database) in databases.iter().enumerate().skip(1) {
            ensure!(scan(index, true)? == found, "{} finds other matches", database.engine());
        }
        let mut rounds = Vec::new();
        for _ in 0..args.rounds.get() {
            let scans = (0..databases.len()).map(|index| timed(|| scan(index, false).map(drop)));
            let times = scans.chain(iter::once_with(|| timed(&mut last)));
            rounds.push(times.map(|(result, time)| result.map(|()| time)).collect::<Result<_>>()?);
        }
        Ok(Self { rounds, matches: found.0 })
    }

    /// The median of a figure over the rounds.
    pub fn median(&self, figure: impl Fn(&[Seconds]) -> f64) -> f64 {
        let mut values: Vec<f64> = self.rounds.iter().map(|round| figure(round)).collect();
        values.sort_by(f64::total_cmp);
        values[values.len() / 2]
    }
}
