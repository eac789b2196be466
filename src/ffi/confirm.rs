//! What a C program can learn of confirmation.

use super::Native;
use super::database::dragnet_database;
use super::handle::{Fault, database, output, scratch};
use super::scratch::dragnet_scratch;
use super::status::{dragnet_status, run};
use crate::{Outcome, ScanError, Scratch};
use std::ptr;

/// The status of a scan that may have confirmed matches.
#[inline(always)]
pub fn status(result: Result<Outcome, ScanError>) -> Result<dragnet_status, Fault> {
    match result {
        Ok(outcome) => Ok(outcome.into()),
        Err(ScanError::ConfirmationLimit { .. }) => {
            Ok(dragnet_status::DRAGNET_ERROR_CONFIRMATION_LIMIT)
        }
        Err(error) => Err(error.into()),
    }
}

/// Right after a scan with this database and scratch has given `DRAGNET_ERROR_CONFIRMATION_LIMIT`:
/// gives the ids of the patterns that reached the limit, in ascending order. They lie in the
/// scratch, and are valid until its next use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_scratch_unconfirmed(
    database: *const dragnet_database,
    scratch: *mut dragnet_scratch,
    ids: *mut *const u32,
    count: *mut usize,
) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe {
        let (ids, count) = (output(ids, ptr::null()), output(count, 0));
        let (ids, count, database) = (ids?, count?, database::get(database.cast())?);
        scratch::lend::<Native, _>(scratch.cast(), |scratch| {
            scratch.fits(database).then_some(()).ok_or(Fault::WrongScratch)?;
            let unconfirmed = database.unconfirmed(scratch);
            (*ids, *count) = (unconfirmed.as_ptr(), unconfirmed.len());
            Ok(())
        })
    })
}

/// Gives the most memory, in bytes, that the calling thread holds for confirming, outside any
/// database and scratch. It is 0 until the thread first confirms a match, and is freed when it ends.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_thread_size(size: *mut usize) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe { output(size, Scratch::thread_size()) }.map(drop))
}
