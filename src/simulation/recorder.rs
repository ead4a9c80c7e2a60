//! What is written after a step.

use std::collections::BTreeMap;
use std::time::Instant;

use super::progress::Cost;
use super::stepper::Stepper;
use crate::case::Settings;
use crate::error::Result;
use crate::field::{Derived, Scene};
use crate::mhd::Instruments;
use crate::mhd::alternating::Eddies;
use crate::mhd::instruments::Record;
use crate::output::files::{DIAGNOSTICS, FLOW_RATES, FORCES, INTEGRALS, LINES, PROBES, REGIONS, SECTIONS};
use crate::output::schedule::{Checkpoints, Snapshots};
use crate::output::{Averages, CellData, Checkpointer, Folder, Records, Row, Series, sample_rows};
use crate::parallel::timers::{self, Phase};

pub struct Recorder {
    records: Records,
    series: Series,
    instruments: Instruments,
    averages: Option<Averages>,
    checkpointer: Checkpointer,
    snapshots: Snapshots,
    checkpoints: Checkpoints,
    last_checkpoint: Instant,
    /// The step of the newest checkpoint.
    saved_step: Option<u64>,
    /// The newest step that has all its rows, and any snapshot that was due.
    recorded_step: Option<u64>,
}

impl Recorder {
    /// Cuts the folder's results back to the stepper's step. Collective.
    pub fn open(
        folder: &Folder,
        settings: &Settings,
        stepper: &Stepper,
        instruments: Instruments,
        averages: Option<Averages>,
        checkpointer: Checkpointer,
        resumes: bool,
    ) -> Result<Self> {
        Ok(Self {
            records: Records::open(folder, stepper.history.step)?,
            series: Series::open(
                folder,
                stepper.discretization.layout(),
                stepper.progress.snapshots.clone(),
            )?,
            instruments,
            averages,
            checkpointer,
            snapshots: settings.snapshots,
            checkpoints: settings.checkpoints,
            last_checkpoint: Instant::now(),
            saved_step: resumes.then_some(stepper.history.step),
            recorded_step: (resumes && !stepper.progress.lacks_records).then_some(stepper.history.step),
        })
    }

    pub fn has_recorded(&self, step: u64) -> bool {
        self.recorded_step == Some(step)
    }

    /// Records the newest state, but for the rows that it has. Collective.
    pub fn record(&mut self, stepper: &Stepper, cost: Cost, is_last: bool) -> Result<()> {
        let Stepper { discretization, history, diagnostics, .. } = stepper;
        let solution = &history.now().solution;
        let row = Row::default()
            .text("iterations", cost.iterations)
            .reals([("step_seconds", cost.seconds), ("step_size", solution.step_size)])
            .reals(diagnostics.columns(&discretization.problem));
        // This row comes before anything that can fail, since a restart could not work it out again.
        self.records.add(history.step, history.time(), vec![(DIAGNOSTICS, vec![row])])?;
        if let Some(averages) = &mut self.averages {
            let _timer = timers::time(Phase::Snapshots);
            let [before, now] = [&history.before().solution, solution]
                .map(|state| Scene::new(discretization.layout(), &state.values, state.time));
            averages.add(before, now)?;
        }
        let derived = self.instruments.need_derived.then(|| self.derive(stepper)).transpose()?;
        let scene = discretization.scene(solution, derived.as_deref().unwrap_or_default());
        let rows = |records: Vec<Record>| -> Vec<Row> {
            records
                .into_iter()
                .map(|(name, columns)| Row::default().text("name", name).reals(columns))
                .collect()
        };
        let tables = vec![
            (PROBES, sample_rows(&self.instruments.probes, scene, false)?),
            (FLOW_RATES, rows(self.instruments.flow_rates(discretization, scene)?)),
            (SECTIONS, rows(self.instruments.sections(discretization, scene, diagnostics)?)),
            (FORCES, rows(self.instruments.forces(discretization, scene, diagnostics)?)),
            (INTEGRALS, rows(self.instruments.integrals(scene)?)),
            // They do not change.
            (
                REGIONS,
                rows(
                    discretization
                        .eddies()
                        .filter(|_| is_last || history.step == 0)
                        .map(Eddies::records)
                        .unwrap_or_default(),
                ),
            ),
        ];
        self.records.add(history.step, history.time(), tables)?;
        let is_due = self.snapshots.is_due(history.step, history.before().solution.time, history.time());
        if is_due || is_last || history.step == 0 {
            self.complete_with(stepper, derived)?;
        }
        self.recorded_step = Some(history.step);
        Ok(())
    }

