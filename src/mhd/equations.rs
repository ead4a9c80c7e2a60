//! The model as the solver sees it.

use std::rc::Rc;

use super::form::Form;
use super::heat::Stirring;
use super::problem::Scheme;
use super::steady::no_steady_state;
use super::{Chooser, Discretization, History};
use crate::error::{Error, Result};
use crate::solver::settings::SolverSettings;
use crate::solver::{self, Advisor, Equations, Failure, Group, Solver, Unknowns, Variation, Visitor};
use crate::space::{Part, sum};

/// The least mass term that factors can tell from rounding, as `Discretization::for_each_matrix` takes it.
pub(super) const LEAST_FACTORED_MASS: f64 = 1e-13;

/// Find the state at which the `form` equals `right_side`, in the free rows.
pub struct Statement {
    pub(super) form: Form,
    /// Its own part.
    pub(super) right_side: Vec<f64>,
    /// The scalars' right sides, if the form has them.
    pub(super) targets: Vec<f64>,
    /// The mean of |B|² in a state near that one.
    pub(super) field_squared: f64,
    /// The greatest speed in this rank's part of it.
    pub(super) speed: f64,
    pub(super) stirring: Stirring,
    /// Whether the fields that carry are that state's own, and not those that are frozen now.
    pub(super) is_implicit: bool,
}

impl Statement {
    /// That of a `form` which no field carries.
    pub(super) fn linear(form: Form, right_side: Vec<f64>, targets: Vec<f64>) -> Self {
        Self {
            form,
            right_side,
            targets,
            field_squared: 0.0,
            speed: 0.0,
            stirring: Stirring::default(),
            is_implicit: false,
        }
    }

    /// The derivative of its left side, with `damping` added to each rate.
    pub(super) fn linearised(&self, discretization: &Discretization, damping: f64) -> Form {
        let mut form = Form { newton: self.is_implicit, affine: false, ..self.form.clone() };
        discretization
            .evolving()
            .filter(|(_, row)| row.has_mass())
            .for_each(|(field, _)| form.mass[field] += damping);
        form
    }
}

/// A form at the fields that are frozen now.
struct Linearisation {
    discretization: Rc<Discretization>,
    form: Form,
}

impl solver::Operator for Linearisation {
    fn unknowns(&self) -> Unknowns<'_> {
        self.discretization.unknowns()
    }

    fn apply(&self, x: &mut [f64], y: &mut [f64]) {
        let discretization = &self.discretization;
        if let Some(field) = discretization.following_field(&self.form)
            && discretization.set_curl_free_part(field, std::iter::repeat(0.0), x).is_err()
        {
            // A product cannot fail. This makes the solve do so.
            x.fill(f64::NAN);
        }
        self.discretization.operator.apply(&self.discretization.space, &self.form, x, y);
    }

    fn apply_single(&self, x: &mut [f32], y: &mut [f32]) {
        self.discretization.operator.apply(&self.discretization.space, &self.form, x, y);
    }

    fn has_single(&self) -> bool {
        self.discretization.following_field(&self.form).is_none()
    }

    fn blocks(&self) -> Vec<[usize; 2]> {
        let Discretization { operator, index, .. } = &*self.discretization;
        operator.blocks(*index, &self.discretization.solved_part(&self.form))
    }

    fn for_each_matrix(&self, fields: &[usize], visit: Visitor) {
        let places: Vec<usize> =
            fields.iter().flat_map(|&field| self.discretization.space.places(field)).collect();
        self.discretization.for_each_matrix(&self.form, &places, LEAST_FACTORED_MASS, visit);
    }

    fn has_scalars(&self) -> bool {
        self.form.scalars
    }

    fn shifts(&self) -> Vec<f64> {
        self.form.mass.clone()
    }

    fn scaling(&self) -> Vec<f64> {
        self.discretization.scaling(&self.form)
    }
}

