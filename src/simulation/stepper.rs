//! Takes the state one step on.

use std::rc::Rc;

use super::log::Log;
use super::progress::Progress;
use crate::case::Settings;
use crate::error::Result;
use crate::mhd::timing::{ROUNDING, Timing, stride_towards};
use crate::mhd::{Chooser, Diagnostics, Discretization, History, Loads, Monitor, Step};
use crate::output::schedule::Snapshots;
use crate::parallel::timers::{self, Phase};
use crate::solver::{Guess, Solver};

pub struct Stepper {
    pub discretization: Rc<Discretization>,
    pub chooser: Chooser,
    pub solver: Solver,
    pub history: History,
    /// Of the newest state.
    pub diagnostics: Diagnostics,
    pub progress: Progress,
    pub rejected_steps: u64,
    timing: Timing,
    snapshots: Snapshots,
    loads: Loads,
    monitor: Monitor,
}

impl Stepper {
    /// Collective.
    pub fn new(
        discretization: Rc<Discretization>,
        settings: &Settings,
        chooser: Chooser,
        history: History,
        mut progress: Progress,
    ) -> Result<Self> {
        let wanted = progress.next_size.unwrap_or(settings.timing.step);
        progress.next_size =
            settings.timing.adaptive.map(|bounds| wanted.clamp(bounds.min_step, bounds.max_step));
        let monitor = Monitor::new(&discretization);
        Ok(Self {
            solver: discretization.solver(chooser.settings, "")?,
            diagnostics: monitor.measure(&discretization, history.now(), None)?,
            rejected_steps: 0,
            timing: settings.timing,
            snapshots: settings.snapshots,
            loads: Loads::new(&discretization),
            discretization,
            chooser,
            history,
            progress,
            monitor,
        })
    }

    /// Collective.
    pub fn begin_step(&mut self) -> Result<Step> {
        let _timer = timers::time(Phase::RightHandSide);
        let now = self.history.time();
        let (time, size) = match self.progress.next_size {
            None => self.timing.fixed_stride(now),
            Some(size) => {
                let goal = self.snapshots.next_time(now).filter(|&time| !self.timing.is_over(time));
                stride_towards(goal.unwrap_or(self.timing.end), now, size)
            }
        };
        self.discretization.begin_step(&self.history, &self.diagnostics, &mut self.loads, time, size)
    }

    /// Builds what the solve of `step` will need, so that a fault in the options shows early. Collective.
    pub fn prepare(&mut self, step: &Step) -> Result<()> {
        self.solver.prepare(&self.discretization.equations(
            &self.chooser,
            &step.statement,
            Some(&self.history),
        ))
    }

    pub fn log_news(&mut self, log: &Log) {
        self.solver.take_news().iter().for_each(|news| log.fact("preconditioner", news));
    }

    /// If it fails, the history is as it was. Collective.
    pub fn advance(&mut self, log: &Log) -> Result<()> {
        let _timer = timers::time(Phase::Step);
        let discretization = self.discretization.clone();
        loop {
            let mut step = self.begin_step()?;
            let equations = discretization.equations(&self.chooser, &step.statement, Some(&self.history));
            let solved = self.solver.solve(&equations, &mut step.unknown, Guess::Predicted);
            self.solver.take_news().iter().for_each(|news| log.fact("preconditioner", news));
            if let Some(failure) = solved? {
                return Err(discretization.explain(&failure));
            }

            let timer = timers::time(Phase::RightHandSide);
            let state = discretization.state(discretization.end_step(&self.history, &step));
            drop(timer);
            if let Some((bounds, wanted)) = self.timing.adaptive.zip(self.progress.next_size) {
                let decision =
                    discretization.judge_step(&bounds, &self.history, &state, wanted, &self.diagnostics);
                self.progress.next_size = Some(decision.next_size);
                if !decision.accepted {
                    self.rejected_steps += 1;
                    continue;
                }
            }
            self.solver.accept(&equations, &step.unknown);

            let _timer = timers::time(Phase::Diagnostics);
            self.diagnostics = self.monitor.measure(&discretization, &state, Some((&self.history, &step)))?;
            let motion = self.diagnostics.motion(&discretization.problem);
            let is_shorter = step.size < (1.0 - ROUNDING) * self.history.now().solution.step_size;
            self.progress.is_unsettled = self.timing.adaptive.is_some()
                && (self.history.step < 2 || is_shorter || motion > self.progress.motion);
            self.progress.motion = motion;
            self.progress.relative_change = Some(self.diagnostics.relative_change());
            // The error estimate of a second-order scheme needs one state more than the scheme.
            let depth =
                if self.timing.adaptive.is_some() { 1 + discretization.problem.scheme.order() } else { 2 };
            self.history.push(state, depth);
            return Ok(());
        }
    }
}
