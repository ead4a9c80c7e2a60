//! One plan made real: a KSP, its matrices, and the parts of its preconditioner.

use std::cell::RefCell;
use std::rc::Rc;

use super::assembled;
use super::blocks::{self, Flow, Inverse, Method};
use super::factored::Factored;
use super::plan::Plan;
use super::regime::Regime;
use super::settings::{OperatorKind, SolverSettings};
use super::system::{System, inverse};
use crate::error::Result;
use crate::mhd::Terms;
use crate::parallel::timers::{self, Phase};
use crate::petsc::{Action, Krylov, Matrix, Splits, options};

/// The two splits' names in options. The magnetic one comes first, so that the flow's can stand for the
/// Schur complement.
const SPLITS: [&str; 2] = ["flow", "B"];
/// A part is rebuilt when the step's size has changed by this factor since it was built.
const STALE_RATE: f64 = 1.5;

/// About what rebuilding the flow's part costs, in iterations.
const REBUILD_ITERATIONS: f64 = 15.0;

/// What the shells apply.
#[derive(Default)]
struct Parts {
    flow: Option<Flow>,
    magnetic: Option<Box<dyn Inverse>>,
    factored: Option<Factored>,
    unscaled: Vec<f64>,
}

impl Parts {
    fn apply(
        &mut self,
        system: &System,
        split: usize,
        residual: &[f64],
        correction: &mut [f64],
    ) -> Result<()> {
        let _timer = timers::time([Phase::VelocityPreconditioner, Phase::MagneticPreconditioner][split]);
        let scale = &system.scale()[system.splits()[split].clone()];
        self.unscaled.clear();
        self.unscaled.extend(residual.iter().zip(scale).map(|(value, &scale)| value * inverse(scale)));
        match (split, &mut self.flow, &mut self.magnetic) {
            (0, Some(flow), _) => flow.apply(&system.discretization, &mut self.unscaled, correction)?,
            (1, _, Some(magnetic)) => magnetic.apply(&self.unscaled, correction)?,
            // There is no field.
            _ => correction.fill(0.0),
        }
        correction.iter_mut().zip(scale).for_each(|(value, &scale)| *value *= inverse(scale));
        Ok(())
    }
}

pub struct Stack {
    pub plan: Plan,
    pub krylov: Krylov,
    /// Whether the user's options have left the preconditioner to us.
    pub is_ours: bool,
    /// Whether the parts were built for the step at hand.
    pub is_fresh: bool,
    parts: Rc<RefCell<Parts>>,
    prefix: &'static str,
    operator: OperatorKind,
    /// The mass term's factor when the parts were built.
    built_rate: Option<f64>,
    /// Since the parts that depend on the frozen fields were built: the fewest iterations of a step, and
    /// the sum of the iterations beyond that.
    fewest: usize,
    excess: usize,
}

/// The matrix-free operator, and its blocks for the field split. Collective.
fn shells(system: &Rc<System>, splits: &Splits) -> Result<(Matrix, Option<Matrix>)> {
    let (comm, owned) = (system.discretization.comm, system.discretization.space.owned);
    let shell = |ranges: [std::ops::Range<usize>; 2], is_diagonal: bool| {
        let (system, shape) = (system.clone(), [ranges[0].len(), ranges[1].len()]);
        let action = move |input: &[f64], output: &mut [f64]| {
            system.multiply(ranges.clone(), is_diagonal, input, output);
            // The next norm then ends the solve on all ranks, which saves asking them in every iteration.
            if output.len() == owned && system.is_called_off.get()() {
                output.fill(f64::NAN);
            }
            Ok(())
        };
        Matrix::shell(comm, shape, Box::new(action))
    };
    let block =
        |at: usize| shell([at / 2, at % 2].map(|split| system.splits()[split].clone()), at / 2 == at % 2);
    Ok((
        shell([0..owned, 0..owned], true)?,
        Some(Matrix::nested(comm, splits, (0..4).map(block).collect::<Result<_>>()?)?),
    ))
}

