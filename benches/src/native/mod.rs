//! Dragnet as a [`Library`] of the benchmark. All that is timed or sized goes through its C ABI, so
//! that it pays for handles and callbacks as Hyperscan does.

mod api;

use crate::corpus::Corpus;
use crate::matcher::{Library, Matcher, Sink, Sizes};
use anyhow::{Context, Result, bail, ensure};
use api::Handle;
use dragnet::handle::{self, Fault, Host};
use dragnet::{Device, Engine, InstructionSet, Mode, Options, Pattern};
use std::ffi::{CStr, CString, c_int, c_void};
use std::ptr::{self, NonNull};

pub struct Dragnet {
    pub options: Options,
    pub instruction_set: InstructionSet,
}

impl Library for Dragnet {
    fn describe(&self) -> String {
        let variable = std::env::var("DRAGNET_ENGINE").ok().and_then(|name| name.parse().ok());
        let engine = self.options.engine.or(variable).unwrap_or_default();
        format!("Dragnet {} (engine {engine}, {})", dragnet::VERSION, self.instruction_set.name())
    }

    fn refused(&self, patterns: &[Pattern<'_>], mode: Mode) -> Result<Vec<usize>> {
        let options = self.options.mode(mode).skip_invalid(true);
        let skipped = dragnet::compile(patterns, &options)?.skipped;
        let is_refused = |&index: &usize| {
            skipped.binary_search_by_key(&index, |error| error.index).is_ok()
                || api::Pattern::new(&patterns[index]).is_none()
        };
        Ok((0..patterns.len()).filter(is_refused).collect())
    }

    fn compile(&self, patterns: &[Pattern<'_>], mode: Mode) -> Result<Box<dyn Matcher + '_>> {
        let patterns: Option<Vec<_>> = patterns.iter().map(api::Pattern::new).collect();
        let patterns = patterns.context("a pattern has a greatest offset of 0")?;
        let Options { engine, device, dfa_layout, regular_only, current_unicode, .. } =
            self.options;
        let names = [engine.map(Engine::name), device.map(Device::name), Some(dfa_layout.name())];
        let names = names.map(|name| CString::new(name?).ok());
        let [engine, device, dfa_layout] =
            names.each_ref().map(|name| name.as_deref().map_or(ptr::null(), CStr::as_ptr));
        let options = api::Options {
            size: size_of::<api::Options>() as u32,
            mode: if mode == Mode::Block { api::MODE_BLOCK } else { api::MODE_STREAM },
            engine,
            device,
            flags: (u64::from(regular_only) * api::REGULAR_ONLY)
                | (u64::from(current_unicode) * api::CURRENT_UNICODE),
            threads: self.options.threads,
            confirmation_limit: self.options.confirmation_limit,
            stride: self.options.stride,
            stride_maps: self.options.stride_maps,
            dfa_layout,
        };
        let mut matcher =
            DragnetMatcher { mode, database: ptr::null_mut(), scratch: ptr::null_mut() };
        let DragnetMatcher { database, scratch, .. } = &mut matcher;
        let set = self.instruction_set;
        // SAFETY: the patterns, their texts and the options outlive the call. The scratch is new.
        let has_set = unsafe {
            let (array, count) = (patterns.as_ptr(), patterns.len());
            check(api::dragnet_compile(array, count, &options, database, ptr::null_mut()))?;
            check(api::dragnet_scratch_new(*database, scratch))?;
            // C has no call for this.
            handle::scratch::lend::<Borrower, _>(scratch.cast(), |it| {
                Ok(it.use_instruction_set(set))
            })
        };
        ensure!(has_set == Ok(true), "this CPU lacks {}", set.name());
        Ok(Box::new(matcher))
    }
}

/// A host that only borrows the handles of another.
struct Borrower;

// SAFETY: it gives no memory.
unsafe impl Host for Borrower {
    const EXCLUDES_THREADS: bool = true;

    fn allocate(_: usize) -> Result<NonNull<u64>, Fault> {
        Err(Fault::NoMemory)
    }

    unsafe fn free(_: NonNull<u64>) {}
}

/// Owns its database and its scratch.
struct DragnetMatcher {
    mode: Mode,
    database: Handle,
    scratch: Handle,
}

impl Matcher for DragnetMatcher {
    fn scan(&mut self, corpus: &Corpus, sink: &mut Sink) -> Result<()> {
        let Self { mode, database, scratch } = *self;
        let mut streams =
            vec![ptr::null_mut(); if mode == Mode::Block { 0 } else { corpus.streams() }];
        for (index, piece) in corpus.pieces().enumerate() {
            let (data, length) = (piece.data.as_ptr(), piece.data.len());
            sink.unit = if mode == Mode::Block { index } else { piece.stream };
            let context = ptr::from_mut(sink).cast();
            // SAFETY: The handles are live, the data has this length, and only `on_match` uses the
            // sink meanwhile. No piece follows the last one of its stream, which closes it.
            unsafe {
                if mode == Mode::Block {
                    check(api::dragnet_scan(database, scratch, data, length, on_match, context))?;
                    continue;
                }
                let stream: &mut Handle = &mut streams[piece.stream];
                if stream.is_null() {
                    check(api::dragnet_stream_open(database, stream))?;
                }
                check(api::dragnet_stream_feed(*stream, scratch, data, length, on_match, context))?;
                if piece.is_last {
                    check(api::dragnet_stream_close(*stream, scratch, on_match, context))?;
                }
            }
        }
        Ok(())
    }

    fn sizes(&self) -> Result<Sizes> {
        let (mut database, mut scratch, mut stream) = (0, 0, 0);
        // SAFETY: The handles are live.
        let has_streams = unsafe {
            check(api::dragnet_database_size(self.database, &mut database))?;
            check(api::dragnet_scratch_size(self.scratch, &mut scratch))?;
            api::dragnet_stream_size(self.database, &mut stream) == api::OK
        };
        let stream_state = has_streams.then_some(stream);
        Ok(Sizes { database_and_scratch: database + scratch, stream_state })
    }
}

impl Drop for DragnetMatcher {
    fn drop(&mut self) {
        // SAFETY: Each handle is null, which both functions take, or ours and unused from here on.
        unsafe {
            api::dragnet_scratch_free(self.scratch);
            api::dragnet_database_free(self.database);
        }
    }
}

unsafe extern "C" fn on_match(found: *const api::Match, sink: *mut c_void) -> c_int {
    // SAFETY: The match is valid during the call. `scan` passes its sink, and leaves it alone.
    unsafe { (*sink.cast::<Sink>()).take((*found).id, (*found).start, (*found).end) };
    0
}

fn check(status: c_int) -> Result<()> {
    if status != api::OK {
        // SAFETY: The text is a static C string.
        let text = unsafe { CStr::from_ptr(api::dragnet_status_text(status)) };
        bail!("Dragnet failed: {}", text.to_string_lossy());
    }
    Ok(())
}
