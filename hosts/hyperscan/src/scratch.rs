//! Making, growing, cloning and freeing a scratch.

use crate::memory::Scratches;
use crate::status::{Status, run};
use dragnet::handle::scratch::{self, Handle};
use dragnet::handle::{Fault, database, output};

/// Makes a scratch if `*place` is null, and grows that one otherwise.
#[unsafe(no_mangle)]
unsafe extern "C" fn hs_alloc_scratch(
    db: *const database::Handle,
    place: *mut *mut Handle,
) -> Status {
    // SAFETY: the API's contract. The handle that `grow` may free is overwritten at once.
    run(|| unsafe {
        let place = place.as_mut().ok_or(Fault::Null)?;
        let database = database::get(db)?;
        *place = if place.is_null() {
            scratch::new::<Scratches>(database)?
        } else {
            scratch::grow::<Scratches>(*place, database)?
        };
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_clone_scratch(source: *const Handle, place: *mut *mut Handle) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let place = output(place, std::ptr::null_mut())?;
        *place = scratch::clone::<Scratches>(source)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_scratch_size(handle: *const Handle, size: *mut usize) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let size = output(size, 0)?;
        *size = scratch::size(handle)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_free_scratch(handle: *mut Handle) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe { scratch::free::<Scratches>(handle) })
}
