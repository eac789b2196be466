//! An engine's tables, as a database stores them and as a pipeline takes them.

#![forbid(unsafe_code)]

use super::engine::{self, Runner, Tables};
use crate::base::image::{ImageBuilder, Place, Span};
use crate::engine::Part;
use crate::engine::sweep::Program;
use crate::{Database, Device, Engine};
use bytemuck::{Pod, Zeroable};
use xxhash_rust::xxh3::xxh3_128;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Stored {
    /// Empty if the device has nothing to do.
    tables: Span<u32>,
    key: [u32; 4],
    /// Indices into `Engine::ALL` and `Device::ALL`.
    engine: u32,
    device: u32,
    state_words: u32,
    accepts: u32,
    branches: u32,
}

/// What a pipeline runs.
#[derive(Clone, Copy)]
pub struct Loaded<'a> {
    pub device: Device,
    pub runner: &'a dyn Runner,
    pub tables: &'a [u32],
    /// The hash of the tables, under which the device keeps them.
    pub key: [u64; 2],
    pub state_words: usize,
    /// Every accept is below this.
    pub accepts: u32,
}

fn key(tables: &Tables) -> [u64; 2] {
    bytemuck::cast(xxh3_128(bytemuck::cast_slice(&tables.words)))
}

pub fn store(
    built: Option<&(Engine, Tables)>,
    (parts, device): (&[&Part], Device),
    image: &mut ImageBuilder,
) -> Program {
    let accepts = parts.iter().flat_map(|part| &part.accepts).map(|(_, accept)| accept.0 + 1);
    let stored = built.map_or(Stored::zeroed(), |(engine, tables)| Stored {
        tables: image.push(&tables.words),
        key: bytemuck::cast(key(tables)),
        engine: *engine as u32,
        device: device as u32,
        state_words: tables.state_words,
        accepts: accepts.max().unwrap_or(0),
        branches: parts.len() as u32,
    });
    let tables = bytemuck::cast(image.place(&stored));
    Program { tables, state_words: stored.state_words.div_ceil(2), scratch_words: 0 }
}

fn stored(database: &Database) -> Option<&Stored> {
    let sweep = &database.header().sweep;
    let place: Place<Stored> = bytemuck::cast(sweep.program.tables);
    sweep.is_on_device().then(|| database.image().at(place)).filter(|it| !it.tables.is_empty())
}

/// What a database gives to a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Placement {
    /// Never [`Device::Cpu`].
    pub device: Device,
    /// The engine that was forced, or that `auto` has picked.
    pub engine: Engine,
    /// The branches of patterns that run there.
    pub branches: usize,
    /// The size of the tables that the device holds.
    pub table_bytes: usize,
}

/// What a database gives to a device; `None` if all of it runs on the CPU.
pub fn placement(database: &Database) -> Option<Placement> {
    stored(database).map(|stored| Placement {
        device: Device::ALL[stored.device as usize],
        engine: Engine::ALL[stored.engine as usize],
        branches: stored.branches as usize,
        table_bytes: 4 * stored.tables.len(),
    })
}

impl<'a> Loaded<'a> {
    /// `None` if the database gives a device nothing to do.
    pub fn of(database: &'a Database) -> Option<Self> {
        let stored = stored(database)?;
        Some(Self {
            device: Device::ALL[stored.device as usize],
            runner: engine::named(Engine::ALL[stored.engine as usize])?,
            tables: database.image().get(stored.tables),
            key: bytemuck::cast(stored.key),
            state_words: stored.state_words as usize,
            accepts: stored.accepts,
        })
    }

    /// Tables that are in no database.
    pub fn new(device: Device, runner: &'a dyn Runner, tables: &'a Tables) -> Self {
        let (key, state_words) = (key(tables), tables.state_words as usize);
        Self { device, runner, tables: &tables.words, key, state_words, accepts: u32::MAX }
    }
}
