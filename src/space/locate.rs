//! Finding the cells that hold given points.

use crate::element::simplex::Barycentric;
use crate::element::vector::{Vector, norm, sub};
use crate::element::{Geometry, nearest};
use crate::mesh::{Facet, Mesh};

/// A point this far outside a cell, in its own coordinates, still counts as inside, so that a point on a
/// curved wall is found although the mesh cuts the curve short.
const REACH: f64 = 0.05;
/// A point this near a cell's side belongs to the cells on both sides.
const ROUNDING: f64 = 1e-9;
/// A curved facet may miss the true wall by this share of its cell's longest edge, which is many times a thin layer's height.
const WALL_ERROR: f64 = 2e-3;

/// A point in one of this rank's own cells.
#[derive(Clone, Copy, Debug)]
pub struct Location {
    pub point: usize,
    pub cell: usize,
    pub at: Barycentric,
}

/// The point of a curved cell's boundary facet that stands for a `point` just outside, which has the coordinates `at`.
fn on_wall(
    mesh: &Mesh,
    cell: usize,
    geometry: &Geometry,
    point: Vector,
    at: &Barycentric,
) -> Option<Barycentric> {
    let passed =
        (0..=mesh.dim).map(|opposite| Facet { cell, opposite }).filter(|facet| at[facet.opposite] < 0.0);
    let mut feet = passed.filter(|&facet| mesh.is_exterior(facet)).map(|facet| {
        let step = |from: Barycentric| nearest(&geometry.tangent_corners(&from), mesh.side(facet), point).0;
        step(step(mesh.side(facet).centroid()))
    });
    feet.find(|foot| norm(sub(geometry.position(foot), point)) < WALL_ERROR * geometry.central.longest_edge())
}

/// For each of `points`, every own cell that holds it, so that a mean over them is the same on any
/// partition. A point outside the mesh has none on any rank. Collective.
pub fn locate(mesh: &Mesh, points: &[Vector]) -> Vec<Location> {
    let spread = |axis: usize| {
        let along = points.iter().map(|point| point[axis]);
        along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min)
    };
    let axis = (0..mesh.dim).max_by(|&a, &b| spread(a).total_cmp(&spread(b))).expect("there are axes");
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_by(|&a, &b| points[a][axis].total_cmp(&points[b][axis]));

    let depth = |at: &Barycentric| at[..=mesh.dim].iter().copied().fold(0.0, f64::min);
    let (mut found, mut deepest) = (Vec::new(), vec![-REACH; points.len()]);
    for cell in (0..mesh.owned_cells).filter(|&cell| !points.is_empty() && !mesh.is_in_sheet(cell)) {
        let along = mesh.cells[cell].corners[..=mesh.dim].iter().map(|corner| corner[axis]);
        let (low, high) = (along.clone().fold(f64::MAX, f64::min), along.fold(f64::MIN, f64::max));
        let geometry = mesh.geometry(cell);
        let margin = 4.0 * REACH * (high - low) + geometry.bulge();
        let from = order.partition_point(|&point| points[point][axis] < low - margin);
        for &point in order[from..].iter().take_while(|&&point| points[point][axis] <= high + margin) {
            let at = geometry.locate(points[point]);
            let place = match depth(&at) {
                inside if inside >= -REACH => Some((at, inside)),
                _ if geometry.is_curved() => {
                    on_wall(mesh, cell, &geometry, points[point], &at).map(|foot| (foot, -REACH))
                }
                _ => None,
            };
            if let Some((at, inside)) = place {
                deepest[point] = deepest[point].max(inside);
                found.push((Location { point, cell, at }, inside));
            }
        }
    }
    mesh.comm.max_each(&mut deepest);
    found.retain(|(location, inside)| *inside >= deepest[location.point] - ROUNDING);
    found.into_iter().map(|(location, _)| location).collect()
}
