//! One linear solve, with ever stronger preconditioners if need be.

use std::rc::Rc;

use super::plan::{Advisor, Plan, repays};
use super::preconditioner::{Heirloom, Preconditioner};
use super::settings::{DEFAULT_TOLERANCE, PreconditionerKind, SolverSettings};
use super::system::System;
use super::watch::Watch;
use crate::error::Result;
use crate::petsc::Outcome;

/// Factors of an earlier operator that need more iterations than this are given up, and made anew.
const PATIENCE_WITH_OLD_FACTORS: usize = 30;

/// Likewise for factors that leave convection out, where those that do not would fit.
const PATIENCE_WITH_SYMMETRY: usize = 100;

/// Norms of the scaled and balanced residual.
#[derive(Clone, Copy)]
pub struct Goal {
    pub first: f64,
    pub last: f64,
    /// A solve that stalls below this has done all that can be done.
    pub floor: f64,
}

impl Goal {
    pub fn is_met_by(&self, outcome: &Outcome) -> bool {
        outcome.failure.is_none() || outcome.iterations > 0 && outcome.residual < self.floor.min(self.first)
    }
}

pub struct LinearSolver {
    settings: SolverSettings,
    prefix: &'static str,
    /// Declared before the system, whose parts it refers to.
    preconditioner: Option<Preconditioner>,
    /// Factors from another run, until the first preconditioner is made.
    heirloom: Option<Heirloom>,
    pub system: Rc<System>,
    pub watch: Rc<Watch>,
    /// False once the factors of the whole system have failed.
    may_factor: bool,
    /// For each free scalar, as `border` describes them.
    pub(super) responses: Vec<Vec<f64>>,
    /// Of all solves so far.
    pub iterations: usize,
    /// Of the last try that succeeded.
    pub last_iterations: usize,
    /// What the user should be told, until it is taken.
    pub news: Vec<String>,
}

impl LinearSolver {
    /// Its options begin with `prefix`.
    pub fn new(system: System, settings: SolverSettings, prefix: &'static str) -> Self {
        Self {
            settings,
            prefix,
            preconditioner: None,
            heirloom: None,
            watch: Rc::default(),
            may_factor: true,
            responses: Vec::new(),
            iterations: 0,
            last_iterations: 0,
            news: Vec::new(),
            system: Rc::new(system),
        }
    }

    pub fn description(&self) -> &str {
        self.preconditioner.as_ref().map_or("none", |preconditioner| &preconditioner.description)
    }

    /// As `Solver::inherit`. Collective.
    pub fn inherit(&mut self, old: Self) {
        let [mine, theirs] = [&self.system, &old.system].map(|system| system.unknowns());
        let is_alike = mine.space.is_like(theirs.space) && mine.constraints == theirs.constraints;
        if !mine.mesh.comm.any(!is_alike) && mine.mesh.fingerprint() == theirs.mesh.fingerprint() {
            self.heirloom =
                old.preconditioner.and_then(|preconditioner| preconditioner.bequeath(&old.system));
        }
    }

    /// Notes that the operator is no longer the one that the preconditioner was built for.
    pub fn age(&mut self) {
        self.preconditioner.iter_mut().for_each(|preconditioner| preconditioner.is_fresh = false);
    }

    /// Notes that the state has moved on within one step.
    pub fn note_move(&mut self) {
        self.age();
        self.preconditioner
            .iter_mut()
            .for_each(|preconditioner| preconditioner.refresh_after(self.last_iterations));
    }

    /// Notes the `iterations` that a whole step took.
    pub fn record(&mut self, iterations: usize) {
        self.preconditioner.iter_mut().for_each(|preconditioner| preconditioner.record(iterations));
    }

    /// Collective.
    fn adopt(&mut self, advisor: &dyn Advisor, plan: Plan, why: &str) -> Result<()> {
        self.preconditioner = None;
        let operator = self.settings.operator;
        let heirloom = self.heirloom.take().filter(|heirloom| heirloom.suits(&plan, &self.system));
        let mut new = Preconditioner::new(&self.system, advisor, plan, operator, &self.watch, self.prefix)?;
        heirloom.into_iter().for_each(|heirloom| new.inherit(heirloom));
        self.preconditioner = Some(new);
        self.news.push(format!("{}, {why}", self.description()));
        Ok(())
    }

    /// Takes on a stronger preconditioner if the system calls for one, and builds what is stale. Returns what could
    /// not be built, if anything. Collective.
    fn prepare(&mut self, advisor: &dyn Advisor) -> Result<Option<String>> {
        self.choose(advisor)?;
        self.preconditioner.as_mut().expect("there is one now").prepare(&self.system, advisor)
    }

