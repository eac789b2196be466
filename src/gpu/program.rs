//! An engine's tables, as a database stores them and as a pipeline takes them.

#![forbid(unsafe_code)]

use super::engine::{self, Runner, Tables};
use super::pipeline::Pipeline;
use crate::base::image::{Image, ImageBuilder, Span};
use crate::engine::Part;
use crate::engine::full_scan::{Findings, Piece};
use crate::{Device, Engine};
use bytemuck::{Pod, Zeroable};
use xxhash_rust::xxh3::xxh3_128;

/// What a database gives to a device; all zeros if that is nothing.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Program {
    tables: Span<u32>,
    key: [u32; 4],
    /// Indices into `Engine::ALL` and `Device::ALL`.
    engine: u32,
    device: u32,
    state_words: u32,
    accepts: u32,
    pub branches: u32,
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

impl Program {
    pub fn new(
        engine: Engine,
        tables: &Tables,
        parts: &[&Part],
        device: Device,
        image: &mut ImageBuilder,
    ) -> Self {
        let accepts = parts.iter().flat_map(|part| &part.accepts).map(|(_, accept)| accept.0 + 1);
        Self {
            tables: image.push(&tables.words),
            key: bytemuck::cast(key(tables)),
            engine: engine as u32,
            device: device as u32,
            state_words: tables.state_words,
            accepts: accepts.max().unwrap_or(0),
            branches: parts.len() as u32,
        }
    }

    #[inline(always)]
    pub fn exists(&self) -> bool {
        !self.tables.is_empty()
    }

    /// Its part of a stream's state, in words of 64 bits.
    pub fn state_words(&self) -> usize {
        self.state_words.div_ceil(2) as usize
    }

    pub fn engine(&self) -> Engine {
        Engine::ALL[self.engine as usize]
    }

    /// `None` if it does not exist.
    #[inline]
    pub fn load<'a>(&self, image: Image<'a>) -> Option<Loaded<'a>> {
        self.exists().then(|| Loaded {
            device: Device::ALL[self.device as usize],
            runner: engine::named(self.engine()).expect("a GPU engine has built it"),
            tables: image.get(self.tables),
            key: bytemuck::cast(self.key),
            state_words: self.state_words as usize,
            accepts: self.accepts,
        })
    }
}

impl<'a> Loaded<'a> {
    /// Scans a piece as far as `scan` takes the findings.
    pub fn run(self, piece: Piece<'_>, scan: &mut dyn FnMut(&mut dyn Findings)) {
        let mut pipeline = Pipeline::new(self);
        let state = piece.state.map(bytemuck::cast_slice_mut::<u64, u32>);
        let flow = state.as_deref().map(|state| pipeline.open_flow(Some(state)));
        pipeline.push(flow, piece.bytes);
        scan(&mut pipeline.findings());
        pipeline.pop();
        if let Some(flow) = flow {
            pipeline.close_flow(flow, state);
        }
    }

    /// Tables that are in no database.
    pub fn new(device: Device, runner: &'a dyn Runner, tables: &'a Tables) -> Self {
        let (key, state_words) = (key(tables), tables.state_words as usize);
        Self { device, runner, tables: &tables.words, key, state_words, accepts: u32::MAX }
    }
}
