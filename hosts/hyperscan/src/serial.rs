//! Serialized databases. Loading one compiles it, and so does asking for its size.

use crate::database::info;
use crate::memory::{Databases, hand_over};
use crate::status::{Status, run};
use dragnet::handle::{Fault, database, output};
use dragnet::{Database, LoadError, Target};
use std::ffi::c_char;
use std::{ptr, slice};

/// How Hyperscan's own serialized databases start.
const HYPERSCAN_MAGIC: [u8; 4] = [0xdb; 4];

/// Bytes that the client has kept.
///
/// # Safety
///
/// `bytes` is null, or points to `length` bytes that stay unchanged during `'a`.
pub unsafe fn stored<'a>(bytes: *const c_char, length: usize) -> Result<&'a [u8], Fault> {
    if bytes.is_null() {
        return Err(Fault::Null);
    }
    // SAFETY: the caller's promise.
    Ok(unsafe { slice::from_raw_parts(bytes.cast(), length) })
}

/// Reads a serialized database. One of Hyperscan's counts as another version's, which clients with
/// a cache expect after an upgrade.
fn read<T>(bytes: &[u8], reader: fn(&[u8]) -> Result<T, LoadError>) -> Result<T, Fault> {
    if bytes.starts_with(&HYPERSCAN_MAGIC) { Err(Fault::Version) } else { Ok(reader(bytes)?) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_serialize_database(
    db: *const database::Handle,
    bytes: *mut *mut c_char,
    length: *mut usize,
) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let (bytes, length) = (output(bytes, ptr::null_mut())?, output(length, 0)?);
        let serialized = database::get(db)?.serialized();
        (*bytes, *length) = (hand_over(serialized)?, serialized.len());
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_deserialize_database(
    bytes: *const c_char,
    length: usize,
    db: *mut *mut database::Handle,
) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let place = output(db, ptr::null_mut())?;
        let loaded = read(stored(bytes, length)?, Database::deserialize)?;
        *place = database::new::<Databases>(&loaded)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_deserialize_database_at(
    bytes: *const c_char,
    length: usize,
    db: *mut database::Handle,
) -> Status {
    if db.is_null() {
        return Status::Invalid;
    } else if !db.is_aligned() {
        return Status::BadAlign;
    }
    // SAFETY: by the API's contract the room is what `hs_serialized_database_size` gave for these
    // bytes, and they always load to the same database.
    run(|| unsafe {
        let loaded = read(stored(bytes, length)?, Database::deserialize)?;
        database::place(&loaded, db);
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_serialized_database_size(
    bytes: *const c_char,
    length: usize,
    size: *mut usize,
) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let size = output(size, 0)?;
        *size = read(stored(bytes, length)?, Database::deserialize)?.size();
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_serialized_database_info(
    bytes: *const c_char,
    length: usize,
    text: *mut *mut c_char,
) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let text = output(text, ptr::null_mut())?;
        let target = read(stored(bytes, length)?, Target::of_serialized)?;
        *text = info(target.mode, target.engine)?;
        Ok(())
    })
}
