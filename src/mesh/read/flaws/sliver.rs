//! Finds slivers of void: a facet rests on a facing wall with all its corners, and spans a
//! shallow gap between them.
//!
//! Two meshes of one curved surface leave such gaps, and so do rounded coordinates. A gap that
//! was drawn is open at one corner at least, however narrow it is.

use super::boundary::Boundary;
use super::facet::{Facet, envelope};
use crate::mesh::read::geometry::{Bounds, SAME_PLACE, Vector};

/// The deepest sliver, as a fraction of the facet's width. A chord of 60° leaves 0.134.
const DEEPEST: f64 = 0.15;

/// Facets face each other when the cosine between their normals is below this.
const FACING: f64 = -0.8;

/// A corner rests on a wall within at most this fraction of its facet's width, which tells a
/// wedge of 0.06° from a crack.
const RESTING: f64 = 1e-3;

/// The cell across the sliver that a facet spans, if it spans one.
pub fn cell_across(facet: &Facet, boundary: &Boundary, bounds: &Bounds) -> Option<usize> {
    let tolerance = (SAME_PLACE * bounds.size.max()).min(RESTING * facet.width).max(bounds.noise);
    let facing = |points: &[Vector]| {
        let near = boundary.near(envelope(points, tolerance)).map(|index| &boundary.facets[index]);
        near.filter(|other| other.normal.dot(&facet.normal) < FACING)
    };
    let centre = facet.centroid();
    let ahead = |distance: f64| centre + distance * facet.normal;
    let reach = DEEPEST * facet.width;
    let across = facing(&[centre, ahead(reach)]).find(|other| {
        let distance = -other.height_of(centre) / other.normal.dot(&facet.normal);
        (0.0..reach).contains(&distance) && other.holds(ahead(distance), tolerance)
    })?;
    // The back of a sharp fin also passes through the corner at its tip, but lies behind.
    let is_in_front = |other: &Facet| facet.height_of(other.centroid()) >= -tolerance;
    let rests = |&corner: &Vector| {
        facing(&[corner]).any(|other| is_in_front(other) && other.holds(corner, tolerance))
    };
    facet.corners().iter().all(rests).then_some(across.cell)
}
