//! The source of all memory that a client is handed: `malloc`, or the client's hooks.
//!
//! The API has one pair of hooks for each of four kinds of object, and each is a [`Host`] here.

use crate::status::Status;
use dragnet::handle::{Fault, Host};
use std::ffi::{c_char, c_void};
use std::mem;
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicPtr, Ordering};

type Allocate = unsafe extern "C" fn(usize) -> *mut c_void;
type Free = unsafe extern "C" fn(*mut c_void);

/// An `Allocate` and a `Free`. They are atomics and not under a lock, since each flow allocates.
struct Hooks {
    allocate: AtomicPtr<()>,
    free: AtomicPtr<()>,
}

static HOOKS: [Hooks; 4] = [const {
    Hooks {
        allocate: AtomicPtr::new(libc::malloc as Allocate as *mut ()),
        free: AtomicPtr::new(libc::free as Free as *mut ()),
    }
}; 4];

impl Hooks {
    fn set(&self, allocate: Option<Allocate>, free: Option<Free>) -> Status {
        self.allocate.store(allocate.unwrap_or(libc::malloc) as *mut (), Ordering::Release);
        self.free.store(free.unwrap_or(libc::free) as *mut (), Ordering::Release);
        Status::Success
    }

    fn get(&self) -> (Allocate, Free) {
        // SAFETY: only functions of these types are ever stored.
        unsafe {
            (
                mem::transmute::<*mut (), Allocate>(self.allocate.load(Ordering::Acquire)),
                mem::transmute::<*mut (), Free>(self.free.load(Ordering::Acquire)),
            )
        }
    }
}

/// The memory of the hooks with this index.
pub struct Heap<const KIND: usize>;

pub type Databases = Heap<0>;
pub type Scratches = Heap<1>;
pub type Streams = Heap<2>;
/// Compile errors, texts, expression info and serialized databases.
pub type Misc = Heap<3>;

// SAFETY: by the API's contract a hook gives unshared memory of the size asked for. Its alignment
// is checked.
unsafe impl<const KIND: usize> Host for Heap<KIND> {
    // The API leaves a scratch shared between threads undefined, so scans need not pay for it.
    const EXCLUDES_THREADS: bool = false;

    fn allocate(bytes: usize) -> Result<NonNull<u64>, Fault> {
        let (allocate, free) = HOOKS[KIND].get();
        // SAFETY: a hook takes any size.
        let memory = NonNull::new(unsafe { allocate(bytes) }).ok_or(Fault::NoMemory)?;
        if !memory.cast::<u64>().is_aligned() {
            // SAFETY: it has just come from the other hook of this pair.
            unsafe { free(memory.as_ptr()) };
            return Err(Fault::BadAllocator);
        }
        Ok(memory.cast())
    }

    unsafe fn free(memory: NonNull<u64>) {
        // SAFETY: the caller gives it up, and by the API's contract the hook can free it.
        unsafe { HOOKS[KIND].get().1(memory.as_ptr().cast()) }
    }
}

impl<const KIND: usize> Heap<KIND> {
    fn set(allocate: Option<Allocate>, free: Option<Free>) -> Status {
        HOOKS[KIND].set(allocate, free)
    }
}

/// A copy that the client frees itself.
pub fn hand_over(bytes: &[u8]) -> Result<*mut c_char, Fault> {
    let memory = Misc::allocate(bytes.len())?.as_ptr().cast::<u8>();
    // SAFETY: the memory is fresh, and as long as the bytes.
    unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), memory, bytes.len()) };
    Ok(memory.cast())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_set_allocator(allocate: Option<Allocate>, free: Option<Free>) -> Status {
    for hooks in &HOOKS {
        hooks.set(allocate, free);
    }
    Status::Success
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_set_database_allocator(
    allocate: Option<Allocate>,
    free: Option<Free>,
) -> Status {
    Databases::set(allocate, free)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_set_scratch_allocator(
    allocate: Option<Allocate>,
    free: Option<Free>,
) -> Status {
    Scratches::set(allocate, free)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_set_stream_allocator(
    allocate: Option<Allocate>,
    free: Option<Free>,
) -> Status {
    Streams::set(allocate, free)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_set_misc_allocator(
    allocate: Option<Allocate>,
    free: Option<Free>,
) -> Status {
    Misc::set(allocate, free)
}
