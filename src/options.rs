//! The choices that apply to a whole database.

use crate::CompileError;
use std::{env, fmt, str::FromStr};

/// What a database can scan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// Whole buffers only. This allows the fastest plans.
    #[default]
    Block,
    /// Streams, and whole buffers too.
    Stream,
    /// Lists of buffers that count as one input, and whole buffers too.
    Vectored,
}

/// The algorithm that scans. Every engine gives the same matches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Gives each pattern the cheapest treatment.
    #[default]
    Auto,
    /// A bit-parallel NFA for every pattern.
    Nfa,
    /// Dual finite automata for every pattern.
    DualFa,
}

/// The hardware that scans.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Device {
    /// The calling thread.
    #[default]
    Cpu,
}

/// How to compile a set of patterns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// What the database can scan.
    pub mode: Mode,
    /// `None` stands for `DRAGNET_ENGINE`, or for [`Engine::Auto`] where that is unset.
    pub engine: Option<Engine>,
    /// `None` stands for `DRAGNET_DEVICE`, or for [`Device::Cpu`] where that is unset.
    pub device: Option<Device>,
    /// Leave bad patterns out and compile the rest, instead of failing.
    pub skip_invalid: bool,
}

impl Options {
    /// Sets what the database can scan.
    #[must_use]
    pub fn mode(self, mode: Mode) -> Self {
        Self { mode, ..self }
    }

    /// Forces an engine.
    #[must_use]
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine: Some(engine), ..self }
    }

    /// Forces a device.
    #[must_use]
    pub fn device(self, device: Device) -> Self {
        Self { device: Some(device), ..self }
    }

    /// Sets whether bad patterns are left out.
    #[must_use]
    pub fn skip_invalid(self, skip_invalid: bool) -> Self {
        Self { skip_invalid, ..self }
    }

    /// The engine and the device, with the environment's defaults filled in.
    pub(crate) fn resolve(&self) -> Result<(Engine, Device), CompileError> {
        Ok((
            self.engine.map_or_else(|| from_environment("DRAGNET_ENGINE"), Ok)?,
            self.device.map_or_else(|| from_environment("DRAGNET_DEVICE"), Ok)?,
        ))
    }
}

fn from_environment<T>(variable: &str) -> Result<T, CompileError>
where
    T: Default + FromStr<Err = CompileError>,
{
    match env::var_os(variable) {
        Some(name) if !name.is_empty() => (name.to_string_lossy().parse())
            .map_err(|error| CompileError::Options(format!("{variable}: {error}"))),
        _ => Ok(T::default()),
    }
}

/// Gives a choice its names, for `ALL`, `Display` and `FromStr`.
macro_rules! names {
    ($choice:ident, $what:literal, $($variant:ident = $name:literal),+) => {
        impl $choice {
            #[doc = concat!("Every ", $what, " of this release.")]
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The name that options and the environment use.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl fmt::Display for $choice {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }

        impl FromStr for $choice {
            type Err = CompileError;

            fn from_str(name: &str) -> Result<Self, CompileError> {
                Self::ALL.iter().copied().find(|choice| choice.name() == name).ok_or_else(|| {
                    let known = [$($name),+].join(", ");
                    CompileError::Options(format!("no {} is named {name:?}; there are: {known}", $what))
                })
            }
        }
    };
}

names!(Mode, "mode", Block = "block", Stream = "stream", Vectored = "vectored");
names!(Engine, "engine", Auto = "auto", Nfa = "nfa", DualFa = "dual-fa");
names!(Device, "device", Cpu = "cpu");
