//! Orthonormal polynomials on a simplex.
//!
//! In this basis the mean of a product is the dot product of the coefficients, so a linear term of a
//! weak form needs only as many values as its polynomials have coefficients.

use nalgebra::DMatrix;

use super::Rule;
use super::simplex::{Barycentric, monomial, multi_indices};

/// The modes at the points of a rule, by rising degree: those of a lower degree come first.
pub struct Modes {
    weights: Vec<f64>,
    /// A row for each point, a column for each mode.
    pub values: DMatrix<f64>,
}

impl Modes {
    /// `rule` must be exact to twice `degree`, and have positive weights.
    pub fn new(dim: usize, degree: usize, rule: &Rule) -> Self {
        let powers: Vec<_> = (0..=degree).flat_map(|total| multi_indices(dim, total)).collect();
        let centred = |at: &Barycentric| at.map(|coordinate| coordinate - 1.0 / (dim + 1) as f64);
        let weighted = DMatrix::from_fn(rule.points.len(), powers.len(), |point, mode| {
            rule.weights[point].sqrt() * monomial(&powers[mode], &centred(&rule.points[point]))
        });
        let mut values = weighted.qr().q();
        for (mut row, weight) in values.row_iter_mut().zip(&rule.weights) {
            row /= weight.sqrt();
        }
        Self { weights: rule.weights.clone(), values }
    }

    /// A mode for each point of `rule`, which vanishes at the others. They are orthonormal in that rule, and a
    /// coefficient that varies over the cell acts on each alone.
    pub fn collocated(rule: &Rule) -> Self {
        let size = rule.points.len();
        let value = |point: usize, mode: usize| f64::from(point == mode) / rule.weights[point].sqrt();
        Self { weights: rule.weights.clone(), values: DMatrix::from_fn(size, size, value) }
    }

    /// The coefficient of `mode` in the polynomial that has the given values at the rule's points.
    pub fn coefficient(&self, mode: usize, value_at: impl Fn(usize) -> f64) -> f64 {
        let terms = self.weights.iter().enumerate();
        terms.map(|(point, weight)| weight * self.values[(point, mode)] * value_at(point)).sum()
    }
}
