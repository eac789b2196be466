//! The size and the end of a database.

use crate::memory::Heap;
use crate::status::{Status, run};
use dragnet::handle::{database, output, stream};

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_database_size(db: *const database::Handle, size: *mut usize) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let size = output(size, 0)?;
        *size = database::get(db)?.size();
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
    run(|| unsafe { database::free::<Heap>(db) })
}
