//! Where a run stands, beside its fields. Checkpoints keep it, so a new entry needs a default.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::mhd::problem::{Problem, Scheme};
use crate::mhd::{Ledger, Signature};
use crate::output::{Kept, Snapshot, text_checksum};
use crate::petsc::options::Given;
use crate::text::short;
use crate::verdict::{Check, Finding};

/// Signatures and coefficients that differ by less than this share are the same but for rounding.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Progress {
    /// The size that the next adaptive step should try.
    pub next_size: Option<f64>,
    /// Of the last step.
    pub relative_change: Option<f64>,
    /// Whether that may be small only because an adaptive step was short, or the data are yet to change.
    pub is_unsettled: bool,
    /// `Diagnostics::motion` of the last step.
    pub motion: f64,
    /// A checksum of the case that the last step was taken with.
    pub case: u64,
    /// `Signature::sum` of the initial fields.
    pub initial_signature: Option<f64>,
    /// Whether the steps are those of the steady scheme, which have no time.
    pub seeks_steady_state: bool,
    /// Those that the last step was taken with.
    pub coefficients: Vec<(String, f64)>,
    /// What was found when the run began or went on, and would not be found again.
    pub findings: Vec<Finding>,
    /// The PETSc options that any step was taken with.
    pub petsc_options: Vec<Given>,
    pub ledger: Ledger,
    pub iterations: u64,
    /// The steps that count for `seconds_per_step`, and their wall time.
    pub timed_steps: u64,
    pub timed_seconds: f64,
    pub snapshots: Vec<Snapshot>,
    pub averages: Option<Kept>,
    /// Whether a failure kept the last step's measurements from being written.
    pub lacks_records: bool,
}

/// What a step took, its rejected and retried solves included.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub iterations: usize,
    pub seconds: f64,
}

impl Progress {
    pub fn seconds_per_step(&self) -> f64 {
        self.timed_seconds / self.timed_steps.max(1) as f64
    }

    pub fn add(&mut self, step: u64, cost: Cost) {
        // The first step stands for the mean only until there is another.
        if step <= 2 {
            self.timed_steps = 0;
            self.timed_seconds = 0.0;
        }
        self.timed_steps += 1;
        self.timed_seconds += cost.seconds;
        self.iterations += cost.iterations as u64;
    }

    /// Notes that a step was taken with these `options`.
    pub fn add_options(&mut self, options: Vec<Given>) {
        self.petsc_options.retain(|known| !options.contains(known));
        self.petsc_options.extend(options);
    }

    /// Makes it that of a run with this `scheme`, unless its steps up to `step` are of another kind.
    pub fn adopt_scheme(&mut self, scheme: Scheme, step: u64) -> Result<()> {
        let is_steady = scheme == Scheme::Steady;
        if std::mem::replace(&mut self.seeks_steady_state, is_steady) == is_steady || step == 0 {
            return Ok(());
        }
        Err(Error::input(
            "time.scheme: a restart cannot change between \"steady\" and a scheme in time, since the steady one has no time. \
             Start a new --output from this one with initial.from",
        ))
    }

    /// Makes it that of a run of `problem`, and finds coefficients that differ from those of the steps up to `step`.
    pub fn adopt_coefficients(&mut self, problem: &Problem, step: u64) {
        let new = problem.all_coefficients();
        let old = std::mem::replace(&mut self.coefficients, new.clone());
        let change = |(name, now): &(String, f64)| match old.iter().find(|(other, _)| other == name) {
            Some((_, before)) if (now - before).abs() <= ROUNDING * now.abs() => None,
            Some((_, before)) => Some(format!("{name} from {} to {}", short(*before), short(*now))),
            None => Some(format!("{name} to {}", short(*now))),
        };
        let dropped = old.iter().filter(|(name, _)| new.iter().all(|(other, _)| other != name));
        let changes: Vec<String> = new
            .iter()
            .filter_map(change)
            .chain(dropped.map(|(name, _)| format!("{name} to its default")))
            .collect();
        if !old.is_empty() && !changes.is_empty() && step > 0 {
            self.findings.push(Check::Data.finds(format!(
                "the restart after step {step} changed {}, so the results up to there are those of another problem than \
                 case.toml's. To keep the two apart, start a new --output from this one with initial.from",
                changes.join(", ")
            )));
        }
    }

    /// Makes it that of a run of the `case` text, unless that has another `initial` field. What was steady need not be
    /// so in a changed case.
    pub fn adopt(&mut self, case: &str, initial: Option<Signature>) -> Result<()> {
        if let Some((Signature { field, sum, size }, stored)) = initial.as_ref().zip(self.initial_signature)
            && (sum - stored).abs() > ROUNDING * size
        {
            return Err(Error::input(format!(
                "initial.{field} is not that of the checkpoint, whose flux through the walls a restart would keep. Start anew with --overwrite or another --output"
            )));
        }
        self.initial_signature = initial.map(|signature| signature.sum);
        let case = text_checksum(case.as_bytes());
        if std::mem::replace(&mut self.case, case) != case {
            self.relative_change = None;
        }
        Ok(())
    }
}
