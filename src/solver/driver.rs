//! Solving a model's equations: guess, measure, and correct.

use std::rc::Rc;

use super::equations::{Equations, Failure, Operator};
use super::linear::{Goal, LinearSolver};
use super::newton::{Iterate, Newton};
use super::predictor::Predictor;
use super::settings::SolverSettings;
use super::system::System;
use super::target::Target;
use super::watch::Listener;
use crate::error::Result;
use crate::parallel::timers::{self, Phase};

/// A solve that stalls this near to rounding has done all that can be done.
const ROUNDING_MARGIN: f64 = 1e3;
/// Enough for the size of a correction.
const ROUGH_TOLERANCE: f64 = 0.05;

/// Where a solve starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Guess {
    Given,
    /// From the solutions that were accepted before.
    Predicted,
}

pub struct Solver {
    linear: LinearSolver,
    tolerance: f64,
    predictor: Predictor,
}

impl Solver {
    /// For operators on the unknowns of this one. Its options begin with `prefix`.
    pub fn new(operator: Rc<dyn Operator>, settings: SolverSettings, prefix: &'static str) -> Self {
        Self {
            linear: LinearSolver::new(System::new(operator), settings, prefix),
            tolerance: settings.tolerance,
            predictor: Predictor::default(),
        }
    }

    /// Makes solves fail once `is_wanted` holds on any rank: a matrix-free one at its next iteration.
    pub fn call_off_when(&self, is_wanted: fn() -> bool) {
        self.linear.watch.is_wanted.set(is_wanted);
    }

    /// The `listener` hears of a long factorisation or solve every few seconds.
    pub fn report_to(&self, listener: Listener) {
        *self.linear.watch.listener.borrow_mut() = listener;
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
        self.linear.system.set_operator(equations.operator(0.0));
        if self.linear.system.rescale() {
            self.predictor.forget();
        }
    }

    /// Whether the equations at hand have no unknown.
    fn is_idle(&self) -> bool {
        self.linear.system.operator().blocks().is_empty()
    }

    /// Takes over the factors of an `old` solver, if that has any for the same unknowns. They serve until they get slow. Collective.
    pub fn inherit(&mut self, old: Self) {
        self.linear.inherit(old.linear);
    }

    /// Builds what the first solve will need, so that a fault in the options shows early. Collective.
    pub fn prepare(&mut self, equations: &dyn Equations) -> Result<()> {
        self.take_on(equations);
        if self.is_idle() { Ok(()) } else { self.linear.try_options(&*equations.advisor(0.0)) }
    }

    /// Returns the scaled residual of `solution`, and how far to reduce it; or nothing if it is not finite. Collective.
    fn aim(
        &self,
        equations: &dyn Equations,
        solution: &mut [f64],
        tolerance: f64,
    ) -> Option<(Vec<f64>, Goal)> {
        let system = &self.linear.system;
        let residual = system.residual(equations, solution);
        let _timer = timers::time(Phase::RightHandSide);
        let target = Target::new(system, equations, &residual, solution, tolerance);
        system.balance.replace(target.balance);
        let goal = Goal { first: target.first, last: target.last, floor: ROUNDING_MARGIN * target.noise };
        goal.first.is_finite().then_some((residual, goal))
    }

    /// One linear solve. Collective.
    fn correct(
        &mut self,
        equations: &dyn Equations,
        solution: &mut [f64],
        mut residual: Vec<f64>,
        goal: Goal,
    ) -> Result<Option<Failure>> {
        if let Some(cause) = self.linear.correct(&*equations.advisor(0.0), &mut residual, goal)? {
            return Ok(Some(Failure::Linear(cause)));
        }
        solution.iter_mut().zip(&residual).for_each(|(value, change)| *value += change);
        Ok(None)
    }

    /// Solves for the free part of the local vector `solution`, but for its ghosts. Its constrained part must be
    /// right already. `watch` is told of each of Newton's iterations. Collective.
    pub fn solve(
        &mut self,
        equations: &dyn Equations,
        solution: &mut [f64],
        guess: Guess,
        watch: &mut dyn FnMut(Iterate),
    ) -> Result<Option<Failure>> {
        let timer = timers::time(Phase::RightHandSide);
        self.take_on(equations);
        if self.is_idle() {
            return Ok(None);
        }
        let given = (!equations.is_linear()).then(|| solution.to_vec());
        if guess == Guess::Predicted {
            self.predictor.guess(&self.linear.system, solution);
        }
        drop(timer);
        let Some((residual, goal)) = self.aim(equations, solution, self.tolerance) else {
            return Ok(Some(Failure::Overflow));
        };
        if goal.first > goal.last {
            let earlier = self.linear.iterations;
            let failure = match given {
                None => self.correct(equations, solution, residual, goal)?,
                Some(given) => {
                    Newton::new(&mut self.linear, equations, goal, watch).solve(solution, residual, given)?
                }
            };
            if failure.is_some() {
                return Ok(failure);
            }
            self.linear.record(if equations.is_linear() {
                self.linear.last_iterations
            } else {
                self.linear.iterations - earlier
            });
        }
        let _timer = timers::time(Phase::RightHandSide);
        equations.settle(solution)?;
        Ok(None)
    }

    /// Moves `solution` most of the way to that of linear `equations`, whose operator is like the last one. It leaves
    /// no trace in the counts. Returns whether it worked. Collective.
    pub fn estimate(&mut self, equations: &dyn Equations, solution: &mut [f64]) -> Result<bool> {
        self.take_on(equations);
        let Some((residual, goal)) = self.aim(equations, solution, ROUGH_TOLERANCE) else { return Ok(false) };
        let earlier = self.linear.iterations;
        let failure =
            if goal.first > goal.floor { self.correct(equations, solution, residual, goal)? } else { None };
        self.linear.iterations = earlier;
        Ok(failure.is_none())
    }

    /// Notes the solution of a step that stands, for later guesses. Collective.
    pub fn accept(&mut self, equations: &dyn Equations, solution: &[f64]) {
        let _timer = timers::time(Phase::RightHandSide);
        self.predictor.record(&self.linear.system, &equations.groups(), solution);
        self.linear.age();
    }
}
