//! Reference simplices, quadrature, and the Lagrange and Nédélec bases.
//!
//! Every cell lists its vertices in the order of their global numbers. Two cells then see a
//! shared edge or face with the same vertex order, so no basis needs an orientation transform.
//! Vectors have three components in both dimensions; in 2D a curl has only the last.

pub mod bend;
mod geometry;
mod jacobian;
mod lagrange;
mod maps;
mod modal;
mod nearest;
mod nedelec;
mod quadrature;
pub mod simplex;
pub mod vector;

use std::ops::Range;

pub use geometry::Geometry;
pub use jacobian::Jacobian;
pub use modal::Modes;
pub use nearest::nearest;
pub use quadrature::Rule;
use simplex::{Barycentric, Entity};
use vector::Vector;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Lagrange,
    /// Of the first kind.
    Nedelec,
}

/// A basis function at a point of the reference cell.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shape {
    /// A Lagrange function's value is the first entry.
    pub value: Vector,
    /// The gradient of a Lagrange function, or the curl of a Nédélec one.
    pub derivative: Vector,
}

/// Gives the coefficients of one entity's basis functions from a field's values at `points`.
#[derive(Clone, Debug, Default)]
pub struct Interpolation {
    pub points: Vec<Barycentric>,
    /// For each function and point, the weights on the field's reference components. Empty for
    /// Lagrange elements, whose coefficients are the values.
    pub weights: Vec<Vec<Vector>>,
}

#[derive(Clone, Debug)]
enum Basis {
    Lagrange(Vec<lagrange::Node>),
    Nedelec(Vec<nedelec::Function>),
}

/// A finite element. Its functions are ordered by entity, as `simplex::all_entities` lists them.
#[derive(Clone, Debug)]
pub struct Element {
    pub dim: usize,
    pub degree: usize,
    /// How many functions belong to a vertex, an edge, a triangle and a tetrahedron.
    pub per_entity: [usize; 4],
    basis: Basis,
}

impl Element {
    pub fn lagrange(dim: usize, degree: usize) -> Self {
        let per_entity = [0, 1, 2, 3].map(|d| if d <= dim { binomial(degree - 1, d) } else { 0 });
        Self { dim, degree, per_entity, basis: Basis::Lagrange(lagrange::nodes(dim, degree)) }
    }

    pub fn nedelec(dim: usize, order: usize) -> Self {
        let per_entity = [0, 1, 2, 3].map(|d| if d <= dim { d * binomial(order, d) } else { 0 });
        Self { dim, degree: order, per_entity, basis: Basis::Nedelec(nedelec::functions(dim, order, false)) }
    }

    /// On a triangle: Nédélec's element in the plane, and the continuous polynomials of that degree for a third component.
    pub fn axial_nedelec(order: usize) -> Self {
        let [plane, axial] = [Self::nedelec(2, order), Self::lagrange(2, order)].map(|part| part.per_entity);
        let per_entity = [0, 1, 2, 3].map(|d| plane[d] + axial[d]);
        Self { dim: 2, degree: order, per_entity, basis: Basis::Nedelec(nedelec::functions(2, order, true)) }
    }

    /// Whether it is an `axial_nedelec`.
    pub fn is_axial(&self) -> bool {
        self.family() == Family::Nedelec && self.per_entity[0] > 0
    }

    pub fn family(&self) -> Family {
        match self.basis {
            Basis::Lagrange(_) => Family::Lagrange,
            Basis::Nedelec(_) => Family::Nedelec,
        }
    }

    /// The number of basis functions.
    pub fn size(&self) -> usize {
        match &self.basis {
            Basis::Lagrange(nodes) => nodes.len(),
            Basis::Nedelec(functions) => functions.len(),
        }
    }

    /// Each entity that has functions, with their positions in the basis.
    pub fn entities(&self) -> Vec<(Entity, Range<usize>)> {
        let mut end = 0;
        simplex::all_entities(self.dim)
            .filter(|entity| self.per_entity[entity.dim()] > 0)
            .map(|entity| {
                let start = end;
                end += self.per_entity[entity.dim()];
                (entity, start..end)
            })
            .collect()
    }

    pub fn shapes(&self, at: &Barycentric) -> Vec<Shape> {
        match &self.basis {
            Basis::Lagrange(nodes) => nodes.iter().map(|node| lagrange::shape(self.dim, node, at)).collect(),
            Basis::Nedelec(functions) => functions.iter().map(|f| f.shape(self.dim, at)).collect(),
        }
    }

    /// `shapes` at each of `points`.
    pub fn tabulate(&self, points: &[Barycentric]) -> Vec<Vec<Shape>> {
        points.iter().map(|at| self.shapes(at)).collect()
    }

    /// Where a Lagrange element's nodes lie.
    pub fn points(&self) -> Vec<Barycentric> {
        self.interpolations().into_iter().flat_map(|rule| rule.points).collect()
    }

    /// One interpolation for each of `entities()`. It reads the field on that entity alone.
    pub fn interpolations(&self) -> Vec<Interpolation> {
        match &self.basis {
            Basis::Lagrange(nodes) => self
                .entities()
                .into_iter()
                .map(|(_, range)| Interpolation {
                    points: nodes[range].iter().map(lagrange::point).collect(),
                    weights: Vec::new(),
                })
                .collect(),
            Basis::Nedelec(_) => nedelec::interpolations(self, 0),
        }
    }

    /// The same for fields that are known to have no curl, whose Nédélec interpolants then have none to rounding.
    pub fn curl_free_interpolations(&self) -> Vec<Interpolation> {
        nedelec::curl_free_interpolations(self)
    }

    /// Which Nédélec functions are gradients. With the gradients of the vertices' hat functions,
    /// they span the gradients of the Lagrange space of the same degree.
    pub fn gradient_functions(&self) -> Vec<bool> {
        match &self.basis {
            Basis::Lagrange(nodes) => vec![false; nodes.len()],
            Basis::Nedelec(functions) => functions.iter().map(|f| f.is_gradient).collect(),
        }
    }
}

pub const fn binomial(n: usize, k: usize) -> usize {
    match (n, k) {
        (_, 0) => 1,
        (0, _) => 0,
        _ => binomial(n - 1, k - 1) * n / k,
    }
}

#[cfg(test)]
mod tests;
