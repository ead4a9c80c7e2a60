//! A facet of a cell as a shape in space: a segment or a triangle, with an outer side.

use rstar::AABB;

use crate::mesh::SerialMesh;
use crate::mesh::read::geometry::{Vector, position};
use crate::mesh::read::listing::Side;

pub type Envelope = AABB<[f64; 3]>;

/// The bounding box of some points, widened by `margin`.
pub fn envelope(points: &[Vector], margin: f64) -> Envelope {
    let lower = points.iter().fold(points[0], |lower, point| lower.inf(point));
    let upper = points.iter().fold(points[0], |upper, point| upper.sup(point));
    AABB::from_corners(lower.add_scalar(-margin).into(), upper.add_scalar(margin).into())
}

pub struct Facet {
    pub cell: usize,
    pub dim: usize,
    corners: [Vector; 3],
    /// The corner of the cell that is not on the facet.
    pub apex: Vector,
    /// Of length 1, out of the cell.
    pub normal: Vector,
    /// The length of a segment, or the least height of a triangle.
    pub width: f64,
}

impl Facet {
    pub fn new(mesh: &SerialMesh, side: Side) -> Self {
        let dim = mesh.dim;
        let corner =
            |i: usize| position(&mesh.points, mesh.cells[side.cell][(side.opposite + i) % (dim + 1)]);
        let apex = corner(0);
        let corners = [1, 2, 3].map(corner);
        let [a, b, c] = corners;
        let across = if dim == 2 {
            (b - a).cross(&Vector::z())
        } else {
            // The two shorter edges enclose the widest angle, which keeps a needle's normal accurate.
            let mut edges = [b - a, c - b, a - c];
            edges.sort_by(|p, q| p.norm_squared().total_cmp(&q.norm_squared()));
            edges[0].cross(&edges[1]) / edges[2].norm()
        };
        let width = across.norm();
        let normal = across / width.copysign(across.dot(&(a - apex)));
        Self { cell: side.cell, dim, corners, apex, normal, width }
    }

    pub fn corners(&self) -> &[Vector] {
        &self.corners[..self.dim]
    }

    pub fn centroid(&self) -> Vector {
        self.corners().iter().sum::<Vector>() / self.dim as f64
    }

    /// The distance from the facet's plane, positive on the outer side.
    pub fn height_of(&self, point: Vector) -> f64 {
        self.normal.dot(&(point - self.corners[0]))
    }

    /// Whether a point lies on the facet, or at most `tolerance` beyond its plane and its rim.
    pub fn holds(&self, point: Vector, tolerance: f64) -> bool {
        let is_within_rim = |i: usize| {
            let corner = |k: usize| self.corners[(i + k) % self.dim];
            let mut inward = corner(self.dim - 1) - corner(0);
            if self.dim == 3 {
                let rim = (corner(1) - corner(0)).normalize();
                inward -= inward.dot(&rim) * rim;
            }
            inward.normalize().dot(&(point - corner(0))) >= -tolerance
        };
        self.height_of(point).abs() <= tolerance && (0..self.dim).all(is_within_rim)
    }
}
