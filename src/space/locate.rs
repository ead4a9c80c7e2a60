//! Finding the cells that hold given points.

use crate::element::simplex::Barycentric;
use crate::element::vector::Vector;
use crate::mesh::Mesh;

/// A point this far outside a cell, in its own coordinates, still counts as inside, so that a point on a
/// curved wall is found although the mesh cuts the curve short.
const REACH: f64 = 0.05;
/// A point this near a cell's side belongs to the cells on both sides.
const ROUNDING: f64 = 1e-9;

/// A point in one of this rank's own cells.
#[derive(Clone, Copy, Debug)]
pub struct Location {
    pub point: usize,
    pub cell: usize,
    pub at: Barycentric,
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
    for cell in (0..mesh.owned_cells).filter(|_| !points.is_empty()) {
        let along = mesh.cells[cell].corners[..=mesh.dim].iter().map(|corner| corner[axis]);
        let (low, high) = (along.clone().fold(f64::MAX, f64::min), along.fold(f64::MIN, f64::max));
        let margin = 4.0 * REACH * (high - low);
        let from = order.partition_point(|&point| points[point][axis] < low - margin);
        let geometry = mesh.geometry(cell);
        for &point in order[from..].iter().take_while(|&&point| points[point][axis] <= high + margin) {
            let at = geometry.locate(points[point]);
            if depth(&at) >= -REACH {
                deepest[point] = deepest[point].max(depth(&at));
                found.push(Location { point, cell, at });
            }
        }
    }
    mesh.comm.max_each(&mut deepest);
    found.retain(|location| depth(&location.at) >= deepest[location.point] - ROUNDING);
    found
}
