//! Compiles a set with the peer, or takes its database from a cache.
//!
//! An entry of the cache is a line and then the serialized database. The line has the seconds of
//! the compile and the places of the refused patterns. Its name is a hash of all that it depends on.

use anyhow::{Context, Error, Result};
use dragnet::{Mode, Pattern};
use dragnet_bench::{
    hyperscan::{Hyperscan, HyperscanMatcher},
    matcher::{Library, remove},
    timing::timed,
};
use dragnet_cli::text;
use std::{
    fs,
    hash::{DefaultHasher, Hash, Hasher},
    path::{Path, PathBuf},
    process,
};

pub struct Peer {
    pub library: Hyperscan,
    path: PathBuf,
    cache: Option<PathBuf>,
}

pub struct Compiled<'a> {
    /// `None` if it refuses every pattern.
    pub matcher: Option<HyperscanMatcher<'a>>,
    pub seconds: f64,
    /// The places of the patterns that are left out, in order.
    pub refused: Vec<usize>,
}

impl Peer {
    pub fn load(path: &Path, cache: Option<&Path>) -> Result<Self> {
        if let Some(cache) = cache {
            fs::create_dir_all(cache).with_context(|| text::from_path(cache))?;
        }
        Ok(Self {
            library: Hyperscan::load(path)?,
            path: path.into(),
            cache: cache.map(Into::into),
        })
    }

    pub fn compile(&self, patterns: &[Pattern<'_>], mode: Mode) -> Result<Compiled<'_>> {
        if let Some(compiled) = self.cached(patterns, mode)? {
            return Ok(compiled);
        }
        let compiled = self.compile_afresh(patterns, mode)?;
        if let Some(path) = self.entry(patterns, mode) {
            store(&path, &compiled).with_context(|| text::from_path(&path))?;
        }
        Ok(compiled)
    }

    pub fn cached(&self, patterns: &[Pattern<'_>], mode: Mode) -> Result<Option<Compiled<'_>>> {
        let entry = self.entry(patterns, mode).filter(|path| path.exists());
        let read = |path: PathBuf| {
            self.read(&path, mode).with_context(|| format!("cannot use {}", text::from_path(&path)))
        };
        entry.map(read).transpose()
    }

    fn compile_afresh(&self, patterns: &[Pattern<'_>], mode: Mode) -> Result<Compiled<'_>> {
        let build = |patterns: &[Pattern<'_>], refused| {
            let build = || (!patterns.is_empty()).then(|| self.library.build(patterns, mode));
            let (matcher, seconds) = timed(|| build().transpose())?;
            Ok(Compiled { matcher, seconds, refused })
        };
        let without = |refused: Vec<usize>| {
            let mut rest = patterns.to_vec();
            remove(&mut rest, &refused);
            build(&rest, refused)
        };
        without(Vec::new())
            .or_else(|_: Error| without(self.library.refused_alone(patterns, mode)))
            // A set can be past its limits though no pattern is.
            .or_else(|_| without((0..patterns.len()).collect()))
    }

    fn entry(&self, patterns: &[Pattern<'_>], mode: Mode) -> Option<PathBuf> {
        let mut hasher = DefaultHasher::new();
        (&self.path, self.library.describe(), mode == Mode::Block, patterns).hash(&mut hasher);
        Some(self.cache.as_ref()?.join(format!("{:016x}", hasher.finish())))
    }

    fn read(&self, path: &Path, mode: Mode) -> Result<Compiled<'_>> {
        let bytes = fs::read(path)?;
        let end = bytes.iter().position(|&byte| byte == b'\n').context("it is cut short")?;
        let mut numbers = str::from_utf8(&bytes[..end])?.split(' ');
        let database = Some(&bytes[end + 1..]).filter(|database| !database.is_empty());
        Ok(Compiled {
            seconds: numbers.next().unwrap_or_default().parse()?,
            refused: numbers.map(str::parse).collect::<Result<_, _>>()?,
            matcher: database.map(|bytes| self.library.deserialize(bytes, mode)).transpose()?,
        })
    }
}

fn store(path: &Path, compiled: &Compiled<'_>) -> Result<()> {
    let places: String = compiled.refused.iter().map(|place| format!(" {place}")).collect();
    let mut bytes = format!("{}{places}\n", compiled.seconds).into_bytes();
    if let Some(matcher) = &compiled.matcher {
        bytes.extend(matcher.serialize()?);
    }
    // Another run that shares the cache must never see half an entry.
    let unfinished = path.with_extension(process::id().to_string());
    fs::write(&unfinished, bytes)?;
    Ok(fs::rename(unfinished, path)?)
}
