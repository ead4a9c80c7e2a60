//! Runs of one case on ever finer meshes or time steps, and the orders that their errors show.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::log::Log;
use super::run::run;
use super::setup::Task;
use super::{RunOptions, Status};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::field::Field;
use crate::formula::Formula;
use crate::mesh::Shape;
use crate::mhd::State;
use crate::mhd::problem::Scheme;
use crate::output::{Existing, write_atomically};
use crate::parallel::Comm;
use crate::text::short;

/// What changes from run to run.
pub enum Sequence {
    /// The bricks along a box's first axis. The others keep their proportion.
    Cells(Vec<u32>),
    Refinements(Vec<u32>),
    Steps(Vec<f64>),
}

pub struct Study {
    pub sequence: Sequence,
    /// The time step as a formula in M.
    pub step: Option<String>,
    pub output: Option<PathBuf>,
    pub existing: Existing,
}

struct Level {
    name: String,
    case: Case,
    /// The bricks along the first axis, or on a file's mesh the parts that its edges are cut into.
    cells: f64,
    step: f64,
    fields: Vec<Field>,
}

/// What a run is compared with.
struct Coarser {
    /// Its cells' size, or its step's.
    size: f64,
    errors: Vec<Option<f64>>,
    state: State,
}

impl Study {
    /// Validates every run before the first starts. Collective.
    fn levels(&self, comm: Comm, case: &Case) -> Result<Vec<Level>> {
        let shape = comm.agree(case.mesh_source())?.shape;
        let changes: Vec<(String, String)> = match (&self.sequence, &shape) {
            (Sequence::Cells(counts), Shape::Box(shape)) => {
                let cells = |m: u32| {
                    (0..shape.dim)
                        .map(|axis| {
                            (f64::from(m) * shape.cells[axis] as f64 / shape.cells[0] as f64).ceil() as u64
                        })
                        .collect::<Vec<_>>()
                };
                counts.iter().map(|&m| (format!("cells-{m}"), format!("mesh.cells={:?}", cells(m)))).collect()
            }
            (Sequence::Cells(_), _) => {
                return Err(Error::input(
                    "--cells needs a box, and this case reads a mesh file. Use --refine 0,1,2",
                ));
            }
            (Sequence::Refinements(levels), _) => {
                levels.iter().map(|n| (format!("refine-{n}"), format!("mesh.refine={n}"))).collect()
            }
            (Sequence::Steps(steps), _) => {
                steps.iter().map(|step| (format!("step-{step}"), format!("time.step={step:e}"))).collect()
            }
        };
        let mut levels: Vec<Level> = Vec::new();
        for (name, change) in changes {
            if levels.iter().any(|level| level.name == name) {
                return Err(Error::input(format!("the sequence has {name} twice. Give each value once")));
            }
            let mut case = case.clone();
            case.set(&change)?;
            let source = comm.agree(case.mesh_source())?;
            let cells = f64::from(source.refine).exp2()
                * if let Shape::Box(shape) = &source.shape { shape.cells[0] as f64 } else { 1.0 };
            if let Some(text) = &self.step {
                let mut step = [0.0];
                Formula::parse(&[text], &BTreeMap::from([("M".into(), cells)]), "--step")?.evaluate(
                    &[[0.0; 3]],
                    0.0,
                    &mut step,
                )?;
                case.set(&format!("time.step={:e}", step[0]))?;
            }
            let task = Task::open(comm, &case, comm.size)?.0;
            if task.settings.problem.fields.iter().all(|field| field.exact.is_none())
                && !matches!(self.sequence, Sequence::Steps(_))
            {
                return Err(Error::input(format!(
                    "{}: a sequence of meshes needs an [exact] solution. Add one, or compare time steps with --steps",
                    case.name()
                )));
            }
            if task.settings.problem.scheme == Scheme::Steady
                && (self.step.is_some() || matches!(self.sequence, Sequence::Steps(_)))
            {
                return Err(Error::input(format!(
                    "{}: time.scheme = \"steady\" has no time step for --step or --steps to set. Compare meshes alone, or choose a scheme in time",
                    case.name()
                )));
            }
            levels.push(Level {
                name,
                case,
                cells,
                step: task.settings.timing.step,
                fields: task.settings.problem.fields,
            });
        }
        Ok(levels)
    }

    /// Prints the table and saves it. Without an exact solution, a run's error is taken to be its distance
    /// from the run before. Collective.
    pub fn perform(&self, comm: Comm, case: &Case) -> Result<Status> {
        let (levels, log) = (self.levels(comm, case)?, Log::new(comm, false));
        let folder = self
            .output
            .clone()
            .unwrap_or_else(|| Path::new("results").join(format!("{}-converge", case.name())));
        let names = || levels.iter().take(1).flat_map(|level| &level.fields).map(|field| field.name);
        let heading: String =
            names().map(|name| format!("{:>12}{:>7}", format!("error {name}"), "order")).collect();
        let columns: String = names().map(|name| format!(",error_{name}_l2,order_{name}")).collect();
        let mut csv = format!("cells,step,dofs{columns}\n");
        let mut last: Option<Coarser> = None;
        for level in &levels {
            let options = RunOptions {
                output: Some(folder.join(&level.name)),
                existing: self.existing,
                wall_time: None,
                quiet: true,
                strict: false,
            };
            let (outcome, state) = run(comm, &level.case, &options, Instant::now())?;
            if outcome.status == Status::Stopped {
                log.line("Stopped early, with a checkpoint for --restart.");
                return Ok(Status::Stopped);
            }
            let mut errors: Vec<_> =
                names().map(|name| outcome.diagnostic(&format!("error_{name}_l2"))).collect();
            match &last {
                None => log.line(&format!("{:>6}{:>12}{:>11}{heading}", "M", "step", "unknowns")),
                Some(coarser) if errors.iter().all(Option::is_none) => {
                    let distances = state.distances(comm, &coarser.state).into_iter().zip(&level.fields);
                    errors = distances.map(|(distance, field)| Some(field.unit() * distance)).collect();
                }
                Some(_) => (),
            }
            let size =
                if matches!(self.sequence, Sequence::Steps(_)) { level.step } else { 1.0 / level.cells };
            let unknowns = outcome.unknowns;
            let mut line = format!("{:>6}{:>12}{unknowns:>11}", level.cells, short(level.step));
            csv += &format!("{},{},{unknowns}", level.cells, level.step);
            for (field, error) in errors.iter().enumerate() {
                let order = last.as_ref().and_then(|coarser| {
                    Some((coarser.errors[field]? / (*error)?).ln() / (coarser.size / size).ln())
                });
                let show = |value: Option<f64>, format: fn(f64) -> String| {
                    value.filter(|value| value.is_finite()).map(format).unwrap_or_default()
                };
                line += &format!(
                    "{:>12}{:>7}",
                    show(*error, |error| format!("{error:.4e}")),
                    show(order, |order| format!("{order:.2}"))
                );
                csv += &format!(
                    ",{},{}",
                    show(*error, |error| format!("{error:.15e}")),
                    show(order, |order| order.to_string())
                );
            }
            csv.push('\n');
            log.line(&line);
            comm.on_root(|| write_atomically(&folder.join("convergence.csv"), csv.as_bytes()))?;
            last = Some(Coarser { size, errors, state });
        }
        log.line(&format!("Saved in {}", folder.join("convergence.csv").display()));
        Ok(Status::Completed)
    }
}
