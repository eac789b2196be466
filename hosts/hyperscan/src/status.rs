//! `hs_error_t`, and the guard that every function runs in.

use dragnet::Outcome;
use dragnet::handle::{self, Fault};

#[derive(Clone, Copy)]
#[repr(i32)]
pub enum Status {
    Success = 0,
    Invalid = -1,
    NoMemory = -2,
    ScanTerminated = -3,
    CompilerError = -4,
    DatabaseVersion = -5,
    DatabaseMode = -7,
    BadAlign = -8,
    BadAlloc = -9,
    ScratchInUse = -10,
    InsufficientSpace = -12,
    Unknown = -13,
}

impl From<()> for Status {
    fn from((): ()) -> Self {
        Self::Success
    }
}

impl From<Outcome> for Status {
    fn from(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Finished => Self::Success,
            Outcome::Stopped => Self::ScanTerminated,
        }
    }
}

impl From<Fault> for Status {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Null
            | Fault::WrongHandle
            | Fault::WrongScratch
            | Fault::WrongStream
            | Fault::StreamBusy
            | Fault::BadBytes => Self::Invalid,
            Fault::WrongMode => Self::DatabaseMode,
            Fault::ScratchBusy => Self::ScratchInUse,
            Fault::NoMemory => Self::NoMemory,
            Fault::BadAllocator => Self::BadAlloc,
            Fault::Version => Self::DatabaseVersion,
            Fault::NoRoom => Self::InsufficientSpace,
            Fault::Panic => Self::Unknown,
        }
    }
}

/// Runs the body of an exported function. No panic leaves it.
#[inline(always)]
pub fn run<T: Into<Status>>(body: impl FnOnce() -> Result<T, Fault>) -> Status {
    handle::guard(body).map_or_else(Status::from, T::into)
}