pub struct ModelEquations<'a> {
    discretization: &'a Rc<Discretization>,
    chooser: &'a Chooser,
    statement: &'a Statement,
    /// That of a time step.
    history: Option<&'a History>,
    /// Whether the tolerance is relative to what the last step changed too.
    follows_last_step: bool,
    /// Whether the magnetic field's curl-free part is put right after the solve.
    holds_gauge: bool,
}

impl ModelEquations<'_> {
    /// The same, solved to a share of their own residual alone.
    pub(super) fn afresh(self) -> Self {
        Self { follows_last_step: false, ..self }
    }

    /// The same, with the curl-free part put right as in a time step.
    pub(super) fn gauged(self) -> Self {
        Self { holds_gauge: true, ..self }
    }
}

impl Equations for ModelEquations<'_> {
    fn residual(&self, solution: &mut [f64]) -> Vec<f64> {
        let Discretization { space, operator, constraints, gauge, .. } = &**self.discretization;
        let follows = self.discretization.following_field(&self.statement.form).is_some();
        if follows && self.discretization.hold_gauge(self.statement, solution).is_err() {
            solution.fill(f64::NAN);
        }
        if self.statement.is_implicit {
            space.halo.update(solution, 1);
            operator.freeze(self.discretization.layout(), solution, true);
        }
        let Statement { form, right_side, targets, .. } = self.statement;
        let unknowns = Unknowns {
            scalars: &self.discretization.scalars[..targets.len()],
            ..self.discretization.unknowns()
        };
        let mut residual = self.discretization.product(form, solution);
        unknowns.add_columns(solution, &mut residual);
        residual.iter_mut().zip(right_side).for_each(|(product, right)| *product = right - *product);
        let rows = unknowns.scalar_residuals(solution, &residual);
        constraints.project(&mut residual);
        gauge.balance(constraints, &mut residual);
        residual.extend(rows.iter().zip(targets).map(|(row, target)| row + target));
        residual
    }

    fn operator(&self, damping: f64) -> Rc<dyn solver::Operator> {
        Rc::new(Linearisation {
            discretization: self.discretization.clone(),
            form: self.statement.linearised(self.discretization, damping),
        })
    }

    fn advisor(&self, damping: f64) -> Box<dyn Advisor + '_> {
        let values = self.history.map_or(&[][..], |history| &history.now().solution.values);
        Box::new(self.chooser.advice(self.discretization, self.statement, damping, values))
    }

    fn is_linear(&self) -> bool {
        !self.statement.is_implicit
    }

    fn pace(&self, solution: &[f64]) -> f64 {
        let width = self.discretization.mesh.width();
        (self.discretization.greatest_speed(solution) / width)
            .max((self.statement.stirring.acceleration / width).sqrt())
    }

    /// Each evolving field, with its multiplier if it has one.
    fn groups(&self) -> Vec<Group> {
        let fields = &self.discretization.problem.fields;
        let end = |first: usize| {
            (first + 1..fields.len()).find(|&next| fields[next].evolves()).unwrap_or(fields.len())
        };
        let weight = |field: usize| match Some(field) == self.discretization.index.temperature {
            true => self.statement.stirring.weight(self.discretization.mesh.width()),
            false => fields[field].energy_weight().sqrt(),
        };
        self.discretization
            .evolving()
            .map(|(field, _)| Group { fields: field..end(field), weight: weight(field) })
            .collect()
    }

    fn variation(&self, field: usize, scale: &[f64]) -> Variation {
        let counts = self.follows_last_step && self.discretization.problem.fields[field].evolves();
        let of_history = |history| {
            self.discretization.variation(
                history,
                &self.statement.form,
                field,
                &scale[self.discretization.space.range(field)],
            )
        };
        self.history.filter(|_| counts).map(of_history).unwrap_or_default()
    }

    fn settle(&self, solution: &mut [f64]) -> Result<()> {
        self.discretization.gauge.settle(solution);
        if self.holds_gauge { self.discretization.hold_gauge(self.statement, solution) } else { Ok(()) }
    }
}

