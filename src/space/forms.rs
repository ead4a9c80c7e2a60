//! Mass and stiffness matrices of one element, from integrals on the reference cell.

use crate::element::vector::{Vector, dot, scale};
use crate::element::{Element, Family, Geometry, Rule, Shape};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Value,
    /// The gradient or the curl.
    Derivative,
}

/// The integrals of the products of an element's basis functions, or of their derivatives.
pub struct ReferenceForm {
    family: Family,
    part: Part,
    size: usize,
    /// For each pair of functions, the mean product of each pair of reference components.
    means: Vec<[Vector; 3]>,
}

impl ReferenceForm {
    pub fn new(element: &Element, part: Part) -> Self {
        let (rule, size) = (Rule::new(element.dim, 2 * element.degree), element.size());
        let pick = |shape: &Shape| if part == Part::Value { shape.value } else { shape.derivative };
        let mut means = vec![[[0.0; 3]; 3]; size * size];
        for (shapes, weight) in element.tabulate(&rule.points).iter().zip(&rule.weights) {
            for (pair, mean) in means.iter_mut().enumerate() {
                let (test, trial) = (pick(&shapes[pair / size]), pick(&shapes[pair % size]));
                (0..9).for_each(|i| mean[i / 3][i % 3] += weight * test[i / 3] * trial[i % 3]);
            }
        }
        Self { family: element.family(), part, size, means }
    }

    /// The products in a cell of the reference components' images, with the linear map `coefficient`
    /// applied to one side.
    fn metric(&self, geometry: &Geometry, coefficient: impl Fn(Vector) -> Vector) -> [Vector; 3] {
        let images = match (self.family, self.part) {
            (Family::Lagrange, Part::Value) => [[1.0, 0.0, 0.0], [0.0; 3], [0.0; 3]],
            (Family::Nedelec, Part::Derivative) => {
                geometry.edges.map(|edge| scale(1.0 / geometry.determinant, edge))
            }
            _ => geometry.gradients,
        };
        let weighted = images.map(coefficient);
        images.map(|test| weighted.map(|trial| geometry.volume * dot(test, trial)))
    }

    fn entry(&self, metric: &[Vector; 3], pair: usize) -> f64 {
        self.means[pair].iter().zip(metric).map(|(mean, metric)| dot(*mean, *metric)).sum()
    }

    /// The element matrix by rows, with a tensor `coefficient`.
    pub fn matrix(
        &self,
        geometry: &Geometry,
        coefficient: impl Fn(Vector) -> Vector,
    ) -> impl Iterator<Item = f64> {
        let metric = self.metric(geometry, coefficient);
        (0..self.size * self.size).map(move |pair| self.entry(&metric, pair))
    }

    pub fn diagonal(&self, geometry: &Geometry) -> impl Iterator<Item = f64> + use<'_> {
        let metric = self.metric(geometry, |vector| vector);
        (0..self.size).map(move |i| self.entry(&metric, i * (self.size + 1)))
    }
}
