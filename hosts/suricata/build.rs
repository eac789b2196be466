//! Keeps the exports of `libdragnet_suricata.so` to `SCPluginRegister`.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux") {
        // rustc would also export the `dragnet_*` functions of the crate below.
        println!("cargo::rustc-link-arg=-Wl,--exclude-libs,ALL");
    }
}
