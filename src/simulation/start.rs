//! The state that a run begins with: a checkpoint's, another run's, or that of the initial formulas.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use serde_json::Value;

use super::log::Log;
use super::progress::Progress;
use super::setup::Task;
use super::stability::ModesHeader;
use crate::case::{AddedMode, Case, Settings, StartFrom};
use crate::error::{Error, Result};
use crate::mesh::CoarseMesh;
use crate::mhd::problem::Scheme;
use crate::mhd::{Auditor, Chooser, Discretization, History, Source};
use crate::output::files::{CASE, CHECKPOINTS, SUMMARY};
use crate::output::{Checkpointer, Restored};
use crate::parallel::Comm;
use crate::solver::Solver;
use crate::text::{percent, short};
use crate::verdict::Check;

pub struct Start {
    pub history: History,
    pub progress: Progress,
    pub auditor: Auditor,
}

/// The point of a sweep that the next one starts from.
pub struct Predecessor {
    pub folder: PathBuf,
    /// Without it, the state is read from there.
    pub kept: Option<Kept>,
}

pub struct Kept {
    pub discretization: Rc<Discretization>,
    /// The last state's local vector.
    pub values: Vec<f64>,
    /// Until a run has taken it over.
    pub solver: Option<Solver>,
}

/// Where a run that begins anew takes its state from.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    /// The run's own.
    pub folder: &'a Path,
    pub predecessor: Option<&'a Predecessor>,
}

/// Collective.
fn saved_case(comm: Comm, folder: &Path) -> Result<Case> {
    comm.agree(Case::load(&folder.join(CASE).to_string_lossy(), &[]))
}

/// Reads the case and the coarse mesh of the run that `from` names, and refuses one that cannot serve the `new`
/// problem. Collective.
pub fn open_source(from: &StartFrom, new: &Discretization) -> Result<(Task, CoarseMesh)> {
    let comm = new.comm;
    let StartFrom { folder, origin, .. } = from;
    let refuse = |fault: &str| Error::input(format!("{origin}: {} {fault}", folder.display()));
    let has = |name: &&str| folder.join(name).is_file();
    if !comm.on_root(|| Ok(has(&CASE) && CHECKPOINTS.iter().any(has)))? {
        return Err(refuse(&format!(
            "has no {CASE} and {}. Name the output folder of a run that has ended or been stopped; a path in a case file is relative to that file",
            CHECKPOINTS[0]
        )));
    }
    let opened = saved_case(comm, folder).and_then(|case| Task::open(comm, &case, comm.size));
    let (mut task, mut coarse) =
        opened.map_err(|error| error.with_note(&format!("That is the run which {origin} names")))?;
    task.follow_checkpoint(comm, &mut coarse, folder)?;
    if coarse.outline.dim != new.mesh.dim {
        return Err(refuse(&format!(
            "holds a {}D run, and this one is {}D. Name a run of the same dimension",
            coarse.outline.dim, new.mesh.dim
        )));
    }
    if task.settings.problem.components() > new.problem.components() {
        return Err(refuse(
            "holds a run with three components, and this one has two. Set physics.components = 3",
        ));
    }
    if task.settings.problem.units.are_si != new.problem.units.are_si {
        return Err(refuse(
            "holds a run in other units: one of the two is in SI, and the other is not. Name a run in the same units",
        ));
    }
    Ok((task, coarse))
}

/// Whether the run in `folder` has objected to its own result.
fn is_doubted(folder: &Path) -> bool {
    let summary =
        std::fs::read(folder.join(SUMMARY)).ok().and_then(|text| serde_json::from_slice::<Value>(&text).ok());
    summary.is_some_and(|summary| {
        summary["checks"].as_object().is_some_and(|checks| checks.values().any(|text| text != "ok"))
    })
}

/// Adds a `mode` from the `folder` of a run with the `old` discretisation to that run's `values`. Collective.
fn add_mode(mode: &AddedMode, folder: &Path, old: &Discretization, values: &mut [f64]) -> Result<()> {
    let refuse = |fault: &str| Error::input(format!("{}: {} {fault}", mode.origin, folder.display()));
    let stored = Checkpointer::of_modes(folder, old.layout()).restore::<ModesHeader>()?;
    let stored =
        stored.ok_or_else(|| refuse("has no modes. Name the output folder of `alfven stability`"))?;
    if stored.progress.wave_number != [0.0; 3] {
        return Err(refuse(
            "has modes with a stability.wave_number, which do not fit its mesh. Find them without one, on a periodic mesh that is one wave long",
        ));
    }
    let shape = stored.states.get(mode.number - 1);
    let shape = shape.ok_or_else(|| {
        refuse(&format!("has {} modes. Give one of those, or find more with --modes", stored.states.len()))
    })?;
    values.iter_mut().zip(&shape.values).for_each(|(value, part)| *value += mode.amplitude * part);
    Ok(())
}

