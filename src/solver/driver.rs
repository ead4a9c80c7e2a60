//! One linear solve a step: guess, measure, precondition, and try harder on failure.

use std::rc::Rc;

use super::advisor::Advisor;
use super::forecast::Forecast;
use super::plan::Plan;
use super::predictor::Predictor;
use super::regime::Regime;
use super::settings::{DEFAULT_TOLERANCE, OperatorKind, PreconditionerKind, SolverSettings};
use super::stack::Stack;
use super::system::System;
use super::target::Target;
use crate::error::{Error, Result};
use crate::mhd::{Discretization, History, LinearProblem, MAGNETIC, Terms};
use crate::parallel::available_memory;
use crate::parallel::timers::{self, Phase};
use crate::petsc::{Vector, options};

/// Factors from an earlier step that need more iterations than this are given up, and made anew.
const PATIENCE_WITH_OLD_FACTORS: usize = 30;
/// A solve that stalls this near to rounding has done all that can be done.
const ROUNDING_MARGIN: f64 = 1e3;
/// What the projection leaves of the divergence changes sign in every step and never decays.
const PROJECTION_TOLERANCE: f64 = 1e-11;

pub struct Solver {
    advisor: Advisor,
    prefix: &'static str,
    /// Declared before the system, whose parts it refers to.
    stack: Option<Stack>,
    system: Rc<System>,
    predictor: Predictor,
    right_side: Vector,
    correction: Vector,
    /// What the user should be told, until it is taken.
    pub news: Vec<String>,
}

impl Solver {
    /// Collective.
    pub fn new(discretization: &Rc<Discretization>, advisor: Advisor) -> Result<Self> {
        let vector = || Vector::new(discretization.comm, discretization.space.owned);
        let system = Rc::new(System::new(discretization.clone()));
        Ok(Self {
            advisor,
            prefix: "",
            stack: None,
            system,
            predictor: Predictor::default(),
            right_side: vector()?,
            correction: vector()?,
            news: Vec::new(),
        })
    }

    /// Solves the problem of `Discretization::projection`. Its options begin with `initial_`. Collective.
    pub fn project(
        discretization: &Rc<Discretization>,
        tolerance: f64,
        linear: &mut LinearProblem,
    ) -> Result<()> {
        let settings = SolverSettings {
            tolerance: tolerance.min(PROJECTION_TOLERANCE),
            max_iterations: 1000,
            operator: OperatorKind::MatrixFree,
            preconditioner: PreconditionerKind::Incomplete,
        };
        let forecast =
            Forecast::new(discretization.mesh.counts(), &discretization.problem, discretization.comm.size);
        let mut solver = Self::new(
            discretization,
            Advisor::new(discretization, settings, forecast, available_memory(discretization.comm)?),
        )?;
        solver.prefix = "initial_";
        solver.solve(linear, None, 0.0).map(drop)
    }

    /// Makes solves fail once `is_wanted` holds on any rank: a matrix-free one at its next iteration.
    pub fn call_off_when(&self, is_wanted: fn() -> bool) {
        self.system.is_called_off.set(is_wanted);
    }

    /// The preconditioner at work.
    pub fn description(&self) -> String {
        match &self.stack {
            Some(stack) if stack.is_ours => stack.plan.to_string(),
            Some(_) => "as the PETSc options say".into(),
            None => "none".into(),
        }
    }

    /// Collective.
    fn adopt(&mut self, plan: Plan, why: &str) -> Result<()> {
        self.stack = None;
        self.stack = Some(Stack::new(&self.system, plan, &self.advisor.settings, self.prefix)?);
        self.news.push(format!("{}, {why}", self.description()));
        Ok(())
    }

