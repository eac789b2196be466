//! Generates the C header from `src/ffi` and `template.h`, and fails if `include/dragnet.h`
//! differs. With `DRAGNET_WRITE_HEADER` set, as by `make header`, it writes that file first.

use std::path::Path;
use std::{env, fs};

fn generate(root: &Path) -> String {
    let config = cbindgen::Config::from_file(root.join("tools/header/cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config);
    let mut declarations = Vec::new();
    builder.with_src(root.join("src/ffi/mod.rs")).generate().unwrap().write(&mut declarations);
    // Every package of the workspace has the same version.
    include_str!("template.h")
        .replace("@VERSION@", env!("CARGO_PKG_VERSION"))
        .replace("@MAJOR@", env!("CARGO_PKG_VERSION_MAJOR"))
        .replace("@MINOR@", env!("CARGO_PKG_VERSION_MINOR"))
        .replace("@PATCH@", env!("CARGO_PKG_VERSION_PATCH"))
        .replace("@DECLARATIONS@", String::from_utf8(declarations).unwrap().trim())
}

#[test]
fn the_committed_header_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let (path, generated) = (root.join("include/dragnet.h"), generate(&root));
    if env::var_os("DRAGNET_WRITE_HEADER").is_some() {
        fs::write(&path, &generated).unwrap();
    }
    let committed = fs::read_to_string(path).unwrap();
    let same_lines = committed.lines().zip(generated.lines()).take_while(|(a, b)| a == b).count();
    assert!(
        committed == generated,
        "include/dragnet.h is out of date from line {}; run `make header`",
        same_lines + 1
    );
}
