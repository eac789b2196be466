//! Lists the files under a directory, in an order that is the same on every machine.

use crate::text;
use anyhow::{Result, anyhow};
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

/// The regular files at any depth, by name. Hidden files and directories are passed over.
pub fn files(directory: &Path) -> impl Iterator<Item = Result<PathBuf>> + use<> {
    let entries = WalkDir::new(directory).follow_links(true).sort_by_file_name().into_iter();
    entries
        .filter_entry(|e| e.depth() == 0 || !e.file_name().as_encoded_bytes().starts_with(b"."))
        .filter_map(|entry| match entry {
            Ok(entry) => entry.file_type().is_file().then(|| Ok(entry.into_path())),
            Err(error) => Some(Err(match (error.path(), error.io_error()) {
                (Some(path), Some(io)) => anyhow!("{}: {}", text::from_path(path), text::cause(io)),
                _ => anyhow!("{error}"),
            })),
        })
}
