//! The man pages and the completions, as far as the test of the installed ones does not go.

use crate::sandbox::Sandbox;

#[test]
fn completions_name_the_options_in_every_shell() {
    let sandbox = Sandbox::with(&[]);
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        sandbox
            .run(&format!("completions {shell}"))
            .exits(0)
            .prints("rules-format")
            .prints("max-streams")
            .prints("skip-invalid");
    }
    sandbox.run("completions csh").exits(2).says("bash");
}

#[test]
fn man_pages_go_into_a_new_directory() {
    let sandbox = Sandbox::with(&[("title.txt", br"\.TH dragnet-(check|compile|explain|scan) 1")]);
    sandbox.run("man new/man1").exits(0);
    let run = sandbox.run("scan --json --rules title.txt -- new").exits(0);
    let pages =
        ["check", "compile", "explain", "scan"].map(|own| format!("new/man1/dragnet-{own}.1"));
    assert_eq!(run.fields(&["input"]), pages);
}

#[test]
fn a_directory_that_cannot_be_made_is_named() {
    Sandbox::with(&[("file", b"")]).run("man file/man1").exits(1).says("error: file/man1: ");
}
