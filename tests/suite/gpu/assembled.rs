//! Compiles every kernel as CUDA with NVRTC, and assembles it with `ptxas`.

use dragnet::figures::gpu::{Kernel, kernels, ptx};
use std::io::Write;
use std::process::{Command, Stdio};

/// Volta, Hopper and Blackwell.
const ARCHITECTURES: [i32; 3] = [70, 90, 120];

/// What `ptxas` says of a kernel: an error if that has to keep anything in memory for its threads.
fn assemble(kernel: &Kernel, architecture: i32) -> Result<String, String> {
    let ptx = ptx(kernel, architecture).unwrap();
    let mut ptxas = Command::new("ptxas")
        .args([&format!("--gpu-name=sm_{architecture}"), "--verbose", "-o", "/dev/null", "-"])
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("ptxas is on the path");
    ptxas.stdin.take().unwrap().write_all(ptx.as_bytes()).unwrap();
    let output = ptxas.wait_with_output().unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{said}");
    let frames: Vec<_> =
        said.lines().filter(|line| line.contains("spill")).map(str::trim).collect();
    match frames == ["0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads"] {
        true => Ok(said),
        false => Err(said),
    }
}

#[test]
#[ignore = "`make test-gpu` runs it"]
fn every_kernel_fits_its_registers() {
    for kernel in kernels() {
        let name = format!("{} {}", kernel.name, kernel.defines.replace("#define ", ""));
        let registers = ARCHITECTURES.map(|architecture| {
            let said =
                assemble(kernel, architecture).unwrap_or_else(|said| panic!("{name}: {said}"));
            let used = said.split_once("Used ").and_then(|(_, rest)| rest.split_once(' '));
            format!("{} on sm_{architecture}", used.expect("it counts registers").0)
        });
        println!("registers of {}: {}", name.trim().replace('\n', " "), registers.join(", "));
    }
}

#[test]
#[ignore = "`make test-gpu` runs it"]
fn a_kernel_that_spills_is_noticed() {
    let source = "
        KERNEL(greedy) {
            volatile u32 *words = work + THREAD;
            u32 held[300];
            #pragma unroll
            for (u32 i = 0; i < 300; i++) held[i] = words[i];
            #pragma unroll
            for (u32 i = 0; i < 300; i++) words[i] = held[299 - i];
        }";
    let said = assemble(&Kernel { name: "greedy", defines: "", source }, 70).unwrap_err();
    assert!(said.contains("spill stores") && !said.contains(" 0 bytes spill stores"), "{said}");
}
