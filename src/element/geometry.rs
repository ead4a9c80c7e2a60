//! The map from the reference simplex to a cell.

use std::borrow::Cow;

use super::simplex::{Barycentric, Entity, multi_indices};
use super::vector::{Vector, add_scaled, dot, largest, sub};
use super::{Jacobian, Rule, bend, lagrange};

/// Newton's method inverts a curved cell's map in fewer steps than this, for a point in or near the cell.
const INVERSION_STEPS: usize = 12;
/// After a step this short, the next would be rounding.
const LAST_STEP: f64 = 1e-8;
/// A bend moves no point further than this times its largest offset: the Lebesgue constant of a cubic tetrahedron's nodes.
const MOST_BULGE: f64 = 3.0;

/// An affine map through the corners and, in a curved cell, a polynomial [`bend`] on top of it.
#[derive(Clone, Copy, Debug)]
pub struct Geometry<'a> {
    corners: &'a [Vector; 4],
    /// The Jacobian at the centroid. Sizes, estimates and preconditioners need no more; integrals take `at`.
    pub central: Jacobian,
    bend: &'a [Vector],
}

#[inline]
fn jacobian(
    dim: usize,
    corners: &[Vector; 4],
    bend: &[Vector],
    at: impl FnOnce() -> Barycentric,
) -> Jacobian {
    let edge = |axis: usize| if axis < dim { sub(corners[axis + 1], corners[0]) } else { [0.0, 0.0, 1.0] };
    let mut edges = [edge(0), edge(1), edge(2)];
    if !bend.is_empty() {
        bend::add_slopes(dim, bend, &at(), &mut edges);
    }
    Jacobian::new(dim, edges)
}

impl<'a> Geometry<'a> {
    #[inline]
    pub fn new(dim: usize, corners: &'a [Vector; 4], bend: &'a [Vector]) -> Self {
        Self { corners, central: jacobian(dim, corners, bend, || Entity::cell(dim).centroid()), bend }
    }

    #[inline]
    pub fn is_curved(&self) -> bool {
        !self.bend.is_empty()
    }

    /// The Jacobian at a point.
    #[inline]
    pub fn at(&self, at: &Barycentric) -> Cow<'_, Jacobian> {
        if self.is_curved() { Cow::Owned(self.curved_at(at)) } else { Cow::Borrowed(&self.central) }
    }

    fn curved_at(&self, at: &Barycentric) -> Jacobian {
        jacobian(self.central.dim, self.corners, self.bend, || *at)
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
            add_scaled(&mut point, 1.0, bend::offset(self.central.dim, self.bend, at));
        }
        point
    }

    /// The inverse of `position`. Outside the cell a coordinate is negative. A curved cell's map may not reach a point far
    /// outside, which then has infinite ones.
    pub fn locate(&self, point: Vector) -> Barycentric {
        let moved = |mut at: Barycentric, jacobian: &Jacobian, from: Vector| {
            for axis in 0..jacobian.dim {
                let step = dot(jacobian.gradients[axis], sub(point, from));
                at[axis + 1] += step;
                at[0] -= step;
            }
            at
        };
        if !self.is_curved() {
            return moved([1.0, 0.0, 0.0, 0.0], &self.central, self.corners[0]);
        }
        let mut at = Entity::cell(self.central.dim).centroid();
        for _ in 0..INVERSION_STEPS {
            let last = at;
            at = moved(at, &self.at(&at), self.position(&at));
            if at.iter().zip(last).all(|(new, old)| (new - old).abs() < LAST_STEP) {
                return at;
            }
        }
        [f64::NEG_INFINITY; 4]
    }

    /// The corners of the straight cell whose map touches this one's at a point.
    pub fn tangent_corners(&self, at: &Barycentric) -> [Vector; 4] {
        if !self.is_curved() {
            return *self.corners;
        }
        let Jacobian { dim, edges, .. } = *self.at(at);
        let mut origin = self.position(at);
        (0..dim).for_each(|axis| add_scaled(&mut origin, -at[axis + 1], edges[axis]));
        let mut corners = [origin; 4];
        (0..dim).for_each(|axis| add_scaled(&mut corners[axis + 1], 1.0, edges[axis]));
        corners
    }

    /// No point lies further than this outside the straight cell, along any axis.
    pub fn bulge(&self) -> f64 {
        MOST_BULGE * largest(self.bend.as_flattened())
    }

    /// That of the Jacobian's determinant.
    fn volume_degree(&self) -> usize {
        self.central.dim * (bend::degree(self.central.dim, self.bend) - 1)
    }

    pub fn volume(&self) -> f64 {
        if !self.is_curved() {
            return self.central.volume;
        }
        let rule = Rule::new(self.central.dim, self.volume_degree());
        rule.points.iter().zip(&rule.weights).map(|(at, weight)| weight * self.at(at).volume).sum()
    }

    /// The least determinant in the cell over the greatest: 1 in a straight cell, and 0 or less in one that folds over. It is
    /// sampled at twice the density that determines the polynomial.
    pub fn evenness(&self) -> f64 {
        if !self.is_curved() {
            return 1.0;
        }
        let lattice = multi_indices(self.central.dim + 1, 2 * self.volume_degree());
        let sizes = lattice.iter().map(|node| self.at(&lagrange::point(node)).determinant);
        let [least, most] =
            sizes.fold([f64::MAX, f64::MIN], |[least, most], size| [least.min(size), most.max(size)]);
        if most > -least { least / most } else { most / least }
    }
}