impl Stack {
    /// Its options begin with `prefix`. Collective.
    pub fn new(
        system: &Rc<System>,
        plan: Plan,
        settings: &SolverSettings,
        prefix: &'static str,
    ) -> Result<Self> {
        let (comm, parts) = (system.discretization.comm, Rc::new(RefCell::new(Parts::default())));
        let splits = Splits::new(comm, &system.splits())?;
        let matrices = match settings.operator {
            OperatorKind::MatrixFree => shells(system, &splits)?,
            OperatorKind::Assembled => (assembled::allocate(system)?, None),
        };
        // Where the mass term dominates, convergence is linear, and a long basis would only take memory.
        let restart = if plan == Plan::Split([Method::Incomplete; 2]) { 10 } else { 100 };
        let mut krylov = Krylov::new(comm, prefix, matrices, restart)?;
        if let Plan::Split(methods) | Plan::Coupled(methods) = plan {
            let stage = |split: usize| {
                let (system, parts) = (system.clone(), parts.clone());
                let action: Action = Box::new(move |residual, correction| {
                    parts.borrow_mut().apply(&system, split, residual, correction)
                });
                (split, SPLITS[split], Plan::stages(methods)[split].clone(), action)
            };
            krylov.set_field_split(&splits, [1, 0].map(stage).into(), matches!(plan, Plan::Coupled(_)))?;
        } else {
            let (system, parts) = (system.clone(), parts.clone());
            let action = move |residual: &[f64], correction: &mut [f64]| {
                let _timer = timers::time(Phase::Factors);
                parts
                    .borrow_mut()
                    .factored
                    .as_mut()
                    .expect("`prepare` comes first")
                    .apply(&system, residual, correction)
            };
            krylov.set_shell(&plan.to_string(), Box::new(action))?;
        }

        let is_ours = krylov.read_options()?;
        Ok(Self {
            plan,
            krylov,
            is_ours,
            parts,
            prefix,
            operator: settings.operator,
            is_fresh: false,
            built_rate: None,
            fewest: usize::MAX,
            excess: 0,
        })
    }

    /// Rebuilds the parts that have gone stale. Those that depend on the frozen fields are stale when the
    /// iterations lost since they were built would have paid for that. `fields` is a local vector near the
    /// solution. Returns whether it worked. Collective.
    fn build(
        &mut self,
        system: &System,
        regime: &Regime,
        fields: &[f64],
        factoring_cost: f64,
    ) -> Result<bool> {
        let (discretization, terms) = (&*system.discretization, system.terms());
        let rate_changed =
            self.built_rate.is_none_or(|rate| (terms.velocity_mass / rate).ln().abs() > STALE_RATE.ln());
        let cost = if self.plan == Plan::Factored { 0.5 * factoring_cost } else { REBUILD_ITERATIONS };
        if !self.is_ours || !rate_changed && (self.excess as f64) < cost {
            return Ok(true);
        }
        let _timer = timers::time(Phase::PreconditionerSetup);
        (self.fewest, self.excess, self.is_fresh) = (usize::MAX, 0, true);
        if rate_changed {
            self.built_rate = Some(terms.velocity_mass);
        }
        let parts = &mut *self.parts.borrow_mut();
        let (terms, methods) = match self.plan {
            Plan::Split(methods) => (terms, methods),
            Plan::Coupled(methods) => (
                Terms {
                    braking: terms.lorentz * terms.induction,
                    braking_floor: regime.braking_floor,
                    ..terms
                },
                methods,
            ),
            Plan::Factored => {
                parts.factored = Factored::new(system, parts.factored.take(), self.prefix)?;
                return Ok(parts.factored.is_some());
            }
        };
        // Each old part goes before its successor is built, to keep the peak of memory down.
        if rate_changed && system.has_field() {
            parts.magnetic = None;
            parts.magnetic = Some(blocks::magnetic(discretization, &terms, methods[1], self.prefix)?);
        }
        let old = parts.flow.take().filter(|_| !rate_changed && terms.braking == 0.0);
        parts.flow = Some(Flow::new(discretization, &terms, methods[0], fields, old, self.prefix)?);
        Ok(true)
    }

    /// Makes it ready for the system as it is now. Returns whether that worked. Collective.
    pub fn prepare(
        &mut self,
        system: &System,
        regime: &Regime,
        fields: &[f64],
        factoring_cost: f64,
    ) -> Result<bool> {
        if self.operator == OperatorKind::Assembled {
            assembled::fill(system, &system.balanced_terms(), &mut self.krylov.matrices.0)?;
        }
        let built = self.build(system, regime, fields, factoring_cost)?;
        self.krylov.set_up().map_err(options::blame)?;
        Ok(built)
    }

    /// Makes the next `prepare` rebuild everything.
    pub fn expire(&mut self) {
        self.built_rate = None;
    }

    pub fn record(&mut self, iterations: usize) {
        self.fewest = self.fewest.min(iterations);
        self.excess += (iterations - self.fewest).saturating_sub(1);
    }
}