    /// Takes on a step's terms, and a stronger preconditioner if they call for one. Collective.
    fn set_terms(&mut self, terms: Terms, field_squared: f64) -> Result<Regime> {
        let terms = self.system.discretization.active_terms(terms, field_squared);
        let gains_field = self.stack.is_some() && !self.system.has_field() && terms.magnetic_mass != 0.0;
        if self.system.set_terms(terms) {
            self.predictor.forget();
        }
        let (plan, regime) = self.advisor.advise(&self.system.discretization, terms, field_squared);
        if gains_field || self.stack.as_ref().is_none_or(|stack| stack.is_ours && plan > stack.plan) {
            let [velocity, field] = regime.diffusion;
            self.adopt(
                plan,
                &format!(
                    "for diffusivity·τ/h² = {velocity:.2e} (u) and {field:.2e} (B), and coupling {:.2e}",
                    regime.coupling
                ),
            )?;
        }
        Ok(regime)
    }

    /// The forecast of the peak memory for steps like `linear`, summed over the ranks.
    pub fn bytes(&self, linear: &LinearProblem, field_squared: f64) -> f64 {
        self.advisor.bytes(self.advisor.advise(&self.system.discretization, linear.terms, field_squared).0)
    }

    /// Builds what the first solve of `linear` will need, so that a fault in the options shows early.
    /// Collective.
    pub fn prepare(&mut self, linear: &LinearProblem, field_squared: f64) -> Result<()> {
        let regime = self.set_terms(linear.terms, field_squared)?;
        let stack = self.stack.as_mut().expect("`set_terms` makes one");
        if !stack.prepare(&self.system, &regime, &linear.solution, self.advisor.factoring_cost())? {
            stack.expire();
        }
        Ok(())
    }

    /// One try with the present preconditioner. Returns its iterations, and why it failed if it did.
    /// Collective.
    fn attempt(
        &mut self,
        regime: &Regime,
        fields: &[f64],
        target: &Target,
    ) -> Result<(usize, Option<String>)> {
        let stack = self.stack.as_mut().expect("`set_terms` makes one");
        if !stack.prepare(&self.system, regime, fields, self.advisor.factoring_cost())? {
            return Ok((0, Some("the factorisation failed".into())));
        }
        let is_old = stack.is_ours && stack.plan == Plan::Factored && !stack.is_fresh;
        let most = self.advisor.settings.max_iterations.min(if is_old {
            PATIENCE_WITH_OLD_FACTORS
        } else {
            usize::MAX
        });
        let is_open = |name: &str| options::is_given(&format!("{}{name}", self.prefix)).map(|given| !given);
        stack.krylov.set_limits(
            is_open("ksp_rtol")?.then_some(target.last / target.first),
            is_open("ksp_max_it")?.then_some(most),
        )?;
        let _timer = timers::time(Phase::Krylov);
        let outcome = stack.krylov.solve(&self.right_side, &mut self.correction)?;
        if self.system.discretization.comm.any(self.system.is_called_off.get()()) {
            return Err(Error::run("the solve was called off"));
        }
        let at_rounding =
            outcome.iterations > 0 && outcome.residual < (ROUNDING_MARGIN * target.noise).min(target.first);
        let describe = |reason| {
            format!(
                "{reason} after {} iterations, at {:.1e} of the first residual",
                outcome.iterations,
                outcome.residual / target.first
            )
        };
        Ok((outcome.iterations, outcome.failure.filter(|_| !at_rounding).map(describe)))
    }

