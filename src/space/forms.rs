//! Mass and stiffness matrices of one element, from integrals on the reference cell.
//!
//! They take one Jacobian for a whole cell, which is enough for scalings and preconditioners.

use crate::element::simplex::reference_vertex;
use crate::element::vector::{Vector, dot};
use crate::element::{Element, Family, Jacobian, Rule, Shape};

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
    fn metric(&self, jacobian: &Jacobian, coefficient: impl Fn(Vector) -> Vector) -> [Vector; 3] {
        let image = |vertex: usize| match self.part {
            Part::Value => self.family.push_value(jacobian, reference_vertex(vertex)),
            Part::Derivative => self.family.push_derivative(jacobian, reference_vertex(vertex)),
        };
        let images = [image(1), image(2), image(3)];
        let weighted = images.map(coefficient);
        images.map(|test| weighted.map(|trial| jacobian.volume * dot(test, trial)))
    }

    fn entry(&self, metric: &[Vector; 3], pair: usize) -> f64 {
        self.means[pair].iter().zip(metric).map(|(mean, metric)| dot(*mean, *metric)).sum()
    }

    /// The element matrix by rows, with a tensor `coefficient`.
    pub fn matrix(
        &self,
        jacobian: &Jacobian,
        coefficient: impl Fn(Vector) -> Vector,
    ) -> impl Iterator<Item = f64> {
        let metric = self.metric(jacobian, coefficient);
        (0..self.size * self.size).map(move |pair| self.entry(&metric, pair))
    }

    pub fn diagonal(&self, jacobian: &Jacobian) -> impl Iterator<Item = f64> + use<'_> {
        let metric = self.metric(jacobian, |vector| vector);
        (0..self.size).map(move |i| self.entry(&metric, i * (self.size + 1)))
    }
}
