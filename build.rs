//! Gives `libdragnet.so` its soname.

/// Changes only when the ABI breaks, which it is designed never to do.
const SONAME: &str = "libdragnet.so.1";

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux") {
        // Cargo would pass a `rustc-cdylib-link-arg` on to the libraries built on this one too.
        println!("cargo::rustc-link-arg=-Wl,-soname,{SONAME}");
    }
}
