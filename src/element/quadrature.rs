//! Quadrature on segments, triangles and tetrahedra.

use fenris_quadrature::{polyquad, univariate};

use super::simplex::{Barycentric, Entity};

/// A rule whose weights sum to 1, so that it gives a mean.
#[derive(Clone, Debug, Default)]
pub struct Rule {
    pub points: Vec<Barycentric>,
    pub weights: Vec<f64>,
}

impl Rule {
    /// On the simplex that has these `corners` in a cell, with its points in the cell's coordinates.
    pub fn between(corners: &[Barycentric], degree: usize) -> Self {
        let mut rule = Self::new(corners.len() - 1, degree);
        for at in &mut rule.points {
            *at = std::array::from_fn(|i| {
                corners.iter().zip(&*at).map(|(corner, share)| share * corner[i]).sum()
            });
        }
        rule
    }

    /// Exact for polynomials up to `degree` on a simplex of dimension `dim`.
    pub fn new(dim: usize, degree: usize) -> Self {
        let symmetric = match dim {
            0 => Some(Self { points: vec![[1.0, 0.0, 0.0, 0.0]], weights: vec![1.0] }),
            1 => Some(Self::from_biunit(univariate::gauss(degree / 2 + 1))),
            2 => polyquad::triangle(degree.max(1)).ok().map(Self::from_biunit),
            _ => polyquad::tetrahedron(degree.max(1)).ok().map(Self::from_biunit),
        };
        symmetric.unwrap_or_else(|| Self::cone(dim, degree))
    }

    /// The same on an edge or face, in the coordinates of the cell.
    pub fn on(entity: Entity, degree: usize) -> Self {
        let rule = Self::new(entity.dim(), degree);
        Self { points: rule.points.iter().map(|point| entity.embed(point)).collect(), ..rule }
    }

    fn from_biunit<const D: usize>((weights, points): (Vec<f64>, Vec<[f64; D]>)) -> Self {
        let total: f64 = weights.iter().sum();
        let barycentric = |point: &[f64; D]| {
            let mut at = [1.0, 0.0, 0.0, 0.0];
            for axis in 0..D {
                at[axis + 1] = 0.5 * (point[axis] + 1.0);
                at[0] -= at[axis + 1];
            }
            at
        };
        Self {
            points: points.iter().map(barycentric).collect(),
            weights: weights.iter().map(|weight| weight / total).collect(),
        }
    }

    /// Past the tabulated degrees: a rule on the base, shrunk towards the apex.
    fn cone(dim: usize, degree: usize) -> Self {
        let (base, height) = (Self::new(dim - 1, degree), Self::new(1, degree + dim - 1));
        let mut rule = Self::default();
        for ([shrink, rise, ..], height_weight) in height.points.iter().zip(&height.weights) {
            for (point, weight) in base.points.iter().zip(&base.weights) {
                let mut at = point.map(|coordinate| coordinate * shrink);
                at[dim] = *rise;
                rule.points.push(at);
                rule.weights.push(dim as f64 * shrink.powi(dim as i32 - 1) * height_weight * weight);
            }
        }
        rule
    }
}
