//! Step sizes from an estimate of the local error.
//!
//! The new state is compared with the polynomial through the ones before it, of the scheme's order. Their
//! difference and the step's error are multiples of the same derivative (Milne's device).

use super::problem::Scheme;
use super::state::{History, State};
use super::timing::Adaptive;
use super::{Discretization, MAGNETIC, VELOCITY};

const SAFETY: f64 = 0.9;
/// Below 1 + √2, which keeps BDF2 stable.
const MOST_GROWTH: f64 = 2.0;
/// A smaller gain is not worth new preconditioners.
const LEAST_GROWTH: f64 = 1.2;
const MOST_SHRINKAGE: f64 = 0.2;
/// A flow with less than this share of the magnetic energy is not followed to the relative tolerance.
const NEGLIGIBLE_ENERGY: f64 = 1e-16;

/// Whether a step stands, and the size to go on with.
#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    pub accepted: bool,
    pub next_size: f64,
}

impl Discretization {
    /// The larger of the relative local errors of u and B in `new`, and the order that it is of; nothing
    /// in the first step. Collective.
    fn local_error(&self, history: &History, new: &State, least_velocity: f64) -> Option<(f64, usize)> {
        let order = self.problem.scheme.order().min(history.states.len() - 1);
        let past = history.states.get(..=order).filter(|_| order > 0)?;
        let (time, size) = (new.fields.time, new.fields.step_size);
        let weight = |i: usize| {
            let others = (0..=order).filter(|&j| j != i).map(|j| past[j].fields.time);
            others.map(|other| (time - other) / (past[i].fields.time - other)).product::<f64>()
        };
        let weights: Vec<f64> = (0..=order).map(weight).collect();
        let mut squares = [[0.0; 2]; 2];
        for (field, [surprise, whole]) in [VELOCITY, MAGNETIC].into_iter().zip(&mut squares) {
            for dof in self.space.range(field) {
                let (value, mass) = (new.fields.values[dof], new.mass[dof]);
                let subtract = |(value, mass), (state, weight): (&State, &f64)| {
                    (value - weight * state.fields.values[dof], mass - weight * state.mass[dof])
                };
                let (difference, weighed) = past.iter().zip(&weights).fold((value, mass), subtract);
                *surprise += difference * weighed;
                *whole += value * mass;
            }
        }
        self.comm.sum_each(squares.as_flattened_mut());

        // Each is the factor on the derivative of order + 1.
        let factorial = if order == 1 { 2.0 } else { 6.0 };
        let prediction = past.iter().map(|state| time - state.fields.time).product::<f64>() / factorial;
        let constant = if order == 1 { Scheme::BackwardEuler } else { self.problem.scheme }.error_constant();
        let own = constant * size.powi(order as i32 + 1);
        let least = NEGLIGIBLE_ENERGY * self.problem.physics.magnetic_weight() * squares[1][1];
        let relative = |[surprise, whole]: [f64; 2], least: f64| {
            (surprise.abs() / whole.max(least).max(f64::MIN_POSITIVE)).sqrt()
        };
        Some((
            relative(squares[0], least.max(least_velocity.powi(2))).max(relative(squares[1], 0.0)) * own
                / prediction,
            order,
        ))
    }

    /// Judges the step to `new`, for which the size `wanted` was asked. A velocity whose norm is below
    /// `least_velocity` is not followed to the relative tolerance. Collective.
    pub fn judge_step(
        &self,
        bounds: &Adaptive,
        history: &History,
        new: &State,
        wanted: f64,
        least_velocity: f64,
    ) -> Verdict {
        let Some((error, order)) = self.local_error(history, new, least_velocity) else {
            return Verdict { accepted: true, next_size: wanted };
        };
        let size = new.fields.step_size;
        let factor = (SAFETY * (bounds.tolerance / error).powf(1.0 / (order + 1) as f64))
            .clamp(MOST_SHRINKAGE, MOST_GROWTH);
        let accepted = error <= bounds.tolerance || size.min(wanted) <= bounds.min_step;
        let next_size =
            if accepted && (SAFETY..LEAST_GROWTH).contains(&factor) { size } else { factor * size };
        Verdict { accepted, next_size: next_size.clamp(bounds.min_step, bounds.max_step) }
    }
}
