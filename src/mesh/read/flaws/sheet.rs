//! Copies of a boundary facet just inside and just outside its cell, and how much of them other
//! cells cover. In a sound mesh they cover nothing.

use super::facet::Facet;
use crate::mesh::read::geometry::Vector;

/// The inner sheet lies this fraction of the way to the cell's far corner, and so inside even the
/// thinnest cell.
const INNER_DEPTH: f64 = 1e-3;

/// The outer sheet lies this fraction of the facet's width away. The far wall of a wedge of void
/// covers a share of it that is about this number over the wedge's angle.
pub const OUTER_DISTANCE: f64 = 1e-6;

pub struct Sheets {
    pub inside: Sheet,
    pub outside: Sheet,
}

impl Sheets {
    pub fn new(facet: &Facet) -> Self {
        Self {
            inside: Sheet::displaced(facet, |corner| INNER_DEPTH * (facet.apex - corner)),
            outside: Sheet::displaced(facet, |_| OUTER_DISTANCE * facet.width * facet.normal),
        }
    }
}

pub struct Sheet {
    /// Above the facet's plane, to which it is parallel.
    pub height: f64,
    dim: usize,
    origin: Vector,
    /// Relative to `origin`, so that small offsets survive where coordinates are large.
    corners: [Vector; 3],
}

impl Sheet {
    fn displaced(facet: &Facet, displacement: impl Fn(Vector) -> Vector) -> Self {
        let origin = facet.corners()[0];
        let mut corners = [Vector::zeros(); 3];
        for (slot, &corner) in corners.iter_mut().zip(facet.corners()) {
            *slot = (corner - origin) + displacement(corner);
        }
        Self { height: facet.normal.dot(&corners[0]), dim: facet.dim, origin, corners }
    }

    /// The share of the sheet that lies in the cell with these facets.
    pub fn share_in(&self, cell: &[Facet]) -> f64 {
        let corners = &self.corners[..self.dim];
        let height = |facet: &Facet, offset: &Vector| facet.height_of(self.origin) + facet.normal.dot(offset);
        if cell.iter().any(|facet| corners.iter().all(|corner| height(facet, corner) > 0.0)) {
            return 0.0;
        }
        let covered =
            cell.iter().fold(corners.to_vec(), |polygon, facet| clip(&polygon, |point| height(facet, point)));
        measure(&covered, self.dim) / measure(corners, self.dim)
    }
}

/// The part of a convex polygon where a linear function is not positive (Sutherland and Hodgman).
fn clip(polygon: &[Vector], height: impl Fn(&Vector) -> f64) -> Vec<Vector> {
    let mut kept = Vec::new();
    for (from, to) in edges(polygon) {
        let start = height(from);
        let end = height(to);
        if start <= 0.0 {
            kept.push(*from);
        }
        if (start <= 0.0) != (end <= 0.0) {
            kept.push(from.lerp(to, start / (start - end)));
        }
    }
    kept
}

/// The area of a polygon. In 2D it is a segment walked there and back, and this is its length.
fn measure(polygon: &[Vector], dim: usize) -> f64 {
    if dim == 2 {
        edges(polygon).map(|(from, to)| (to - from).norm()).sum::<f64>() / 2.0
    } else {
        edges(polygon).map(|(from, to)| from.cross(to)).sum::<Vector>().norm() / 2.0
    }
}

fn edges(polygon: &[Vector]) -> impl Iterator<Item = (&Vector, &Vector)> {
    polygon.iter().zip(polygon.iter().cycle().skip(1))
}