    /// Of the newest state. Collective.
    fn derive(&mut self, stepper: &Stepper) -> Result<Vec<Derived>> {
        let _timer = timers::time(Phase::Derived);
        self.instruments.derive(&stepper.discretization, &stepper.history.now().solution)
    }

    /// Writes what only some steps get, lines and a snapshot, unless the newest state has them. Collective.
    pub fn complete(&mut self, stepper: &Stepper) -> Result<()> {
        self.complete_with(stepper, None)
    }

    /// The same, where what is `derived` from that state may be at hand. Collective.
    fn complete_with(&mut self, stepper: &Stepper, derived: Option<Vec<Derived>>) -> Result<()> {
        let Stepper { discretization, history, .. } = stepper;
        let solution = &history.now().solution;
        let is_written = self.series.snapshots.last().is_some_and(|last| last.step == history.step);
        let takes_snapshot = !is_written && self.snapshots != Snapshots::Never;
        if !takes_snapshot && self.instruments.lines.groups.is_empty() {
            return Ok(());
        }
        let derived = derived.map_or_else(|| self.derive(stepper), Ok)?;
        let scene = discretization.scene(solution, &derived);
        self.records.add(
            history.step,
            history.time(),
            vec![(LINES, sample_rows(&self.instruments.lines, scene, true)?)],
        )?;
        if takes_snapshot {
            let _timer = timers::time(Phase::Snapshots);
            let jumps = discretization.jumps(&solution.values, &stepper.diagnostics);
            let layout = discretization.layout();
            let own = &layout.lacks_curl[..layout.mesh.owned_cells];
            let insulators: Vec<f64> = own.iter().map(|&is_one| f64::from(is_one)).collect();
            let mut of_cells = vec![CellData { name: "resolution", values: &jumps.of_cells }];
            if discretization.comm.any(own.contains(&true)) {
                of_cells.push(CellData { name: "insulator", values: &insulators });
            }
            let averages = self.averages.as_ref().map(Averages::datasets).unwrap_or_default();
            self.series.add(history.step, &[(scene, "")], &averages, &of_cells)?;
            // A restart keeps only the snapshots that its checkpoint lists.
            self.saved_step = None;
        }
        Ok(())
    }

    /// As this rank's clock sees it.
    pub fn checkpoint_is_due(&self, step: u64) -> bool {
        self.checkpoints.is_due(step, self.last_checkpoint.elapsed().as_secs_f64())
    }

    /// Saves the newest state, unless it is saved. Collective.
    pub fn checkpoint(&mut self, stepper: &mut Stepper) -> Result<()> {
        let Stepper { history, progress, .. } = stepper;
        if self.saved_step != Some(history.step) {
            let _timer = timers::time(Phase::Checkpoints);
            progress.snapshots.clone_from(&self.series.snapshots);
            progress.lacks_records = !self.has_recorded(history.step);
            progress.averages = self.averages.as_ref().map(Averages::kept);
            self.records.sync()?;
            let states: Vec<_> = history.states.iter().map(|state| &state.solution).collect();
            self.checkpointer.save(
                history.step,
                &states,
                progress,
                self.averages.as_ref().map(Averages::annex),
            )?;
            self.saved_step = Some(history.step);
        }
        self.last_checkpoint = Instant::now();
        Ok(())
    }

    /// The last row of the diagnostics, on all ranks. Its errors are measured anew, since a restart may have brought
    /// another exact solution. Collective.
    pub fn last_diagnostics(&self, stepper: &Stepper) -> Result<BTreeMap<String, f64>> {
        let mut row = self.records.last_row(DIAGNOSTICS)?;
        row.retain(|column, _| !column.starts_with("error_"));
        row.extend(stepper.diagnostics.error_columns(&stepper.discretization.problem));
        Ok(row)
    }
}