    /// The same before the first solve, but for factors that take no options. Those are left to a step, which can be watched
    /// and stopped. Collective.
    pub fn try_options(&mut self, advisor: &dyn Advisor) -> Result<()> {
        self.choose(advisor)?;
        let takes_options = self
            .preconditioner
            .as_ref()
            .is_some_and(|present| !present.is_ours || !present.plan.is_symmetric());
        takes_options.then(|| self.prepare(advisor)).transpose().map(drop)
    }

    /// Collective.
    fn choose(&mut self, advisor: &dyn Advisor) -> Result<()> {
        let wanted = advisor.choose(self.may_factor);
        let plan = match &self.preconditioner {
            None => Some(wanted),
            Some(present) => present.plan.strengthened_by(&wanted).filter(|_| present.is_ours),
        };
        plan.map_or(Ok(()), |plan| self.adopt(advisor, plan, &advisor.reason()))
    }

    /// One try with the present preconditioner, as `Preconditioner::solve`. Returns its iterations, or why it failed. Collective.
    fn attempt(
        &mut self,
        advisor: &dyn Advisor,
        residual: &mut [f64],
        goal: Goal,
    ) -> Result<std::result::Result<usize, String>> {
        self.watch.start();
        if let Some(part) = self.prepare(advisor)? {
            return Ok(Err(format!("\"{part}\" broke down as it was built")));
        }
        let preconditioner = self.preconditioner.as_mut().expect("`prepare` makes one");
        let mut most = self.settings.max_iterations;
        let is_old =
            preconditioner.is_inherited || preconditioner.plan == Plan::Factored && !preconditioner.is_fresh;
        if preconditioner.is_ours && is_old {
            most = most.min(PATIENCE_WITH_OLD_FACTORS);
        }
        if preconditioner.is_ours
            && preconditioner.plan.is_symmetric()
            && advisor.fallbacks(self.may_factor).contains(&Plan::Factored)
        {
            most = most.min(PATIENCE_WITH_SYMMETRY);
        }
        let was_single = preconditioner.is_single();
        let outcome = preconditioner.solve(&self.system, residual, goal, most)?;
        if was_single && !preconditioner.is_single() {
            self.news.push(format!(
                "{} in double precision, since single was not enough",
                preconditioner.plan.name()
            ));
        }
        self.iterations += outcome.iterations;
        self.watch.agree(self.system.unknowns().mesh.comm, (!self.watch.is_called_off()).then_some(()))?;
        Ok(match outcome.failure.as_ref().filter(|_| !goal.is_met_by(&outcome)) {
            None => Ok(outcome.iterations),
            Some(reason) => Err(format!(
                "{reason} after {} iterations, at {:.1e} of the first residual",
                outcome.iterations,
                outcome.residual / goal.first
            )),
        })
    }

    /// `correct` on the own unknowns, with the scalars held. Collective.
    pub(super) fn correct_fields(
        &mut self,
        advisor: &dyn Advisor,
        residual: &mut [f64],
        goal: Goal,
    ) -> Result<Option<String>> {
        let is_automatic = self.settings.preconditioner == PreconditionerKind::Auto;
        loop {
            let outcome = self.attempt(advisor, residual, goal)?;
            let present = self.preconditioner.as_mut().expect("it was just used");
            let fallbacks = if present.is_ours { advisor.fallbacks(self.may_factor) } else { Vec::new() };
            let stronger = fallbacks.iter().find_map(|plan| present.plan.strengthened_by(plan));
            match (outcome, stronger) {
                (Ok(iterations), stronger) => {
                    self.last_iterations = iterations;
                    // Slowness is judged as if at the default tolerance.
                    let pace =
                        iterations as f64 * (DEFAULT_TOLERANCE.ln() / (goal.last / goal.first).ln()).min(1.0);
                    if let Some(plan) =
                        stronger.filter(|plan| is_automatic && repays(advisor.cost(plan), pace))
                    {
                        self.adopt(advisor, plan, &format!("since a solve took {iterations} iterations"))?;
                    }
                    self.system.unknowns().constraints.slide(0, residual);
                    return Ok(None);
                }
                (Err(_), _) if present.is_inherited => present.expire(),
                (Err(cause), Some(plan)) => {
                    self.adopt(advisor, plan, &format!("to retry a solve that failed ({cause})"))?
                }
                (Err(_), None) if present.is_ours && !present.is_fresh => present.expire(),
                (Err(cause), None) if present.is_ours && present.plan.is_factored() && is_automatic => {
                    self.may_factor = false;
                    self.adopt(
                        advisor,
                        advisor.choose(false),
                        &format!("since the factors failed ({cause})"),
                    )?;
                }
                (Err(cause), None) => {
                    return Ok(Some(format!("({cause}) with the preconditioner {}", self.description())));
                }
            }
        }
    }
}
