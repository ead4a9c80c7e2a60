//! Solving a model's equations: guess, measure, and correct.

use std::rc::Rc;

use super::equations::{Equations, Operator};
use super::linear::{Goal, LinearSolver};
use super::predictor::Predictor;
use super::settings::SolverSettings;
use super::system::System;
use super::target::Target;
use crate::error::Result;
use crate::parallel::timers::{self, Phase};

/// A solve that stalls this near to rounding has done all that can be done.
const ROUNDING_MARGIN: f64 = 1e3;

/// Where a solve starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Guess {
    Given,
    /// From the solutions that were accepted before.
    Predicted,
}

/// Why equations were not solved.
#[derive(Debug)]
pub enum Failure {
    /// The residual is not finite.
    Overflow,
    /// With the cause in brackets, and the preconditioner.
    Linear(String),
}

pub struct Solver {
    linear: LinearSolver,
    tolerance: f64,
    predictor: Predictor,
}

impl Solver {
    /// For operators on the unknowns of this one. Its options begin with `prefix`. Collective.
    pub fn new(operator: Rc<dyn Operator>, settings: SolverSettings, prefix: &'static str) -> Result<Self> {
        Ok(Self {
            linear: LinearSolver::new(System::new(operator), settings, prefix)?,
            tolerance: settings.tolerance,
            predictor: Predictor::default(),
        })
    }

    /// Makes solves fail once `is_wanted` holds on any rank: a matrix-free one at its next iteration.
    pub fn call_off_when(&self, is_wanted: fn() -> bool) {
        self.linear.interruption.is_wanted.set(is_wanted);
    }

    /// The preconditioner at work.
    pub fn description(&self) -> &str {
        self.linear.description()
    }

    /// Of all linear solves so far.
    pub fn iterations(&self) -> usize {
        self.linear.iterations
    }

    /// What has changed about the preconditioner since this was last asked.
    pub fn take_news(&mut self) -> Vec<String> {
        std::mem::take(&mut self.linear.news)
    }

    /// Collective.
    fn take_on(&mut self, equations: &dyn Equations) {
        self.linear.system.set_operator(equations.operator());
        if self.linear.system.rescale() {
            self.predictor.forget();
        }
    }

    /// Builds what the first solve will need, so that a fault in the options shows early. Collective.
    pub fn prepare(&mut self, equations: &dyn Equations) -> Result<()> {
        self.take_on(equations);
        self.linear.prepare(&*equations.advisor()).map(drop)
    }

    /// Scaled, but not balanced. Collective.
    fn residual(&self, equations: &dyn Equations, solution: &mut [f64]) -> Vec<f64> {
        let _timer = timers::time(Phase::RightHandSide);
        let mut residual = equations.residual(solution);
        residual
            .iter_mut()
            .zip(self.linear.system.scale().iter())
            .for_each(|(residual, scale)| *residual *= scale);
        residual
    }

    /// Replaces the scaled and balanced `residual` by the change of the solution that it calls for. Collective.
    fn correction(
        &mut self,
        equations: &dyn Equations,
        residual: &mut [f64],
        goal: Goal,
    ) -> Result<Option<Failure>> {
        if let Some(cause) = self.linear.solve(&*equations.advisor(), residual, goal)? {
            return Ok(Some(Failure::Linear(cause)));
        }
        let system = &self.linear.system;
        residual.iter_mut().zip(system.scale().iter()).for_each(|(change, scale)| *change *= scale);
        system.weigh(residual, f64::recip);
        system.unknowns().constraints.slide(0, residual);
        Ok(None)
    }

    /// Solves for the free part of the local vector `solution`, but for its ghosts. Its constrained part must be
    /// right already. Collective.
    pub fn solve(
        &mut self,
        equations: &dyn Equations,
        solution: &mut [f64],
        guess: Guess,
    ) -> Result<Option<Failure>> {
        let timer = timers::time(Phase::RightHandSide);
        self.take_on(equations);
        let system = self.linear.system.clone();
        if guess == Guess::Predicted {
            self.predictor.guess(&system, solution);
        }
        let mut residual = self.residual(equations, solution);
        let target = Target::new(&system, equations, &residual, solution, self.tolerance);
        if !target.first.is_finite() {
            return Ok(Some(Failure::Overflow));
        }
        system.balance.replace(target.balance);
        system.weigh(&mut residual, std::convert::identity);
        drop(timer);

        let goal = Goal { first: target.first, last: target.last, floor: ROUNDING_MARGIN * target.noise };
        if goal.first > goal.last {
            if let Some(failure) = self.correction(equations, &mut residual, goal)? {
                return Ok(Some(failure));
            }
            solution.iter_mut().zip(&residual).for_each(|(value, change)| *value += change);
        }
        let _timer = timers::time(Phase::RightHandSide);
        equations.settle(solution);
        Ok(None)
    }

    /// Notes the solution of a step that stands, for later guesses. Collective.
    pub fn accept(&mut self, equations: &dyn Equations, solution: &[f64]) {
        let _timer = timers::time(Phase::RightHandSide);
        self.predictor.record(&self.linear.system, &equations.groups(), solution);
        self.linear.age();
    }
}
