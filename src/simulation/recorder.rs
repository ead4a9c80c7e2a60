//! What is written after a step.

use std::time::Instant;

use super::stepper::Stepper;
use crate::case::Settings;
use crate::error::Result;
use crate::mhd::Instruments;
use crate::output::schedule::{Checkpoints, Snapshots};
use crate::output::{Checkpointer, Folder, Progress, Records, Series, Snapshot};
use crate::parallel::timers::{self, Phase};

pub struct Recorder {
    pub progress: Progress,
    pub records: Records,
    series: Series,
    instruments: Instruments,
    checkpointer: Checkpointer,
    schedules: (Snapshots, Checkpoints),
    last_checkpoint: Instant,
    /// The step of the newest checkpoint.
    saved_step: Option<u64>,
}

impl Recorder {
    /// Cuts the folder's results back to the stepper's step. A run that resumes has its `progress`.
    /// Collective.
    pub fn open(
        folder: &Folder,
        settings: &Settings,
        stepper: &Stepper,
        tools: (Instruments, Checkpointer),
        progress: Option<Progress>,
    ) -> Result<Self> {
        let (saved_step, progress) =
            (progress.as_ref().map(|_| stepper.history.step), progress.unwrap_or_default());
        Ok(Self {
            records: Records::open(folder, stepper.history.step)?,
            series: Series::open(folder, &stepper.discretization, progress.snapshots.clone())?,
            instruments: tools.0,
            checkpointer: tools.1,
            schedules: (settings.snapshots, settings.checkpoints),
            last_checkpoint: Instant::now(),
            saved_step,
            progress,
        })
    }

    /// Records the newest state, whose step had a `cost` in iterations and seconds. Collective.
    pub fn record(&mut self, stepper: &Stepper, cost: (usize, f64), is_last: bool) -> Result<()> {
        let (discretization, history, snapshots) =
            (&*stepper.discretization, &stepper.history, self.schedules.0);
        let is_due = is_last
            || history.step == 0
            || snapshots.is_due(history.step, history.before().fields.time, history.time());
        self.records.add(discretization, history, &self.instruments, &stepper.diagnostics, cost)?;
        if is_due { self.complete(stepper) } else { Ok(()) }
    }

    /// Writes what only some steps get, lines and a snapshot, unless the newest state has them. Collective.
    pub fn complete(&mut self, stepper: &Stepper) -> Result<()> {
        let (discretization, history) = (&*stepper.discretization, &stepper.history);
        self.records.add_lines(discretization, history, &self.instruments)?;
        let is_written = self.series.snapshots.last().is_some_and(|last| last.step == history.step);
        if !is_written && self.schedules.0 != Snapshots::Never {
            let _timer = timers::time(Phase::Snapshots);
            let snapshot = Snapshot { step: history.step, time: history.time() };
            self.series.add(discretization, snapshot, &history.now().fields.values)?;
            // A restart keeps only the snapshots that its checkpoint lists.
            self.saved_step = None;
        }
        Ok(())
    }

    /// As this rank's clock sees it.
    pub fn checkpoint_is_due(&self, step: u64) -> bool {
        self.schedules.1.is_due(step, self.last_checkpoint.elapsed().as_secs_f64())
    }

    /// Saves the newest state, unless it is saved. Collective.
    pub fn checkpoint(&mut self, stepper: &Stepper) -> Result<()> {
        if self.saved_step != Some(stepper.history.step) {
            let _timer = timers::time(Phase::Checkpoints);
            self.progress.snapshots.clone_from(&self.series.snapshots);
            self.records.sync()?;
            self.checkpointer.save(&stepper.discretization, &stepper.history, &self.progress)?;
            self.saved_step = Some(stepper.history.step);
        }
        self.last_checkpoint = Instant::now();
        Ok(())
    }
}
