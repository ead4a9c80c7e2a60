//! Takes the state one step on.

use std::rc::Rc;

use super::log::Log;
use super::progress::Progress;
use super::start::{Kept, Start};
use crate::case::Settings;
use crate::error::Result;
use crate::mhd::problem::Scheme;
use crate::mhd::timing::{ROUNDING, Timing, stride_towards};
use crate::mhd::{
    Auditor, Chooser, Diagnostics, Discretization, History, Loads, Monitor, Passive, State, Step, Taken,
    Tools,
};
use crate::output::schedule::Snapshots;
use crate::parallel::timers::{self, Phase};
use crate::solver::{Failure, Guess, Iterate, Solver};

/// An adaptive step that Newton's method cannot take is tried again with this share of its size.
const RETRY_SHARE: f64 = 0.25;

pub struct Stepper {
    pub discretization: Rc<Discretization>,
    pub chooser: Chooser,
    pub solver: Solver,
    passive: Option<Passive>,
    pub auditor: Auditor,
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

fn describe(Iterate { number, residual, linear_iterations, damping }: Iterate) -> String {
    let pseudo_time = if damping > 0.0 {
        format!(", with a step of {:.1e} in pseudo-time", 1.0 / damping)
    } else {
        String::new()
    };
    format!(
        "     Newton {number}: {residual:.1e} of the first residual, after {linear_iterations} iterations{pseudo_time}"
    )
}

impl Stepper {
    /// Collective.
    pub fn new(
        discretization: Rc<Discretization>,
        settings: &Settings,
        chooser: Chooser,
        start: Start,
    ) -> Result<Self> {
        let Start { history, mut progress, auditor } = start;
        let wanted = progress.next_size.unwrap_or(settings.timing.step);
        progress.next_size =
            settings.timing.adaptive.map(|bounds| wanted.clamp(bounds.min_step, bounds.max_step));
        let monitor = Monitor::new(&discretization);
        let diagnostics =
            monitor.measure(&discretization, history.now(), None, &progress.ledger.extinction())?;
        auditor.open(&mut progress.ledger, &diagnostics);
        Ok(Self {
            solver: discretization.solver(chooser.settings, ""),
            passive: Passive::new(&discretization, chooser.settings),
            rejected_steps: 0,
            timing: settings.timing,
            snapshots: settings.snapshots,
            loads: Loads::new(&discretization),
            discretization,
            chooser,
            auditor,
            history,
            diagnostics,
            progress,
            monitor,
        })
    }

    /// What the next point of a sweep can use.
    pub fn into_kept(mut self) -> Kept {
        Kept {
            values: self.history.states.swap_remove(0).solution.values,
            discretization: self.discretization,
            solver: Some(self.solver),
        }
    }

    pub fn seeks_steady_state(&self) -> bool {
        self.discretization.problem.scheme == Scheme::Steady
    }

    pub fn is_steady(&self) -> bool {
        let Progress { relative_change, is_unsettled, .. } = self.progress;
        self.timing
            .steady_tolerance
            .zip(relative_change)
            .is_some_and(|(tolerance, change)| change < tolerance && !is_unsettled)
    }

    /// The end and the size of the next step. An adaptive one is cut until it misses nothing of the data. Collective.
    fn stride(&mut self) -> (f64, f64) {
        let now = self.history.time();
        let Some((bounds, size)) = self.timing.adaptive.zip(self.progress.next_size.as_mut()) else {
            return self.timing.fixed_stride(now);
        };
        let goal = self
            .snapshots
            .next_time(now)
            .filter(|&time| !self.timing.is_over(time))
            .unwrap_or(self.timing.end);
        loop {
            let (time, taken) = stride_towards(goal, now, *size);
            if *size <= bounds.min_step || self.auditor.data.missed([now, time]).is_none() {
                return (time, taken);
            }
            *size = (0.5 * taken).max(bounds.min_step);
        }
    }

