//! The *bend* of a curved cell: how far each node of a quadratic or cubic Lagrange element lies from its place in the
//! straight cell. A straight cell's is empty.

use std::sync::LazyLock;

use super::binomial;
use super::lagrange::{self, Node};
use super::simplex::Barycentric;
use super::vector::{Vector, add_scaled, largest};

/// An offset of a part is rounding, if it is less than this share of the whole cell's largest.
const ROUNDING: f64 = 1e-14;

/// By dimension and degree, each less 2.
static NODES: LazyLock<[[Vec<Node>; 2]; 2]> =
    LazyLock::new(|| [2, 3].map(|dim| [2, 3].map(|degree| lagrange::nodes(dim, degree))));

/// That of the cell's map.
pub fn degree(dim: usize, bend: &[Vector]) -> usize {
    match bend.len() {
        0 => 1,
        nodes if nodes == binomial(2 + dim, dim) => 2,
        _ => 3,
    }
}

fn nodes(dim: usize, bend: &[Vector]) -> &'static [Node] {
    if bend.is_empty() { &[] } else { &NODES[dim - 2][degree(dim, bend) - 2] }
}

fn moved(dim: usize, bend: &[Vector]) -> impl Iterator<Item = (Vector, &'static Node)> {
    bend.iter().copied().zip(nodes(dim, bend)).filter(|(offset, _)| *offset != [0.0; 3])
}

/// How far it moves a point.
pub fn offset(dim: usize, bend: &[Vector], at: &Barycentric) -> Vector {
    let mut sum = [0.0; 3];
    for (offset, node) in moved(dim, bend) {
        add_scaled(&mut sum, lagrange::shape(dim, node, at).value[0], offset);
    }
    sum
}

/// Adds the derivatives of that along the reference axes to a Jacobian's `edges`.
pub fn add_slopes(dim: usize, bend: &[Vector], at: &Barycentric, edges: &mut [Vector; 3]) {
    for (offset, node) in moved(dim, bend) {
        let slopes = lagrange::shape(dim, node, at).derivative;
        (0..dim).for_each(|axis| add_scaled(&mut edges[axis], slopes[axis], offset));
    }
}

/// The bend of the simplex that has these `corners` in the cell. With it, that simplex lies exactly in the curved cell.
pub fn restricted(dim: usize, bend: &[Vector], corners: &[Barycentric]) -> Vec<Vector> {
    if bend.is_empty() {
        return Vec::new();
    }
    let of_corners: Vec<Vector> = corners.iter().map(|at| offset(dim, bend, at)).collect();
    let noise = ROUNDING * largest(bend.as_flattened());
    let of_node = |node: &Node| {
        let shares = lagrange::point(node);
        let at = std::array::from_fn(|i| corners.iter().zip(shares).map(|(at, share)| share * at[i]).sum());
        let mut own = offset(dim, bend, &at);
        of_corners.iter().zip(shares).for_each(|(corner, share)| add_scaled(&mut own, -share, *corner));
        own.map(|part| if part.abs() > noise { part } else { 0.0 })
    };
    let part: Vec<Vector> = nodes(dim, bend).iter().map(of_node).collect();
    if part.iter().all(|offset| *offset == [0.0; 3]) { Vec::new() } else { part }
}
