//! The output folder: whose it is, what is in it, and safe ways to change that.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::atomic::{PARTIAL, remove, remove_where, write_atomically};
use super::files::{
    CASE, CHECKPOINTS, DAMAGED_CHECKPOINT, FIELDS, INPUTS, OF_MODES, POINT, REPORT, SERIES, SUMMARY,
    SUPERSEDED, TABLES, is_field_file,
};
use super::inputs::{Input, copy, files_below};
use super::trial::try_writing;
use crate::error::{Error, Result};
use crate::parallel::Comm;

/// Tells our copy of a case from a user's own file of that name.
const CASE_MARK: &str = "# The case as alfven ran it, with the defaults filled in.\n";
/// The ranks of a killed job may outlive their launcher for a moment.
const LOCK_PATIENCE: Duration = Duration::from_secs(3);

/// What to do about results that are in the output folder already.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Stop with an error.
    #[default]
    Refuse,
    /// Go on from their checkpoint, or from the beginning if they have none.
    Restart,
    /// Delete them.
    Overwrite,
}

/// An output folder that this run alone may write to.
pub struct Folder {
    pub comm: Comm,
    pub path: PathBuf,
    /// On rank 0. The system lets go of it when the process ends, however it ends.
    lock: Option<File>,
    /// Whether results were in it when it was claimed.
    pub had_results: bool,
}

impl Folder {
    /// Checks the folder, and locks it if it exists. Nothing in it changes. Collective.
    pub fn claim(comm: Comm, path: &Path, existing: Existing) -> Result<Self> {
        let mut folder = Self { comm, path: path.to_owned(), lock: None, had_results: false };
        folder.had_results = comm.on_root(|| {
            let shown = path.display();
            if path.exists() && !path.is_dir() {
                return Err(Error::input(format!("{shown} is a file, not a folder. Choose another --output")));
            }
            if path.join(".lock").exists() {
                folder.lock()?;
            }
            let has_results = Self::results().any(|name| path.join(name).exists()) || !Self::field_files(path).is_empty();
            if existing == Existing::Refuse && has_results {
                return Err(Error::input(format!(
                    "{shown} already holds results. Continue them with --restart, replace them with --overwrite, or choose another --output"
                )));
            }
            let is_foreign = fs::read(path.join(CASE)).is_ok_and(|text| !text.starts_with(CASE_MARK.as_bytes()));
            if is_foreign {
                return Err(Error::input(format!("{shown} holds a {CASE} of yours, which the run would replace. Choose another --output")));
            }
            Ok(has_results)
        })?;
        Ok(folder)
    }

