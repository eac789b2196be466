//! The size, the description and the end of a database.

use crate::memory::{Databases, hand_over};
use crate::status::{Status, run};
use dragnet::handle::{Fault, database, output, stream};
use dragnet::{Engine, Mode};
use std::ffi::c_char;
use std::ptr;

/// The text of `hs_database_info`, which the client frees.
///
/// Suricata keeps a cached database only if its text is that of a fresh one. So the text says
/// nothing of the patterns, the CPU or the release, and names the engine, which loading keeps. Other
/// clients parse the features as one word, so they hold no hyphen.
pub fn info(mode: Mode, engine: Engine) -> Result<*mut c_char, Fault> {
    let mode = mode.name().to_ascii_uppercase();
    let engine = engine.name().replace('-', "_");
    hand_over(format!("Version: 5.4.0 Features: dragnet_{engine} Mode: {mode}\0").as_bytes())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_database_info(
    db: *const database::Handle,
    text: *mut *mut c_char,
) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let (text, database) = (output(text, ptr::null_mut())?, database::get(db)?);
        *text = info(database.mode(), database.engine())?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_database_size(db: *const database::Handle, size: *mut usize) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let size = output(size, 0)?;
        *size = database::size(db)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_stream_size(db: *const database::Handle, size: *mut usize) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let size = output(size, 0)?;
        *size = stream::size(database::get(db)?)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_free_database(db: *mut database::Handle) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe { database::free::<Databases>(db) })
}
