//! CUDA's driver API, through `cudarc`.

use super::{
    Arguments, Backend, DeviceError, DeviceInfo, Driver, Object, Pinned, Queue, Result, nvrtc,
};
use crate::Device;
use crate::gpu::engine::Pass;
use cudarc::driver::result::{self, DriverError, device, module, stream};
use cudarc::driver::sys::{self, CUdevice_attribute as Attribute, CUresult};
use std::ffi::{CString, c_int, c_void};
use std::ptr;

pub(super) const BACKEND: Backend = Backend {
    check_presence: || check_presence().and_then(|()| nvrtc::check_presence()),
    list,
    open,
};

type Called<T> = std::result::Result<T, DriverError>;

fn failed(what: &'static str) -> impl Fn(DriverError) -> DeviceError {
    move |error| {
        let name = error.error_name().map_or("an unknown error".into(), |it| it.to_string_lossy());
        DeviceError(format!("{what}: {name}"))
    }
}

fn attribute(device: sys::CUdevice, attribute: Attribute) -> Called<c_int> {
    // SAFETY: the driver has given this device.
    unsafe { device::get_attribute(device, attribute) }
}

/// As in 86 for 8.6.
fn capability(device: sys::CUdevice) -> Called<c_int> {
    Ok(10 * attribute(device, Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR)?
        + attribute(device, Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR)?)
}

fn check_presence() -> Result<()> {
    // SAFETY: loading the driver has no precondition. Without it `cudarc` would panic.
    if !unsafe { sys::is_culib_present() } {
        return Err(DeviceError::new("libcuda.so.1, NVIDIA's driver, is not installed"));
    }
    Ok(())
}

fn list() -> Result<Vec<DeviceInfo>> {
    check_presence()?;
    match result::init() {
        Err(DriverError(CUresult::CUDA_ERROR_NO_DEVICE)) => return Ok(Vec::new()),
        other => other.map_err(failed("starting the driver"))?,
    }
    let describe = |index| {
        let device = device::get(index)?;
        let (capability, get) = (capability(device)?, |name| attribute(device, name));
        Ok(DeviceInfo {
            kind: Device::Cuda,
            index: index as usize,
            name: device::get_name(device)?,
            driver: format!("compute capability {}.{}", capability / 10, capability % 10),
            is_gpu: true,
            // SAFETY: the driver has given this device.
            memory: unsafe { device::total_mem(device) }? as u64,
            local_memory: get(Attribute::CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK)? as u64,
            units: get(Attribute::CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT)? as u32,
            threads: get(Attribute::CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_BLOCK)? as u32,
        })
    };
    let described = device::get_count().and_then(|count| (0..count).map(describe).collect());
    described.map_err(failed("describing a device"))
}

fn open(index: usize) -> Result<Box<dyn Driver>> {
    nvrtc::check_presence()?;
    let failed = failed("creating a context");
    let device = device::get(index as c_int).map_err(&failed)?;
    let architecture = nvrtc::architecture(capability(device).map_err(&failed)?)?;
    // SAFETY: the driver has given this device. The context is kept until the process ends.
    let context = Context(unsafe { result::primary_ctx::retain(device) }.map_err(&failed)?);
    Ok(Box::new(Cuda { context, architecture }))
}

#[derive(Clone, Copy)]
struct Context(sys::CUcontext);

impl Context {
    /// Calls the driver in this context, and gives the thread back the one that it had.
    fn call<T>(self, what: &'static str, call: impl FnOnce() -> Called<T>) -> Result<T> {
        // SAFETY: the context is never released, and what is popped has just been pushed.
        unsafe {
            sys::cuCtxPushCurrent_v2(self.0).result().map_err(failed(what))?;
            let result = call();
            let _ = sys::cuCtxPopCurrent_v2(&mut ptr::null_mut());
            result.map_err(failed(what))
        }
    }
}

struct Cuda {
    context: Context,
    architecture: c_int,
}

struct Memory(Context, sys::CUdeviceptr);
struct HostMemory(Context, *mut u32, usize);
struct Stream(Context, sys::CUstream);
/// Its module stays loaded.
struct Function(sys::CUfunction);

// SAFETY: any thread may use the driver's handles, and several may at once.
unsafe impl Send for Context {}
// SAFETY: as above.
unsafe impl Sync for Context {}
// SAFETY: as above.
unsafe impl Send for Function {}
// SAFETY: as above.
unsafe impl Sync for Function {}
// SAFETY: as above.
unsafe impl Send for Stream {}
// SAFETY: it owns its memory.
unsafe impl Send for HostMemory {}

impl Driver for Cuda {
    fn buffer(&self, words: usize) -> Result<Object> {
        // SAFETY: the host never reads this memory but through the driver.
        let at =
            self.context.call("allocating memory", || unsafe { result::malloc_sync(4 * words) })?;
        Ok(Object::new(Memory(self.context, at)))
    }

