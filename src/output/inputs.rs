//! Copies of the files that a case names, with which an output folder runs on any machine.

use std::fs;
use std::path::{Component, Path, PathBuf};

use super::atomic::fill_atomically;
use super::files::{CASE, CHECKPOINTS, INPUTS, MODES, SUMMARY};
use crate::error::{Error, Result};
use crate::mesh::files_beside;

#[derive(Clone, Debug)]
pub struct Input {
    /// A file, or the output folder of the run to start from.
    pub source: PathBuf,
    /// Relative to the output folder.
    pub copy: PathBuf,
}

/// The files below a `folder`, relative to `base`.
pub fn files_below(base: &Path, folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(base.join(folder)).into_iter().flatten().flatten() {
        let path = folder.join(entry.file_name());
        match entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            true => files.extend(files_below(base, &path)),
            false => files.push(path),
        }
    }
    files
}

/// Leaves a file alone that is its own copy.
pub fn copy(from: &Path, to: &Path) -> Result<()> {
    if to.canonicalize().is_ok_and(|to| from.canonicalize().is_ok_and(|from| from == to)) {
        return Ok(());
    }
    fs::create_dir_all(to.parent().unwrap_or(to)).map_err(|cause| Error::writing(to, cause))?;
    fill_atomically(to, |file| std::io::copy(&mut fs::File::open(from)?, file).map(drop))
}

/// Whether a `path` that is relative to an output folder stays among its inputs.
fn stays_inside(path: &Path) -> bool {
    let deeper = |depth: usize, part: Component| match part {
        Component::Normal(_) => Some(depth + 1),
        Component::CurDir => Some(depth),
        Component::ParentDir => (depth > 1).then(|| depth - 1),
        _ => None,
    };
    path.components().try_fold(0, deeper).is_some()
}

impl Input {
    /// What the `key` names.
    pub fn new(key: &str, source: &Path) -> Self {
        let name = source.file_name().unwrap_or("run".as_ref());
        Self { source: source.to_owned(), copy: Path::new(INPUTS).join(key).join(name) }
    }

    /// Copies it into the output `folder`, and returns the files that it needs and that cannot go along. The run that one has
    /// started from may have gone on since, so a run that `resumes` keeps the copy that it has.
    pub fn keep(&self, folder: &Path, resumes: bool) -> Result<Vec<PathBuf>> {
        let Self { source, copy: place } = self;
        if source.is_file() {
            copy(source, &folder.join(place))?;
            let [from, to] = [source, place].map(|path| path.parent().unwrap_or(path));
            let (near, far): (Vec<_>, _) =
                files_beside(source).into_iter().partition(|file| stays_inside(&to.join(file)));
            near.iter().try_for_each(|file| copy(&from.join(file), &folder.join(to).join(file)))?;
            return Ok(far);
        }
        if !(resumes && folder.join(place).exists()) {
            let of_inputs = files_below(source, Path::new(INPUTS));
            let of_inputs = of_inputs
                .into_iter()
                .filter(|file| !file.starts_with(Path::new(INPUTS).join("initial.from")));
            let names =
                [CASE, SUMMARY, CHECKPOINTS[0], MODES[0]].map(PathBuf::from).into_iter().chain(of_inputs);
            let mut present = names.filter(|name| source.join(name).is_file());
            present.try_for_each(|name| copy(&source.join(&name), &folder.join(place).join(&name)))?;
        }
        Ok(Vec::new())
    }
}
