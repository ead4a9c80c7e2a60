//! From a TOML case and `--set` words to validated settings. Nothing here is collective.
//!
//! The text becomes a tree with origins (`document`), which `--set` edits (`assignment`) and which
//! is held to the schema (`shape`). Serde then reads it into `keys`, and each section is resolved
//! in a `scope`, filling in its defaults for the record of the case as it ran.

mod alternating;
mod applied;
mod assignment;
mod boundaries;
pub(crate) mod builtin;
mod constants;
mod document;
mod encoding;
mod field_table;
mod grading;
mod heat;
mod keys;
mod measurements;
mod mesh;
mod path;
mod physics;
mod problem;
mod regions;
mod remarks;
mod schedule;
mod schema;
mod scope;
mod shape;
mod stability;
#[cfg(test)]
mod tests;
mod values;

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::formula::spelling::closest;
use crate::mesh::{Layers, MeshSource, Shape, is_built_in};
use crate::mhd::instruments::Measurements;
use crate::mhd::problem::Problem;
use crate::mhd::stability::WaveNumber;
use crate::mhd::timing::Timing;
use crate::output::Input;
use crate::output::schedule::{Checkpoints, Snapshots};
use crate::solver::settings::SolverSettings;
pub(crate) use assignment::split as split_values;
use document::Node;
use keys::CaseFile;
use remarks::Remarks;
use scope::{Range, Scope};
use shape::Stage;

const MESH_EXTENSIONS: [&str; 6] = ["msh", "geo", "xdmf", "exo", "med", "vtu"];

/// A problem and how to solve it, in the keys of a case file (see `docs/case.md`).
///
/// Unknown keys and wrong types are refused at once. Whatever depends on several keys is checked
/// when the case is used, so keys can be set in any order.
///
/// ```
/// let mut case = alfven::Case::load("cavity", &[])?;
/// case.set("mesh.cells=[8,8,8]")?;
/// case.set("time.scheme=bdf2")?;
/// assert!(case.set("time.stpe=0.1").unwrap_err().to_string().contains("`time.step`"));
/// # Ok::<(), alfven::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Case {
    name: String,
    /// What paths are relative to. Empty for the working folder.
    folder: PathBuf,
    root: Node,
}

/// `initial.from`
#[derive(Clone, Debug)]
pub(crate) struct StartFrom {
    pub folder: PathBuf,
    pub origin: String,
    pub mode: Option<AddedMode>,
}

/// `initial.mode` and `initial.amplitude`
#[derive(Clone, Debug)]
pub(crate) struct AddedMode {
    pub number: usize,
    pub amplitude: f64,
    pub origin: String,
}

/// All that a case says, but for the mesh.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub problem: Problem,
    pub remarks: Remarks,
    pub start_from: Option<StartFrom>,
    pub wave_number: WaveNumber,
    pub timing: Timing,
    pub solver: SolverSettings,
    pub snapshots: Snapshots,
    pub checkpoints: Checkpoints,
    pub measurements: Measurements,
    /// `output.average_from`
    pub average_from: Option<f64>,
    /// The files that the case names.
    pub inputs: Vec<Input>,
    /// The case with its defaults filled in, for an output folder that has copies of those.
    pub toml: String,
}

impl Case {
    /// Reads a case file or, if there is no such file, the built-in case of that name. Then applies
    /// each of `sets` as [`Case::set`] does.
    ///
    /// # Errors
    /// If the case cannot be found or read, is not TOML, or has an unknown key or a wrong type.
    pub fn load(file_or_builtin: &str, sets: &[String]) -> Result<Self> {
        let path = Path::new(file_or_builtin);
        // Where the system will not say whether it exists, reading it gives the reason.
        let is_file = path.try_exists().unwrap_or(true) && !path.is_dir();
        let is_mesh = path
            .extension()
            .is_some_and(|found| MESH_EXTENSIONS.iter().any(|known| found.eq_ignore_ascii_case(known)));
        let mut case = if is_file {
            let name = path.file_stem().unwrap_or_default().to_string_lossy();
            let folder = std::path::absolute(path).ok().and_then(|path| path.parent().map(Path::to_owned));
            let parsed = encoding::read(path)
                .and_then(|text| Self::parse(&text, file_or_builtin, &name, folder.unwrap_or_default()));
            parsed.map_err(|error| match is_mesh {
                true => Error::input(format!("{file_or_builtin} is a mesh, not a case. Write a case file, and name it there as mesh.file")),
                false => error,
            })?
        } else {
            let text = builtin::text(file_or_builtin).ok_or_else(|| not_found(file_or_builtin))?;
            Self::parse(text, &format!("built-in {file_or_builtin}"), file_or_builtin, PathBuf::new())?
        };
        sets.iter().try_for_each(|word| case.set(word))?;
        Ok(case)
    }

    /// Reads a case from the text of a case file. Its paths are relative to the working folder.
    ///
    /// # Errors
    /// If the text is not TOML, or has an unknown key or a wrong type.
    pub fn from_toml(text: &str) -> Result<Self> {
        encoding::check_size("case", text.len())?;
        Self::parse(text, "case", "case", PathBuf::new())
    }

