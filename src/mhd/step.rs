//! The linear problem of one time step, and the state that its solution leads to.

use std::rc::Rc;

use super::kernel::Terms;
use super::loads::Loads;
use super::scheme::Stencil;
use super::state::{Fields, History};
use super::{Discretization, MAGNETIC, PRESSURE};
use crate::error::Result;

/// Find `solution`, changing only what is free, such that the `terms` at it equal `right_side`.
pub struct LinearProblem {
    pub terms: Terms,
    pub right_side: Vec<f64>,
    /// A local vector whose constrained part is already right.
    pub solution: Vec<f64>,
}

pub struct Step {
    pub time: f64,
    pub size: f64,
    pub stencil: Stencil,
    pub load: Rc<Vec<f64>>,
    /// The local vector of û and B̂, where they are not the last state's.
    pub extrapolated: Option<Vec<f64>>,
    pub linear: LinearProblem,
}

/// `now + factor (now - before)`
fn extrapolate<'a>(now: &'a [f64], before: &'a [f64], factor: f64) -> impl Iterator<Item = f64> + 'a {
    now.iter().zip(before).map(move |(now, before)| now + factor * (now - before))
}

impl Discretization {
    /// The local vector `from`, with its constrained part moved the share `theta` of the way to the
    /// boundary values at `time`. Collective.
    fn towards_boundary_values(&self, from: &[f64], time: f64, theta: f64) -> Result<Vec<f64>> {
        let mut values = from.to_vec();
        self.comm.agree(self.walls.impose(&self.mesh, &self.space, time, &mut values))?;
        self.constraints.slide(&mut values);
        values.iter_mut().zip(from).for_each(|(value, from)| *value += (1.0 - theta) * (from - *value));
        Ok(values)
    }

    /// Sets up the step of `size` that ends at `time`, and freezes its advecting fields. Collective.
    pub fn begin_step(&self, history: &History, loads: &mut Loads, time: f64, size: f64) -> Result<Step> {
        let (now, before, physics) = (history.now(), history.before(), self.problem.physics);
        let stencil =
            self.problem.scheme.stencil(size, (history.states.len() > 1).then_some(now.fields.step_size));
        let solution = self.towards_boundary_values(&now.fields.values, time, stencil.theta)?;
        let load = loads.at(self, time - stencil.lag)?;

        let extrapolated = (stencil.extrapolation != 0.0).then(|| {
            extrapolate(&now.fields.values, &before.fields.values, stencil.extrapolation)
                .collect::<Vec<f64>>()
        });
        self.operator.freeze(extrapolated.as_ref().unwrap_or(&now.fields.values));

        let anchor = extrapolate(&now.mass, &before.mass, stencil.memory);
        let mut right_side: Vec<f64> =
            anchor.zip(load.iter()).map(|(anchor, load)| stencil.rate * anchor + load).collect();
        // The constraint is on the mean of two states, so a divergence that one solve leaves would return in
        // every later step, as an alternating pressure. This takes it out, and is zero after exact solves.
        let left_over = now.diffusion[self.space.range(PRESSURE)].iter().zip(&now.fields.ideal[0]);
        for (row, (divergence, ideal)) in right_side[self.space.range(PRESSURE)].iter_mut().zip(left_over) {
            *row = (1.0 - stencil.theta) * (divergence - ideal);
        }
        let terms = Terms {
            velocity_mass: stencil.rate,
            viscosity: physics.viscosity,
            convection: true,
            pressure_gradient: true,
            continuity: true,
            magnetic_mass: stencil.rate,
            resistive: true,
            lorentz: physics.lorentz,
            induction: physics.induction,
            ..Terms::default()
        };
        Ok(Step {
            time,
            size,
            stencil,
            load,
            extrapolated,
            linear: LinearProblem { terms, right_side, solution },
        })
    }

    /// The fields at the end of a step whose linear problem is solved.
    pub fn end_step(&self, history: &History, step: &Step) -> Fields {
        let (now, before, Stencil { rate, theta, memory, .. }) =
            (&history.now().fields, &history.before().fields, step.stencil);
        let mut values: Vec<f64> =
            extrapolate(&step.linear.solution, &now.values, 1.0 / theta - 1.0).collect();
        values[self.space.range(PRESSURE)].copy_from_slice(&step.linear.solution[self.space.range(PRESSURE)]);
        let divergence = now.ideal[0].iter().map(|old| (1.0 - 1.0 / theta) * old).collect();
        let products =
            extrapolate(&now.ideal[1], &before.ideal[1], memory).zip(&step.load[self.space.range(MAGNETIC)]);
        let products = products.map(|(anchor, load)| anchor + load / (rate * theta)).collect();
        Fields { time: step.time, step_size: step.size, values, ideal: [divergence, products] }
    }

    /// The problem whose solution is the L2 projection of the velocity in `values` onto the discretely
    /// solenoidal fields with the boundary values at t = 0. Its magnetic part is solved already. Collective.
    pub fn projection(&self, mut values: Vec<f64>) -> Result<LinearProblem> {
        let mut solution = self.towards_boundary_values(&values, 0.0, 1.0)?;
        solution[self.space.range(MAGNETIC)].copy_from_slice(&values[self.space.range(MAGNETIC)]);
        let mass = Terms { velocity_mass: 1.0, ..Terms::default() };
        let mut right_side = self.space.zeros();
        self.operator.apply(&self.space, &mass, &mut values, &mut right_side);
        right_side.truncate(self.space.owned);
        Ok(LinearProblem {
            terms: Terms { pressure_gradient: true, continuity: true, ..mass },
            right_side,
            solution,
        })
    }

    /// The own part of what the solution so far leaves of the right side, in the free rows, made solvable.
    /// Collective.
    pub fn residual(&self, linear: &mut LinearProblem) -> Vec<f64> {
        let mut residual = self.space.zeros();
        self.operator.apply(&self.space, &linear.terms, &mut linear.solution, &mut residual);
        residual.truncate(self.space.owned);
        residual.iter_mut().zip(&linear.right_side).for_each(|(product, right)| *product = right - *product);
        self.constraints.project(&mut residual);
        self.gauge.balance(&self.constraints, &mut residual);
        residual
    }
}
