//! Changing files so that a kill leaves each of them whole.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// Ends a temporary name. MPI-IO names its own helper files by adding more.
pub const PARTIAL: &str = ".partial";

pub fn partial(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(PARTIAL);
    name.into()
}

/// Gives the finished temporary file of `path` its name, durably.
pub fn publish(path: &Path) -> io::Result<()> {
    File::open(partial(path))?.sync_all()?;
    fs::rename(partial(path), path)?;
    // Some file systems cannot sync a folder, and need not.
    let _ = path.parent().map(|folder| File::open(folder)?.sync_all());
    Ok(())
}

pub fn write_atomically(path: &Path, content: &[u8]) -> Result<()> {
    fill_atomically(path, |file| file.write_all(content))
}

/// Replaces the file at `path` with one that `fill` has written, or leaves it as it was.
pub fn fill_atomically(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
    let written =
        File::create(partial(path)).and_then(|mut file| fill(&mut file)).and_then(|()| publish(path));
    written.map_err(|cause| {
        let _ = fs::remove_file(partial(path));
        Error::writing(path, cause)
    })
}

pub fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(Error::writing(path, cause)),
        _ => Ok(()),
    }
}

/// Removes the files of `folder`, if it exists, whose names are `unwanted`.
pub fn remove_where(folder: &Path, unwanted: impl Fn(&str) -> bool) -> Result<()> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter(|entry| unwanted(&entry.file_name().to_string_lossy()))
        .try_for_each(|entry| remove(&entry.path()))
}
