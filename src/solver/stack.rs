//! One plan made real: a KSP, its matrices, and the parts of its preconditioner.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use super::blocks::{self, Gradient, Inverse};
use super::factored::Factored;
use super::plan::{Plan, Regime};
use super::settings::{OperatorKind, SolverSettings};
use super::system::{System, inverse};
use super::{assembled, knob};
use crate::error::Result;
use crate::mhd::{FIELD_NAMES, MAGNETIC, PRESSURE, Terms, VELOCITY};
use crate::parallel::timers::{self, Phase};
use crate::petsc::{Action, Krylov, Matrix, Splits, options};

/// The order of the field split. With the pressure before the velocity it is block triangular, and the
/// Schur complement's approximation alone decides the convergence.
const ORDER: [usize; 3] = [MAGNETIC, PRESSURE, VELOCITY];
const PHASES: [Phase; 3] =
    [Phase::VelocityPreconditioner, Phase::PressurePreconditioner, Phase::MagneticPreconditioner];
/// A part is rebuilt when the step's size has changed by this factor since it was built.
const STALE_RATE: f64 = 1.5;

/// What the shells apply.
#[derive(Default)]
struct Parts {
    fields: [RefCell<Option<Box<dyn Inverse>>>; 3],
    unscaled: RefCell<Vec<f64>>,
    gradient: OnceCell<Gradient>,
    factored: RefCell<Option<Factored>>,
}

impl Parts {
    fn apply(&self, system: &System, field: usize, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let _timer = timers::time(PHASES[field]);
        let Some(part) = &mut *self.fields[field].borrow_mut() else {
            correction.copy_from_slice(residual);
            return Ok(());
        };
        let (scale, unscaled) = (&system.scale()[system.range(field)], &mut *self.unscaled.borrow_mut());
        unscaled.clear();
        unscaled.extend(residual.iter().zip(scale).map(|(value, &scale)| value * inverse(scale)));
        part.apply(unscaled, correction)?;
        correction.iter_mut().zip(scale).for_each(|(value, &scale)| *value *= inverse(scale));
        if field == VELOCITY {
            system.discretization.constraints.slide(correction);
        }
        Ok(())
    }
}

pub struct Stack {
    pub plan: Plan,
    pub krylov: Krylov,
    /// Whether the user's options have left the preconditioner to us.
    pub is_ours: bool,
    parts: Rc<Parts>,
    prefix: &'static str,
    operator: OperatorKind,
    /// The mass term's factor when the parts were built.
    built_rate: Option<f64>,
    /// Since the parts that depend on the frozen fields were built: the fewest iterations of a step, and
    /// the sum of the iterations beyond that.
    fewest: usize,
    excess: usize,
}

/// The matrix-free operator, and the blocks of it that the field split multiplies with. Collective.
fn shells(
    system: &Rc<System>,
    parts: &Rc<Parts>,
    splits: &Splits,
    plan: Plan,
) -> Result<(Matrix, Option<Matrix>)> {
    let (comm, owned) = (system.discretization.comm, system.discretization.space.owned);
    let shell = |ranges: [std::ops::Range<usize>; 2]| {
        let (system, shape) = (system.clone(), [ranges[0].len(), ranges[1].len()]);
        let action = move |input: &[f64], output: &mut [f64]| {
            system.multiply(ranges.clone(), input, output);
            Ok(())
        };
        Matrix::shell(comm, shape, Box::new(action))
    };
    let block = |at: usize| match (at / 3, at % 3) {
        (VELOCITY, PRESSURE) => {
            let (system, parts) = (system.clone(), parts.clone());
            let shape = [system.range(VELOCITY).len(), system.range(PRESSURE).len()];
            let action = move |input: &[f64], output: &mut [f64]| {
                let _timer = timers::time(Phase::VelocityPreconditioner);
                parts
                    .gradient
                    .get_or_init(|| Gradient::new(&system.discretization))
                    .multiply(&system, input, output);
                Ok(())
            };
            Matrix::shell(comm, shape, Box::new(action)).map(Some)
        }
        (row, column)
            if row == column || (row, column) == (VELOCITY, MAGNETIC) && matches!(plan, Plan::Coupled(_)) =>
        {
            shell([system.range(row), system.range(column)]).map(Some)
        }
        _ => Ok(None),
    };
    let blocks = (0..9).map(block).collect::<Result<_>>()?;
    Ok((shell([0..owned, 0..owned])?, Some(Matrix::nested(comm, splits, blocks)?)))
}

