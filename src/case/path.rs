//! Paths as people write them, and as an output folder keeps them.

use std::path::{Path, PathBuf};

use crate::case::document::Origin;
use crate::case::keys::CaseFile;
use crate::case::scope::Scope;
use crate::error::Result;
use crate::mesh::is_built_in;
use crate::output::Input;

/// The absolute path: the first reading of `file` that exists, or else the first reading. The `key` should name
/// `what`.
pub fn locate(scope: &Scope, key: &str, what: &str, file: &str, case_folder: &Path) -> Result<PathBuf> {
    let mut folders = vec![case_folder];
    if matches!(scope.root.origin_of(key), Origin::Set(_)) {
        folders.insert(0, Path::new(""));
    }
    let slashed = file.replace('\\', "/");
    let mut paths: Vec<_> =
        folders.iter().flat_map(|folder| [folder.join(&slashed), folder.join(file)]).collect();
    if let (Some(rest), Some(home)) = (slashed.strip_prefix("~/"), std::env::home_dir()) {
        paths.insert(0, home.join(rest));
    }
    let existing = paths.iter().find(|path| path.exists());
    if file.is_empty() {
        return Err(scope.error(key, format!("is empty. Give the path of {what}")));
    }
    if existing.is_none() && file.contains(char::is_control) {
        let cause =
            "between double quotes a backslash begins an escape. Write the path with / or in single quotes";
        return Err(scope.error(key, format!("{file:?} holds a control character, since {cause}")));
    }
    std::path::absolute(existing.unwrap_or(&paths[0]))
        .map_err(|cause| scope.error(key, format!("cannot find the working folder: {cause}")))
}

/// Makes a `file` whose paths have been located name their copies in an output folder, and returns what to copy.
pub fn localise(file: &mut CaseFile) -> Vec<Input> {
    let mut paths = vec![("mesh.file", &mut file.mesh.file), ("initial.from", &mut file.initial.from)];
    paths.extend(file.applied.as_mut().map(|applied| ("applied.file", &mut applied.file)));
    if let Some(alternating) = &mut file.alternating {
        paths.push(("alternating.cos_file", &mut alternating.cos_file));
        paths.push(("alternating.sin_file", &mut alternating.sin_file));
    }
    let localise = |(key, path): (&str, &mut Option<String>)| {
        let path = path.as_mut().filter(|path| !is_built_in(Path::new(path)))?;
        let input = Input::new(key, Path::new(path));
        *path = input.copy.to_string_lossy().into_owned();
        Some(input)
    };
    paths.into_iter().filter_map(localise).collect()
}