    /// Sets one key, as `--set` does: `mesh.cells=[8,8,8]`, `time.scheme=bdf2` or
    /// `boundary.0.velocity=slip`. The value is TOML, in which a bare word is a string.
    ///
    /// # Errors
    /// If the key is unknown or the value has the wrong type. The case is then unchanged.
    pub fn set(&mut self, key_equals_value: &str) -> Result<()> {
        let mut root = self.root.clone();
        assignment::assign(&mut root, key_equals_value)?;
        shape::check(&mut root, Stage::Draft)?;
        self.root = root;
        Ok(())
    }

    fn parse(text: &str, label: &str, name: &str, folder: PathBuf) -> Result<Self> {
        let mut root = Node::parse(text, label)?;
        shape::check(&mut root, Stage::Draft)?;
        Ok(Self { name: name.to_owned(), folder, root })
    }

    /// The file's stem, or the built-in case's name.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// Whether the user gave this key.
    pub(crate) fn has(&self, key: &str) -> bool {
        self.root.get(key).is_some()
    }

    /// `mesh.layers`, whether or not the mesh file is there.
    pub(crate) fn layers(&self) -> Result<Option<Layers>> {
        Ok(self.interpret(None)?.0.layers)
    }

    /// Also reports every error that can be found without reading a mesh file.
    pub(crate) fn mesh_source(&self) -> Result<MeshSource> {
        let (source, _) = self.interpret(None)?;
        if let Shape::File { path, .. } = &source.shape
            && !is_built_in(path)
        {
            let fault = match path.metadata() {
                Ok(metadata) if !metadata.is_dir() => return Ok(source),
                Ok(_) => "it is a folder".to_owned(),
                Err(cause) => cause.to_string(),
            };
            return Err(Error::input(format!(
                "{}: cannot read {}: {fault}. A path in a case file is relative to that file",
                source.origin,
                path.display()
            )));
        }
        Ok(source)
    }

    /// `dim` is that of the mesh from [`Case::mesh_source`].
    pub(crate) fn resolve(&self, dim: usize) -> Result<Settings> {
        self.interpret(Some(dim)).map(|(_, settings)| settings)
    }

    fn interpret(&self, dim: Option<usize>) -> Result<(MeshSource, Settings)> {
        let mut root = self.root.clone();
        shape::check(&mut root, Stage::Complete)?;
        let unexpected = |cause: &dyn std::fmt::Display| Error::input(format!("{}: {cause}", root.origin));
        let mut file: CaseFile = root.to_toml().try_into().map_err(|cause| unexpected(&cause))?;
        let constants = constants::evaluate(&root, &file.constants)?;
        let scope = Scope {
            root: &root,
            formulas: constants::compile(&root, &file.formulas, &constants)?,
            constants,
            dim: mesh::dimension(&file.mesh).or(dim),
            components: file.physics.components,
        };
        let mut source = mesh::resolve(&scope, &mut file.mesh, &self.folder)?;
        let timing = schedule::timing(&scope, &mut file.time)?;
        let (problem, remarks) = problem::resolve(&scope, &mut file, &self.folder)?;
        mesh::grade(&scope, &mut file.mesh, &problem, timing.end, &mut source.shape)?;
        let mode = stability::added_mode(&scope, &file.initial)?;
        let mut start_from = None;
        if let Some(given) = &mut file.initial.from {
            let folder =
                path::locate(&scope, "initial.from", "another run's output folder", given, &self.folder)?;
            *given = folder.to_string_lossy().into_owned();
            start_from = Some(StartFrom { folder, origin: scope.origin("initial.from"), mode });
        }
        let settings = Settings {
            measurements: measurements::resolve(&scope, &mut file, &problem)?,
            problem,
            remarks,
            start_from,
            wave_number: stability::wave_number(&scope, file.stability.as_ref())?,
            timing,
            solver: SolverSettings {
                tolerance: scope.real("solver.tolerance", &file.solver.tolerance, Range::Fraction)?,
                max_iterations: file.solver.max_iterations,
                operator: file.solver.operator,
                preconditioner: file.solver.preconditioner,
            },
            snapshots: schedule::snapshots(&scope, &mut file.output, &timing)?,
            checkpoints: schedule::checkpoints(&scope, &mut file.checkpoint)?,
            average_from: schedule::average_from(&scope, &file.output, &timing)?,
            inputs: path::localise(&mut file),
            toml: toml::to_string(&file).map_err(|cause| unexpected(&cause))?,
        };
        Ok((source, settings))
    }
}

/// The JSON Schema of case files.
pub(crate) fn schema() -> String {
    format!("{:#}\n", *schema::SCHEMA)
}

fn not_found(word: &str) -> Error {
    let is_folder = Path::new(word).is_dir();
    let nearby = if is_folder { Path::new(word).join("case.toml") } else { format!("{word}.toml").into() };
    let fault =
        if is_folder { "is a folder, not a case file" } else { "is neither a file nor a built-in case" };
    let meant = nearby
        .to_str()
        .filter(|_| nearby.is_file())
        .or_else(|| closest(word, builtin::NAMES.iter().copied()));
    let guess = meant.map(|meant| format!(" Did you mean `{meant}`?")).unwrap_or_default();
    Error::input(format!("`{word}` {fault}.{guess} The built-in cases are {}", builtin::NAMES.join(", ")))
}
