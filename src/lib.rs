//! Dragnet matches tens of thousands of regular expressions against network traffic.
//!
//! Compile patterns into an immutable [`Database`], give each thread a [`Scratch`], and scan
//! blocks or [`Stream`]s. A scan reports every offset at which a match of a pattern ends: each
//! (id, end) once, in order of end.
//!
//! ```
//! use dragnet::{Flags, Options, Pattern, Scratch};
//! use std::ops::ControlFlow;
//!
//! let patterns = [
//!     Pattern::regex(1, br"user-agent: *curl/\d").flags(Flags::CASELESS),
//!     Pattern::literal(2, b"/etc/passwd"),
//! ];
//! let database = dragnet::compile(&patterns, &Options::default())?.database;
//! let mut scratch = Scratch::new(&database);
//! let mut found = Vec::new();
//! database.scan(&mut scratch, b"GET /etc/passwd\r\nUser-Agent: curl/8", |m| {
//!     found.push((m.id, m.end));
//!     ControlFlow::Continue(())
//! })?;
//! assert_eq!(found, [(2, 15), (1, 35)]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod automata;
mod bits;
mod byte_set;
mod compile;
mod confirm;
mod database;
mod describe;
mod engine;
mod error;
mod ffi;
mod frequency;
mod gpu;
mod image;
mod log;
mod options;
mod pattern;
mod plan;
mod pool;
mod report;
mod scan;
mod scratch;
mod serial;
mod simd;
mod stream;
mod sweep;
mod symbol;
mod syntax;

pub mod batch;
pub mod devices;
pub mod explain;
#[doc(hidden)]
pub mod figures;
pub mod raw;

pub use compile::{Compiled, compile};
pub use database::Database;
pub use describe::{Description, describe};
pub use error::{CompileError, PatternError, PatternErrorKind, ScanError};
pub use ffi::handle;
pub use options::{Device, DfaLayout, Engine, MAX_THREADS, Mode, Options};
pub use pattern::{Flags, Pattern};
pub use report::Match;
pub use scan::Outcome;
pub use scratch::Scratch;
pub use serial::{LoadError, Target};
pub use simd::InstructionSet;
pub use stream::Stream;

/// This release, as `major.minor.patch`.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
