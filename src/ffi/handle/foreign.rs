//! Images that another build wrote, and that a host has saved and mapped.
//!
//! Their tables are never read. Their patterns are compiled once, and that database stands in for
//! them. Nothing tells when a host unmaps an image or maps another at its address, so a stand-in is
//! found by the patterns and not by the address, and is kept until the process ends.

use super::Fault;
use crate::Database;
use crate::api::serial;
use crate::base::log;
use crate::base::prefix::{Prefix, SIGNATURE};
use once_cell::race::OnceBox;
use std::ptr::NonNull;
use std::sync::{Once, OnceLock};

/// The magics of 0.1.0 and 0.1.1. Their images have their length in word 1, and the offset and the
/// length of their patterns in word 3.
const EARLY_MAGICS: [u64; 2] = [0x3a0a_9220_276e_7d42, 0x3a0a_9220_276e_7d43];
/// A database of Hyperscan's opens with these bytes, and then its version.
const HYPERSCAN_SIGNATURE: [u8; 4] = [0xdb; 4];
/// How much of the patterns' end, which has their checksum, a scan compares.
const TAIL_BYTES: usize = 64;

/// How an image is told from those that were seen before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Compare {
    /// By all of its patterns.
    Whole,
    /// By their length and tail, in constant time, unless two known images share those. That is
    /// exact for an image that has been compared whole, as making a scratch for it does.
    Tail,
}

/// The prefix of an image of any build.
///
/// # Safety
///
/// As for [the module](super).
pub unsafe fn prefix(image: NonNull<u64>) -> Result<Prefix, Fault> {
    if !image.is_aligned() {
        return Err(Fault::WrongHandle);
    }
    // SAFETY: the first word is readable. Others are read only once it has shown an image.
    let word = |index| unsafe { image.add(index).read() };
    let [signature, version]: [[u8; 4]; 2] = bytemuck::cast(word(0));
    match signature {
        SIGNATURE => Ok(bytemuck::cast([0, 1, 2].map(word))),
        _ if EARLY_MAGICS.contains(&word(0)) => Ok(bytemuck::cast([0, 1, 3].map(word))),
        HYPERSCAN_SIGNATURE => {
            warn_of_hyperscan(u32::from_ne_bytes(version));
            Err(Fault::WrongHandle)
        }
        _ => Err(Fault::WrongHandle),
    }
}

fn warn_of_hyperscan(version: u32) {
    static WARNED: Once = Once::new();
    let [major, minor, patch, _] = version.to_be_bytes();
    WARNED.call_once(|| {
        log::warning(format_args!(
            "this database was written by Hyperscan or Vectorscan {major}.{minor}.{patch}, and \
             does not hold its patterns, so Dragnet cannot use it; clear the program's cache of \
             compiled databases (for rspamd, the files *.hs, *.hsmp and *.unser) and start it again"
        ));
    });
}

/// The database that stands in for an image. Only the first call for its patterns compiles,
/// allocates or waits.
///
/// # Safety
///
/// As for [the module](super).
#[cold]
#[inline(never)]
pub unsafe fn stand_in(image: NonNull<u64>, compare: Compare) -> Result<&'static Database, Fault> {
    // SAFETY: the caller's promise. All of a live image is readable.
    let serialized = unsafe {
        let prefix = prefix(image)?;
        // Offsets have 32 bits in every release so far, so a longer image is a damaged one.
        let words = u32::try_from(prefix.words).map_err(|_| Fault::BadBytes)?;
        prefix.serialized(NonNull::slice_from_raw_parts(image, words as usize).as_ref())
    };
    let entry = Entry::find(serialized.ok_or(Fault::BadBytes)?, compare);
    let loaded = entry.database.get_or_init(|| load(&entry.serialized));
    loaded.as_deref().map_err(|&fault| fault)
}

fn load(serialized: &[u8]) -> Result<Box<Database>, Fault> {
    log::info(format_args!("another build wrote this image, so its patterns are compiled again"));
    serial::load_anywhere(serialized).map_err(|error| {
        log::warning(format_args!(
            "a database of another build of Dragnet cannot be used: {error}; clear the program's \
             cache of compiled databases and start it again"
        ));
        error.into()
    })
}

/// Entries form lists that only grow, so that a scan takes no lock.
struct Entry {
    serialized: Box<[u8]>,
    database: OnceLock<Result<Box<Database>, Fault>>,
    next: OnceBox<Entry>,
}

impl Entry {
    fn find(serialized: &[u8], compare: Compare) -> &'static Self {
        /// One list for each value of the checksum's last byte.
        static LISTS: [OnceBox<Entry>; 256] = [const { OnceBox::new() }; 256];
        let mut link = &LISTS[usize::from(serialized.last().copied().unwrap_or(0))];
        if compare == Compare::Tail {
            let tail = &serialized[serialized.len().saturating_sub(TAIL_BYTES)..];
            let mut alike =
                std::iter::successors(link.get(), |entry| entry.next.get()).filter(|it| {
                    it.serialized.len() == serialized.len() && it.serialized.ends_with(tail)
                });
            if let (Some(only), None) = (alike.next(), alike.next()) {
                return only;
            }
        }
        loop {
            let entry = link.get_or_init(|| {
                let (database, next) = Default::default();
                Box::new(Self { serialized: serialized.into(), database, next })
            });
            if *entry.serialized == *serialized {
                return entry;
            }
            link = &entry.next;
        }
    }
}
