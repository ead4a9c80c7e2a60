//! Where each of the user's PETSc options comes from.
//!
//! PETSc merges all sources into one database, and no release that we support says which file an entry is from. So
//! each source is read once more, by PETSc's own parser, into a database of its own.

use std::collections::BTreeMap;
use std::ffi::{CString, c_int};
use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};

use serde::{Deserialize, Serialize};

use super::options::unread;
use super::{c_string, ffi};
use crate::error::Result;
use crate::parallel::Comm;

const COMMAND_LINE: &str = "the command line";
const VARIABLE: &str = "PETSC_OPTIONS";
const YAML_VARIABLE: &str = "PETSC_OPTIONS_YAML";

/// An option that the user has set.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Given {
    /// With its dash.
    pub name: String,
    pub value: Option<String>,
    /// The command line, a variable's name, or a file's path.
    pub origin: String,
}

impl Given {
    /// Whether it is from a file that PETSc reads unasked.
    pub fn is_from_file(&self) -> bool {
        Path::new(&self.origin).is_absolute()
    }
}

impl std::fmt::Display for Given {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)?;
        self.value.iter().try_for_each(|value| write!(f, " {value}"))
    }
}

#[derive(Serialize, Deserialize)]
pub(super) enum Source {
    File(String),
    Variable(String),
    YamlVariable(String),
    CommandLine(Vec<String>),
}

/// An options database beside the one that is in force.
struct Database(ffi::PetscOptions);

impl Drop for Database {
    fn drop(&mut self) {
        let _ = call!(PetscOptionsDestroy(&mut self.0));
    }
}

impl Source {
    /// Those that rank 0 has, as PETSc takes them: each prevails over those before it. Collective.
    pub fn all(comm: Comm, arguments: &[String]) -> Result<Vec<Self>> {
        comm.on_root(|| {
            let home = std::env::var_os("HOME").map(|home| Path::new(&home).join(".petscrc"));
            let files = home.into_iter().chain([".petscrc", "petscrc"].map(PathBuf::from));
            let files = files.filter(|file| file.is_file()).filter_map(|file| std::path::absolute(file).ok());
            let variable = |name| std::env::var_os(name).map(|text| text.to_string_lossy().into_owned());
            Ok(files
                .map(|file| Self::File(file.display().to_string()))
                .chain(variable(VARIABLE).map(Self::Variable))
                .chain(variable(YAML_VARIABLE).map(Self::YamlVariable))
                .chain((!arguments.is_empty()).then(|| Self::CommandLine(arguments.to_vec())))
                .collect())
        })
    }

    pub fn name(&self) -> &str {
        match self {
            Self::File(path) => path,
            Self::Variable(_) => VARIABLE,
            Self::YamlVariable(_) => YAML_VARIABLE,
            Self::CommandLine(_) => COMMAND_LINE,
        }
    }

    /// Collective.
    fn read(&self, comm: Comm) -> Result<Vec<Given>> {
        let mut database = Database(null_mut());
        call!(PetscOptionsCreate(&mut database.0))?;
        match self {
            Self::File(path) => {
                let is_required = ffi::PetscBool::from(false);
                call!(PetscOptionsInsertFile(comm.raw(), database.0, c_string(path).as_ptr(), is_required))
            }
            Self::Variable(text) => call!(PetscOptionsInsertString(database.0, c_string(text).as_ptr())),
            Self::YamlVariable(text) => {
                call!(PetscOptionsInsertStringYAML(database.0, c_string(text).as_ptr()))
            }
            Self::CommandLine(words) => {
                let words: Vec<CString> = words.iter().map(|word| c_string(word)).collect();
                let mut pointers: Vec<_> = words.iter().map(|word| word.as_ptr()).collect();
                // PETSc only reads the words, though older releases do not declare them constant.
                call!(PetscOptionsInsertArgs(database.0, words.len() as c_int, pointers.as_mut_ptr() as _))
            }
        }?;
        let given = |(name, value)| Given { name, value, origin: self.name().into() };
        Ok(unread(database.0)?.into_iter().map(given).collect())
    }
}

/// The options in force once PETSc has started, by name. Collective.
pub(super) fn trace(comm: Comm, sources: &[Source]) -> Result<Vec<Given>> {
    let mut skips_files = ffi::PetscBool::from(false);
    call!(PetscOptionsGetBool(null_mut(), null(), c"-skip_petscrc".as_ptr(), &mut skips_files, null_mut()))?;
    // Only the command line can turn the files off.
    let skips_files = skips_files != ffi::PetscBool::from(false)
        && matches!(sources.last(), Some(Source::CommandLine(words))
            if words.iter().any(|word| word.eq_ignore_ascii_case("-skip_petscrc")));

    // What no source accounts for, such as an option that was given by an alias, must still be shown.
    let untraced = |(name, value)| Given { name, value, origin: "an unknown source".into() };
    let mut options: Vec<Given> = unread(null_mut())?.into_iter().map(untraced).collect();
    for source in sources.iter().filter(|source| !(skips_files && matches!(source, Source::File(_)))) {
        options.extend(source.read(comm)?);
    }
    let last_of_each: BTreeMap<String, Given> =
        options.into_iter().map(|option| (option.name.to_lowercase(), option)).collect();
    Ok(last_of_each.into_values().collect())
}
