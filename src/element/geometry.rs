//! The map from the reference simplex to a cell.

use std::borrow::Cow;

use super::simplex::Barycentric;
use super::vector::{Vector, add_scaled, dot, sub};
use super::{Jacobian, Rule, Shape, binomial, lagrange};

/// Newton's method inverts a curved cell's map to rounding in fewer steps than this.
const INVERSION_STEPS: usize = 8;

/// An affine map through the corners and, in a curved cell, a polynomial bend on top of it.
#[derive(Clone, Copy, Debug)]
pub struct Geometry<'a> {
    corners: &'a [Vector; 4],
    /// Of the affine map. Sizes, estimates and preconditioners need no more; integrals take `at`.
    pub straight: Jacobian,
    /// How far each node of a Lagrange element lies from its place in the straight cell. Empty if none does.
    bend: &'a [Vector],
}

impl<'a> Geometry<'a> {
    #[inline]
    pub fn new(dim: usize, corners: &'a [Vector; 4], bend: &'a [Vector]) -> Self {
        let edge =
            |axis: usize| if axis < dim { sub(corners[axis + 1], corners[0]) } else { [0.0, 0.0, 1.0] };
        Self { corners, straight: Jacobian::new(dim, [edge(0), edge(1), edge(2)]), bend }
    }

    #[inline]
    pub fn is_curved(&self) -> bool {
        !self.bend.is_empty()
    }

    /// Each node's offset, with its basis function.
    fn bend_at(&self, at: &Barycentric) -> impl Iterator<Item = (Vector, Shape)> {
        let dim = self.straight.dim;
        let degree = (1..).find(|degree| binomial(degree + dim, dim) >= self.bend.len());
        let nodes = lagrange::nodes(dim, degree.expect("elements grow without bound"));
        self.bend.iter().zip(nodes).map(move |(offset, node)| (*offset, lagrange::shape(dim, &node, at)))
    }

    /// The Jacobian at a point.
    #[inline]
    pub fn at(&self, at: &Barycentric) -> Cow<'_, Jacobian> {
        if self.is_curved() { Cow::Owned(self.curved_at(at)) } else { Cow::Borrowed(&self.straight) }
    }

    fn curved_at(&self, at: &Barycentric) -> Jacobian {
        let Jacobian { dim, mut edges, .. } = self.straight;
        for (offset, shape) in self.bend_at(at) {
            (0..dim).for_each(|axis| add_scaled(&mut edges[axis], shape.derivative[axis], offset));
        }
        Jacobian::new(dim, edges)
    }

    /// The point with coordinates `at`. On a flat wall such as z = 1 it has exactly the wall's coordinate, which
    /// users' formulas compare with.
    #[inline]
    pub fn position(&self, at: &Barycentric) -> Vector {
        let base = at.iter().position(|&coordinate| coordinate != 0.0).unwrap_or(0);
        let mut point = self.corners[base];
        for vertex in base + 1..4 {
            add_scaled(&mut point, at[vertex], sub(self.corners[vertex], self.corners[base]));
        }
        if self.is_curved() {
            self.bend_at(at).for_each(|(offset, shape)| add_scaled(&mut point, shape.value[0], offset));
        }
        point
    }

    /// The inverse of `position`. Outside the cell a coordinate is negative.
    pub fn locate(&self, point: Vector) -> Barycentric {
        let moved = |mut at: Barycentric, jacobian: &Jacobian, from: Vector| {
            for axis in 0..jacobian.dim {
                let step = dot(jacobian.gradients[axis], sub(point, from));
                at[axis + 1] += step;
                at[0] -= step;
            }
            at
        };
        let first = moved([1.0, 0.0, 0.0, 0.0], &self.straight, self.corners[0]);
        let steps = if self.is_curved() { INVERSION_STEPS } else { 0 };
        (0..steps).fold(first, |at, _| moved(at, &self.at(&at), self.position(&at)))
    }

    pub fn volume(&self) -> f64 {
        if !self.is_curved() {
            return self.straight.volume;
        }
        // The determinant of a cubic map has this degree.
        let rule = Rule::new(self.straight.dim, 2 * self.straight.dim);
        rule.points.iter().zip(&rule.weights).map(|(at, weight)| weight * self.at(at).volume).sum()
    }
}
