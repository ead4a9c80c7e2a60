//! `noise(seed, size)`: random values on a lattice of that size, joined smoothly.
//!
//! It is a continuous function of position, so neither the mesh nor the ranks can change it.

use crate::formula::graph::{Graph, Node, NodeId};
use crate::formula::operation::{ADD, DIVIDE, NOISE, OFFSET};
use crate::hash::mix;

/// A seed moves the lattice by up to so many cells along each axis.
pub const MOST_OFFSET: f64 = 65536.0;

/// From 0 to 1.
fn fraction(hash: u64) -> f64 {
    (hash >> 11) as f64 / (1u64 << 53) as f64
}

pub fn offset(seed: f64, axis: f64) -> f64 {
    MOST_OFFSET * fraction(mix(mix((seed + 0.0).to_bits() ^ 1) ^ axis.to_bits()))
}

/// From -1 to 1, on the lattice of the integers.
pub fn at(point: [f64; 3]) -> f64 {
    let of_corner = |corner: usize| {
        let (mut hash, mut weight) = (1, 1.0);
        for (axis, coordinate) in point.into_iter().enumerate() {
            let (below, is_above) = (coordinate.floor(), corner >> axis & 1);
            let s = coordinate - below;
            let rise = s * s * s * (10.0 + s * (6.0 * s - 15.0));
            weight *= if is_above == 1 { rise } else { 1.0 - rise };
            hash = mix(hash ^ (below as i64 as u64).wrapping_add(is_above as u64));
        }
        weight * (2.0 * fraction(hash) - 1.0)
    };
    (0..8).map(of_corner).sum::<f64>().clamp(-1.0, 1.0)
}

pub fn add_to(graph: &mut Graph, seed: NodeId, size: NodeId) -> NodeId {
    let place = [0, 1, 2].map(|axis| {
        let coordinate = graph.insert(Node::Coordinate(axis));
        let scaled = graph.apply(DIVIDE, &[coordinate, size]);
        let axis = graph.number(axis as f64);
        let offset = graph.apply(OFFSET, &[seed, axis]);
        graph.apply(ADD, &[scaled, offset])
    });
    graph.apply(NOISE, &place)
}
