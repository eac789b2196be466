//! Keeps the exports of `libdragnet_hs.so` to `hs_*`.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux") {
        // rustc would also export the `dragnet_*` functions of the crate below, and they would
        // then take the place of those of a libdragnet.so in the same process.
        println!("cargo::rustc-link-arg=-Wl,--exclude-libs,ALL");
    }
}
