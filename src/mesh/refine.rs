//! Uniform refinement, each rank splitting its own cells.

use super::cell::key;
use super::part::{NewNumbers, Parent, Part};
use super::{Cell, Outline};
use crate::element::simplex::Entity;
use crate::parallel::Comm;

/// A corner of a child: the midpoint of two of the parent's vertices, or of one with itself.
type Between = [usize; 2];

const EDGES: [Between; 6] = [[0, 1], [0, 2], [1, 2], [0, 3], [1, 3], [2, 3]];

fn edges(dim: usize) -> &'static [Between] {
    &EDGES[..3 * (dim - 1)]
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

/// Splits each cell into 4 or 8. The result does not depend on the partition. Collective.
pub fn refine(comm: Comm, outline: &mut Outline, coarse: &Part) -> Part {
    let dim = outline.dim;
    let midpoints = NewNumbers::new(comm, outline, 1, |numbers| {
        let of_cell = |cell| edges(dim).iter().map(move |edge| key(numbers(cell), edge.iter().copied()));
        coarse.cells.iter().flat_map(of_cell).collect()
    });
    let mut fine = Part::from(Vec::with_capacity(coarse.cells.len() << dim));
    for (index, cell) in coarse.cells.iter().enumerate() {
        let parent = Parent { dim, cell, bend: coarse.bend(cell) };
        let corner = |[a, b]: Between| match edges(dim).iter().position(|&edge| edge == [a.min(b), a.max(b)])
        {
            Some(edge) => {
                midpoints.corner(index * edges(dim).len() + edge, 0, Entity::edge([a, b]).centroid())
            }
            None => parent.corner(a),
        };
        for corners in children(dim, cell) {
            fine.push(parent.child(&mut corners.map(corner)[..=dim]));
        }
    }
    fine
}