    /// Solves for the correction, with ever stronger preconditioners if need be. Collective.
    fn correct(&mut self, regime: &Regime, fields: &[f64], target: &Target) -> Result<usize> {
        let mut total = 0;
        loop {
            let (iterations, failure) = self.attempt(regime, fields, target)?;
            total += iterations;
            let (stack, advisor) = (self.stack.as_mut().expect("it was just used"), &self.advisor);
            let stronger = stack.plan.stronger(regime, advisor.budget).filter(|_| stack.is_ours);
            match (failure, stronger) {
                (None, _) => {
                    stack.record(iterations);
                    // Slowness is judged as if at the default tolerance.
                    let pace = iterations as f64
                        * (DEFAULT_TOLERANCE.ln() / (target.last / target.first).ln()).min(1.0);
                    let may_change = advisor.settings.preconditioner == PreconditionerKind::Auto;
                    if let Some(plan) =
                        stronger.filter(|plan| may_change && plan.repays(pace, advisor.budget))
                    {
                        self.adopt(plan, &format!("since a step took {iterations} iterations"))?;
                    }
                    return Ok(total);
                }
                (Some(cause), Some(plan)) => {
                    self.adopt(plan, &format!("to retry a solve that failed ({cause})"))?
                }
                (Some(_), None) if stack.is_ours && !stack.is_fresh => stack.expire(),
                (Some(cause), None)
                    if stack.is_ours
                        && stack.plan == Plan::Factored
                        && advisor.settings.preconditioner == PreconditionerKind::Auto =>
                {
                    self.advisor.budget.whole = None;
                    let plan = Plan::choose(PreconditionerKind::Auto, regime, self.advisor.budget);
                    self.adopt(plan, &format!("since the factors failed ({cause})"))?;
                }
                (Some(cause), None) => return Err(self.failure(&cause)),
            }
        }
    }

    fn failure(&self, cause: &str) -> Error {
        if self.system.discretization.is_too_coarse() {
            return Error::input(
                "the mesh is too coarse to carry a solution: its free velocities cannot satisfy its pressures. Use a finer mesh, or set mesh.refine",
            );
        }
        Error::run(format!(
            "the linear solve failed ({cause}) with the preconditioner {}. Take a smaller time.step, raise solver.max_iterations, or check the PETSc options",
            self.description()
        ))
    }

    /// Solves `linear` in place, but for its ghosts, and returns the iterations. A step has its `history`, and
    /// the mean square of its B. Collective.
    pub fn solve(
        &mut self,
        linear: &mut LinearProblem,
        history: Option<&History>,
        field_squared: f64,
    ) -> Result<usize> {
        let timer = timers::time(Phase::RightHandSide);
        let regime = self.set_terms(linear.terms, field_squared)?;
        let system = self.system.clone();
        let Discretization { gauge, constraints, .. } = &*system.discretization;
        self.predictor.guess(&system, &mut linear.solution);
        let mut residual = system.discretization.residual(linear);
        residual.iter_mut().zip(system.scale().iter()).for_each(|(residual, scale)| *residual *= scale);
        let target =
            Target::new(&system, &residual, &linear.solution, history, self.advisor.settings.tolerance);
        if !target.first.is_finite() {
            return Err(Error::run(
                "the solution has grown past the range of numbers. Check the sources and boundary values, or take a smaller time.step",
            ));
        }
        system.balance.set(target.balance);
        residual[system.range(MAGNETIC)].iter_mut().for_each(|residual| *residual *= target.balance);
        self.right_side.write(|right_side| right_side.copy_from_slice(&residual))?;
        drop(timer);

        let mut iterations = 0;
        if target.first > target.last {
            iterations = self.correct(&regime, &linear.solution, &target)?;
            self.correction.read(|correction| {
                residual
                    .iter_mut()
                    .zip(correction)
                    .zip(system.scale().iter())
                    .for_each(|((change, value), scale)| *change = scale * value)
            })?;
            residual[system.range(MAGNETIC)].iter_mut().for_each(|change| *change /= target.balance);
            constraints.slide(&mut residual);
            linear.solution.iter_mut().zip(&residual).for_each(|(value, change)| *value += change);
        }
        let _timer = timers::time(Phase::RightHandSide);
        gauge.settle(&mut linear.solution);
        Ok(iterations)
    }

    /// Notes the solution of a step that stands, for later guesses. Collective.
    pub fn accept(&mut self, linear: &LinearProblem) {
        let _timer = timers::time(Phase::RightHandSide);
        self.predictor.record(&self.system, &linear.solution);
        self.stack.iter_mut().for_each(|stack| stack.is_fresh = false);
    }
}