impl Discretization {
    /// A `form` without the flow, if that is given.
    pub(super) fn solved_part(&self, form: &Form) -> Form {
        let mut form = form.clone();
        if self.problem.given_flow().is_some() {
            form.active[self.index.velocity..=self.index.pressure].fill(false);
        }
        form
    }

    /// As `solver::Operator` gives it for a `form`. Collective.
    pub(super) fn scaling(&self, form: &Form) -> Vec<f64> {
        let fields = &self.problem.fields;
        let diffuses = f64::from(form.diffusion);
        let masses = self.diagonal(Part::Value);
        let mut scale = self.diagonal(Part::Derivative);
        for (index, field) in fields.iter().enumerate() {
            for dof in self.space.range(index) {
                let stiffness = scale[dof];
                scale[dof] = if field.evolves() {
                    (form.mass[index] * masses[dof] + diffuses * stiffness).sqrt().recip()
                } else {
                    (form.mass[index - 1] / stiffness
                        + diffuses * fields[index - 1].diffusivity() / masses[dof])
                        .sqrt()
                };
            }
        }
        scale
    }

    /// As `Equations` gives it for a `field` in a step with this `form`. The `scale` is of that field's own unknowns.
    pub(super) fn variation(&self, history: &History, form: &Form, field: usize, scale: &[f64]) -> Variation {
        let rate = form.mass[field];
        let [now, before] = [history.now(), history.before()];
        let [m, old_m, k, old_k] = [&now.mass, &before.mass, &now.diffusion, &before.diffusion]
            .map(|rows| &rows[self.space.range(field)]);
        let [change, diffusion] =
            sum([scale, m, old_m, k, old_k], 0..scale.len(), |[s, m, old_m, k, old_k]| {
                [(s * (rate * (m - old_m) + k - old_k)).powi(2), (s * k).powi(2)]
            });
        // A step to the steady state is to remove the last one's error, which is far smaller than its change.
        Variation { change: change * f64::from(self.problem.scheme != Scheme::Steady), diffusion }
    }

    /// Its options begin with `prefix`.
    pub fn solver(self: &Rc<Self>, settings: SolverSettings, prefix: &'static str) -> Solver {
        let form = Form::masses(&self.problem.fields);
        Solver::new(Rc::new(Linearisation { discretization: self.clone(), form }), settings, prefix)
    }

    /// A time step has its `history`.
    pub fn equations<'a>(
        self: &'a Rc<Self>,
        chooser: &'a Chooser,
        statement: &'a Statement,
        history: Option<&'a History>,
    ) -> ModelEquations<'a> {
        let holds_gauge = history.is_some() || self.following_field(&statement.form).is_some();
        ModelEquations {
            discretization: self,
            chooser,
            statement,
            history,
            follows_last_step: true,
            holds_gauge,
        }
    }

    /// What the user is told of a `failure`.
    pub fn explain(&self, failure: &Failure) -> Error {
        let is_steady = self.problem.scheme == Scheme::Steady;
        match failure {
            Failure::Overflow => Error::run(
                "the solution has grown past the range of numbers. Check the sources and boundary values, or take a smaller time.step",
            ),
            _ if self.gauge.overconstrained().is_some() => Error::input(
                "the mesh is too coarse to carry a solution: its free velocities cannot satisfy its pressures. Use a finer mesh, or set mesh.refine",
            ),
            Failure::Linear(cause) if is_steady => no_steady_state(&format!("a linear solve failed {cause}")),
            Failure::Linear(cause) => Error::run(format!(
                "the linear solve failed {cause}. Take a smaller time.step, raise solver.max_iterations, or check the PETSc options"
            )),
            Failure::Nonlinear { iterations, residual } => {
                let cause = format!(
                    "after {iterations} of Newton's iterations the residual is {residual:.1e} of the first"
                );
                if is_steady {
                    no_steady_state(&cause)
                } else {
                    Error::run(format!(
                        "the step did not converge: {cause}. Take a smaller time.step, or set time.adaptive = true"
                    ))
                }
            }
        }
    }
}
