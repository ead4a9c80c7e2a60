//! The model as the solver sees it.

use std::rc::Rc;

use super::form::Form;
use super::{Chooser, Discretization, History};
use crate::error::{Error, Result};
use crate::solver::settings::SolverSettings;
use crate::solver::{self, Advisor, Equations, Failure, Group, Solver, Unknowns, Variation, Visitor};
use crate::space::{Part, sum};

/// Find the state at which the `form` equals `right_side`, in the free rows.
pub struct Statement {
    pub(super) form: Form,
    /// Its own part.
    pub(super) right_side: Vec<f64>,
    /// The mean of |B|² in a state near that one.
    pub(super) field_squared: f64,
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
        self.discretization.operator.apply(&self.discretization.space, &self.form, x, y);
    }

    fn blocks(&self) -> Vec<[usize; 2]> {
        self.discretization.operator.blocks(self.discretization.index, &self.form)
    }

    fn for_each_matrix(&self, fields: &[usize], visit: Visitor) {
        let places: Vec<usize> =
            fields.iter().flat_map(|&field| self.discretization.space.places(field)).collect();
        self.discretization.operator.for_each_matrix(&self.form, &places, &places, visit);
    }

    fn shifts(&self) -> Vec<f64> {
        self.form.mass.clone()
    }

    fn scaling(&self) -> Vec<f64> {
        let Self { discretization, form } = self;
        let fields = &discretization.problem.fields;
        let diffuses = f64::from(form.diffusion);
        let masses = discretization.diagonal(Part::Value);
        let mut scale = discretization.diagonal(Part::Derivative);
        for (index, field) in fields.iter().enumerate() {
            for dof in discretization.space.range(index) {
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
}

pub struct ModelEquations<'a> {
    discretization: &'a Rc<Discretization>,
    chooser: &'a Chooser,
    statement: &'a Statement,
    /// That of a time step.
    history: Option<&'a History>,
}

impl Equations for ModelEquations<'_> {
    fn residual(&self, solution: &mut [f64]) -> Vec<f64> {
        let Discretization { space, operator, constraints, gauge, .. } = &**self.discretization;
        let mut residual = space.zeros();
        operator.apply(space, &self.statement.form, solution, &mut residual);
        residual.truncate(space.owned);
        residual
            .iter_mut()
            .zip(&self.statement.right_side)
            .for_each(|(product, right)| *product = right - *product);
        constraints.project(&mut residual);
        gauge.balance(constraints, &mut residual);
        residual
    }

    fn operator(&self) -> Rc<dyn solver::Operator> {
        Rc::new(Linearisation {
            discretization: self.discretization.clone(),
            form: self.statement.form.clone(),
        })
    }

    fn advisor(&self) -> Box<dyn Advisor + '_> {
        let values = self.history.map_or(&[][..], |history| &history.now().solution.values);
        Box::new(self.chooser.advice(
            self.discretization,
            self.statement.form.clone(),
            self.statement.field_squared,
            values,
        ))
    }

    /// Each evolving field, with its multiplier if it has one.
    fn groups(&self) -> Vec<Group> {
        let fields = &self.discretization.problem.fields;
        let end = |first: usize| {
            (first + 1..fields.len()).find(|&next| fields[next].evolves()).unwrap_or(fields.len())
        };
        let evolving = self.discretization.evolving();
        evolving
            .map(|(index, field)| Group { fields: index..end(index), weight: field.energy_weight().sqrt() })
            .collect()
    }

    fn variation(&self, field: usize, scale: &[f64]) -> Variation {
        let Some(history) = self.history.filter(|_| self.discretization.problem.fields[field].evolves())
        else {
            return Variation::default();
        };
        let rate = self.statement.form.mass[field];
        let vectors = [
            scale,
            &history.now().mass,
            &history.before().mass,
            &history.now().diffusion,
            &history.before().diffusion,
        ];
        let [change, diffusion] =
            sum(vectors, self.discretization.space.range(field), |[s, m, old_m, k, old_k]| {
                [(s * (rate * (m - old_m) + k - old_k)).powi(2), (s * k).powi(2)]
            });
        Variation { change, diffusion }
    }

    fn settle(&self, solution: &mut [f64]) {
        self.discretization.gauge.settle(solution);
    }
}

impl Discretization {
    /// Its options begin with `prefix`. Collective.
    pub fn solver(self: &Rc<Self>, settings: SolverSettings, prefix: &'static str) -> Result<Solver> {
        let form = Form::masses(self.space.fields.len());
        Solver::new(Rc::new(Linearisation { discretization: self.clone(), form }), settings, prefix)
    }

    /// A time step has its `history`.
    pub fn equations<'a>(
        self: &'a Rc<Self>,
        chooser: &'a Chooser,
        statement: &'a Statement,
        history: Option<&'a History>,
    ) -> ModelEquations<'a> {
        ModelEquations { discretization: self, chooser, statement, history }
    }

    /// What the user is told of a `failure`.
    pub fn explain(&self, failure: &Failure) -> Error {
        match failure {
            Failure::Overflow => Error::run(
                "the solution has grown past the range of numbers. Check the sources and boundary values, or take a smaller time.step",
            ),
            _ if self.gauge.overconstrained().is_some() => Error::input(
                "the mesh is too coarse to carry a solution: its free velocities cannot satisfy its pressures. Use a finer mesh, or set mesh.refine",
            ),
            Failure::Linear(cause) => Error::run(format!(
                "the linear solve failed {cause}. Take a smaller time.step, raise solver.max_iterations, or check the PETSc options"
            )),
        }
    }
}
