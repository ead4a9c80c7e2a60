//! Solving for the scalars beside the fields, by block elimination.
//!
//! Each free scalar has a *response*: the state in which it is 1 and the fields' equations hold without any other load. A
//! correction is one with the scalars held, plus the responses that settle the scalars' own equations. Responses are kept
//! from solve to solve, and improved only when their error would show. So the Krylov method and the preconditioners never
//! see a scalar.

use nalgebra::{DMatrix, DVector};

use super::equations::Unknowns;
use super::linear::{Goal, LinearSolver};
use super::plan::Advisor;
use crate::error::Result;

/// A new response is solved for to this share of its load.
const FIRST_TOLERANCE: f64 = 1e-6;
/// Responses that are improved this often have reached rounding.
const MOST_ROUNDS: usize = 3;

impl Unknowns<'_> {
    /// Adds the scalars' columns at the local vector `x` to the own part of a `product`.
    pub fn add_columns(&self, x: &[f64], product: &mut [f64]) {
        for (scalar, &value) in self.scalars.iter().zip(&x[self.space.scalars.clone()]) {
            scalar.column.add_to(value, product);
        }
    }

    /// What the local vector `x` leaves of the scalars' equations, but for their own right sides. `residual` is what it
    /// leaves of the fields', in the fixed rows too. Collective.
    pub fn scalar_residuals(&self, x: &[f64], residual: &[f64]) -> Vec<f64> {
        let mut rows: Vec<f64> =
            self.scalars.iter().map(|scalar| scalar.motion.dot(residual) - scalar.column.dot(x)).collect();
        if !rows.is_empty() {
            self.mesh.comm.sum_each(&mut rows);
        }
        for (row, scalar) in rows.iter_mut().zip(self.scalars) {
            *row -= scalar
                .corner
                .iter()
                .zip(&x[self.space.scalars.clone()])
                .map(|(entry, value)| entry * value)
                .sum::<f64>();
        }
        rows
    }

    /// Changes a scalar in the local vector `x`, and the fixed unknowns that move with it.
    pub fn move_scalar(&self, scalar: usize, change: f64, x: &mut [f64]) {
        x[self.space.scalars.start + scalar] += change;
        self.scalars[scalar].motion.add_to(change, x);
    }
}

impl LinearSolver {
    /// The scaled residual of the local vector `x` under no load. Collective.
    fn unloaded_residual(&self, x: &mut [f64]) -> Vec<f64> {
        let unknowns = self.system.unknowns();
        let mut residual = unknowns.space.zeros();
        self.system.operator().apply(x, &mut residual);
        residual.truncate(unknowns.space.owned);
        unknowns.add_columns(x, &mut residual);
        residual.iter_mut().for_each(|row| *row = -*row);
        let rows = unknowns.scalar_residuals(x, &residual);
        unknowns.constraints.project(&mut residual);
        residual.extend(rows);
        self.system.scaled(residual)
    }

    /// Adds the correction for the fields' rows of a scaled `residual` to `x`, unless they meet the `goal`
    /// already. Returns why that failed, if it did. Collective.
    fn improve(
        &mut self,
        advisor: &dyn Advisor,
        x: &mut [f64],
        residual: &[f64],
        goal: Goal,
    ) -> Result<Option<String>> {
        if goal.first <= goal.last {
            return Ok(None);
        }
        let mut change = residual[..self.system.unknowns().space.owned].to_vec();
        let failure = self.correct_fields(advisor, &mut change, goal)?;
        x.iter_mut().zip(change).for_each(|(value, change)| *value += change);
        Ok(failure)
    }

    /// Replaces the scaled `residual` by the change of a local vector that it calls for. Returns why that failed, if it did.
    /// Collective.
    pub fn correct(
        &mut self,
        advisor: &dyn Advisor,
        residual: &mut Vec<f64>,
        goal: Goal,
    ) -> Result<Option<String>> {
        let system = self.system.clone();
        let free = system.free_scalars();
        let space = system.unknowns().space;
        let rows = residual.split_off(space.owned);
        if free.is_empty() {
            return self.correct_fields(advisor, residual, goal);
        }
        let mut change = space.zeros();
        let first = system.balanced_norm(residual);
        if let Some(cause) = self.improve(advisor, &mut change, residual, Goal { first, ..goal })? {
            return Ok(Some(cause));
        }
        let own_iterations = (first > goal.last).then_some(self.last_iterations);
        let held = self.unloaded_residual(&mut change);
        let left = DVector::from_iterator(
            free.len(),
            free.iter().map(|&scalar| rows[scalar] + held[space.owned + scalar]),
        );

        let mut responses = std::mem::take(&mut self.responses);
        let sizes = self.fit_responses(advisor, &mut responses, &left, goal);
        self.last_iterations = own_iterations.unwrap_or(self.last_iterations);
        let sizes = match sizes? {
            Ok(sizes) => sizes,
            Err(cause) => return Ok(Some(cause)),
        };
        for (response, size) in responses.iter().zip(&sizes) {
            change.iter_mut().zip(response).for_each(|(change, value)| *change += size * value);
        }
        self.responses = responses;
        *residual = change;
        Ok(None)
    }

    /// How much of each response takes out what is `left` in the free scalars' scaled rows; or why that failed. Collective.
    fn fit_responses(
        &mut self,
        advisor: &dyn Advisor,
        responses: &mut Vec<Vec<f64>>,
        left: &DVector<f64>,
        goal: Goal,
    ) -> Result<std::result::Result<DVector<f64>, String>> {
        let system = self.system.clone();
        let unknowns = system.unknowns();
        let free = system.free_scalars();
        for &scalar in &free[responses.len()..] {
            let mut response = unknowns.space.zeros();
            unknowns.move_scalar(scalar, 1.0, &mut response);
            let residual = self.unloaded_residual(&mut response);
            let first = system.balanced_norm(&residual);
            let rough = Goal { first, last: FIRST_TOLERANCE * first, floor: FIRST_TOLERANCE.sqrt() * first };
            if let Some(cause) = self.improve(advisor, &mut response, &residual, rough)? {
                return Ok(Err(cause));
            }
            responses.push(response);
        }
        let mut round = 0;
        loop {
            let residuals: Vec<Vec<f64>> =
                responses.iter_mut().map(|response| self.unloaded_residual(response)).collect();
            let matrix = DMatrix::from_fn(free.len(), free.len(), |i, j| {
                -residuals[j][unknowns.space.owned + free[i]]
            });
            let Some(sizes) =
                matrix.lu().solve(left).filter(|sizes| sizes.iter().all(|size| size.is_finite()))
            else {
                return Ok(
                    Err("(nothing responds to a current or a mean velocity that is asked for)".into()),
                );
            };
            let mut is_settled = true;
            for ((response, residual), size) in
                responses.iter_mut().zip(&residuals).zip(&sizes).filter(|_| round < MOST_ROUNDS)
            {
                let share = 1.0 / (size.abs() * free.len() as f64);
                let first = system.balanced_norm(residual);
                if first > share * goal.last {
                    is_settled = false;
                    let last = (0.5 * share * goal.last).max(FIRST_TOLERANCE.powi(2) * first);
                    let floor = (goal.floor / size.abs()).max(FIRST_TOLERANCE * first);
                    if let Some(cause) =
                        self.improve(advisor, response, residual, Goal { first, last, floor })?
                    {
                        return Ok(Err(cause));
                    }
                }
            }
            if is_settled {
                return Ok(Ok(sizes));
            }
            round += 1;
        }
    }
}