    fn constant(&self, words: &[u32]) -> Result<Object> {
        let buffer = self.buffer(words.len())?;
        self.context.call("uploading tables", || {
            // SAFETY: the buffer has this size.
            unsafe {
                result::memcpy_htod_sync(address(&buffer), words)?;
                // A copy from pageable memory returns early, and our streams do not wait for it.
                stream::synchronize(stream::null())
            }
        })?;
        Ok(buffer)
    }

    fn pinned(&self, words: usize) -> Result<Box<dyn Pinned>> {
        // SAFETY: the words that were allocated are initialized.
        self.context.call("pinning memory", || unsafe {
            let first = result::malloc_host(4 * words, 0)?.cast::<u32>();
            first.write_bytes(0, words);
            Ok(Box::new(HostMemory(self.context, first, words)) as _)
        })
    }

    fn queue(&self) -> Result<Box<dyn Queue>> {
        let create = || stream::create(stream::StreamKind::NonBlocking);
        Ok(Box::new(Stream(self.context, self.context.call("creating a stream", create)?)))
    }

    fn compile(&self, text: &str, name: &str) -> Result<Object> {
        let ptx = nvrtc::compile(text, name, self.architecture)?;
        let name = CString::new(name).expect("a kernel's name has no NUL");
        // SAFETY: the PTX ends with a NUL, and a module is unloaded only if nothing came of it.
        self.context.call("loading a kernel", || unsafe {
            let module = module::load_data(ptr::from_ref(&ptx[..]).cast())?;
            let function = module::get_function(module, name).inspect_err(|_| {
                let _ = module::unload(module);
            })?;
            Ok(Object::new(Function(function)))
        })
    }
}

fn address(buffer: &Object) -> sys::CUdeviceptr {
    buffer.get::<Memory>().1
}

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: it is owned, and whoever gave it to a queue has waited.
        let _ = self.0.call("freeing memory", || unsafe { result::free_sync(self.1) });
    }
}

impl Pinned for HostMemory {
    fn words(&mut self) -> &mut [u32] {
        // SAFETY: these words are allocated and initialized.
        unsafe { std::slice::from_raw_parts_mut(self.1, self.2) }
    }
}

impl Drop for HostMemory {
    fn drop(&mut self) {
        // SAFETY: it is owned, and whoever gave it to a queue has waited.
        let _ = self.0.call("freeing memory", || unsafe { result::free_host(self.1.cast()) });
    }
}

impl Queue for Stream {
    unsafe fn upload(&mut self, to: &mut Object, from: &[u32]) -> Result<()> {
        // SAFETY: the caller keeps the memory.
        let copy = || unsafe { result::memcpy_htod_async(address(to), from, self.1) };
        self.0.call("copying to the device", copy)
    }

    unsafe fn download(&mut self, to: &mut [u32], from: &Object) -> Result<()> {
        // SAFETY: the caller keeps the memory.
        let copy = || unsafe { result::memcpy_dtoh_async(to, address(from), self.1) };
        self.0.call("copying from the device", copy)
    }

    unsafe fn zero(&mut self, buffer: &mut Object, words: usize) -> Result<()> {
        // SAFETY: the caller keeps the memory.
        let clear = || unsafe { result::memset_d8_async(address(buffer), 0, 4 * words, self.1) };
        self.0.call("clearing memory", clear)
    }

    unsafe fn launch(&mut self, kernel: &Object, pass: &Pass, with: &Arguments<'_>) -> Result<()> {
        let (mut addresses, mut args) = (with.buffers.map(address), pass.args);
        let mut counts = [with.job_count, with.result_capacity];
        let numbers = counts.iter_mut().chain(&mut args).map(|it| ptr::from_mut(it).cast());
        let mut parameters: Vec<*mut c_void> =
            addresses.iter_mut().map(|it| ptr::from_mut(it).cast()).chain(numbers).collect();
        let (grid, block) = ((pass.blocks, 1, 1), (pass.threads, 1, 1));
        let (function, shared_bytes) = (kernel.get::<Function>().0, 4 * pass.local_words);
        // SAFETY: these are the parameters of `KERNEL`, and the caller keeps the memory.
        self.0.call("launching a kernel", || unsafe {
            result::launch_kernel(function, grid, block, shared_bytes, self.1, &mut parameters)
        })
    }

    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    fn is_done(&mut self) -> Result<bool> {
        // SAFETY: the stream is owned.
        self.0.call("running a command", || match unsafe { sys::cuStreamQuery(self.1) } {
            CUresult::CUDA_ERROR_NOT_READY => Ok(false),
            other => other.result().map(|()| true),
        })
    }

    fn wait(&mut self) -> Result<()> {
        // SAFETY: the stream is owned.
        self.0.call("running a command", || unsafe { stream::synchronize(self.1) })
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // SAFETY: the stream is owned.
        let _ = self.0.call("destroying a stream", || unsafe { stream::destroy(self.1) });
    }
}
