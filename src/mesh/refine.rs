//! Uniform refinement, each rank splitting its own cells.

use super::Cell;
use super::cell::key;
use crate::parallel::{Comm, Key, number_keys};

/// A corner of a child: the midpoint of two of the parent's vertices, or of one with itself.
type Between = [usize; 2];

const EDGES: [Between; 6] = [[0, 1], [0, 2], [1, 2], [0, 3], [1, 3], [2, 3]];

fn edges(dim: usize) -> &'static [Between] {
    &EDGES[..3 * (dim - 1)]
}

/// The numbers of the cells' edge midpoints, from `bound` on, in the order of `edges`; and how many
/// there are on all ranks. Collective.
fn number_midpoints(
    comm: Comm,
    dim: usize,
    corners: impl Iterator<Item = [u64; 4]>,
    bound: u64,
) -> (Vec<u64>, u64) {
    let keys: Vec<Key> = corners
        .flat_map(|numbers| edges(dim).iter().map(move |edge| key(&numbers, edge.iter().copied())))
        .collect();
    let mut distinct = keys.clone();
    distinct.sort_unstable();
    distinct.dedup();
    let (answers, total) = number_keys(comm, distinct.iter().map(|&key| (key, true)), bound);
    let number = |key| bound + answers[distinct.binary_search(key).expect("it was inserted")][0];
    (keys.iter().map(number).collect(), total)
}

fn midpoint(cell: &Cell, [a, b]: Between) -> [f64; 3] {
    [0, 1, 2].map(|axis| 0.5 * (cell.corners[a][axis] + cell.corners[b][axis]))
}

fn children(dim: usize, cell: &Cell) -> Vec<[Between; 4]> {
    let mut children: Vec<_> = (0..=dim).map(|corner| [0, 1, 2, 3].map(|other| [corner, other])).collect();
    if dim == 2 {
        children.push([[0, 1], [0, 2], [1, 2], [0, 0]]);
        return children;
    }
    // The octahedron left in the middle is cut along its shortest diagonal, which keeps the cells' quality
    // bounded over any number of refinements.
    let length = |[a, b, c, d]: &[usize; 4]| {
        let (from, to) = (midpoint(cell, [*a, *b]), midpoint(cell, [*c, *d]));
        (0..3).map(|axis| (to[axis] - from[axis]).powi(2)).sum::<f64>()
    };
    let shorter = |best, next| if length(&next) < (1.0 - 1e-9) * length(&best) { next } else { best };
    let [a, b, c, d] = [[0, 3, 1, 2], [0, 1, 2, 3]].into_iter().fold([0, 2, 1, 3], shorter);
    let ring = [[a, c], [c, b], [b, d], [d, a]];
    children.extend((0..4).map(|i| [[a, b], [c, d], ring[i], ring[(i + 1) % 4]]));
    children
}

/// Splits each cell into 4 or 8, and raises `bound`, which all point numbers lie below. The result does
/// not depend on the partition. Collective.
pub fn refine(comm: Comm, dim: usize, cells: &[Cell], bound: &mut u64, periodic: bool) -> Vec<Cell> {
    let (new_points, count) = number_midpoints(comm, dim, cells.iter().map(|cell| cell.points), *bound);
    let identified =
        periodic.then(|| number_midpoints(comm, dim, cells.iter().map(|cell| cell.vertices), *bound).0);
    let new_vertices = identified.as_ref().unwrap_or(&new_points);
    *bound += count;

    let mut fine = Vec::with_capacity(cells.len() << dim);
    for (index, parent) in cells.iter().enumerate() {
        for corners in children(dim, parent) {
            let mut child = Cell { tag: parent.tag, ..Cell::default() };
            for (vertex, &[a, b]) in corners[..=dim].iter().enumerate() {
                child.corners[vertex] = midpoint(parent, [a, b]);
                let edge = EDGES.iter().position(|&edge| edge == [a.min(b), a.max(b)]);
                let slot = edge.map(|edge| index * edges(dim).len() + edge);
                child.points[vertex] = slot.map_or(parent.points[a], |slot| new_points[slot]);
                child.vertices[vertex] = slot.map_or(parent.vertices[a], |slot| new_vertices[slot]);
                // A facet lies in the parent's facet opposite a vertex that none of its corners involves.
                let involves = |old| (0..=dim).any(|other| other != vertex && corners[other].contains(&old));
                child.facet_tags[vertex] =
                    (0..=dim).find(|&old| !involves(old)).map_or(0, |old| parent.facet_tags[old]);
            }
            fine.push(child.sorted(dim));
        }
    }
    fine
}
