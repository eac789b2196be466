//! Estimates the core's clock, which a virtual machine does not tell.

/// The cycles a second of a chain of multiplications, in the best of a few trials. Each takes three
/// cycles on the x86-64 CPUs of the last ten years.
#[cfg(target_arch = "x86_64")]
pub fn hertz() -> Option<f64> {
    const STEPS: u32 = 2_000_000;
    let trial = || {
        let (start, mut product) = (std::time::Instant::now(), 3u64);
        for _ in 0..STEPS {
            // SAFETY: it changes one register and the flags.
            unsafe {
                std::arch::asm!("imul {0}, {0}", inout(reg) product, options(nomem, nostack))
            };
        }
        3.0 * f64::from(STEPS) / start.elapsed().as_secs_f64()
    };
    std::iter::repeat_with(trial).take(20).reduce(f64::max)
}

#[cfg(not(target_arch = "x86_64"))]
pub fn hertz() -> Option<f64> {
    None
}
