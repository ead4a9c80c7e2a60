//! Making the initial fields fit the constraints.

use std::rc::Rc;

use super::equations::Statement;
use super::form::Form;
use super::{Chooser, Discretization};
use crate::error::Result;
use crate::solver::Guess;
use crate::solver::settings::{OperatorKind, PreconditionerKind, SolverSettings};

/// What the projection leaves of the divergence changes sign in every step and never decays.
const TOLERANCE: f64 = 1e-11;
const MOST_ITERATIONS: usize = 1000;

impl Discretization {
    /// Replaces the velocity in the local vector `values` by its L2 projection onto the discretely solenoidal fields
    /// with the boundary values at t = 0. Its options begin with `initial_`. Collective.
    pub fn project(self: &Rc<Self>, chooser: &Chooser, values: &mut [f64]) -> Result<()> {
        let velocity = self.index.velocity;
        let mut form = Form::empty(self.space.fields.len()).only(&[velocity, self.index.pressure]);
        form.mass[velocity] = 1.0;
        let mut right_side = self.space.zeros();
        self.operator.apply(&self.space, &form, values, &mut right_side);
        right_side.truncate(self.space.owned);
        let form = Form { pressure_gradient: true, continuity: true, ..form };
        let statement = Statement { form, right_side, field_squared: 0.0 };

        let chooser = chooser.with_settings(SolverSettings {
            tolerance: chooser.settings.tolerance.min(TOLERANCE),
            max_iterations: MOST_ITERATIONS,
            operator: OperatorKind::MatrixFree,
            preconditioner: PreconditionerKind::Incomplete,
        });
        let equations = self.equations(&chooser, &statement, None);
        let mut projected = self.towards_boundary_values(values, 0.0, 1.0)?;
        let mut solver = self.solver(chooser.settings, "initial_")?;
        if let Some(failure) = solver.solve(&equations, &mut projected, Guess::Given)? {
            return Err(self.explain(&failure));
        }
        values[self.space.range(velocity)].copy_from_slice(&projected[self.space.range(velocity)]);
        Ok(())
    }
}
