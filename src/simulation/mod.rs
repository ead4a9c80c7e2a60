//! From a case to results: set-up, the time loop, and the studies made of runs.

pub(crate) mod check;
pub(crate) mod converge;
mod description;
pub(crate) mod inspect;
mod log;
mod progress;
mod quality;
mod recorder;
mod run;
mod session;
mod setup;
pub(crate) mod stability;
mod start;
mod stepper;
pub(crate) mod stop;
mod summary;
pub(crate) mod sweep;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

pub(crate) use log::Log;
pub(crate) use run::run;
pub use session::Session;
pub(crate) use session::World;

use crate::output::Existing;

/// Where a run writes, and for how long it may go on.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// The output folder. Without one, it is `results/` and the case's name.
    pub output: Option<PathBuf>,
    /// What to do about results that are there already.
    pub existing: Existing,
    /// The run stops with a checkpoint before this much time has passed. SLURM's limit holds too.
    pub wall_time: Option<Duration>,
    /// Prints warnings only.
    pub quiet: bool,
    /// Makes a run that ends with a check that is not ok an error, after all its results are written.
    pub strict: bool,
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It reached `time.end`.
    Completed,
    /// It met `time.steady_tolerance`, or found the steady state.
    Steady,
    /// The wall-time limit or, in the `alfven` program, a signal stopped it, with a checkpoint.
    Stopped,
}

/// How a run ended. It is the same on all ranks.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Why it ended.
    pub status: Status,
    /// The number of its last step.
    pub steps: u64,
    /// The time that it reached.
    pub time: f64,
    unknowns: u64,
    row: BTreeMap<String, f64>,
}

impl Outcome {
    /// The last value in a column of `diagnostics.csv`, such as `kinetic_energy`.
    pub fn diagnostic(&self, column: &str) -> Option<f64> {
        self.row.get(column).copied()
    }
}
