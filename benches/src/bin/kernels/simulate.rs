//! The child process: runs each engine on one set, and says what it does between Oclgrind's counts.

use crate::Args;
use crate::counts::{PASS, ROW};
use anyhow::{Result, ensure};
use dragnet::figures::gpu::{Automaton, Optimizations};
use dragnet::{Device, DfaLayout, Engine, Options, Pattern, devices};
use dragnet_bench::corpus::{Corpus, Cut};
use dragnet_cli::rules::{Format, RuleSet};
use std::{path::PathBuf, slice};

#[derive(Clone, Copy)]
pub enum Variant {
    Infant(Optimizations),
    Strided { stride: u32, maps: u32 },
    Bfa,
    Dfa(DfaLayout),
}

pub const VARIANTS: [(&str, Variant); 13] = [
    ("infant, plain", Variant::Infant(Optimizations::NONE)),
    (
        "infant, early end",
        Variant::Infant(Optimizations { early_end: true, ..Optimizations::NONE }),
    ),
    (
        "infant, and groups",
        Variant::Infant(Optimizations { renumbering: false, ..Optimizations::ALL }),
    ),
    ("infant", Variant::Infant(Optimizations::ALL)),
    ("stride 1", Variant::Strided { stride: 1, maps: 1 }),
    ("stride 2, 1 map", Variant::Strided { stride: 2, maps: 1 }),
    ("stride 2, 2 maps", Variant::Strided { stride: 2, maps: 2 }),
    ("stride 4, 1 map", Variant::Strided { stride: 4, maps: 1 }),
    ("stride 4, 2 maps", Variant::Strided { stride: 4, maps: 2 }),
    ("bfa", Variant::Bfa),
    ("gpu-dfa, uncompressed", Variant::Dfa(DfaLayout::Uncompressed)),
    ("gpu-dfa, default transitions", Variant::Dfa(DfaLayout::DefaultTransitions)),
    ("gpu-dfa, enhanced", Variant::Dfa(DfaLayout::Enhanced)),
];

impl Variant {
    fn build(self, patterns: &[Pattern<'_>]) -> Result<Automaton, String> {
        let options = Options::default().device(Device::OpenCl);
        let options = match self {
            Self::Infant(optimizations) => return Automaton::infant(patterns, optimizations),
            Self::Strided { stride, maps } => {
                options.engine(Engine::MultiStride).stride(stride).stride_maps(maps)
            }
            Self::Bfa => options.engine(Engine::Bfa),
            Self::Dfa(layout) => options.engine(Engine::GpuDfa).dfa_layout(layout),
        };
        let compiled = dragnet::compile(patterns, &options).map_err(|error| error.to_string())?;
        Automaton::of(&compiled.database).ok_or("the device has nothing to do".into())
    }
}

pub fn run(args: &Args, set: &PathBuf) -> Result<()> {
    let device = devices::open(Device::OpenCl, None)?;
    ensure!(device.name.contains("Oclgrind"), "the device is {}, not Oclgrind", device.name);
    let rules = RuleSet::load(slice::from_ref(set), Format::Auto)?;
    let corpus = Corpus::load(&args.inputs, Cut::Bytes(args.length))?;
    let packets = sample(&corpus, args)?;
    for (index, (name, variant)) in VARIANTS.iter().enumerate() {
        if !args.only.is_empty() && !args.only.iter().any(|wanted| name.starts_with(wanted)) {
            continue;
        }
        match variant.build(&rules.library_patterns()) {
            Ok(automaton) => simulate(index, &automaton, &packets)?,
            Err(message) => dragnet_bench::say(&format!("{}, {name}: {message}", crate::name(set))),
        }
    }
    Ok(())
}

fn sample<'a>(corpus: &'a Corpus, args: &Args) -> Result<Vec<&'a [u8]>> {
    let (wanted, length) = (args.packets.get(), args.length.get());
    let all: Vec<_> = corpus.pieces().filter_map(|piece| piece.data.get(..length)).collect();
    ensure!(all.len() >= wanted, "the input has only {} payloads of {length} bytes", all.len());
    Ok((0..wanted).map(|index| all[index * all.len() / wanted]).collect())
}

fn simulate(variant: usize, automaton: &Automaton, packets: &[&[u8]]) -> Result<()> {
    let (bytes, transitions) = (automaton.table_bytes(), automaton.transitions_per_symbol());
    let (groups, states) = (automaton.groups(), automaton.states().unwrap_or(0));
    println!("{ROW} {variant} {groups} {states} {bytes} {transitions}");
    let mut jobs: Vec<_> = packets.iter().map(|packet| automaton.job(packet)).collect();
    let mut interpreted = jobs.clone();
    automaton.run(Device::OpenCl, &mut jobs, &|pass| println!("{PASS} {}", pass.threads))?;
    automaton.run(Device::Cpu, &mut interpreted, &|_| {})?;
    ensure!(jobs == interpreted, "{}: the kernel and the interpreter differ", VARIANTS[variant].0);
    Ok(())
}
