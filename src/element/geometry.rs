//! The affine map from the reference simplex to a cell.

use super::simplex::{Barycentric, reference_gradient};
use super::vector::{Vector, add_scaled, combine, cross, dot, norm, scale, sub};

/// A triangle is treated as a prism of unit height, so that one set of formulas serves both dimensions.
#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    dim: usize,
    origin: Vector,
    /// The edges from vertex 0: the columns of the Jacobian.
    pub edges: [Vector; 3],
    /// The gradients of the reference coordinates: the rows of its inverse.
    pub gradients: [Vector; 3],
    /// Of either sign, since the vertices are sorted by number.
    pub determinant: f64,
    pub volume: f64,
}

impl Geometry {
    pub fn new(dim: usize, corners: &[Vector; 4]) -> Self {
        let edges =
            [0, 1, 2].map(|a| if a < dim { sub(corners[a + 1], corners[0]) } else { [0.0, 0.0, 1.0] });
        let normals = [cross(edges[1], edges[2]), cross(edges[2], edges[0]), cross(edges[0], edges[1])];
        let determinant = dot(edges[0], normals[0]);
        Self {
            dim,
            origin: corners[0],
            edges,
            gradients: normals.map(|normal| scale(1.0 / determinant, normal)),
            determinant,
            volume: determinant.abs() / if dim == 2 { 2.0 } else { 6.0 },
        }
    }

    /// Maps a reference gradient or Nédélec value to the cell.
    #[inline]
    pub fn covariant(&self, reference: Vector) -> Vector {
        combine(reference, &self.gradients)
    }

    /// Maps a reference curl to the cell.
    #[inline]
    pub fn curl(&self, reference: Vector) -> Vector {
        scale(1.0 / self.determinant, combine(reference, &self.edges))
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

    /// The inscribed sphere's radius over the longest edge, scaled to 1 for a regular simplex.
    pub fn quality(&self) -> f64 {
        let radius = 1.0 / (0..=self.dim).map(|vertex| norm(self.barycentric_gradient(vertex))).sum::<f64>();
        ((2 * self.dim * (self.dim + 1)) as f64).sqrt() * radius / self.longest_edge()
    }

    /// The inverse of `position`. Outside the cell a coordinate is negative.
    pub fn locate(&self, point: Vector) -> Barycentric {
        let mut at = [1.0, 0.0, 0.0, 0.0];
        for axis in 0..self.dim {
            at[axis + 1] = dot(self.gradients[axis], sub(point, self.origin));
            at[0] -= at[axis + 1];
        }
        at
    }
}

/// The point with coordinates `at`. On a wall such as z = 1 it has exactly the wall's coordinate,
/// which users' formulas compare with.
#[inline]
pub fn position(corners: &[Vector; 4], at: &Barycentric) -> Vector {
    let base = at.iter().position(|&coordinate| coordinate != 0.0).unwrap_or(0);
    let mut point = corners[base];
    for vertex in base + 1..4 {
        add_scaled(&mut point, at[vertex], sub(corners[vertex], corners[base]));
    }
    point
}