    /// Collective.
    pub fn begin_step(&mut self) -> Result<Step> {
        let _timer = timers::time(Phase::RightHandSide);
        let (time, size) = self.stride();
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

    /// That of the flow, and any of the fields that follow it.
    pub fn solvers(&mut self) -> impl Iterator<Item = &mut Solver> {
        [&mut self.solver].into_iter().chain(self.passive.as_mut().map(|passive| &mut passive.solver))
    }

    /// Of all linear solves so far.
    pub fn iterations(&mut self) -> usize {
        self.solvers().map(|solver| solver.iterations()).sum()
    }

    pub fn log_news(&mut self, log: &Log) {
        self.solvers().flat_map(Solver::take_news).for_each(|news| log.fact("preconditioner", &news));
    }

    /// Collective.
    fn solve(&mut self, step: &mut Step, log: &Log) -> Result<Option<Failure>> {
        let is_steady = self.seeks_steady_state();
        let equations = self.discretization.equations(&self.chooser, &step.statement, Some(&self.history));
        let guess =
            if is_steady || !self.discretization.is_predictable() { Guess::Given } else { Guess::Predicted };
        let watch = &mut |iterate| {
            if is_steady {
                log.line(&describe(iterate));
            }
        };
        let mut solved = self.solver.solve(&equations, &mut step.unknown, guess, watch);
        if let (Ok(None), Some(passive)) = (&solved, &mut self.passive) {
            solved = passive.solve(&self.chooser, &self.history, &self.diagnostics, step, guess);
        }
        self.log_news(log);
        solved
    }

    /// Tries a step, and returns the state that it leads to if it stands. Collective.
    fn attempt(&mut self, step: &mut Step, log: &Log) -> Result<Option<State>> {
        let adaptive = self.timing.adaptive.zip(self.progress.next_size);
        match (self.solve(step, log)?, adaptive) {
            (None, _) => (),
            (Some(Failure::Nonlinear { .. }), Some((bounds, wanted))) if wanted > bounds.min_step => {
                self.progress.next_size = Some((RETRY_SHARE * step.size).max(bounds.min_step));
                return Ok(None);
            }
            (Some(failure), _) => return Err(self.discretization.explain(&failure)),
        }
        let timer = timers::time(Phase::RightHandSide);
        let state = self.discretization.state(self.discretization.end_step(&self.history, step));
        drop(timer);
        let Some((bounds, wanted)) = adaptive else { return Ok(Some(state)) };
        let decision =
            self.discretization.judge_step(&bounds, &self.history, &state, wanted, &self.diagnostics);
        self.progress.next_size = Some(decision.next_size);
        Ok(decision.accepted.then_some(state))
    }

    /// Notes how far the `step` that has the newest diagnostics is from a steady state. Collective.
    fn note_change(&mut self, step: &Step) {
        let motion = self.diagnostics.motion(&self.discretization.problem);
        let is_shorter = step.size < (1.0 - ROUNDING) * self.history.now().solution.step_size;
        self.progress.is_unsettled = self.timing.adaptive.is_some()
            && (self.history.step < 2 || is_shorter || motion > self.progress.motion);
        self.progress.motion = motion;
        self.progress.relative_change = Some(match self.seeks_steady_state() {
            true => self.progress.ledger.motion(&self.discretization, &self.diagnostics),
            false => self.diagnostics.relative_change(),
        });
        if self.is_steady() {
            self.progress.is_unsettled = self.auditor.data.change([step.time, self.timing.end]);
        }
    }

    /// If it fails, the history is as it was. Collective.
    pub fn advance(&mut self, log: &Log) -> Result<()> {
        let _timer = timers::time(Phase::Step);
        let discretization = self.discretization.clone();
        let (step, state) = loop {
            let mut step = self.begin_step()?;
            match self.attempt(&mut step, log)? {
                Some(state) => break (step, state),
                None => self.rejected_steps += 1,
            }
        };
        self.solver.accept(&discretization.equations(&self.chooser, &step.statement, None), &step.unknown);
        self.passive.iter_mut().for_each(|passive| passive.accept(&self.chooser, &self.history, &step));

        let timer = timers::time(Phase::Diagnostics);
        let least = self.progress.ledger.extinction();
        let diagnostics =
            self.monitor.measure(&discretization, &state, Some((&self.history, &step)), &least)?;
        drop(timer);
        let _timer = timers::time(Phase::Checks);
        self.diagnostics = diagnostics;
        self.note_change(&step);
        let is_last = self.is_steady() || self.timing.is_over(step.time);
        let tools = Tools { solver: &mut self.solver, chooser: &self.chooser, loads: &mut self.loads };
        let taken =
            Taken { history: &self.history, step, state: &state, diagnostics: &self.diagnostics, is_last };
        self.auditor
            .enter(&discretization, &mut self.progress.ledger, tools, taken)?
            .into_iter()
            .for_each(|finding| log.find(finding));
        // The error estimate of a second-order scheme needs one state more than the scheme.
        let depth =
            if self.timing.adaptive.is_some() { 1 + discretization.problem.scheme.order() } else { 2 };
        self.history.push(state, depth);
        Ok(())
    }
}
