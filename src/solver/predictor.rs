//! The initial guess of a step's solve.
//!
//! The last change of the solution is fitted, by least squares, with the changes before it. The same
//! coefficients, moved on by one step, predict the next. Unlike a polynomial, the fit follows the
//! alternating modes of the averaged schemes, and does not amplify the error that earlier solves left.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

use super::equations::{Group, Unknowns};
use super::system::{System, inverse};
use crate::processor::with_wide_vectors;

/// The changes that are kept.
const DEPTH: usize = 8;

#[derive(Default)]
pub struct Predictor {
    /// The own part of the last solution.
    last: Vec<f64>,
    /// Scaled as the system's unknowns, the newest first. Single precision is ample for a change.
    changes: VecDeque<Vec<f32>>,
    /// The scalars of the last solutions, the newest first.
    scalars: VecDeque<Vec<f64>>,
    /// For each change, its products with itself and the older ones, group by group.
    products: VecDeque<Vec<Vec<f64>>>,
}

fn dot(a: &[f32], b: &[f32]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    with_wide_vectors(
        #[inline(always)]
        || {
            a.iter()
                .zip(b)
                .for_each(|(a, b)| (0..8).for_each(|i| sums[i] += f64::from(a[i]) * f64::from(b[i])));
        },
    );
    sums.iter().sum::<f64>()
        + a_rest.iter().zip(b_rest).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum::<f64>()
}

impl Predictor {
    /// Forgets the changes, which say little of steps of another size.
    pub fn forget(&mut self) {
        self.changes.clear();
        self.products.clear();
    }

    /// Collective.
    pub fn record(&mut self, system: &System, groups: &[Group], solution: &[f64]) {
        let Unknowns { mesh, space, .. } = system.unknowns();
        let scale = system.scale();
        self.scalars.push_front(solution[space.scalars.clone()].to_vec());
        self.scalars.truncate(DEPTH + 1);
        let solution = &solution[..scale.len()];
        if !mesh.comm.any(!self.last.is_empty()) {
            self.last = solution.to_vec();
            return;
        }
        let mut change =
            if self.changes.len() == DEPTH { self.changes.pop_back() } else { None }.unwrap_or_default();
        change.clear();
        let entries = self.last.iter_mut().zip(solution).zip(scale.iter());
        change
            .extend(entries.map(|((last, &now), &scale)| {
                ((now - std::mem::replace(last, now)) * inverse(scale)) as f32
            }));
        self.changes.push_front(change);

        let mut products = Vec::new();
        for old in &self.changes {
            let spans = groups.iter().map(|group| space.span(&group.fields));
            products.extend(spans.map(|span| dot(&self.changes[0][span.clone()], &old[span])));
        }
        mesh.comm.sum_each(&mut products);
        self.products.push_front(products.chunks(groups.len()).map(<[f64]>::to_vec).collect());
        self.products.truncate(DEPTH);
    }

    /// The coefficients of the newest changes in the next one.
    fn coefficients(&self) -> Vec<f64> {
        let count = self.changes.len().saturating_sub(1);
        if count == 0 {
            return vec![1.0; self.changes.len()];
        }
        let weights: Vec<f64> = self.products[0][0].iter().map(|&square| inverse(square)).collect();
        let product = |i: usize, j: usize| {
            let parts = &self.products[i.min(j)][i.abs_diff(j)];
            weights.iter().zip(parts).map(|(weight, part)| weight * part).sum::<f64>()
        };
        // The raised diagonal stands for single precision's rounding.
        let matrix = DMatrix::from_fn(count, count, |i, j| {
            product(i + 1, j + 1) * if i == j { 1.0 + 1e-13 } else { 1.0 }
        });
        let fit = matrix
            .cholesky()
            .map(|factors| factors.solve(&DVector::from_fn(count, |i, _| product(0, i + 1))));
        fit.filter(|fit| fit.iter().all(|c| c.abs() < 100.0))
            .map_or(Vec::new(), |fit| fit.as_slice().to_vec())
    }

    /// Replaces the free part of `solution` by the guess, once there is a past to guess from.
    pub fn guess(&self, system: &System, solution: &mut [f64]) {
        const CHUNK: usize = 512;
        let scale = system.scale();
        let coefficients = self.coefficients();
        let constraints = system.unknowns().constraints;
        let mut normal = Vec::new();
        constraints.blocked(0, &solution[..self.last.len()], |dof, part| normal.push((dof, part)));
        with_wide_vectors(
            #[inline(always)]
            || {
                for (chunk, last) in self.last.chunks(CHUNK).enumerate() {
                    let (range, mut change) = (chunk * CHUNK..chunk * CHUNK + last.len(), [0.0; CHUNK]);
                    for (coefficient, old) in coefficients.iter().zip(&self.changes) {
                        change
                            .iter_mut()
                            .zip(&old[range.clone()])
                            .for_each(|(sum, &old)| *sum += coefficient * f64::from(old));
                    }
                    for (((value, &scale), last), change) in
                        solution[range.clone()].iter_mut().zip(&scale[range]).zip(last).zip(change)
                    {
                        *value = if scale == 0.0 { *value } else { last + scale * change };
                    }
                }
            },
        );
        constraints.slide(0, &mut solution[..self.last.len()]);
        normal.into_iter().for_each(|(dof, part)| solution[dof] += part);

        let unknowns = system.unknowns();
        for scalar in system.free_scalars().into_iter().filter(|_| !self.scalars.is_empty()) {
            let past = |age: usize| self.scalars[age][scalar];
            let change: f64 = coefficients
                .iter()
                .enumerate()
                .map(|(age, weight)| weight * (past(age) - past(age + 1)))
                .sum();
            unknowns.move_scalar(
                scalar,
                past(0) + change - solution[unknowns.space.scalars.start + scalar],
                solution,
            );
        }
    }
}
