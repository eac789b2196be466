//! A batch handle. It keeps the latch of each stream shut for as long as that has jobs.
//!
//! # Safety
//!
//! Beyond what [all handles](super) ask: the database outlives the batch, and a job's data and stream
//! outlive the job. That is what `'static` stands for here.

use super::latch::{Latch, Pass};
use super::{Fault, Host, database, destroy, header, scratch, stream};
use crate::api::batch::{Batch, Done, Flow};
use crate::ffi::Native;
use crate::{Database, Match, Outcome};
use rustc_hash::FxHashMap;
use std::cell::UnsafeCell;
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::ptr;

const MAGIC: u32 = u32::from_le_bytes(*b"\xd7bat");

/// A job, with a `T` that comes back when it is done.
#[derive(Clone, Copy)]
pub struct Request<T> {
    /// Null for a whole buffer.
    pub stream: *mut stream::Handle,
    pub data: &'static [u8],
    pub ends_stream: bool,
    pub tag: T,
}

/// A request that ends its stream is two jobs of the batch.
pub struct Queue<T> {
    database: &'static Database,
    /// It is dropped before the streams are let go, since it may stop them.
    batch: Batch<'static>,
    streams: FxHashMap<*mut stream::Handle, (Flow, Pass<'static>)>,
    requests: VecDeque<Request<T>>,
}

/// A batch, and an `E` for its interface.
#[repr(C, align(8))]
pub struct BatchHandle<T, E> {
    magic: u32,
    latch: Latch,
    content: UnsafeCell<(Queue<T>, E)>,
}

impl<T, E: Default> BatchHandle<T, E> {
    pub fn new<H: Host>(database: &'static Database) -> Result<*mut Self, Fault> {
        const { assert!(align_of::<Self>() == 8, "a host aligns to 8 and no more") };
        let (batch, streams) = (Batch::new(database), FxHashMap::default());
        let queue = Queue { database, batch, streams, requests: VecDeque::new() };
        let content = UnsafeCell::new((queue, E::default()));
        let handle = H::allocate(size_of::<Self>())?.as_ptr().cast::<Self>();
        // SAFETY: the memory is fresh and aligned.
        unsafe { handle.write(Self { magic: MAGIC, latch: Latch::new(), content }) };
        Ok(handle)
    }

    /// Lends the batch to `work`; `None` if it is in use. After a panic it can only be freed.
    ///
    /// # Safety
    ///
    /// As for [the module](self).
    pub unsafe fn enter<R>(
        handle: *mut Self,
        work: impl FnOnce(&mut Queue<T>, &mut E) -> Result<R, Fault>,
    ) -> Result<Option<R>, Fault> {
        // SAFETY: the caller's promise.
        let header = unsafe { header(handle, MAGIC) }?;
        let Some(mut pass) = header.latch.enter::<Native>() else { return Ok(None) };
        if pass.is_damaged() {
            return Err(Fault::Panic);
        }
        // SAFETY: the pass gives sole use of the content.
        let (queue, extra) = unsafe { &mut *header.content.get() };
        pass.change(|| work(queue, extra)).map(Some)
    }

    /// Frees a batch unless it is in use, and tells whether it has.
    ///
    /// # Safety
    ///
    /// As for [the module](self); a freed handle is not used again.
    pub unsafe fn free<H: Host>(handle: *mut Self) -> Result<bool, Fault> {
        // SAFETY: the latch shows that no call is inside the batch, which the caller gives up.
        unsafe {
            let Some(pass) = header(handle, MAGIC)?.latch.enter::<Native>() else {
                return Ok(false);
            };
            pass.seal();
            ptr::drop_in_place(&raw mut (*handle).content);
            destroy::<H>(handle.cast());
        }
        Ok(true)
    }
}

impl<T: Copy> Queue<T> {
    /// Adds all of the requests, or none.
    ///
    /// # Safety
    ///
    /// As for [the module](self).
    pub unsafe fn submit(&mut self, requests: &[Request<T>]) -> Result<(), Fault> {
        // SAFETY: the caller's promise.
        if let Err(fault) = requests.iter().try_for_each(|request| unsafe { self.borrow(request) })
        {
            requests.iter().for_each(|request| self.release_if_idle(request.stream));
            return Err(fault);
        }
        for request in requests {
            match self.streams.get(&request.stream) {
                None => _ = self.batch.scan(request.data),
                Some(&(flow, _)) => {
                    self.batch.feed(flow, request.data);
                    request.ends_stream.then(|| self.batch.finish(flow));
                }
            }
        }
        self.requests.extend(requests);
        self.batch.start();
        Ok(())
    }

    /// # Safety
    ///
    /// As for [the module](self).
    unsafe fn borrow(&mut self, request: &Request<T>) -> Result<(), Fault> {
        let handle = request.stream;
        if handle.is_null() && !request.ends_stream || self.streams.contains_key(&handle) {
            return Ok(());
        }
        // SAFETY: the caller's promise. The pass gives sole use of the state, which was initialized
        // for this database and is not damaged.
        unsafe {
            let header = header(handle, stream::MAGIC)?;
            if !ptr::eq(database::get_own(header.database)?, self.database) {
                return Err(Fault::WrongStream);
            }
            let pass = header.latch.enter::<Native>().ok_or(Fault::StreamBusy)?;
            if pass.is_damaged() {
                return Err(Fault::Panic);
            }
            let flow = self.batch.attach_state(stream::state(handle, self.database)?);
            self.streams.insert(handle, (flow, pass));
        }
        Ok(())
    }

    fn release_if_idle(&mut self, handle: *mut stream::Handle) {
        if self.streams.get(&handle).is_some_and(|&(flow, _)| self.batch.detach_if_idle(flow)) {
            self.streams.remove(&handle);
        }
    }

    /// Finishes the first request, with the callback that `reporter` makes of its tag.
    ///
    /// # Safety
    ///
    /// As for [the module](self).
    pub unsafe fn finish_next<F: FnMut(Match) -> ControlFlow<()>>(
        &mut self,
        scratch: *mut scratch::Handle,
        may_wait: bool,
        reporter: impl FnOnce(T) -> F,
    ) -> Result<Option<(T, Done)>, Fault> {
        let finish = |scratch: &mut _| {
            let Some(&request) = self.requests.front() else { return Ok(None) };
            let mut on_match = reporter(request.tag);
            let Some(mut done) = self.batch.next(scratch, may_wait, |_, it| on_match(it))? else {
                return Ok(None);
            };
            if request.ends_stream
                && let Some(end) = self.batch.wait(scratch, |_, it| on_match(it))?
                && done.outcome == Ok(Outcome::Finished)
            {
                done.outcome = end.outcome;
            }
            self.requests.pop_front();
            self.release_if_idle(request.stream);
            Ok(Some((request.tag, done)))
        };
        // SAFETY: the caller's promise.
        unsafe { scratch::lend::<Native, _>(scratch, finish) }
    }
}
