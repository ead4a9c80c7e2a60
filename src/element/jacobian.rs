//! The derivative, at one point, of the map from the reference simplex to a cell.

use super::simplex::reference_gradient;
use super::vector::{Vector, combine, cross, dot, norm, scale, sub, unit};

/// Its lengths and its volume are those of the straight cell that has this Jacobian everywhere.
///
/// A triangle is treated as a prism of unit height, so that one set of formulas serves both dimensions.
#[derive(Clone, Copy, Debug)]
pub struct Jacobian {
    pub dim: usize,
    /// The columns: in a straight cell, the edges from vertex 0.
    pub edges: [Vector; 3],
    /// The gradients of the reference coordinates: the rows of the inverse.
    pub gradients: [Vector; 3],
    /// Of either sign, since the vertices are sorted by number.
    pub determinant: f64,
    pub volume: f64,
}

impl Jacobian {
    #[inline]
    pub fn new(dim: usize, edges: [Vector; 3]) -> Self {
        let normals = [cross(edges[1], edges[2]), cross(edges[2], edges[0]), cross(edges[0], edges[1])];
        let determinant = dot(edges[0], normals[0]);
        Self {
            dim,
            edges,
            gradients: normals.map(|normal| scale(1.0 / determinant, normal)),
            determinant,
            volume: determinant.abs() / if dim == 2 { 2.0 } else { 6.0 },
        }
    }

    /// The map that keeps integrals along curves.
    #[inline]
    pub fn covariant(&self, reference: Vector) -> Vector {
        combine(reference, &self.gradients)
    }

    /// The map that keeps fluxes through surfaces.
    #[inline]
    pub fn contravariant(&self, reference: Vector) -> Vector {
        scale(1.0 / self.determinant, combine(reference, &self.edges))
    }

    /// The image of a vector.
    pub fn tangent(&self, reference: Vector) -> Vector {
        combine(reference, &self.edges)
    }

    /// The image of a normal times its area. It leads to the same side.
    pub fn area_vector(&self, reference: Vector) -> Vector {
        scale(self.determinant.abs(), self.covariant(reference))
    }

    pub fn barycentric_gradient(&self, vertex: usize) -> Vector {
        self.covariant(reference_gradient(self.dim, vertex))
    }

    /// The outward normal of the facet opposite `vertex`, times the facet's area.
    pub fn facet_area_vector(&self, vertex: usize) -> Vector {
        scale(-(self.dim as f64) * self.volume, self.barycentric_gradient(vertex))
    }

    /// The least distance from a vertex to the plane of its opposite facet.
    pub fn least_height(&self) -> f64 {
        1.0 / (0..=self.dim).map(|vertex| norm(self.barycentric_gradient(vertex))).fold(0.0, f64::max)
    }

    pub fn longest_edge(&self) -> f64 {
        let corner = |vertex: usize| if vertex == 0 { [0.0; 3] } else { self.edges[vertex - 1] };
        (0..=self.dim).flat_map(|a| (0..a).map(move |b| norm(sub(corner(a), corner(b))))).fold(0.0, f64::max)
    }

    /// The widest angle between two facets, in degrees. Thin cells do no harm, but those with an angle near 180° do.
    pub fn widest_angle(&self) -> f64 {
        let normal = |vertex: usize| unit(self.barycentric_gradient(vertex));
        let cosines = (0..=self.dim).flat_map(|a| (0..a).map(move |b| -dot(normal(a), normal(b))));
        cosines.fold(1.0, f64::min).max(-1.0).acos().to_degrees()
    }

    /// The inscribed sphere's radius over the longest edge, scaled to 1 for a regular simplex.
    pub fn quality(&self) -> f64 {
        let radius = 1.0 / (0..=self.dim).map(|vertex| norm(self.barycentric_gradient(vertex))).sum::<f64>();
        ((2 * self.dim * (self.dim + 1)) as f64).sqrt() * radius / self.longest_edge()
    }
}
