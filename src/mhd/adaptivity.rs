//! Step sizes from an estimate of the local error.
//!
//! The new state is compared with the polynomial through the ones before it, of the scheme's order. Their
//! difference and the step's error are multiples of the same derivative (Milne's device).

use super::problem::Scheme;
use super::state::{History, State};
use super::timing::Adaptive;
use super::{Diagnostics, Discretization};

const SAFETY: f64 = 0.9;
/// Below 1 + √2, which keeps BDF2 stable.
const MOST_GROWTH: f64 = 2.0;
/// A smaller gain is not worth new preconditioners.
const LEAST_GROWTH: f64 = 1.2;
const MOST_SHRINKAGE: f64 = 0.2;

/// Whether a step stands, and the size to go on with.
#[derive(Clone, Copy, Debug)]
pub struct Decision {
    pub accepted: bool,
    pub next_size: f64,
}

impl Discretization {
    /// The largest relative local error of a field in `new`, and the order that it is of; nothing
    /// in the first step. Collective.
    fn local_error(&self, history: &History, new: &State, last: &Diagnostics) -> Option<(f64, usize)> {
        let order = self.problem.scheme.order().min(history.states.len() - 1);
        let past = history.states.get(..=order).filter(|_| order > 0)?;
        let (time, size) = (new.solution.time, new.solution.step_size);
        let weight = |i: usize| {
            let others = (0..=order).filter(|&j| j != i).map(|j| past[j].solution.time);
            others.map(|other| (time - other) / (past[i].solution.time - other)).product::<f64>()
        };
        let weights: Vec<f64> = (0..=order).map(weight).collect();
        // For each evolving field: the squares of its distance from the polynomial, and of itself.
        let mut squares = Vec::new();
        for (field, _) in self.evolving() {
            let [mut distance, mut whole] = [0.0; 2];
            for dof in self.space.range(field) {
                let (value, mass) = (new.solution.values[dof], new.mass[dof]);
                let subtract = |(value, mass), (state, weight): (&State, &f64)| {
                    (value - weight * state.solution.values[dof], mass - weight * state.mass[dof])
                };
                let (difference, weighed) = past.iter().zip(&weights).fold((value, mass), subtract);
                distance += difference * weighed;
                whole += value * mass;
            }
            let heated = self.heated.as_ref().filter(|heated| heated.field == field);
            squares.push([distance, heated.map_or(whole, |heated| heated.square(self, new))]);
        }
        self.comm.sum_each(squares.as_flattened_mut());

        // Each is the factor on the derivative of order + 1.
        let factorial = if order == 1 { 2.0 } else { 6.0 };
        let prediction = past.iter().map(|state| time - state.solution.time).product::<f64>() / factorial;
        let constant = if order == 1 { Scheme::BackwardEuler } else { self.problem.scheme }.error_constant();
        let own = constant * size.powi(order as i32 + 1);
        let relative = |((field, _), [distance, whole]): ((usize, _), [f64; 2])| {
            (distance.abs() / whole.max(last.fields[field].floor.powi(2)).max(f64::MIN_POSITIVE)).sqrt()
        };
        Some((self.evolving().zip(squares).map(relative).fold(0.0, f64::max) * own / prediction, order))
    }

    /// Judges the step to `new`, for which the size `wanted` was asked. `last` are the diagnostics of the
    /// state before it. Collective.
    pub fn judge_step(
        &self,
        bounds: &Adaptive,
        history: &History,
        new: &State,
        wanted: f64,
        last: &Diagnostics,
    ) -> Decision {
        let Some((error, order)) = self.local_error(history, new, last) else {
            return Decision { accepted: true, next_size: wanted };
        };
        let size = new.solution.step_size;
        let factor = (SAFETY * (bounds.tolerance / error).powf(1.0 / (order + 1) as f64))
            .clamp(MOST_SHRINKAGE, MOST_GROWTH);
        let accepted = error <= bounds.tolerance || size.min(wanted) <= bounds.min_step;
        let next_size =
            if accepted && (SAFETY..LEAST_GROWTH).contains(&factor) { size } else { factor * size };
        Decision { accepted, next_size: next_size.clamp(bounds.min_step, bounds.max_step) }
    }
}
