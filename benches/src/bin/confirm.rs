//! `confirm`: patterns together in Dragnet, against PCRE2's JIT running them one after another.

use anyhow::{Result, ensure};
use clap::Parser;
use dragnet::{Database, Flags, Options, Pattern, ScanError, Scratch};
use dragnet_bench::{
    corpus::{Corpus, Cut},
    say,
    timing::{Samples, timed},
};
use dragnet_cli::rules::{Format, RuleSet};
use pcre2_sys::*;
use std::{
    collections::BTreeSet, ffi::CStr, ops::ControlFlow, path::PathBuf, ptr::null_mut, slice,
};

const JIT_STACK_BYTES: usize = 8 << 20;
const DIFFERENCES_SHOWN: usize = 5;

/// Checks that the same patterns hit the same payloads as with PCRE2, and compares the speeds
#[derive(Parser)]
#[command(version)]
struct Args {
    /// A rule file or a pattern file
    rules: PathBuf,

    /// Captures, or files of lines
    #[arg(required = true)]
    inputs: Vec<PathBuf>,

    /// The timed rounds, of which the median counts
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
}

/// Pairs of a payload and a pattern.
#[derive(Default)]
struct Pairs {
    hit: BTreeSet<(usize, u32)>,
    given_up: BTreeSet<(usize, u32)>,
}

/// PCRE2 as an IDS uses it. It lasts as long as the program.
struct Pcre2 {
    codes: Vec<*mut pcre2_code_8>,
    context: *mut pcre2_match_context_8,
    found: *mut pcre2_match_data_8,
}

impl Pcre2 {
    fn compile(pattern: &Pattern<'_>) -> Result<*mut pcre2_code_8> {
        let options = [
            (Flags::CASELESS, PCRE2_CASELESS),
            (Flags::DOT_ALL, PCRE2_DOTALL),
            (Flags::MULTI_LINE, PCRE2_MULTILINE),
            (Flags::EXTENDED, PCRE2_EXTENDED),
            (Flags::UTF8, PCRE2_UTF | PCRE2_MATCH_INVALID_UTF),
            (Flags::UNICODE_PROPERTIES, PCRE2_UCP),
        ];
        let options = options.iter().filter(|it| pattern.flags.contains(it.0)).map(|it| it.1).sum();
        let (text, mut error, mut at) = (pattern.text, 0, 0);
        // SAFETY: the length is the text's, and the JIT compiler takes null.
        unsafe {
            let code = pcre2_compile_8(
                text.as_ptr(),
                text.len(),
                options,
                &mut error,
                &mut at,
                null_mut(),
            );
            let has_jit = pcre2_jit_compile_8(code, PCRE2_JIT_COMPLETE) == 0;
            ensure!(has_jit, "PCRE2 has no JIT code for {}", text.escape_ascii());
            Ok(code)
        }
    }