    /// The checkpoints come first, so that a kill while they are deleted cannot leave one without its tables.
    fn results() -> impl Iterator<Item = &'static str> {
        CHECKPOINTS
            .into_iter()
            .rev()
            .chain([DAMAGED_CHECKPOINT, SERIES, SUMMARY, REPORT])
            .chain(OF_MODES)
            .chain(TABLES)
    }

    /// The snapshots and their mesh, relative to the folder at `path`.
    fn field_files(path: &Path) -> Vec<PathBuf> {
        let names =
            fs::read_dir(path.join(FIELDS)).into_iter().flatten().flatten().map(|entry| entry.file_name());
        names
            .filter(|name| is_field_file(&name.to_string_lossy()))
            .map(|name| Path::new(FIELDS).join(name))
            .collect()
    }

    fn lock(&mut self) -> Result<()> {
        let path = self.path.join(".lock");
        let unusable = |cause| {
            Error::input(format!("cannot write to {}: {cause}. Choose another --output", self.path.display()))
        };
        let file = fs::create_dir_all(&self.path)
            .and_then(|()| File::options().create(true).append(true).open(&path))
            .map_err(unusable)?;
        let start = Instant::now();
        // A file system without locks gives another error, and the run goes on unguarded.
        while let Err(TryLockError::WouldBlock) = file.try_lock() {
            if start.elapsed() > LOCK_PATIENCE {
                return Err(Error::input(format!(
                    "{} is in use by another run. Wait for it, or choose another --output",
                    self.path.display()
                )));
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        self.lock = Some(file);
        Ok(())
    }

    /// Moves the results of a run that has ended into a folder of their own, and returns that. Collective.
    pub fn set_aside(&self) -> Result<Option<PathBuf>> {
        let aside = self.path.join(SUPERSEDED);
        let has_ended = self.comm.on_root(|| {
            let summary = fs::read(self.path.join(SUMMARY)).unwrap_or_default();
            let summary: serde_json::Value = serde_json::from_slice(&summary).unwrap_or_default();
            if summary["status"] == "running" || summary["steps"].as_u64().unwrap_or(0) == 0 {
                return Ok(false);
            }
            if aside.join(SUMMARY).exists() {
                return Err(Error::input(format!(
                    "{} holds results without a checkpoint, and {} holds others. Move that away, or use --overwrite or another --output",
                    self.path.display(),
                    aside.display()
                )));
            }
            // The new run may need them too.
            let inputs = files_below(&self.path, Path::new(INPUTS));
            inputs.iter().try_for_each(|file| copy(&self.path.join(file), &aside.join(file)))?;
            // The summary goes last, so that after a kill the next run moves the rest.
            let names = Self::results().filter(|name| *name != SUMMARY).map(PathBuf::from);
            let names = names.chain(Self::field_files(&self.path)).chain([CASE, SUMMARY].map(PathBuf::from));
            let mut present = names.filter(|name| self.path.join(name).exists());
            fs::create_dir_all(aside.join(FIELDS))
                .and_then(|()| present.try_for_each(|name| fs::rename(self.path.join(&name), aside.join(name))))
                .map_err(|cause| Error::writing(&aside, cause))?;
            Ok(true)
        })?;
        Ok(has_ended.then_some(aside))
    }

    /// Creates and locks the folder, and proves that the ranks can write to it. No result changes. Collective.
    pub fn open(&mut self) -> Result<()> {
        self.comm.on_root(|| {
            if self.lock.is_none() {
                let was_empty = !self.path.join(".lock").exists();
                self.lock()?;
                if !was_empty {
                    return Err(Error::input(format!(
                        "{} was taken by another run while this one set up. Choose another --output",
                        self.path.display()
                    )));
                }
            }
            Ok(())
        })?;
        let fields = self.path.join(FIELDS);
        let has_fields = self.comm.on_root(|| Ok(fields.exists()))?;
        let mut folders = [&self.path].into_iter().chain(has_fields.then_some(&fields));
        folders.try_for_each(|folder| try_writing(self.comm, folder)).map_err(|error| {
            error
                .into_input()
                .with_note("No results have been changed. Mend that, or choose another --output")
        })
    }

    /// Copies the `inputs` into it, and returns the files that they need and that stay outside. It must be open. Collective.
    pub fn keep(&self, inputs: &[Input], resumes: bool) -> Result<Vec<PathBuf>> {
        let keep = |input: &Input| input.keep(&self.path, resumes);
        self.comm.on_root(|| Ok(inputs.iter().map(keep).collect::<Result<Vec<_>>>()?.concat()))
    }

    /// Deletes earlier results unless the run `resumes` them, and saves the case. Files that are not ours stay. The
    /// folder must be open. Collective.
    pub fn begin(&self, resumes: bool, case: &str) -> Result<()> {
        self.comm.on_root(|| {
            let mut outdated = Self::results().filter(|name| !resumes || OF_MODES.contains(name));
            outdated.try_for_each(|name| remove(&self.path.join(name)))?;
            remove_where(&self.path, |name| {
                name.split_once(PARTIAL).is_some_and(|(name, _)| Self::results().any(|ours| ours == name))
            })?;
            write_atomically(&self.path.join(CASE), format!("{CASE_MARK}{case}").as_bytes())
        })
    }

    /// Deletes the results of a sweep's point. Collective.
    pub fn clear(&self) -> Result<()> {
        let names = [POINT].into_iter().chain(Self::results()).map(PathBuf::from);
        self.comm.on_root(|| {
            names.chain(Self::field_files(&self.path)).try_for_each(|name| remove(&self.path.join(name)))
        })
    }

    /// Collective.
    pub fn write_summary(&self, summary: &impl serde::Serialize) -> Result<()> {
        let text = serde_json::to_string_pretty(summary).expect("a summary is plain data") + "\n";
        self.comm.on_root(|| write_atomically(&self.path.join(SUMMARY), text.as_bytes()))
    }
}
