//! Signatures of the API, ahead of their bodies.
#![allow(unused, missing_docs, clippy::missing_safety_doc)]
use crate::*;
use std::{mem::MaybeUninit, ops::ControlFlow, ptr::NonNull};

#[non_exhaustive]
pub struct Compiled { pub database: Box<Database>, pub skipped: Vec<PatternError> }
/// An empty list (or all skipped) gives a database that matches nothing.
pub fn compile(patterns: &[Pattern<'_>], options: &Options) -> Result<Compiled, CompileError> { todo!() }

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Match { pub id: u32, pub end: u64 }
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome { Finished, Stopped }

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstructionSet { Portable, Ssse3, Avx2 }
impl InstructionSet {
    /// Those that this CPU runs, slowest first.
    pub fn available() -> Vec<Self> { todo!() }
    pub fn name(self) -> &'static str { todo!() }
}

/// One flat, position-independent, 8-aligned block that starts with a u64 magic.
#[repr(transparent)]
pub struct Database([u64]);
impl Database {
    pub fn scan(&self, scratch: &mut Scratch, data: &[u8], on_match: impl FnMut(Match) -> ControlFlow<()>) -> Result<Outcome, ScanError> { todo!() }
    pub fn open_stream(&self) -> Result<Stream<'_>, ScanError> { todo!() }
    pub fn mode(&self) -> Mode { todo!() }
    pub fn engine(&self) -> Engine { todo!() }
    pub fn pattern_count(&self) -> usize { todo!() }
    /// Bytes.
    pub fn size(&self) -> usize { todo!() }
    /// Bytes of one stream's flat state (a multiple of 8); Err(WrongMode) for a block database.
    pub fn stream_size(&self) -> Result<usize, ScanError> { todo!() }
}

/// One flat 8-aligned block that starts with a u64 magic.
#[repr(transparent)]
pub struct Scratch([u64]);
impl Scratch {
    pub fn new(database: &Database) -> Box<Self> { todo!() }
    /// Makes it serve this database too.
    pub fn grow(self: &mut Box<Self>, database: &Database) { todo!() }
    pub fn fits(&self, database: &Database) -> bool { todo!() }
    pub fn size(&self) -> usize { todo!() }
    /// Returns false, and changes nothing, if this CPU lacks the set.
    pub fn use_instruction_set(&mut self, set: InstructionSet) -> bool { todo!() }
}
impl Clone for Box<Scratch> { fn clone(&self) -> Self { todo!() } }

#[derive(Clone)]
pub struct Stream<'db>(&'db Database);
impl Stream<'_> {
    /// After a callback has stopped the stream, every feed gives `Stopped` until it is reset.
    pub fn feed(&mut self, scratch: &mut Scratch, data: &[u8], on_match: impl FnMut(Match) -> ControlFlow<()>) -> Result<Outcome, ScanError> { todo!() }
    /// Reports the matches that wait for the end, and resets the stream.
    pub fn finish(&mut self, scratch: &mut Scratch, on_match: impl FnMut(Match) -> ControlFlow<()>) -> Result<Outcome, ScanError> { todo!() }
    /// Starts again at offset 0 and reports nothing.
    pub fn reset(&mut self) { todo!() }
}

/// For hosts that own the memory.
pub mod raw {
    use super::*;
    pub fn database_words(database: &Database) -> &[u64] { todo!() }
    /// None if the pointer is misaligned or the magic is wrong.
    pub unsafe fn database<'a>(words: NonNull<u64>) -> Option<&'a Database> { todo!() }
    /// What a scratch has room for.
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub struct Capacity(u32);
    impl Capacity {
        pub fn for_database(database: &Database) -> Self { todo!() }
        pub fn of(scratch: &Scratch) -> Self { todo!() }
        pub fn union(self, other: Self) -> Self { todo!() }
        /// Length of a scratch of this capacity.
        pub fn words(self) -> usize { todo!() }
    }
    /// `memory.len()` must be `capacity.words()`.
    pub fn init_scratch(memory: &mut [MaybeUninit<u64>], capacity: Capacity) -> &mut Scratch { todo!() }
    /// None if the pointer is misaligned or the magic is wrong. The caller ensures exclusive use.
    pub unsafe fn scratch<'a>(words: NonNull<u64>) -> Option<&'a mut Scratch> { todo!() }
    /// Makes `stream_size() / 8` words a stream at offset 0. The state may be copied and moved freely.
    pub fn init_stream<'a>(database: &Database, memory: &'a mut [MaybeUninit<u64>]) -> &'a mut [u64] { todo!() }
    /// `state` must come from `init_stream` for this database.
    pub unsafe fn feed(database: &Database, state: &mut [u64], scratch: &mut Scratch, data: &[u8], on_match: &mut dyn FnMut(Match) -> ControlFlow<()>) -> Result<Outcome, ScanError> { todo!() }
    /// Reports the matches that wait for the end, and resets the state.
    pub unsafe fn finish(database: &Database, state: &mut [u64], scratch: &mut Scratch, on_match: &mut dyn FnMut(Match) -> ControlFlow<()>) -> Result<Outcome, ScanError> { todo!() }
}
