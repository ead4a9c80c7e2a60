//! The error of freezing the fields that carry, measured: the correction that a step's nonlinear residual calls for.

use std::rc::Rc;

use crate::error::Result;
use crate::mhd::equations::Statement;
use crate::mhd::form::Form;
use crate::mhd::{Chooser, Discretization, History, Loads, Step};
use crate::solver::Solver;
use crate::space::sum;

/// Of one field in one step.
#[derive(Clone, Copy, Debug)]
pub struct Lag {
    /// The error's L2 norm.
    pub size: f64,
    /// The step times the rate at which diffusion damps it.
    pub damping: f64,
}

/// What measuring needs of the time loop.
pub struct Tools<'a> {
    pub solver: &'a mut Solver,
    pub chooser: &'a Chooser,
    pub loads: &'a mut Loads,
}

impl Discretization {
    /// For each field; nothing if the solve fails. It freezes the fields anew. Collective.
    pub(super) fn measure_lag(
        self: &Rc<Self>,
        tools: Tools,
        history: &History,
        step: Step,
    ) -> Result<Option<Vec<Lag>>> {
        let Step { time, size, stencil, sources, mut statement, mut unknown, .. } = step;
        // An averaged scheme's sources belong to the middle of its step.
        let timely = tools.loads.at(self, time - (1.0 - stencil.theta) * size)?;
        statement
            .right_side
            .iter_mut()
            .zip(timely.iter().zip(sources.iter()))
            .for_each(|(row, (timely, taken))| *row += timely - taken);
        self.space.halo.update(&mut unknown, 1);
        self.operator.freeze(self.layout(), &unknown, statement.is_implicit);
        let statement = Statement { is_implicit: false, ..statement };

        let mut error = unknown.clone();
        if !tools
            .solver
            .estimate(&self.equations(tools.chooser, &statement, Some(history)).afresh(), &mut error)?
        {
            return Ok(None);
        }
        error
            .iter_mut()
            .zip(unknown)
            .for_each(|(error, unknown)| *error = (*error - unknown) / stencil.theta);
        let fields = self.space.fields.len();
        let mass = self.product(&Form::masses(&self.problem.fields), &mut error);
        let diffusion = self.product(&Form { diffusion: true, ..Form::empty(fields) }, &mut error);
        let mut squares: Vec<[f64; 2]> = (0..fields)
            .map(|field| {
                sum([&error, &mass, &diffusion], self.space.range(field), |[x, mx, kx]| [x * mx, x * kx])
            })
            .collect();
        self.comm.sum_each(squares.as_flattened_mut());
        let lag =
            |(rate, [square, _]): (f64, &[f64; 2])| Lag { size: square.abs().sqrt(), damping: size * rate };
        Ok(Some(self.damping_rates(&squares).into_iter().zip(&squares).map(lag).collect()))
    }
}
