//! Making the initial fields fit the constraints. The options of these solves begin with `initial_`.

use std::rc::Rc;

use super::equations::Statement;
use super::form::Form;
use super::problem::Scheme;
use super::{Chooser, Discretization, Loads};
use crate::error::Result;
use crate::solver::Guess;
use crate::solver::settings::{OperatorKind, PreconditionerKind, SolverSettings};

/// What the projection leaves of the divergence changes sign in every step and never decays.
const TOLERANCE: f64 = 1e-11;
/// Any error in a field's projection leaves a field that obeys the constraints.
const FIELD_TOLERANCE: f64 = 1e-8;
const MOST_ITERATIONS: usize = 1000;

fn settings(chooser: &Chooser, preconditioner: PreconditionerKind) -> SolverSettings {
    SolverSettings {
        tolerance: chooser.settings.tolerance.min(TOLERANCE),
        max_iterations: MOST_ITERATIONS,
        operator: OperatorKind::MatrixFree,
        preconditioner,
    }
}

impl Discretization {
    /// Replaces the velocity in the local vector `values` by its L2 projection onto the discretely solenoidal fields
    /// with the boundary values and the mean at t = 0. Collective.
    pub fn project(self: &Rc<Self>, chooser: &Chooser, values: &mut [f64]) -> Result<()> {
        let velocity = self.index.velocity;
        let mut form = Form::empty(self.space.fields.len()).only(&[velocity, self.index.pressure]);
        form.mass[velocity] = 1.0;
        let right_side = self.product(&form, values);
        let form = Form { pressure_gradient: true, continuity: true, scalars: true, ..form };
        let mut projected = self.towards_boundary_values(values, [0.0; 2], 1.0)?;
        let chooser = chooser.with_settings(settings(chooser, chooser.for_projection()));
        self.solve_once(&chooser, form, right_side, &mut projected)?;
        values[self.space.range(velocity)].copy_from_slice(&projected[self.space.range(velocity)]);
        Ok(())
    }

    /// Gives an instant field in the initial `values` the current that their flow and the electrodes drive. Collective.
    pub fn follow_flow(self: &Rc<Self>, chooser: &Chooser, values: &mut [f64]) -> Result<()> {
        let is_wanted = |_: &usize| self.problem.is_inductionless() && self.problem.scheme != Scheme::Steady;
        let Some(field) = self.index.magnetic.filter(is_wanted) else { return Ok(()) };
        let none = Form::empty(self.space.fields.len());
        self.feel_applied(0.0)?;
        self.operator.freeze(self.layout(), &self.space.zeros(), false);
        let motional = self.product(&Form { transport: true, ..none.clone() }, values);
        let right_side = Loads::new(self)
            .at(self, 0.0)?
            .iter()
            .zip(motional)
            .map(|(load, motional)| load - motional)
            .collect();
        let mut solution = self.towards_boundary_values(values, [0.0; 2], 1.0)?;
        let form = Form { diffusion: true, scalars: true, ..none.only(&[field]) };
        let chooser = chooser.with_settings(SolverSettings {
            tolerance: chooser.settings.tolerance,
            ..settings(chooser, PreconditionerKind::Auto)
        });
        self.solve_once(&chooser, form, right_side, &mut solution)?;
        self.parts()
            .filter(|(row, _)| row.is_instant)
            .for_each(|(_, range)| values[range.clone()].copy_from_slice(&solution[range]));
        Ok(())
    }

    /// Gives the magnetic field in the local vector `values` the fluxes and the weak divergence of that in `like`, and
    /// keeps its current. Collective.
    pub(super) fn regauge(
        self: &Rc<Self>,
        chooser: &Chooser,
        field: usize,
        values: &mut [f64],
        mut like: Vec<f64>,
    ) -> Result<()> {
        let none = Form::empty(self.space.fields.len()).only(&[field]);
        let mut mass = none.clone();
        mass.mass[field] = self.steady_rate(field);
        let currents = self.product(&Form { diffusion: true, ..none }, values);
        let chooser = chooser.with_settings(settings(chooser, PreconditionerKind::Auto));
        // The mass term also draws the current towards that of `like`, by its small share. A second pass squares that.
        for _ in 0..2 {
            let right_side = self
                .product(&mass, &mut like)
                .iter()
                .zip(&currents)
                .map(|(mass, current)| mass + current)
                .collect();
            self.solve_once(&chooser, Form { diffusion: true, ..mass.clone() }, right_side, values)?;
            like.copy_from_slice(values);
        }
        Ok(())
    }

    /// Collective.
    fn solve_once(
        self: &Rc<Self>,
        chooser: &Chooser,
        form: Form,
        right_side: Vec<f64>,
        solution: &mut [f64],
    ) -> Result<()> {
        let targets = if form.scalars { self.targets(0.0, self.wanted_mean(0.0)?)? } else { Vec::new() };
        self.solve_statement(chooser, Statement::linear(form, right_side, targets), solution)
    }

    /// Makes the magnetic `field` in the local vector `solution` the nearest to that in `values` which its constraints allow. Collective.
    pub(super) fn project_field(
        self: &Rc<Self>,
        chooser: &Chooser,
        field: usize,
        values: &mut [f64],
        solution: &mut [f64],
    ) -> Result<()> {
        let form = Form::masses(&self.problem.fields).only(&[field]);
        let right_side = self.product(&form, values);
        let statement =
            Statement::linear(Form { scalars: true, ..form }, right_side, vec![0.0; self.scalars.len()]);
        let settings = SolverSettings {
            tolerance: chooser.settings.tolerance.max(FIELD_TOLERANCE),
            ..settings(chooser, PreconditionerKind::Incomplete)
        };
        self.solve_statement(&chooser.with_settings(settings), statement, solution)
    }

    /// Collective.
    fn solve_statement(
        self: &Rc<Self>,
        chooser: &Chooser,
        statement: Statement,
        solution: &mut [f64],
    ) -> Result<()> {
        let equations = self.equations(chooser, &statement, None);
        let failure =
            self.solver(chooser.settings, "initial_").solve(&equations, solution, Guess::Given, &mut drop)?;
        failure.map_or(Ok(()), |failure| Err(self.explain(&failure)))
    }
}
