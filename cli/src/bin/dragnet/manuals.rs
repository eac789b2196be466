//! `dragnet man` and `dragnet completions`: the command line's definition, for `man` and for shells.
//!
//! The command writes them itself, so that they cannot drift, and come with `cargo install` too.

use crate::console::OutputError;
use anyhow::{Context, Result};
use clap::ValueHint;
use clap_complete::Shell;
use std::{
    fs,
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

/// Write the man pages into a directory
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dragnet man ~/.local/share/man/man1")]
pub struct ManArgs {
    /// Where the pages go; it is made if it is missing
    #[arg(value_hint = ValueHint::DirPath)]
    directory: PathBuf,
}

/// Print the completions for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(dragnet completions bash)")]
pub struct CompletionsArgs {
    /// The shell that will read them
    shell: Shell,
}

pub fn write_man_pages(args: &ManArgs, definition: clap::Command) -> Result<ExitCode> {
    fs::create_dir_all(&args.directory)
        .and_then(|()| clap_mangen::generate_to(definition, &args.directory))
        .with_context(|| args.directory.display().to_string())?;
    Ok(ExitCode::SUCCESS)
}

pub fn print_completions(
    args: &CompletionsArgs,
    mut definition: clap::Command,
) -> Result<ExitCode> {
    // The generator panics if its writer fails, as a closed pipe does.
    let mut script = Vec::new();
    let name = definition.get_name().to_owned();
    clap_complete::generate(args.shell, &mut definition, name, &mut script);
    io::stdout().write_all(&script).map_err(OutputError)?;
    Ok(ExitCode::SUCCESS)
}
