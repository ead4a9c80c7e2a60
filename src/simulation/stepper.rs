//! Takes the state one step on.

use std::rc::Rc;

use super::log::Log;
use crate::case::Settings;
use crate::error::Result;
use crate::mhd::timing::{ROUNDING, Timing, stride_towards};
use crate::mhd::{Diagnostics, Discretization, History, Loads, MAGNETIC, Monitor, PRESSURE, Step, VELOCITY};
use crate::output::Restored;
use crate::output::schedule::Snapshots;
use crate::parallel::timers::{self, Phase};
use crate::solver::{Advisor, Solver};

pub struct Stepper {
    pub discretization: Rc<Discretization>,
    pub solver: Solver,
    pub history: History,
    /// Of the newest state.
    pub diagnostics: Diagnostics,
    /// The size that the next adaptive step tries.
    pub next_size: f64,
    pub rejected_steps: u64,
    /// Whether the last step was adaptive, and may have changed little only because it was short.
    pub is_unsettled: bool,
    /// Its relative change of u and B. Unlike the pressure's, that grows with the step.
    pub motion: f64,
    timing: Timing,
    snapshots: Snapshots,
    loads: Loads,
    monitor: Monitor,
}

/// The history of a run that begins with the interpolated `values`. Collective.
fn initial_history(
    discretization: &Rc<Discretization>,
    settings: &Settings,
    mut values: Vec<f64>,
) -> Result<History> {
    if settings.problem.project_initial {
        let mut projection = discretization.projection(values)?;
        Solver::project(discretization, settings.solver.tolerance, &mut projection)?;
        values = projection.solution;
        values[discretization.space.range(PRESSURE)].fill(0.0);
    }
    Ok(discretization.start(values))
}

impl Stepper {
    /// Goes on from `restored`, or else begins with the `initial` values. Collective.
    pub fn new(
        discretization: Rc<Discretization>,
        settings: &Settings,
        advisor: Advisor,
        initial: Vec<f64>,
        restored: Option<Restored>,
    ) -> Result<Self> {
        let wanted = restored
            .as_ref()
            .and_then(|restored| restored.progress.next_size)
            .unwrap_or(settings.timing.step);
        let motion = restored.as_ref().map_or(0.0, |restored| restored.progress.motion);
        let history = match restored {
            Some(Restored { step, states, .. }) => History {
                step,
                states: states.into_iter().map(|fields| discretization.state(fields)).collect(),
            },
            None => initial_history(&discretization, settings, initial)?,
        };
        let monitor = Monitor::new(&discretization);
        Ok(Self {
            solver: Solver::new(&discretization, advisor)?,
            diagnostics: monitor.measure(&discretization, history.now(), None)?,
            next_size: settings
                .timing
                .adaptive
                .map_or(wanted, |bounds| wanted.clamp(bounds.min_step, bounds.max_step)),
            rejected_steps: 0,
            is_unsettled: false,
            motion,
            timing: settings.timing,
            snapshots: settings.snapshots,
            loads: Loads::new(&discretization),
            discretization,
            history,
            monitor,
        })
    }

    /// Collective.
    pub fn begin_step(&mut self) -> Result<Step> {
        let (_timer, now) = (timers::time(Phase::RightHandSide), self.history.time());
        let (time, size) = match self.timing.adaptive {
            None => self.timing.fixed_stride(now),
            Some(_) => {
                let goal = self.snapshots.next_time(now).filter(|&time| !self.timing.is_over(time));
                stride_towards(goal.unwrap_or(self.timing.end), now, self.next_size)
            }
        };
        let Discretization { walls, mesh, gauge, .. } = &*self.discretization;
        if walls.velocity_varies() {
            walls.check_net_flow(mesh, gauge, time)?;
        }
        self.discretization.begin_step(&self.history, &mut self.loads, time, size)
    }

    /// Returns the iterations, those of rejected tries included. If it fails, the history is as it was.
    /// Collective.
    pub fn advance(&mut self, log: &Log) -> Result<usize> {
        let (_timer, discretization) = (timers::time(Phase::Step), self.discretization.clone());
        let mut iterations = 0;
        loop {
            let mut step = self.begin_step()?;
            let solved =
                self.solver.solve(&mut step.linear, Some(&self.history), self.diagnostics.field_squared);
            self.solver.news.drain(..).for_each(|news| log.fact("preconditioner", &news));
            iterations += solved?;

            let timer = timers::time(Phase::RightHandSide);
            let state = discretization.state(discretization.end_step(&self.history, &step));
            drop(timer);
            if let Some(bounds) = &self.timing.adaptive {
                let verdict = discretization.judge_step(
                    bounds,
                    &self.history,
                    &state,
                    self.next_size,
                    self.diagnostics.least_velocity,
                );
                self.next_size = verdict.next_size;
                if !verdict.accepted {
                    self.rejected_steps += 1;
                    continue;
                }
            }
            self.solver.accept(&step.linear);

            let _timer = timers::time(Phase::Diagnostics);
            self.diagnostics = self.monitor.measure(&discretization, &state, Some((&self.history, &step)))?;
            let motion = self.diagnostics.changes[VELOCITY] + self.diagnostics.changes[MAGNETIC];
            let is_shorter = step.size < (1.0 - ROUNDING) * self.history.now().fields.step_size;
            self.is_unsettled = self.timing.adaptive.is_some()
                && (self.history.step < 2 || is_shorter || motion > self.motion);
            self.motion = motion;
            // The error estimate of a second-order scheme needs one state more than the scheme.
            let depth =
                if self.timing.adaptive.is_some() { 1 + discretization.problem.scheme.order() } else { 2 };
            self.history.push(state, depth);
            return Ok(iterations);
        }
    }
}