    fn new(patterns: &[Pattern<'_>]) -> Result<Self> {
        let codes = patterns.iter().map(Self::compile).collect::<Result<_>>()?;
        // SAFETY: each takes a null context, and all are checked before they are used.
        unsafe {
            let context = pcre2_match_context_create_8(null_mut());
            let found = pcre2_match_data_create_8(1, null_mut());
            let stack = pcre2_jit_stack_create_8(JIT_STACK_BYTES, JIT_STACK_BYTES, null_mut());
            ensure!(!(context.is_null() || found.is_null() || stack.is_null()), "out of memory");
            pcre2_jit_stack_assign_8(context, None, stack.cast());
            Ok(Self { codes, context, found })
        }
    }

    fn version() -> String {
        let mut text = [0u8; 64];
        // SAFETY: the text has at most 24 bytes.
        unsafe { pcre2_config_8(PCRE2_CONFIG_VERSION, text.as_mut_ptr().cast()) };
        CStr::from_bytes_until_nul(&text).unwrap_or_default().to_string_lossy().into()
    }

    fn scan(&self, corpus: &Corpus) -> Pairs {
        let mut pairs = Pairs::default();
        for (payload, data) in corpus.pieces().map(|piece| piece.data).enumerate() {
            for (id, &code) in (0..).zip(&self.codes) {
                // SAFETY: all are alive, and the length is the data's.
                match unsafe {
                    pcre2_jit_match_8(
                        code,
                        data.as_ptr(),
                        data.len(),
                        0,
                        0,
                        self.found,
                        self.context,
                    )
                } {
                    PCRE2_ERROR_NOMATCH => false,
                    0.. => pairs.hit.insert((payload, id)),
                    _ => pairs.given_up.insert((payload, id)),
                };
            }
        }
        pairs
    }
}

fn scan(database: &Database, scratch: &mut Scratch, corpus: &Corpus) -> Result<Pairs> {
    let (mut pairs, mut last_payloads) =
        (Pairs::default(), vec![usize::MAX; database.pattern_count()]);
    for (payload, piece) in corpus.pieces().enumerate() {
        let outcome = database.scan(scratch, piece.data, |found| {
            if std::mem::replace(&mut last_payloads[found.id as usize], payload) != payload {
                pairs.hit.insert((payload, found.id));
            }
            ControlFlow::Continue(())
        });
        if let Err(ScanError::ConfirmationLimit { .. }) = outcome {
            pairs.given_up.extend(database.unconfirmed(scratch).iter().map(|&id| (payload, id)));
        } else {
            outcome?;
        }
    }
    Ok(pairs)
}

fn main() -> Result<()> {
    let args = Args::parse();
    let mut rules = RuleSet::load(slice::from_ref(&args.rules), Format::Auto)?;
    let corpus = Corpus::load(&args.inputs, Cut::Lines)?;
    let is_plain = |it: &Pattern<'_>| *it == Pattern::regex(it.id, it.text).flags(it.flags);
    ensure!(
        rules.library_patterns().iter().all(is_plain),
        "PCRE2 takes only regexes without bounds"
    );
    let pcre2 = Pcre2::new(&rules.library_patterns())?;
    let mut databases = Vec::new();
    for single in [true, false] {
        rules.set_single_match(single);
        let database = dragnet::compile(&rules.library_patterns(), &Options::default())?.database;
        databases.push((Scratch::new(&database), database));
    }
    let (patterns, confirmed) = (rules.patterns.len(), databases[0].1.confirmed_pattern_count());
    println!("{patterns} patterns, of which {confirmed} are confirmed");
    println!("{} payloads, {} bytes\n", corpus.pieces().len(), corpus.bytes());

    let mut job = |job: usize| match databases.get_mut(job) {
        Some((scratch, database)) => scan(database, scratch, &corpus),
        None => Ok(pcre2.scan(&corpus)),
    };
    let first_runs = (0..3).map(|index| timed(|| job(index))).collect::<Result<Vec<_>>>()?;
    let (pairs, seconds): (Vec<_>, Vec<_>) = first_runs.into_iter().unzip();
    let samples = Samples::take(&seconds, args.rounds.into(), |index| job(index).map(drop))?;

    println!(
        "| matcher | payloads hit, over all patterns | differences | limits reached | MB/s | against PCRE2 |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    let theirs = format!("PCRE2 {} with JIT, first match", Pcre2::version());
    let mut differences = Vec::new();
    for (index, name) in ["Dragnet, single match", "Dragnet, every end", &theirs].iter().enumerate()
    {
        let (own, seconds, before) =
            (&pairs[index], samples.median_seconds(index), differences.len());
        let different = own.hit.symmetric_difference(&pairs[2].hit);
        differences.extend(different.filter(|pair| !pairs[2].given_up.contains(pair)));
        println!(
            "| {name} | {} | {} | {} | {:.2} | {:.1}x |",
            own.hit.len(),
            differences.len() - before,
            own.given_up.len(),
            corpus.bytes() as f64 / 1e6 / seconds,
            samples.median_seconds(2) / seconds
        );
    }
    let limits = pairs[..2].iter().flat_map(|own| &own.given_up).take(DIFFERENCES_SHOWN);
    let shown = differences.iter().copied().take(DIFFERENCES_SHOWN).map(|pair| ("differs", pair));
    for (what, (payload, id)) in shown.chain(limits.map(|pair| ("reaches the limit", pair))) {
        say(&format!(
            "{} {what} in payload {payload}",
            rules.rules[rules.patterns[*id as usize].rule].origin
        ));
    }
    ensure!(differences.is_empty(), "the hits differ");
    Ok(())
}