/// The discretisation and the last state of the run that `from` names, and whether that began from its own formulas. Collective.
fn load(from: &StartFrom, new: &Discretization, log: &Log) -> Result<(Discretization, Vec<f64>, bool)> {
    let StartFrom { folder, origin, mode } = from;
    let (mut task, coarse) = open_source(from, new)?;
    let old =
        Discretization::new(task.build_mesh(new.comm, coarse)?, task.settings.problem, &task.source.origin)?;
    let restored =
        Checkpointer::new(folder, old.layout()).restore::<serde::de::IgnoredAny>().map_err(|error| {
            Error::input(format!(
                "{origin}: the checkpoint in {} cannot be used with the case beside it",
                folder.display()
            ))
            .with_note(&error.to_string())
        })?;
    let Restored { step, mut states, warning, .. } = restored.ok_or_else(|| {
        Error::input(format!("{origin}: the checkpoint in {} has gone. Try again", folder.display()))
    })?;
    warning.inspect(|warning| log.warn(warning));
    if new.comm.on_root(|| Ok(is_doubted(folder)))? {
        log.warn(&format!("{origin}: that run has checks that are not ok, and this one starts with its errors. Its {SUMMARY} has them"));
    }
    let mut last = states.swap_remove(0);
    mode.iter().try_for_each(|mode| add_mode(mode, folder, &old, &mut last.values))?;
    let is_shared = |name: &&str| new.problem.field(name).is_some();
    let shared: Vec<&str> = old.problem.fields.iter().map(|field| field.name).filter(is_shared).collect();
    log.fact(
        "start",
        &format!("{} from step {step}, t = {}, of {}", shared.join(", "), short(last.time), folder.display()),
    );
    Ok((old, last.values, task.settings.start_from.is_none()))
}

/// Replaces the initial `values` by the state of a `source`, which is the run that `from` names. Collective.
fn take_over(
    from: &StartFrom,
    source: Source,
    new: &Rc<Discretization>,
    chooser: &Chooser,
    values: &mut [f64],
    progress: &mut Progress,
) -> Result<()> {
    let StartFrom { folder, origin, .. } = from;
    if source.hides_initial_field(new) {
        progress.findings.push(Check::Data.finds(format!(
            "{origin}: that run began from another with no initial.B of its own, so its field is taken whole, and this case's \
             initial.B is dropped. Take that out, or start from a run that gives its initial.B"
        )));
    }
    let uncovered = new.take_over(chooser, source, values)?;
    if uncovered == 1.0 {
        return Err(Error::input(format!(
            "{origin}: the mesh of {} lies wholly outside this one. Check both meshes' place and mesh.scale",
            folder.display()
        )));
    }
    progress.findings.extend((uncovered > 0.0).then(|| {
        Check::Data.finds(format!(
            "{origin}: that run's mesh does not cover {} of this one's points, which start from the formulas of [initial]. \
             Start from a run on the whole domain",
            percent(uncovered)
        ))
    }));
    Ok(())
}

impl Start {
    /// Goes on from `restored` in the output `folder`, or else begins anew. Collective.
    pub fn new(
        discretization: &Rc<Discretization>,
        settings: &Settings,
        chooser: &Chooser,
        restored: Option<Restored<Progress>>,
        Origin { folder, predecessor }: Origin,
        log: &Log,
    ) -> Result<Self> {
        let mut initial = discretization.initial_values()?;
        let auditor = Auditor::new(discretization, settings.timing, &mut initial);
        let mut progress = restored.as_ref().map(|restored| restored.progress.clone()).unwrap_or_default();
        progress.adopt(&settings.toml, discretization.signature(&initial))?;
        let history = match restored {
            Some(Restored { step, states, .. }) => {
                drop(initial);
                // A checkpoint of format 1 has no coefficients, but the case beside it does.
                if progress.coefficients.is_empty() {
                    let saved = saved_case(discretization.comm, folder)
                        .and_then(|case| case.resolve(discretization.mesh.dim));
                    progress.coefficients =
                        saved.map(|saved| saved.problem.all_coefficients()).unwrap_or_default();
                }
                History {
                    step,
                    states: states.into_iter().map(|solution| discretization.state(solution)).collect(),
                }
            }
            None => {
                let before = predecessor.map(|before| StartFrom {
                    folder: before.folder.clone(),
                    origin: "the point before".into(),
                    mode: None,
                });
                let from = before.as_ref().or(settings.start_from.as_ref());
                if let Some(from) = from {
                    let is_own = || {
                        Ok(from
                            .folder
                            .canonicalize()
                            .is_ok_and(|source| folder.canonicalize().is_ok_and(|own| own == source)))
                    };
                    if discretization.comm.on_root(is_own)? {
                        return Err(Error::input(format!(
                            "{}: names this run's own output folder, whose results it would replace. Give another --output",
                            from.origin
                        )));
                    }
                    let loaded;
                    let (old, values, is_original) = match predecessor.and_then(|before| before.kept.as_ref())
                    {
                        Some(kept) => {
                            (&*kept.discretization, kept.values.clone(), settings.start_from.is_none())
                        }
                        None => {
                            loaded = load(from, discretization, log)?;
                            (&loaded.0, loaded.1, loaded.2)
                        }
                    };
                    let source =
                        Source { discretization: old, values, is_original, is_sibling: before.is_some() };
                    take_over(from, source, discretization, chooser, &mut initial, &mut progress)?;
                } else {
                    discretization.fit_formulas_to_matter(chooser, &mut initial)?;
                }
                // A velocity from another mesh is never solenoidal on this one.
                let projects = settings.problem.project_initial || from.is_some();
                // A steady state does not depend on it.
                if projects
                    && settings.problem.scheme != Scheme::Steady
                    && settings.problem.given_flow().is_none()
                {
                    discretization.project(chooser, &mut initial)?;
                }
                discretization.follow_flow(chooser, &mut initial)?;
                discretization.start(initial)
            }
        };
        progress.adopt_scheme(settings.problem.scheme, history.step)?;
        progress.adopt_coefficients(&settings.problem, history.step);
        progress.findings.iter().for_each(|finding| log.find(finding.clone()));
        Ok(Self { history, progress, auditor })
    }
}