impl Stack {
    /// Its options begin with `prefix`. Collective.
    pub fn new(
        system: &Rc<System>,
        plan: Plan,
        settings: &SolverSettings,
        prefix: &'static str,
    ) -> Result<Self> {
        let (comm, parts) = (system.discretization.comm, Rc::new(Parts::default()));
        let splits = Splits::new(comm, &[0, 1, 2].map(|field| system.range(field)))?;
        let matrices = match settings.operator {
            OperatorKind::MatrixFree => shells(system, &parts, &splits, plan)?,
            OperatorKind::Assembled => (assembled::allocate(system)?, None),
        };
        // Where the mass term dominates, convergence is linear, and a long basis would only take memory.
        let restart = if plan.strength() == 0 { knob("RESTART", 10.0) as usize } else { 100 };
        let mut krylov = Krylov::new(comm, prefix, matrices, restart)?;
        if let Plan::Split(methods) | Plan::Coupled(methods) = plan {
            let stage = |field: usize| {
                let (system, parts) = (system.clone(), parts.clone());
                let action: Action =
                    Box::new(move |residual, correction| parts.apply(&system, field, residual, correction));
                (field, FIELD_NAMES[field], Plan::stages(methods)[field].to_owned(), action)
            };
            krylov.set_field_split(&splits, ORDER.map(stage).into())?;
        } else {
            let (system, parts) = (system.clone(), parts.clone());
            let action = move |residual: &[f64], correction: &mut [f64]| {
                let _timer = timers::time(Phase::Factors);
                parts
                    .factored
                    .borrow_mut()
                    .as_mut()
                    .expect("`prepare` comes first")
                    .apply(&system, residual, correction)
            };
            krylov.set_shell(&plan.to_string(), Box::new(action))?;
        }
        krylov.set_tolerance(settings.tolerance, Some(settings.max_iterations))?;
        let is_ours = krylov.read_options()?;
        Ok(Self {
            plan,
            krylov,
            is_ours,
            parts,
            prefix,
            operator: settings.operator,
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
        let cost = if self.plan == Plan::Factored { 0.5 * factoring_cost } else { 12.0 };
        if !self.is_ours || !rate_changed && (self.excess as f64) < cost {
            return Ok(true);
        }
        let _timer = timers::time(Phase::PreconditionerSetup);
        (self.fewest, self.excess) = (usize::MAX, 0);
        if rate_changed {
            self.built_rate = Some(terms.velocity_mass);
        }
        let (terms, methods) = match self.plan {
            Plan::Split(methods) => (terms, methods),
            Plan::Coupled(methods) => (
                Terms {
                    braking: knob("BRAKE", 1.0) * terms.lorentz * terms.induction,
                    braking_floor: regime.braking_floor,
                    ..terms
                },
                methods,
            ),
            Plan::Factored => {
                self.parts.factored.replace(Factored::new(system, self.parts.factored.take(), self.prefix)?);
                return Ok(self.parts.factored.borrow().is_some());
            }
        };
        // Each old part goes before its successor is built, to keep the peak of memory down.
        let rebuild = |field: usize, build: &dyn Fn() -> Result<Box<dyn Inverse>>| {
            self.parts.fields[field].take();
            build().map(|part| drop(self.parts.fields[field].replace(Some(part))))
        };
        if rate_changed && system.has_field() {
            rebuild(MAGNETIC, &|| blocks::magnetic(discretization, &terms, methods[1], self.prefix))?;
        }
        if rate_changed || terms.braking != 0.0 {
            rebuild(PRESSURE, &|| {
                blocks::pressure(
                    discretization,
                    &Terms { braking: knob("BRAKEP", 1.0) * terms.braking, ..terms },
                    fields,
                    self.prefix,
                )
            })?;
        }
        rebuild(VELOCITY, &|| blocks::velocity(discretization, &terms, methods[0], self.prefix))?;
        if self.operator == OperatorKind::MatrixFree {
            self.parts.gradient.get_or_init(|| Gradient::new(discretization));
        }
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

    /// Whether the parts were built for the step at hand.
    pub fn is_fresh(&self) -> bool {
        self.fewest == usize::MAX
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
