//! Memory between two inaccessible pages, so that a read outside the input faults.

use std::{ptr, slice};

/// Whole pages with a guard page on either side.
pub struct Guarded {
    mapping: *mut u8,
    page: usize,
    length: usize,
}

impl Guarded {
    /// Makes room for at least `length` bytes.
    pub fn new(length: usize) -> Self {
        // SAFETY: the mapping is new and anonymous, and the part made accessible lies inside it.
        unsafe {
            let page = libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let length = length.max(1).next_multiple_of(page);
            let private = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
            let mapping =
                libc::mmap(ptr::null_mut(), length + 2 * page, libc::PROT_NONE, private, -1, 0);
            assert_ne!(mapping, libc::MAP_FAILED);
            let access = libc::PROT_READ | libc::PROT_WRITE;
            assert_eq!(libc::mprotect(mapping.byte_add(page), length, access), 0);
            Self { mapping: mapping.cast(), page, length }
        }
    }

    /// A copy that starts `gap` bytes after the lower guard page.
    pub fn after_guard(&mut self, gap: usize, data: &[u8]) -> &mut [u8] {
        // SAFETY: these pages are accessible and initialized, and only `self` hands them out.
        let all = unsafe { slice::from_raw_parts_mut(self.mapping.add(self.page), self.length) };
        let copy = &mut all[gap..gap + data.len()];
        copy.copy_from_slice(data);
        copy
    }

    /// A copy that ends right before the upper guard page.
    pub fn before_guard(&mut self, data: &[u8]) -> &mut [u8] {
        self.after_guard(self.length - data.len(), data)
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        // SAFETY: this is the whole mapping that `new` made, and no borrow of it is left.
        unsafe { libc::munmap(self.mapping.cast(), self.length + 2 * self.page) };
    }
}
