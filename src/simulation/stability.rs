//! The modes of a steady state: finding them, and writing them.

use std::path::Path;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::log::Log;
use super::run::{Extras, Finished, run_task};
use super::setup::Task;
use super::stepper::Stepper;
use super::{RunOptions, stop};
use crate::arpack;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::mesh::Shape;
use crate::mhd::stability::WaveNumber;
use crate::output::files::EIGENVALUES;
use crate::output::{Checkpointer, Folder, Row, Series, write_rows};
use crate::parallel::Comm;
use crate::parallel::timers::{self, Phase};
use crate::solver::{Complex, Search};
use crate::verdict::Check;

/// A mode that leaves more than this share of its equations' terms is not to be trusted.
const MOST_RESIDUAL: f64 = 1e-6;

/// Which modes are wanted.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub count: usize,
    /// A growth rate and a frequency. Without them, the least stable are.
    pub near: Option<[f64; 2]>,
}

/// What the file of modes holds beside their real parts.
#[derive(Serialize, Deserialize)]
pub struct ModesHeader {
    pub wave_number: [f64; 3],
}

/// What follows a run that has found its steady state.
pub struct Analysis {
    pub request: Request,
    pub wave_number: WaveNumber,
}

impl Request {
    /// The real numbers that stand for one of the factors.
    pub fn width(&self, wave_number: &WaveNumber) -> usize {
        if self.near.is_some_and(|[_, frequency]| frequency == 0.0) && wave_number.vector == [0.0; 3] {
            1
        } else {
            2
        }
    }
}

impl Analysis {
    /// Writes the modes into the `folder`. Collective.
    pub fn perform(&self, stepper: &Stepper, folder: &Folder, mesh: &Shape, log: &Log) -> Result<()> {
        let _timer = timers::time(Phase::Modes);
        let Stepper { discretization, history, diagnostics, .. } = stepper;
        let comm = discretization.comm;
        let linearised = discretization.linearised(history, diagnostics, &self.wave_number)?;
        let tell = |news: &str| {
            if comm.any(stop::signal() > 0) {
                return Err(Error::run(
                    "a signal has ended the search for modes. --restart goes on from the steady state",
                ));
            }
            log.line(&format!("     seeking {news}"));
            Ok(())
        };
        let search = Search {
            count: self.request.count,
            near: self.request.near.map(|[growth, frequency]| Complex::new(growth, frequency)),
            rates: linearised.rates.clone(),
            is_wanted: &|mode| linearised.has_wave_number(mode),
            tell: &tell,
        };
        let spectrum = search.perform(&linearised.pencil)?;

        let mut series = Series::of_modes(folder);
        let fields = linearised.fields();
        let mut findings = Vec::new();
        let mut rows = Vec::new();
        let mut real_parts = Vec::new();
        log.line(&format!(
            "\n{:>6}{:>17}{:>17}{:>11}  mostly",
            "mode", "growth rate", "frequency", "residual"
        ));
        for (mode, number) in spectrum.modes.iter().zip(1..) {
            let shape = linearised.shape(mode);
            let Complex { re: growth, im: frequency } = mode.eigenvalue;
            log.line(&format!(
                "{number:>6}{growth:>17.8e}{frequency:>17.8e}{:>11.1e}  {}",
                mode.residual, shape.leading
            ));
            let columns = [("growth_rate", growth), ("frequency", frequency), ("residual", mode.residual)];
            rows.push(Row::default().text("mode", number).reals(columns).text("field", shape.leading));
            if number == 1 {
                findings.extend(linearised.review(&shape, mesh)?);
            }
            let [mut real, imaginary] =
                linearised.scenes(&fields, shape.parts.each_ref().map(|part| &part.values[..]));
            real.time = number as f64;
            series.add(number, &[(real, ""), (imaginary, "_imaginary")], &[], &[])?;
            let [real, _] = shape.parts;
            real_parts.push(real);
        }
        let header = ModesHeader { wave_number: self.wave_number.vector };
        Checkpointer::of_modes(&folder.path, discretization.layout()).save(
            0,
            &real_parts.iter().collect::<Vec<_>>(),
            &header,
            None,
        )?;
        comm.on_root(|| write_rows(&folder.path.join(EIGENVALUES), &rows))?;

        if spectrum.modes.len() < self.request.count {
            log.warn(&format!(
                "only {} of {} modes were found. Give --near for others",
                spectrum.modes.len(),
                self.request.count
            ));
        }
        findings.extend(spectrum.unexplored.map(|point| {
            Check::Resolution.finds(format!(
                "the search has left out modes that may be less stable than those listed. Look at them with --near {:.4e},{:.4e}",
                point.re, point.im
            ))
        }));
        let worst = spectrum.modes.iter().map(|mode| mode.residual).max_by(f64::total_cmp);
        findings.extend(worst.filter(|worst| worst.is_nan() || *worst > MOST_RESIDUAL).map(|worst| {
            Check::Conservation.finds(format!(
                "a mode leaves {worst:.1e} of its equations' terms. Give --near close to it, or the PETSc option -stability_mat_mumps_cntl_1 0.01"
            ))
        }));
        log.conclude(findings);
        Ok(())
    }
}

/// The steady form of a `case`.
pub fn steady(case: &Case) -> Result<Case> {
    arpack::check_available()?;
    let mut case = case.clone();
    case.set("time.scheme=steady")?;
    Ok(case)
}

/// Runs a `case` with some `extras`. Collective.
pub(super) fn run_point(
    comm: Comm,
    case: &Case,
    options: &RunOptions,
    started: Instant,
    extras: Extras,
) -> Result<Finished> {
    let has_modes = extras.modes.is_some();
    let open = || {
        let (mut task, coarse) = Task::open(comm, case, comm.size)?;
        if has_modes {
            task.prepare_for_modes()?;
        }
        Ok((task, coarse))
    };
    run_task(comm, &open, options, started, extras)
}

/// `alfven stability`. Collective.
pub fn stability(
    comm: Comm,
    case: &Case,
    options: &RunOptions,
    started: Instant,
    request: Request,
) -> Result<super::Status> {
    let output = options
        .output
        .clone()
        .unwrap_or_else(|| Path::new("results").join(format!("{}-stability", case.name())));
    let options = RunOptions { output: Some(output), ..options.clone() };
    let extras = Extras { modes: Some(request), predecessor: None };
    Ok(run_point(comm, &steady(case)?, &options, started, extras)?.outcome.status)
}
